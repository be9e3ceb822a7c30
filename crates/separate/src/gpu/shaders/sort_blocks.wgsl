// Sorts blocks of points in workgroup memory, by Batcher's bitonic network.

const BLOCK = 2 * WORKGROUP;

@group(0) @binding(0) var<storage, read> points: array<vec4u>;
@group(0) @binding(1) var<storage, read_write> sorted: array<vec4u>;

var<workgroup> block: array<vec4u, BLOCK>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let first = group_index(group) * BLOCK;
    for (var n = lane; n < BLOCK; n += WORKGROUP) {
        // No code has all its bits set, so the padding stays at the end.
        block[n] = vec4u(0xffffffff);
        if first + n < arguments.count {
            block[n] = points[first + n];
        }
    }
    for (var run = 2u; run <= BLOCK; run *= 2) {
        for (var gap = run / 2; gap > 0; gap /= 2) {
            workgroupBarrier();
            let low = 2 * lane - (lane & (gap - 1));
            let a = block[low];
            let b = block[low + gap];
            if is_before(b, a) == ((low & run) == 0) {
                block[low] = b;
                block[low + gap] = a;
            }
        }
    }
    workgroupBarrier();
    for (var n = lane; n < BLOCK && first + n < arguments.count; n += WORKGROUP) {
        sorted[first + n] = block[n];
    }
}
