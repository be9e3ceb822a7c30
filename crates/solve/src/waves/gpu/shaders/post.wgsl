// Adds up parts: a chunk's parts of a shared node into the mail, or the mail for another rank into a
// message.

@group(0) @binding(2) var<storage, read> parts: array<Triple>;
@group(0) @binding(3) var<storage, read_write> sums: array<Triple>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let list = list_of(thread);
    if !list.exists {
        return;
    }
    var sum = vec3f(0);
    for (var word = list.start; word < list.end; word += 4) {
        let at = list.block.base + four_words(word, list.end);
        sum += sum_of(array(parts[at.x], parts[at.y], parts[at.z], parts[at.w]), list.end - word);
    }
    sums[list.item] = pack(sum);
}
