// Moves a node by central differences.

// The bits of the least change that counts as a blow-up.
override BLOWN_UP: u32;

// Each node's displacement, and the square of the time step over its mass.
@group(0) @binding(2) var<storage, read_write> nodes: array<vec4f>;
// Each node's momentum divided by the time step.
@group(0) @binding(3) var<storage, read_write> momenta: array<Triple>;
@group(0) @binding(4) var<storage, read_write> has_blown_up: atomic<u32>;

fn advance(node: u32, old: vec4f, momentum: vec3f) {
    let change = old.w * momentum;
    nodes[node] = old + vec4f(change, 0);
    momenta[node] = pack(momentum);
    // Compilers may assume that there is no NaN, so the bits are compared.
    if any((bitcast<vec3u>(change) & vec3u(0x7fffffff)) >= vec3u(BLOWN_UP)) {
        atomicStore(&has_blown_up, 1u);
    }
}
