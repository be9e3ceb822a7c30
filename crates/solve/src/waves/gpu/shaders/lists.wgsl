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

// The next four words of a list, whose last is repeated. Reading by fours lets the reads overlap.
fn four_words(word: u32, end: u32) -> vec4u {
    let at = min(word + vec4u(0, 1, 2, 3), vec4u(end - 1));
    return vec4u(tables[at.x], tables[at.y], tables[at.z], tables[at.w]);
}

// The sum of the first so many of four.
fn sum_of(four: array<Triple, 4>, count: u32) -> vec3f {
    let columns = mat4x3f(unpack(four[0]), unpack(four[1]), unpack(four[2]), unpack(four[3]));
    return columns * vec4f(vec4u(0, 1, 2, 3) < vec4u(count));
}
