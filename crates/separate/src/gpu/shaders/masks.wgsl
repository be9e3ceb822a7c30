// For each split cell, whose count is the extra argument: a bit for each child that splits, and above those
// its level.

@group(0) @binding(2) var<storage, read_write> masks: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let number = thread_index(thread);
    if number >= arguments.extra {
        return;
    }
    let split = split_at(number);
    var mask = split.level << 4;
    var start = split.first_point;
    for (var child = 0u; child < 4; child++) {
        let end = child_start(split, child + 1);
        mask |= u32(end - start > 1) << child;
        start = end;
    }
    masks[number] = mask;
}
