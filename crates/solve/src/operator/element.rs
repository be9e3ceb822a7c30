//! The stiffness of a trilinear box, in the basis 1, ξ, η, ξη, ζ, ξζ, ηζ, ξηζ of its corners.
//!
//! In that basis, Hadamard's, the matrix is almost diagonal. *Mode* m is the product of the local
//! coordinates whose bits are set in m. The λ term is taken at the centre alone, because soft soil would
//! otherwise lock. The μ term is taken at the corners, like the mass, which makes oblique waves disperse
//! less than the exact integral does.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8};
use octweave_base::vector::Vector;

use super::lanes::PerLane;

/// The two axes of each shear strain.
const PAIRS: [(usize, usize); 3] = [(1, 2), (0, 2), (0, 1)];

/// The eight modes of each component.
pub(crate) type Modes<S> = [[f32x8<S>; 8]; 3];

/// λ and μ, times [`Shape::factor`].
pub(crate) type Moduli = [PerLane; 2];

/// The coefficients that an element's proportions give.
pub(crate) struct Shape {
    /// The longest edge over each edge.
    pub aspect: Vector,
    pub is_cube: bool,
    /// The same in single precision, for scaling a difference to a derivative.
    inverse_edges: [f32; 3],
    /// For a component's mode along itself and another axis.
    bending: [[f32; 3]; 3],
    /// For a component's mode along the two other axes, such as ηζ of x. These three are also coupled.
    twisting: [f32; 3],
    /// For each component's mode ξηζ.
    hourglass: [f32; 3],
}

impl Shape {
    pub fn new(aspect: Vector) -> Self {
        let squares = aspect.map(|a| a * a);
        let sum: f64 = squares.iter().sum();
        Self {
            aspect,
            is_cube: aspect == [1.0; 3],
            inverse_edges: aspect.map(|a| a as f32),
            bending: squares.map(|own| squares.map(|other| (2.0 * own + other) as f32)),
            twisting: squares.map(|own| (sum - 2.0 * own) as f32),
            hourglass: squares.map(|own| (sum + own) as f32),
        }
    }

    /// An element's volume.
    pub fn volume(&self, longest_edge: f64) -> f64 {
        longest_edge.powi(3) / self.aspect.iter().product::<f64>()
    }

    /// What multiplies a modulus. It is negative, because the forces oppose the displacement.
    pub fn factor(&self, longest_edge: f64) -> f64 {
        -self.volume(longest_edge) / (16.0 * longest_edge * longest_edge)
    }

    /// The square of a free element's highest angular frequency, times its density and the square of
    /// its longest edge. A result below `enough` may be too high, and is then found sooner.
    pub fn highest_mode(&self, [lambda, mu]: [f64; 2], enough: f64) -> f64 {
        // Of the uniform strains, it is 4 times the greatest eigenvalue of λ a aᵀ + 2μ diag(a²), where a is
        // the aspect. Of the other modes, ξηζ is the highest.
        let (squares, lambda) = (self.aspect.map(|a| 4.0 * a * a), lambda.max(0.0));
        let (greatest, sum) =
            (squares[0].max(squares[1]).max(squares[2]), squares.iter().sum::<f64>());
        let (mut low, hourglass) = (2.0 * mu * greatest, mu * (sum + greatest));
        let mut high = low + lambda * sum;
        while !self.is_cube && high > enough && high - low > 1e-9 * high {
            let middle = (low + high) / 2.0;
            let secular: f64 = squares.iter().map(|a| lambda * a / (middle - 2.0 * mu * a)).sum();
            if secular > 1.0 { low = middle } else { high = middle }
        }
        high.max(hourglass)
    }

    #[inline(always)]
    fn per_edge<S: Simd, const IS_CUBE: bool>(&self, value: f32x8<S>, axis: usize) -> f32x8<S> {
        if IS_CUBE { value } else { value * self.inverse_edges[axis] }
    }

