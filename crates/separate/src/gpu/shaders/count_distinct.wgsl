// Counts 1 for the first of each run of equal points.

@group(0) @binding(0) var<storage, read> points: array<vec4u>;
@group(0) @binding(1) var<storage, read_write> counts: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arguments.count {
        counts[n] = u32(n == 0 || is_before(points[n - 1], points[n]));
    }
}
