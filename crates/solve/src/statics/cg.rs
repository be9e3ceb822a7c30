//! Flexible conjugate gradients in double precision.

use octweave_base::text::{counted, rounded};
use octweave_base::{Error, Job, Result, message, option};

use super::multigrid::Multigrid;
use super::problem::Convergence;
use super::team::PIECE;

/// The steps of the progress bar.
const BAR: f64 = 1000.0;

/// A solve has stalled if its residual has not halved in this many iterations, and in as many as came before.
const PATIENCE: u64 = 300;

/// Rounding keeps a true residual above about this, whatever the recurrence says.
const ROUNDING: f64 = 1e-16;

/// One system of equations. All ranks call each method.
pub(super) struct Equations<'a, 'b> {
    pub multigrid: &'a mut Multigrid<'b>,
    /// The places of the prescribed components.
    pub fixed: &'a [usize],
    /// The forces from outside, if there are any.
    pub loads: Option<&'a [f64]>,
}

impl Equations<'_, '_> {
    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.multigrid.operator.dot(a, b)
    }

    /// The forces of some values on the free components.
    fn apply(&self, values: &[f64], forces: &mut [f64]) {
        self.multigrid.operator.apply_exactly(values, forces);
        self.fixed.iter().for_each(|place| forces[*place] = 0.0);
    }

    /// Works out the residual of some values, and returns its norm.
    fn residual(&self, values: &[f64], residual: &mut [f64]) -> f64 {
        self.multigrid.operator.apply_exactly(values, residual);
        let load = |n: usize| self.loads.map_or(0.0, |loads| loads[n]);
        residual.iter_mut().enumerate().for_each(|(n, own)| *own = load(n) - *own);
        self.fixed.iter().for_each(|place| residual[*place] = 0.0);
        self.dot(residual, residual).max(0.0).sqrt()
    }

    /// Replaces a direction with the next. `forces` and `energy` are the old one's, and `norm` is the residual's.
    fn turn(
        &mut self,
        direction: &mut [f64],
        (forces, energy): (&[f64], f64),
        (residual, norm): (&[f64], f64),
    ) {
        let (multigrid, scale) = (&mut *self.multigrid, 1.0 / norm);
        let team = &multigrid.operator.workers.team;
        team.update([&mut multigrid.loads], [residual], |[loads], [residual]| {
            loads.iter_mut().zip(residual).for_each(|(load, own)| *load = (own * scale) as f32);
        });
        multigrid.precondition();
        let kept = -multigrid.operator.dot(&multigrid.solution, forces) / energy;
        team.each(
            direction.chunks_mut(PIECE).zip(multigrid.solution.chunks(PIECE)),
            |_, (direction, new)| {
                direction
                    .iter_mut()
                    .zip(new)
                    .for_each(|(own, new)| *own = f64::from(*new) + kept * *own);
            },
        );
    }

    /// Improves a guess that has the prescribed values. Returns the iterations and the relative residual.
    pub fn solve(
        &mut self,
        values: &mut [f64],
        goal: Convergence,
        job: &Job,
    ) -> Result<(u64, f64)> {
        let [mut residual, mut direction, mut forces] = [(); 3].map(|()| vec![0.0; values.len()]);
        self.fixed.iter().for_each(|place| direction[*place] = values[*place]);
        let whole = self.residual(&direction, &mut residual);
        if whole == 0.0 {
            values.copy_from_slice(&direction);
            return Ok((0, 0.0));
        }
        let (mut norm, mut energy) = (self.residual(values, &mut residual), f64::INFINITY);
        let (first, wanted, progress) =
            (norm, goal.tolerance * whole, job.progress("solve", BAR as u64));
        // The last true residual, and the residual and the iteration at which it last halved.
        let (mut checked, mut halved, mut iterations, mut shown) = (norm, (norm, 0), 0, 0);
        while checked > wanted
            && iterations < goal.max_iterations
            && iterations <= 2 * halved.1 + PATIENCE
        {
            self.turn(&mut direction, (&forces, energy), (&residual, norm));
            self.apply(&direction, &mut forces);
            energy = self.dot(&direction, &forces);
            let length = self.dot(&direction, &residual) / energy;
            if !(energy > 0.0 && length.is_finite()) {
                break;
            }
            let team = &self.multigrid.operator.workers.team;
            team.update(
                [values, &mut residual],
                [&direction, &forces],
                |[x, residual], [direction, forces]| {
                    x.iter_mut().zip(direction).for_each(|(x, step)| *x += length * step);
                    residual.iter_mut().zip(forces).for_each(|(own, force)| *own -= length * force);
                },
            );
            (norm, iterations) = (self.dot(&residual, &residual).max(0.0).sqrt(), iterations + 1);
            halved = if norm < halved.0 / 2.0 { (norm, iterations) } else { halved };
            if norm <= wanted.max(ROUNDING * whole) {
                // The recurrence drifts from the truth. Starting afresh helps only while that keeps falling.
                (norm, energy) = (self.residual(values, &mut residual), f64::INFINITY);
                if norm > std::mem::replace(&mut checked, norm) / 2.0 {
                    break;
                }
            }
            let done =
                shown.max((BAR * (first / norm).ln() / (first / wanted).ln()).min(BAR) as u64);
            self.multigrid.operator.sharing.group.agree(progress.add(done - shown))?;
            shown = done;
        }
        let reached =
            if checked <= wanted { checked } else { self.residual(values, &mut residual) } / whole;
        if reached <= goal.tolerance {
            return Ok((iterations, reached));
        }
        let cause = format!(
            "the solve did not converge: after {} the residual is {}, and the tolerance is {}",
            counted(iterations, "iteration"),
            rounded(reached, 2),
            rounded(goal.tolerance, 2)
        );
        let limit = if iterations == goal.max_iterations { "max_iterations" } else { "tolerance" };
        Err(Error::input(cause).with_hint(message!["raise ", option(limit)]))
    }
}
