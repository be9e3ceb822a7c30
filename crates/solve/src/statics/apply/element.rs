//! The exact stiffness of a trilinear box, in Hadamard's basis as in `operator/element.rs`.
//!
//! A derivative of the field is a polynomial in the *monomials* 1, ξ, η, ξη, ζ, ξζ and ηζ, which are
//! numbered like the modes. The energy is therefore a sum over *moments*: the means over the element of a
//! modulus times two monomials. In an element of one material nearly all are zero. In a coarse element
//! they hold all that the stiffness needs to know of the materials and voids inside.

use std::ops::{Add, Mul, Sub};

use octweave_base::vector::Vector;

/// A number, or one in each SIMD lane.
pub(crate) trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
}

impl<V: Copy + Add<Output = V> + Sub<Output = V> + Mul<Output = V>> Number for V {}

/// What all elements have in common.
#[derive(Clone, Copy)]
pub(crate) struct Physics {
    /// The unknowns at a node: 3 in elasticity, and 1 in conduction.
    pub components: usize,
    /// The longest edge over each edge.
    pub aspect: Vector,
    /// The moduli that are stored: μ or the conductivity, and then λ unless it is a fixed multiple of μ.
    pub moduli: usize,
    /// What the last of those is multiplied by to give λ.
    pub ratio: f64,
}

/// The powers of ξ, η and ζ in each moment. Conduction needs only those that lack an axis, which come first.
#[rustfmt::skip]
pub(super) const POWERS: [[usize; 3]; 23] = [
    [0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 1, 0], [1, 1, 0], [2, 1, 0], [0, 2, 0], [1, 2, 0], [2, 2, 0],
    [0, 0, 1], [1, 0, 1], [2, 0, 1], [0, 1, 1], [0, 2, 1],
    [0, 0, 2], [1, 0, 2], [2, 0, 2], [0, 1, 2], [0, 2, 2],
    [1, 1, 1], [2, 1, 1], [1, 2, 1], [1, 1, 2],
];

/// The moment of the product of two monomials.
const PRODUCTS: [[usize; 7]; 7] = {
    let (mut table, mut n) = ([[0; 7]; 7], 0);
    while n < 49 * POWERS.len() {
        let (s, t, [x, y, z]) = (n % 7, n / 7 % 7, POWERS[n / 49]);
        if x == s % 2 + t % 2 && y == s / 2 % 2 + t / 2 % 2 && z == s / 4 + t / 4 {
            table[s][t] = n / 49;
        }
        n += 1;
    }
    table
};

impl Physics {
    /// The moments of each modulus in a coarse element.
    pub const fn moments(components: usize) -> usize {
        if components == 1 { 19 } else { POWERS.len() }
    }
}

/// A modulus over an element.
pub(super) trait Modulus<V> {
    /// The means of the modulus times a polynomial times each of that polynomial's monomials.
    fn weigh<const N: usize>(&self, monomials: [usize; N], polynomial: [V; N]) -> [V; N];
}

/// A modulus that is the same throughout: itself, and a third and a ninth of it.
pub(super) struct Uniform<V>(pub [V; 3]);

impl<V: Number> Modulus<V> for Uniform<V> {
    #[inline(always)]
    fn weigh<const N: usize>(&self, monomials: [usize; N], mut polynomial: [V; N]) -> [V; N] {
        for n in 0..N {
            polynomial[n] = polynomial[n] * self.0[monomials[n].count_ones() as usize];
        }
        polynomial
    }
}

/// A modulus by a function that gives each of its moments.
pub(super) struct Varying<F>(pub F);

impl<V: Number, F: Fn(usize) -> V> Modulus<V> for Varying<F> {
    #[inline(always)]
    fn weigh<const N: usize>(&self, monomials: [usize; N], polynomial: [V; N]) -> [V; N] {
        let mut means = polynomial;
        for row in 0..N {
            let products = &PRODUCTS[monomials[row]];
            means[row] = self.0(products[monomials[0]]) * polynomial[0];
            for n in 1..N {
                means[row] = means[row] + self.0(products[monomials[n]]) * polynomial[n];
            }
        }
        means
    }
}

/// The lower corners of the four edges along each axis. They are also the monomials that lack that axis.
const ACROSS: [[usize; 4]; 3] = [[0, 2, 4, 6], [0, 1, 4, 5], [0, 1, 2, 3]];

/// Eight times the coefficient of each mode, from the values at the corners.
#[inline(always)]
pub(crate) fn to_modes<V: Number>(mut values: [V; 8]) -> [V; 8] {
    for axis in 0..3 {
        for n in 0..4 {
            let (low, high) = (ACROSS[axis][n], ACROSS[axis][n] | 1 << axis);
            (values[low], values[high]) = (values[high] + values[low], values[high] - values[low]);
        }
    }
    values
}

/// The transpose of [`to_modes`].
#[inline(always)]
fn to_corners<V: Number>(mut modes: [V; 8]) -> [V; 8] {
    for axis in 0..3 {
        for n in 0..4 {
            let (low, high) = (ACROSS[axis][n], ACROSS[axis][n] | 1 << axis);
            (modes[low], modes[high]) = (modes[low] - modes[high], modes[low] + modes[high]);
        }
    }
    modes
}

