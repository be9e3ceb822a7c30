// Finds a thread's list in its block.

@group(0) @binding(1) var<storage, read> blocks: array<Block>;

// The bit that marks a list whose first three words are a dashpot's losses.
const DAMPED = 1u << 31;

struct List {
    // The last workgroup has threads without one.
    exists: bool,
    is_damped: bool,
    start: u32,
    end: u32,
    // The item that its result goes to.
    item: u32,
    block: Block,
}

fn list_of(thread: Thread) -> List {
    let group = group_index(thread.group);
    let block = blocks[min(group, arguments.workgroups - 1)];
    let lane = min(thread.lane, block.count - 1);
    let start = tables[block.table + lane];
    return List(
        group < arguments.workgroups && thread.lane < block.count,
        (start & DAMPED) != 0,
        block.table + (start & ~DAMPED),
        block.table + (tables[block.table + lane + 1] & ~DAMPED),
        block.first + lane,
        block,
    );
}
