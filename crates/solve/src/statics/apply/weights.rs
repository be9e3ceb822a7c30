//! The moduli of a grid's elements, each times the element's volume over 16 times its longest edge squared.

use super::element::{POWERS, Physics, Stiffness, Varying};

/// The share of a coarse element's mean modulus that is spread over all of it. Without that, rounding would
/// swamp the stiffness of a piece that fills only a corner.
const SPREAD: f32 = 1e-5;

/// The moments of one modulus.
type Moments = [f32; POWERS.len()];

/// Those of a modulus that is 1 throughout.
const UNIFORM: Moments = {
    let (mut moments, mut n, means) = ([0.0; POWERS.len()], 0, [1.0, 0.0, 1.0 / 3.0]);
    while n < POWERS.len() {
        moments[n] = means[POWERS[n][0]] * means[POWERS[n][1]] * means[POWERS[n][2]];
        n += 1;
    }
    moments
};

pub(crate) enum Weights {
    /// For each element, each modulus that is stored.
    Uniform(Vec<f64>),
    /// The same, as moments.
    Varying(Vec<f32>),
}

/// The share of a parent's moments that a child has with these of its own.
fn in_parent(moments: &[f32], child: usize) -> Moments {
    let (mut cube, place) = ([0.0; 27], |[x, y, z]: [usize; 3]| x + 3 * y + 9 * z);
    POWERS.iter().zip(moments).for_each(|(powers, moment)| cube[place(*powers)] = *moment);
    for (axis, stride) in [1, 3, 9].into_iter().enumerate() {
        // The parent's coordinate is (ξ + side) / 2.
        let side = if child >> axis & 1 == 1 { 1.0 } else { -1.0 };
        for first in (0..9).map(|line| line % stride + line / stride * 3 * stride) {
            let [one, linear, square] = [0, 1, 2].map(|power| cube[first + power * stride]);
            cube[first + stride] = (linear + side * one) / 2.0;
            cube[first + 2 * stride] = (square + 2.0 * side * linear + one) / 4.0;
        }
    }
    // It has an eighth of the volume, and the parent's factor is twice its own.
    POWERS.map(|powers| cube[place(powers)] / 4.0)
}

impl Weights {
    /// The numbers for each element.
    pub fn stride(&self, physics: &Physics) -> usize {
        match self {
            Self::Uniform(_) => physics.moduli,
            Self::Varying(_) => physics.moduli * Physics::moments(physics.components),
        }
    }

    /// Passes on an element's numbers as kernels take them, each with its place.
    #[inline]
    pub(super) fn for_each(
        &self,
        physics: &Physics,
        element: usize,
        mut each: impl FnMut(usize, f64),
    ) {
        let (stride, count) = (self.stride(physics), Physics::moments(physics.components));
        match self {
            Self::Uniform(all) => (0..stride).for_each(|n| each(n, all[element * stride + n])),
            Self::Varying(all) => {
                for (modulus, moments) in
                    all[element * stride..][..stride].chunks(count).enumerate()
                {
                    let spread =
                        |n: usize| f64::from(moments[n] + SPREAD * moments[0] * UNIFORM[n]);
                    (0..count).for_each(|n| each(modulus * count + n, spread(n)));
                }
            }
        }
    }

