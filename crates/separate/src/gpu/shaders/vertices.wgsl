// The points of the segments' ends.

@group(0) @binding(0) var<storage, read> segments: array<Segment>;
@group(0) @binding(1) var<storage, read_write> points: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arguments.count {
        let last = (1u << arguments.limit) - 1;
        points[n] = vec4u(encode(min(segments[n / 2].wholes[n % 2], vec2u(last))), 0, 0);
    }
}
