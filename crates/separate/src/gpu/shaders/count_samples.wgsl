// Counts each conflict's points. It also stores two distinct ones, so that the leaf splits even if the next
// kernel rounds differently.

@group(0) @binding(0) var<storage, read_write> conflicts: array<Conflict>;
@group(0) @binding(1) var<storage, read_write> counts: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arguments.count {
        return;
    }
    let conflict = conflicts[n];
    let leaf = conflict.leaf;
    var point = select(code_in(leaf, vec2f(0.25)), leaf.point, leaf.has_point == 1);
    var other = point;
    var count = 0u;
    for (var number = 0u; number < CHAINS; number++) {
        let chain = chain_of(conflict, number);
        if chain.count > 0 {
            if count == 0 && leaf.has_point == 0 {
                point = chain_code(leaf, chain, 0);
                other = point;
            }
            let last = chain_code(leaf, chain, chain.count - 1);
            other = select(other, last, any(last != point));
            count += chain.count;
        }
    }
    if all(other == point) {
        // The centre of the quadrant across from the point forces one split.
        let quadrant = digit(point, leaf.level);
        other = code_in(leaf, 0.75 - 0.5 * vec2f(vec2u(quadrant % 2, quadrant / 2)));
    }
    conflicts[n].leaf.point = point;
    conflicts[n].other = other;
    counts[n] = 2 + count;
}