    /// The strain at the centre: xx, yy, zz, and then twice yz, xz and xy.
    #[inline(always)]
    pub fn strain<S: Simd, const IS_CUBE: bool>(&self, u: &Modes<S>) -> [f32x8<S>; 6] {
        let mut strain = [u[0][1]; 6];
        for n in 0..3 {
            let (c, d) = PAIRS[n];
            strain[n] = self.per_edge::<S, IS_CUBE>(u[n][1 << n], n);
            strain[3 + n] = self.per_edge::<S, IS_CUBE>(u[c][1 << d], d)
                + self.per_edge::<S, IS_CUBE>(u[d][1 << c], c);
        }
        strain
    }

    /// The forces of the stress at the centre, and of the higher modes of `u`. Mode 0 has none, and is
    /// left as it was.
    #[inline(always)]
    pub fn forces<S: Simd, const IS_CUBE: bool>(
        &self,
        u: &Modes<S>,
        stress: [f32x8<S>; 6],
        mu: f32x8<S>,
    ) -> Modes<S> {
        let (mut f, thrice) = (*u, mu * 3.0);
        let twists = [u[0][6], u[1][5], u[2][3]];
        let twist = self.per_edge::<S, IS_CUBE>(twists[0], 0)
            + self.per_edge::<S, IS_CUBE>(twists[1], 1)
            + self.per_edge::<S, IS_CUBE>(twists[2], 2);
        for n in 0..3 {
            let (c, d) = PAIRS[n];
            let across = 7 ^ 1 << n;
            f[n][1 << n] = self.per_edge::<S, IS_CUBE>(stress[n], n);
            f[c][1 << d] = self.per_edge::<S, IS_CUBE>(stress[3 + n], d);
            f[d][1 << c] = self.per_edge::<S, IS_CUBE>(stress[3 + n], c);
            if IS_CUBE {
                (f[c][across], f[d][across]) = (thrice * u[c][across], thrice * u[d][across]);
                f[n][across] = mu * (twists[n] + twist);
                f[n][7] = (thrice + mu) * u[n][7];
            } else {
                f[c][across] = mu * u[c][across] * self.bending[c][d];
                f[d][across] = mu * u[d][across] * self.bending[d][c];
                f[n][across] = mu * (twists[n] * self.twisting[n] + twist * self.inverse_edges[n]);
                f[n][7] = mu * u[n][7] * self.hourglass[n];
            }
        }
        f
    }
}

/// Hooke's law.
#[inline(always)]
pub(crate) fn stress<S: Simd>(
    simd: S,
    [lambda, mu]: &Moduli,
    strain: [f32x8<S>; 6],
) -> [f32x8<S>; 6] {
    let (pressure, mu) = (lambda.load(simd) * (strain[0] + strain[1] + strain[2]), mu.load(simd));
    let (mut stress, twice) = (strain, mu + mu);
    for n in 0..3 {
        (stress[n], stress[3 + n]) = (twice * strain[n] + pressure, mu * strain[3 + n]);
    }
    stress
}

/// One relaxation mechanism: a filter that lets an element's memory of its strain follow that strain.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mechanism {
    /// The share of the memory that is left after a step.
    pub decay: f32,
    /// The weight of the strain at each end of the step.
    pub gain: f32,
}

/// What attenuation adds to an element.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Memory {
    /// By how much the moduli fall when the element has relaxed.
    pub defect: Moduli,
    /// The part of the next step's filtered strain that is already known.
    pub carried: [PerLane; 6],
}

impl Memory {
    /// Steps the filter by the trapezoidal rule, and returns the stress that has relaxed away.
    #[inline(always)]
    pub fn relax<S: Simd>(
        &mut self,
        simd: S,
        mechanism: Mechanism,
        strain: [f32x8<S>; 6],
    ) -> [f32x8<S>; 6] {
        /// It keeps a memory that decays from ever becoming subnormal, and is too small to move a node.
        const FLOOR: f32 = 1e-28;
        let mut filtered = strain;
        for n in 0..6 {
            let new = strain[n] * mechanism.gain + FLOOR;
            filtered[n] = self.carried[n].load(simd) + new;
            (filtered[n] * mechanism.decay + new).store_array(&mut self.carried[n].0);
        }
        stress(simd, &self.defect, filtered)
    }
}
