// Adds the sum of all earlier blocks to each sum within a block.

@group(0) @binding(0) var<storage, read_write> sums: array<vec4u>;
@group(0) @binding(1) var<storage, read> earlier: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arguments.count {
        sums[n] += min(vec4u(earlier[n / WORKGROUP]), ~sums[n]);
    }
}
