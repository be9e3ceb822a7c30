// The closed-form sampling of `wedge.rs`, in single precision. Two segments make up to four wedges, and each
// of those has two chains of points. No answer rests on where the points fall.

const CHAINS = 8u;

// A chain with more points than this is left out, and its leaf is sampled in a later round.
const MOST_POINTS = 4096.0;

// Single precision cannot place points that are closer than this share of the leaf's side.
const LEAST_STEP = 1.0 / 1048576;

// Part of a line: an origin, a unit direction, and the distances along it of the start and the end.
struct Ray {
    origin: vec2f,
    direction: vec2f,
    span: vec2f,
}

// Points along a line y = c + m x, from the leaf's centre, in axes that are mirrored and perhaps swapped.
struct Chain {
    count: u32,
    first: f32,
    // The first step along x, and the share by which each is longer than the one before.
    step: f32,
    growth: f32,
    line: vec2f,
    signs: vec2f,
    is_steep: bool,
}

fn log1p(x: f32) -> f32 {
    return select(log(1 + x), x * (1 - x * (0.5 - x / 3)), x < 0.01);
}

fn expm1(x: f32) -> f32 {
    return select(exp(x) - 1, x * (1 + x * (0.5 + x / 6)), x < 0.01);
}

fn perp_dot(a: vec2f, b: vec2f) -> f32 {
    return a.x * b.y - a.y * b.x;
}

fn ray_of(segment: vec4f) -> Ray {
    let extent = length(segment.zw - segment.xy);
    return Ray(segment.xy - 0.5, (segment.zw - segment.xy) / max(extent, 1e-20), vec2f(0, extent));
}

// The part of a ray on one side of the point at distance `tip`, pointing away from there.
fn beyond(ray: Ray, tip: f32, is_ahead: bool, margin: f32) -> Ray {
    if is_ahead {
        return Ray(ray.origin, ray.direction, vec2f(max(ray.span.x, tip + margin), ray.span.y));
    }
    return Ray(ray.origin, -ray.direction, vec2f(max(-ray.span.y, margin - tip), -ray.span.x));
}

fn turned(chain: Chain, point: vec2f) -> vec2f {
    return select(point * chain.signs, (point * chain.signs).yx, chain.is_steep);
}

// A ray in a chain's axes: its line's c and m, and the x of its start and its end.
fn graph_of(chain: Chain, ray: Ray) -> vec4f {
    let origin = turned(chain, ray.origin);
    let direction = turned(chain, ray.direction);
    let slope = direction.y / direction.x;
    return vec4f(origin.y - slope * origin.x, slope, origin.x + ray.span * direction.x);
}

// One of the two chains between two rays that do not converge.
fn chain_between(q: Ray, r: Ray, is_second: bool, least: f32) -> Chain {
    // Mirror and swap the axes until the bisector heads towards +x with a slope from 0 to 1.
    let heading = q.direction + r.direction;
    var chain: Chain;
    chain.signs = select(vec2f(1), vec2f(-1), heading < vec2f(0));
    chain.is_steep = abs(heading.y) > abs(heading.x);
    let advance = min(turned(chain, q.direction).x, turned(chain, r.direction).x);
    if q.span.x >= q.span.y || r.span.x >= r.span.y || advance < 1e-3 {
        return chain;
    }
    let a = graph_of(chain, q);
    let b = graph_of(chain, r);
    let start = max(a.z, b.z);
    let end = min(a.w, b.w);
    let is_above = a.x + a.y * end >= b.x + b.y * end;
    let upper = select(b.xy, a.xy, is_above);
    let lower = select(a.xy, b.xy, is_above);
    // The side of the smallest square that starts at x and reaches both lines is linear in x.
    let square = (upper - lower) / (1 + max(lower.y, 0));
    let step = max(square.x + square.y * start, least);
    let lead = select(0, step / 2, is_second);
    chain.growth = max(square.y, 1e-12);
    chain.first = start + lead;
    chain.step = step + chain.growth * lead;
    let weights = sqrt(1 + vec2f(lower.y, upper.y) * vec2f(lower.y, upper.y));
    chain.line = (weights.x * upper + weights.y * lower) / (weights.x + weights.y);
    if chain.first <= end {
        let steps = log1p(chain.growth * (end - chain.first) / chain.step) / log1p(chain.growth);
        chain.count = select(0, 1 + min(u32(steps), u32(MOST_POINTS)), steps < MOST_POINTS);
    }
    return chain;
}

fn chain_of(conflict: Conflict, number: u32) -> Chain {
    let least = max(1 / f32(1u << (arguments.limit - conflict.leaf.level)), LEAST_STEP);
    let q = ray_of(conflict.segments[0]);
    let r = ray_of(conflict.segments[1]);
    let sine = perp_dot(q.direction, r.direction);
    let is_second = number % 2 == 1;
    if abs(sine) < 1e-6 {
        if number >= 2 {
            return Chain();
        }
        let is_alike = dot(q.direction, r.direction) > 0;
        return chain_between(q, beyond(r, select(4.0, -4.0, is_alike), is_alike, 0), is_second, least);
    }
    let apart = r.origin - q.origin;
    return chain_between(
        beyond(q, perp_dot(apart, r.direction) / sine, (number & 2) == 0, least),
        beyond(r, perp_dot(apart, q.direction) / sine, (number & 4) == 0, least),
        is_second,
        least,
    );
}

// The code of a point in a leaf's coordinates. Whatever the point, it is within the leaf.
fn code_in(leaf: Leaf, point: vec2f) -> vec2u {
    let down = arguments.limit - leaf.level;
    let within = min(vec2u(saturate(point) * f32(1u << down)), vec2u((1u << down) - 1));
    return encode((leaf.index << vec2u(down)) | within);
}

fn chain_code(leaf: Leaf, chain: Chain, n: u32) -> vec2u {
    let x = chain.first + chain.step * expm1(f32(n) * log1p(chain.growth)) / chain.growth;
    let point = vec2f(x, chain.line.x + chain.line.y * x);
    return code_in(leaf, select(point, point.yx, chain.is_steep) * chain.signs + 0.5);
}
