// Whether a segment meets a leaf's closed box. An answer other than MAYBE is exact.

const MISSES = 0u;
const MAYBE = 1u;
const MEETS = 2u;

// Bounds the rounding of the line test, relative to its terms. That is some ten roundings of 2^-24 each, in
// whatever order a compiler puts them, and this is 32.
const ROUNDING = 1.0 / 524288;

// A closed box, in whole coordinates.
struct Square {
    low: vec2u,
    side: u32,
}

// `low` is the other box's least corner rounded up, and `high` its greatest rounded down. Beside whole
// numbers they compare as the true ones do.
fn overlaps(square: Square, low: vec2u, high: vec2u) -> bool {
    return all(low <= square.low + square.side) && all(high >= square.low);
}

// Where an end is from the square's least corner. The whole numbers are subtracted exactly.
fn offset(square: Square, whole: vec2u, fraction: vec2f) -> vec2f {
    let distance = vec2f(max(whole, square.low) - min(whole, square.low));
    return select(distance, -distance, whole < square.low) + fraction;
}

// The offsets of a segment's nearer end, which is the more precise, and of the other; and the direction.
fn from_nearer_end(square: Square, segment: Segment) -> mat3x2f {
    let a = offset(square, segment.wholes[0], segment.fractions[0]);
    let b = offset(square, segment.wholes[1], segment.fractions[1]);
    if abs(a.x) + abs(a.y) <= abs(b.x) + abs(b.y) {
        return mat3x2f(a, b, segment.direction);
    }
    return mat3x2f(b, a, -segment.direction);
}

fn meeting(square: Square, segment: Segment) -> u32 {
    let floors = segment.wholes;
    let a = floors[0] + vec2u(segment.fractions[0] > vec2f(0));
    let b = floors[1] + vec2u(segment.fractions[1] > vec2f(0));
    if !overlaps(square, min(a, b), max(floors[0], floors[1])) {
        return MISSES;
    }
    let is_along_axis = any(segment.direction == vec2f(0));
    if is_along_axis || overlaps(square, a, floors[0]) || overlaps(square, b, floors[1]) {
        return MEETS;
    }
    // The centre is at `across` from the line, and the corners at up to `reach` from that.
    let half = f32(square.side) / 2;
    let to_centre = half - from_nearer_end(square, segment)[0];
    let across = abs(dot(segment.direction, vec2f(to_centre.y, -to_centre.x)));
    let weights = abs(segment.direction.yx);
    let reach = (weights.x + weights.y) * half;
    let error = ROUNDING * dot(weights, abs(to_centre) + 3 * half);
    return u32(across <= reach + error) + u32(across < reach - error);
}

// The ends of the part of a segment that is in the square, in coordinates that run from 0 to 1 there.
fn clip(square: Square, segment: Segment) -> vec4f {
    let line = from_nearer_end(square, segment);
    let start = line[0] / f32(square.side);
    let extent = abs(line[1] - line[0]) / f32(square.side);
    var span = vec2f(0, max(extent.x, extent.y));
    for (var axis = 0; axis < 2; axis++) {
        if abs(line[2][axis]) > 1e-20 {
            let walls = (vec2f(0, 1) - start[axis]) / line[2][axis];
            span = vec2f(max(span.x, min(walls.x, walls.y)), min(span.y, max(walls.x, walls.y)));
        }
    }
    return vec4f(start + span.x * line[2], start + max(span.x, span.y) * line[2]);
}