/// [`Physics`] as numbers of a kernel's type.
pub(super) struct Stiffness<V> {
    aspect: [V; 3],
    ratio: V,
    /// Adding -0 changes nothing, so the compiler leaves it out.
    nothing: V,
}

impl<V: Number> Stiffness<V> {
    #[inline(always)]
    pub fn new(physics: &Physics, number: impl Fn(f64) -> V) -> Self {
        let [x, y, z] = physics.aspect;
        Self {
            aspect: [number(x), number(y), number(z)],
            ratio: number(physics.ratio),
            nothing: number(-0.0),
        }
    }

    /// The forces at the corners, for C components. Conduction has only `mu`.
    #[inline(always)]
    pub fn forces<const C: usize, M: Modulus<V>>(
        &self,
        mut u: [[V; 8]; C],
        [lambda, mu]: [&M; 2],
    ) -> [[V; 8]; C] {
        let mut f = [[self.nothing; 8]; C];
        for c in 0..C {
            u[c] = to_modes(u[c]);
        }
        if C == 1 {
            self.flow::<0>(&u[0], mu, &mut f[0]);
            self.flow::<1>(&u[0], mu, &mut f[0]);
            self.flow::<2>(&u[0], mu, &mut f[0]);
        } else {
            self.normal_forces(&u, [lambda, mu], &mut f);
            self.shear_forces::<0, 1>(&u, mu, &mut f);
            self.shear_forces::<0, 2>(&u, mu, &mut f);
            self.shear_forces::<1, 2>(&u, mu, &mut f);
        }
        for c in 0..C {
            f[c] = to_corners(f[c]);
        }
        f
    }

    /// The derivative of a component along an axis, on the monomials [`ACROSS`] it.
    #[inline(always)]
    fn derivative(&self, modes: &[V; 8], axis: usize) -> [V; 4] {
        let mut terms = [self.nothing; 4];
        for n in 0..4 {
            terms[n] = modes[ACROSS[axis][n] | 1 << axis] * self.aspect[axis];
        }
        terms
    }

    /// The transpose of [`Self::derivative`].
    #[inline(always)]
    fn add_forces(&self, terms: [V; 4], axis: usize, modes: &mut [V; 8]) {
        for n in 0..4 {
            let mode = ACROSS[axis][n] | 1 << axis;
            modes[mode] = modes[mode] + terms[n] * self.aspect[axis];
        }
    }

    #[inline(always)]
    fn flow<const AXIS: usize>(&self, u: &[V; 8], conductivity: &impl Modulus<V>, f: &mut [V; 8]) {
        self.add_forces(conductivity.weigh(ACROSS[AXIS], self.derivative(u, AXIS)), AXIS, f);
    }

    #[inline(always)]
    fn normal_forces<M: Modulus<V>>(&self, u: &[[V; 8]], [lambda, mu]: [&M; 2], f: &mut [[V; 8]]) {
        let strains =
            [self.derivative(&u[0], 0), self.derivative(&u[1], 1), self.derivative(&u[2], 2)];
        let mut divergence = [self.nothing; 7];
        for axis in 0..3 {
            for n in 0..4 {
                divergence[ACROSS[axis][n]] = divergence[ACROSS[axis][n]] + strains[axis][n];
            }
        }
        let mut pressure = lambda.weigh([0, 1, 2, 3, 4, 5, 6], divergence);
        for n in 0..7 {
            pressure[n] = pressure[n] * self.ratio;
        }
        let mut stresses = [
            mu.weigh(ACROSS[0], strains[0]),
            mu.weigh(ACROSS[1], strains[1]),
            mu.weigh(ACROSS[2], strains[2]),
        ];
        for axis in 0..3 {
            for n in 0..4 {
                stresses[axis][n] =
                    stresses[axis][n] + stresses[axis][n] + pressure[ACROSS[axis][n]];
            }
            self.add_forces(stresses[axis], axis, &mut f[axis]);
        }
    }

    /// Those of the shear between axes A and B.
    #[inline(always)]
    fn shear_forces<const A: usize, const B: usize>(
        &self,
        u: &[[V; 8]],
        mu: &impl Modulus<V>,
        f: &mut [[V; 8]],
    ) {
        let (a, b, other) = (1 << A, 1 << B, 7 ^ 1 << A ^ 1 << B);
        let (of_a, of_b, along_a, along_b) = (&u[A], &u[B], self.aspect[A], self.aspect[B]);
        let strain = [
            of_a[b] * along_b + of_b[a] * along_a,
            of_a[b | other] * along_b + of_b[a | other] * along_a,
            of_a[a | b] * along_b,
            of_a[7] * along_b,
            of_b[a | b] * along_a,
            of_b[7] * along_a,
        ];
        let stress = mu.weigh([0, other, a, a | other, b, b | other], strain);
        let (modes_of_a, modes_of_b) = ([b, b | other, a | b, 7], [a, a | other, a | b, 7]);
        for n in 0..4 {
            f[A][modes_of_a[n]] = f[A][modes_of_a[n]] + stress[n] * along_b;
            f[B][modes_of_b[n]] = f[B][modes_of_b[n]] + stress[n + (n & 2)] * along_a;
        }
    }
}
