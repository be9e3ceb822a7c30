// Morton codes of 64 bits, with the first level's digit at the top.
//
// A *point* is a vec4u: its code's high word, its low word, and the level of the cell that it was sampled
// for. The tree above that cell is an earlier round's.

struct Arguments {
    // The items that the kernel works on.
    count: u32,
    // The deepest level, from 1 to 31. Whole coordinates count its cells.
    limit: u32,
    // One more number, which each kernel names.
    extra: u32,
}

var<immediate> arguments: Arguments;

// Puts a zero before each of the lower 16 bits: abcd becomes 0a0b0c0d.
fn spread(index: vec2u) -> vec2u {
    var bits = index & vec2u(0xffff);
    bits = (bits | (bits << vec2u(8))) & vec2u(0x00ff00ff);
    bits = (bits | (bits << vec2u(4))) & vec2u(0x0f0f0f0f);
    bits = (bits | (bits << vec2u(2))) & vec2u(0x33333333);
    return (bits | (bits << vec2u(1))) & vec2u(0x55555555);
}

// The inverse of `spread`, which ignores the odd bits.
fn squeeze(code: vec2u) -> vec2u {
    var bits = code & vec2u(0x55555555);
    bits = (bits | (bits >> vec2u(1))) & vec2u(0x33333333);
    bits = (bits | (bits >> vec2u(2))) & vec2u(0x0f0f0f0f);
    bits = (bits | (bits >> vec2u(4))) & vec2u(0x00ff00ff);
    return (bits | (bits >> vec2u(8))) & vec2u(0xffff);
}

// The code of a cell of the deepest level.
fn encode(whole: vec2u) -> vec2u {
    let top = whole << vec2u(32 - arguments.limit);
    return spread(vec2u(top.x >> 16, top.x)) | (spread(vec2u(top.y >> 16, top.y)) << vec2u(1));
}

// The index of the cell of a level that holds a code.
fn cell_of(code: vec2u, level: u32) -> vec2u {
    let x = squeeze(code);
    let y = squeeze(code >> vec2u(1));
    // No shift may be by 32.
    return (vec2u((x.x << 16) | x.y, (y.x << 16) | y.y) >> vec2u(1)) >> vec2u(31 - level);
}

// Which child of its cell of a level holds a code.
fn digit(code: vec2u, level: u32) -> u32 {
    return (select(code.x, code.y, level >= 16) >> (30 - 2 * (level % 16))) & 3;
}

// The level of the smallest cell that holds two codes.
fn common_level(a: vec2u, b: vec2u) -> u32 {
    let zeros = countLeadingZeros(a ^ b);
    return select(zeros.x, 32 + zeros.y, zeros.x == 32) / 2;
}

fn is_before(a: vec4u, b: vec4u) -> bool {
    return a.x < b.x || (a.x == b.x && a.y < b.y);
}

// A segment's ends, in cells of the deepest level. A fraction is zero only if the end is on a grid line.
struct Segment {
    wholes: array<vec2u, 2>,
    fractions: array<vec2f, 2>,
    // Its longer component is 1 or -1. A component is zero only if the ends agree in it.
    direction: vec2f,
}

struct Leaf {
    index: vec2u,
    level: u32,
    has_point: u32,
    point: vec2u,
}

// A leaf that meets two objects that it should separate.
struct Conflict {
    leaf: Leaf,
    // A second code in it, which makes sure that it splits.
    other: vec2u,
    // The part of a segment of each that is in the leaf, in coordinates that run from 0 to 1 there.
    segments: array<vec4f, 2>,
}
