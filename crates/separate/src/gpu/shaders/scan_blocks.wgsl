// Replaces each count with the sum of those before it in its block, and writes each block's total. Sums stop
// at the greatest u32.

@group(0) @binding(0) var<storage, read_write> counts: array<vec4u>;
@group(0) @binding(1) var<storage, read_write> totals: array<u32>;

var<workgroup> sums: array<u32, WORKGROUP>;

fn plus(a: u32, b: u32) -> u32 {
    return a + min(b, ~a);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let n = group_index(group) * WORKGROUP + lane;
    var own = vec4u(0);
    if n < arguments.count {
        own = counts[n];
    }
    let within = vec4u(0, own.x, plus(own.x, own.y), plus(plus(own.x, own.y), own.z));
    var sum = plus(within.w, own.w);
    var before = 0u;
    for (var gap = 1u; gap < WORKGROUP; gap *= 2) {
        sums[lane] = sum;
        workgroupBarrier();
        if lane >= gap {
            before = plus(before, sums[lane - gap]);
            sum = plus(sum, sums[lane - gap]);
        }
        workgroupBarrier();
    }
    if n < arguments.count {
        counts[n] = within + min(vec4u(before), ~within);
    }
    if lane == WORKGROUP - 1 && n - lane < arguments.count {
        totals[group_index(group)] = sum;
    }
}