    /// The moments of a coarser grid of so many elements. Each of these goes into one of those: as a child, or
    /// else as the whole.
    pub fn coarsened(
        &self,
        physics: &Physics,
        coarse: usize,
        places: impl Iterator<Item = (usize, Option<usize>)>,
    ) -> Self {
        let (count, moduli) = (Physics::moments(physics.components), physics.moduli);
        let of_uniform = [0, 1, 2, 3, 4, 5, 6, 7].map(|child| in_parent(&UNIFORM, child));
        let mut sums = vec![0.0; coarse * moduli * count];
        for (element, (parent, child)) in places.enumerate() {
            for modulus in 0..moduli {
                let (own, sums) =
                    (element * moduli + modulus, &mut sums[(parent * moduli + modulus) * count..]);
                let mut add = |factor: f32, moments: &[f32]| {
                    sums[..count].iter_mut().zip(moments).for_each(|(sum, x)| *sum += factor * x);
                };
                match (self, child) {
                    (Self::Uniform(all), Some(child)) => add(all[own] as f32, &of_uniform[child]),
                    (Self::Uniform(all), None) => add(all[own] as f32, &UNIFORM),
                    (Self::Varying(all), Some(child)) => {
                        add(1.0, &in_parent(&all[own * count..][..count], child))
                    }
                    (Self::Varying(all), None) => add(1.0, &all[own * count..]),
                }
            }
        }
        Self::Varying(sums)
    }

    /// An element's moments of λ and of μ.
    fn moments(&self, physics: &Physics, element: usize) -> [[f64; POWERS.len()]; 2] {
        let (mut moments, count) = ([[0.0; POWERS.len()]; 2], Physics::moments(physics.components));
        self.for_each(physics, element, |n, value| match self {
            Self::Uniform(_) => moments[n] = UNIFORM.map(|mean| value * f64::from(mean)),
            Self::Varying(_) => moments[n / count][n % count] = value,
        });
        [moments[physics.moduli - 1], moments[0]]
    }

    /// The diagonal of an element's stiffness, by corner and component.
    pub(super) fn diagonal(&self, physics: &Physics, element: usize) -> [[f32; 3]; 8] {
        let squares = physics.aspect.map(|a| a * a);
        // From the means of λ and of μ times the square of a corner's derivative along each axis.
        let entries = |[lambda, mu]: [[f64; 3]; 2]| {
            let sum: f64 = (0..3).map(|axis| mu[axis] * squares[axis]).sum();
            let more = |c: usize| (physics.ratio * lambda[c] + mu[c]) * squares[c];
            [0, 1, 2].map(|c| (if physics.components == 1 { sum } else { sum + more(c) }) as f32)
        };
        if let Self::Uniform(all) = self {
            let mean = |modulus: usize| [all[element * physics.moduli + modulus] * 16.0 / 9.0; 3];
            return [entries([mean(physics.moduli - 1), mean(0)]); 8];
        }
        let moments = self.moments(physics, element);
        std::array::from_fn(|corner| {
            // Across an axis, the square of a derivative is a product of two factors 1 ± 2ξ + ξ².
            let factors = [0, 1, 2].map(|axis| [1.0, (4 * (corner >> axis & 1)) as f64 - 2.0, 1.0]);
            let mut means = [[0.0; 3]; 2];
            for (n, powers) in POWERS.iter().enumerate() {
                let factor = factors[0][powers[0]] * factors[1][powers[1]] * factors[2][powers[2]];
                for axis in (0..3).filter(|axis| powers[*axis] == 0) {
                    (0..2).for_each(|modulus| means[modulus][axis] += factor * moments[modulus][n]);
                }
            }
            entries(means)
        })
    }

    /// The forces at an element's corners when one component of one corner is 1.
    pub fn column(
        &self,
        physics: &Physics,
        element: usize,
        corner: usize,
        component: usize,
    ) -> Vec<[f64; 8]> {
        let (moments, stiffness) = (self.moments(physics, element), Stiffness::new(physics, |x| x));
        let ([lambda, mu], mut u) =
            (moments.map(|all| Varying(move |n: usize| all[n])), [[0.0; 8]; 3]);
        u[component][corner] = 1.0;
        match physics.components {
            1 => stiffness.forces([u[0]], [&lambda, &mu]).to_vec(),
            _ => stiffness.forces(u, [&lambda, &mu]).to_vec(),
        }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Uniform(all) => size_of_val(&all[..]),
            Self::Varying(all) => size_of_val(&all[..]),
        }
    }
}
