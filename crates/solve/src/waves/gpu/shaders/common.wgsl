// What the kernels of the wave solver share. `../layout.rs` describes the tables.

// A vector in 12 bytes. In an array, a vec3f takes 16.
struct Triple {
    x: f32,
    y: f32,
    z: f32,
}

// The work of one workgroup: a list of words for each thread, and the item that its result goes to.
struct Block {
    table: u32,
    count: u32,
    first: u32,
    // What to add to the numbers in the lists.
    base: u32,
    // Whether those are places in the mail, and not among the parts.
    is_shared: u32,
}

struct Arguments {
    workgroups: u32,
    // The time step, or the first item of a row of results.
    number: u32,
}

var<immediate> arguments: Arguments;
@group(0) @binding(0) var<storage, read> tables: array<u32>;

fn unpack(triple: Triple) -> vec3f {
    return vec3f(triple.x, triple.y, triple.z);
}

fn pack(vector: vec3f) -> Triple {
    return Triple(vector.x, vector.y, vector.z);
}

fn float_at(word: u32) -> f32 {
    return bitcast<f32>(tables[word]);
}

fn vector_at(word: u32) -> vec3f {
    return vec3f(float_at(word), float_at(word + 1), float_at(word + 2));
}
