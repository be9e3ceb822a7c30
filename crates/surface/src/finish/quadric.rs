//! Garland and Heckbert's measure of how far a point is from a set of planes.

use octweave_base::vector::{Matrix, Vector, add, dot, dual, sub};

/// A weighted sum of squared distances, `x·Ax + 2b·x + c`, as the upper half of `A`, `b` and `c`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quadric([f64; 10]);

impl Quadric {
    /// The quadric of the plane through `point` with a unit normal.
    #[inline(always)]
    pub fn plane(point: Vector, normal: Vector, weight: f64) -> Self {
        let ([x, y, z], d) = (normal, -dot(normal, point));
        let terms = [x * x, x * y, x * z, y * y, y * z, z * z, x * d, y * d, z * d, d * d];
        Self(terms.map(|term| term * weight))
    }

    #[inline(always)]
    pub fn plus(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(term, more)| *term += more);
        self
    }

    /// The sum of the planes' weights.
    #[inline(always)]
    pub fn weight(&self) -> f64 {
        self.0[0] + self.0[3] + self.0[5]
    }

    /// `A`, with `extra` added to its diagonal.
    #[inline(always)]
    fn matrix(&self, extra: f64) -> Matrix {
        let [xx, xy, xz, yy, yz, zz, ..] = self.0;
        [[xx + extra, xy, xz], [xy, yy + extra, yz], [xz, yz, zz + extra]]
    }

    #[inline(always)]
    fn linear(&self) -> Vector {
        [self.0[6], self.0[7], self.0[8]]
    }

    /// Half of the gradient.
    #[inline(always)]
    fn slope(&self, at: Vector) -> Vector {
        add(times(&self.matrix(0.0), at), self.linear())
    }

    #[inline(always)]
    pub fn error(&self, at: Vector) -> f64 {
        (dot(add(self.slope(at), self.linear()), at) + self.0[9]).max(0.0)
    }

    /// The point of least error. A weak pull toward `near` fixes the directions that the planes
    /// leave free.
    #[inline(always)]
    pub fn best(&self, near: Vector) -> Vector {
        let inverse = dual(&self.matrix(3e-3 * self.weight()));
        let step = times(&inverse, self.slope(near));
        sub(near, if dot(step, step).is_finite() { step } else { [0.0; 3] })
    }
}

#[inline(always)]
fn times([a, b, c]: &Matrix, x: Vector) -> Vector {
    [dot(*a, x), dot(*b, x), dot(*c, x)]
}
