// Counts the split cells in which each point is the first.

@group(0) @binding(1) var<storage, read_write> counts: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arguments.count {
        let levels = levels_of(n);
        counts[n] = levels.y - levels.x;
    }
}
