//! Arithmetic on points and directions in the world.

/// A point or a direction.
pub type Vector = [f64; 3];

/// Three vectors.
pub type Matrix = [Vector; 3];

/// `a + b`.
#[inline(always)]
pub fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

/// `a - b`.
#[inline(always)]
pub fn sub(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `a` times a number.
#[inline(always)]
pub fn scale(a: Vector, factor: f64) -> Vector {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

/// Linear interpolation: `a` where `share` is 0, and `b` where it is 1.
#[inline(always)]
pub fn mix(a: Vector, b: Vector, share: f64) -> Vector {
    add(a, scale(sub(b, a), share))
}

/// The dot product.
#[inline(always)]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The cross product.
#[inline(always)]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The length.
#[inline(always)]
pub fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

/// The same direction with length 1, unless the length is zero or not finite.
#[inline(always)]
pub fn unit(a: Vector) -> Option<Vector> {
    let length = length(a);
    length.is_normal().then(|| scale(a, 1.0 / length))
}

/// The signed volume that three vectors span.
#[inline(always)]
pub fn determinant([a, b, c]: &Matrix) -> f64 {
    dot(*a, cross(*b, *c))
}

/// The dual of three vectors: `dot(dual[i], m[j])` is 1 if i = j and 0 if not. Dot products with
/// them give a vector's coordinates along the three. It is not finite if they lie in a plane.
#[inline(always)]
pub fn dual(m: &Matrix) -> Matrix {
    let ([a, b, c], factor) = (*m, 1.0 / determinant(m));
    [scale(cross(b, c), factor), scale(cross(c, a), factor), scale(cross(a, b), factor)]
}

/// Replaces `kept` with the part of a convex polygon on which a linear function is not negative.
pub fn clip_convex(polygon: &[Vector], side: impl Fn(Vector) -> f64, kept: &mut Vec<Vector>) {
    kept.clear();
    for (p, q) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (from, to) = (side(*p), side(*q));
        kept.extend((from >= 0.0).then_some(*p));
        kept.extend(((from >= 0.0) != (to >= 0.0)).then(|| mix(*p, *q, from / (from - to))));
    }
}
