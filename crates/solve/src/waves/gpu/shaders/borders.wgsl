// Moves the border nodes. Each gathers the parts of its force in an order that the mesh alone fixes.

@group(0) @binding(5) var<storage, read> parts: array<Triple>;
@group(0) @binding(6) var<storage, read> mail: array<Triple>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let list = list_of(thread);
    if !list.exists {
        return;
    }
    let old = nodes[list.item];
    let before = unpack(momenta[list.item]);
    var force = vec3f(0);
    for (var word = list.start + 3 * u32(list.is_damped); word < list.end; word += 4) {
        let at = four_words(word, list.end);
        var four: array<Triple, 4>;
        if list.block.is_shared == 1 {
            four = array(mail[at.x], mail[at.y], mail[at.z], mail[at.w]);
        } else {
            let own = list.block.base + at;
            four = array(parts[own.x], parts[own.y], parts[own.z], parts[own.w]);
        }
        force += sum_of(four, list.end - word);
    }
    var momentum = before + force;
    if list.is_damped {
        let loss = vector_at(list.start);
        momentum = (momentum - loss * before) / (1 + loss);
    }
    advance(list.item, old, momentum);
}
