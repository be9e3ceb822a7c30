// Interpolates the motion at a receiver.

@group(0) @binding(2) var<storage, read> nodes: array<vec4f>;
@group(0) @binding(3) var<storage, read> momenta: array<Triple>;

// The displacement, and its change in the last step.
fn motion_at(list: List) -> mat2x3f {
    var motion: mat2x3f;
    for (var word = list.start; word < list.end; word += 2) {
        let number = list.block.base + tables[word];
        let node = nodes[number];
        motion += float_at(word + 1) * mat2x3f(node.xyz, node.w * unpack(momenta[number]));
    }
    return motion;
}
