//! Chebyshev's iteration on the stiffness over its diagonal, which damps what a coarser grid cannot see.

use xxhash_rust::xxh3::xxh3_64;

use crate::statics::apply::Operator;

/// The steps of Lanczos's iteration that find the greatest eigenvalue.
const LANCZOS_STEPS: usize = 10;

/// What that estimate is multiplied by, since it is too low.
const MARGIN: f64 = 1.1;

/// It damps the eigenvalues from the greatest down to this share of it, over the square of its steps.
const REACH: f64 = 0.7;

/// All ranks call each method.
pub(super) struct Smoother {
    /// For each step, the weights of the step before and of the residual.
    steps: Vec<[f32; 2]>,
    change: Vec<f32>,
    /// Room for a product.
    pub forces: Vec<f32>,
}

/// The greatest eigenvalue of a symmetric tridiagonal matrix. Each row has its entry on the diagonal and the
/// square of the one before.
fn greatest_eigenvalue(rows: &[[f64; 2]]) -> f64 {
    let (mut low, mut high) = (0.0, 3.0 * rows.iter().fold(0.0, |most, row| row[0].max(most)));
    for _ in 0..30 {
        // A number is above all eigenvalues if taking the matrix from it leaves only positive pivots.
        let middle = f64::midpoint(low, high);
        let pivot = |before: f64, [own, beside]: &[f64; 2]| {
            Some(middle - own - beside / before).filter(|x| *x > 0.0)
        };
        if rows.iter().try_fold(1.0, pivot).is_some() { high = middle } else { low = middle }
    }
    high
}

impl Smoother {
    /// One of so many steps.
    pub fn new(operator: &Operator, degree: usize) -> Self {
        let (count, share) = (operator.inverse_diagonal.len(), REACH / (degree * degree) as f64);
        let mut smoother =
            Self { steps: Vec::new(), change: vec![0.0; count], forces: vec![0.0; count] };
        let greatest = MARGIN * smoother.lanczos(operator).max(1.0);
        let (centre, radius) = (greatest * (1.0 + share) / 2.0, greatest * (1.0 - share) / 2.0);
        let mut ratio = radius / centre;
        smoother.steps.push([0.0, (1.0 / centre) as f32]);
        for _ in 1..degree {
            let next = 1.0 / (2.0 * centre / radius - ratio);
            smoother.steps.push([next * ratio, 2.0 * next / radius].map(|weight| weight as f32));
            ratio = next;
        }
        smoother
    }

    /// Estimates the greatest eigenvalue from the coefficients of conjugate gradients on random forces.
    fn lanczos(&mut self, operator: &Operator) -> f64 {
        let (Self { change: direction, forces, .. }, team) = (self, &operator.workers.team);
        let inverse = &operator.inverse_diagonal[..];
        let random = |(n, inverse): (usize, &f32)| match *inverse {
            0.0 => 0.0,
            _ => xxh3_64(&(n as u64).to_le_bytes()) as i16 as f32 / 32768.0 / inverse.sqrt(),
        };
        let mut residual = Vec::from_iter(inverse.iter().enumerate().map(random));
        operator.sharing.sum(&mut residual, operator.physics.components);
        let (mut rows, mut size, mut length) = (Vec::new(), f64::INFINITY, 1.0);
        for _ in 0..LANCZOS_STEPS {
            team.update([forces], [inverse, &residual], |[scaled], [inverse, residual]| {
                (0..scaled.len()).for_each(|n| scaled[n] = inverse[n] * residual[n]);
            });
            let now = operator.dot(forces, &residual);
            let kept = now / std::mem::replace(&mut size, now);
            team.update([direction], [forces], |[direction], [scaled]| {
                direction
                    .iter_mut()
                    .zip(scaled)
                    .for_each(|(own, new)| *own = new + kept as f32 * *own);
            });
            operator.apply(direction, forces);
            let (before, energy) = (length, operator.dot(direction, forces));
            // A small grid may be solved already.
            if !(energy > 0.0 && (rows.is_empty() || kept > 1e-6)) {
                break;
            }
            length = size / energy;
            rows.push([1.0 / length + kept / before, kept / (before * before)]);
            team.update([&mut residual], [forces], |[residual], [forces]| {
                residual
                    .iter_mut()
                    .zip(forces)
                    .for_each(|(own, force)| *own -= length as f32 * force);
            });
        }
        greatest_eigenvalue(&rows)
    }

    /// Improves a solution, or with `is_fresh` starts one from zero.
    pub fn run(
        &mut self,
        operator: &Operator,
        loads: &[f32],
        solution: &mut [f32],
        is_fresh: bool,
    ) {
        let (team, inverse) = (&operator.workers.team, &operator.inverse_diagonal[..]);
        for (step, [kept, weight]) in self.steps.iter().copied().enumerate() {
            if is_fresh && step == 0 {
                team.update(
                    [solution, &mut self.change],
                    [inverse, loads],
                    |[x, change], [inverse, loads]| {
                        for ((x, change), (inverse, load)) in
                            x.iter_mut().zip(change).zip(inverse.iter().zip(loads))
                        {
                            *change = weight * inverse * load;
                            *x = *change;
                        }
                    },
                );
                continue;
            }
            operator.apply(solution, &mut self.forces);
            let read = [inverse, loads, &self.forces];
            team.update(
                [solution, &mut self.change],
                read,
                |[x, change], [inverse, loads, forces]| {
                    let residuals = inverse
                        .iter()
                        .zip(loads)
                        .zip(forces)
                        .map(|((inverse, b), f)| inverse * (b - f));
                    for ((x, change), residual) in x.iter_mut().zip(change).zip(residuals) {
                        *change = kept * *change + weight * residual;
                        *x += *change;
                    }
                },
            );
        }
    }
}
