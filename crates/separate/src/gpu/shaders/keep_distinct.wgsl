// Moves the points that were counted to their places.

@group(0) @binding(0) var<storage, read> points: array<vec4u>;
@group(0) @binding(1) var<storage, read> places: array<u32>;
@group(0) @binding(2) var<storage, read_write> distinct: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arguments.count && places[n + 1] > places[n] {
        distinct[places[n]] = points[n];
    }
}
