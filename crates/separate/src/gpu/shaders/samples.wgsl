// The next round's points, whose count is the extra argument. Each has its own thread.

@group(0) @binding(0) var<storage, read> conflicts: array<Conflict>;
@group(0) @binding(2) var<storage, read_write> points: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arguments.extra {
        return;
    }
    let owner = owner_of(n);
    let conflict = conflicts[owner];
    let place = n - starts[owner];
    var code = select(conflict.other, conflict.leaf.point, place == 0);
    var passed = 2u;
    for (var number = 0u; number < CHAINS && passed <= place; number++) {
        let chain = chain_of(conflict, number);
        if place < passed + chain.count {
            code = chain_code(conflict.leaf, chain, place - passed);
        }
        passed += chain.count;
    }
    points[n] = vec4u(code, conflict.leaf.level, 0);
}
