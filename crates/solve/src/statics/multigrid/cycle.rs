//! The levels, and the cycle through them.
//!
//! A coarse grid of struts is far stiffer than the fine one, so a plain cycle's corrections would be too small,
//! and more so on each level. Conjugate gradients on the coarse grids find the right size (Notay and
//! Vassilevski's K-cycle).

use octweave_base::Result;

use super::coarsen::coarsen;
use super::direct::Direct;
use super::smoother::Smoother;
use super::transfer::Transfer;
use crate::statics::apply::{Operator, Physics, Weights, Workers};
use crate::statics::grid::Grid;
use crate::statics::sharing::{Sharing, total};

/// A grid with at most so many unknowns is the last, and is solved directly.
const FACTORED_UNKNOWNS: f64 = 500.0;

/// A grid with more than this share of the nodes of the one before is not smoothed.
const SKIPPED_SHARE: f64 = 0.7;

/// One with at most this share gets two steps. Being below a half, it bounds the work of all levels together.
const TWO_STEPS_SHARE: f64 = 0.4;

/// A coarse grid.
struct Level<'a> {
    /// From the grid before it.
    transfer: Transfer,
    sharing: Sharing,
    loads: Vec<f32>,
    solution: Vec<f32>,
    method: Method<'a>,
}

enum Method<'a> {
    /// It is hardly smaller than the grid before it, and only passes vectors on.
    Skipped,
    Iterated(Box<Iteration<'a>>),
    Factored(Direct),
}

/// A few steps of flexible conjugate gradients, each with a cycle as its preconditioner.
struct Iteration<'a> {
    operator: Operator<'a>,
    smoother: Smoother,
    steps: usize,
    /// The last cycle's answer, the direction, and that direction's forces.
    vectors: [Vec<f32>; 3],
}

/// All ranks call each method.
pub(crate) struct Multigrid<'a> {
    /// The mesh's own stiffness.
    pub operator: Operator<'a>,
    smoother: Smoother,
    levels: Vec<Level<'a>>,
    /// The residual that [`Self::precondition`] takes, and the correction that it gives.
    pub loads: Vec<f32>,
    pub solution: Vec<f32>,
}

/// Solves roughly on one grid: smooths, corrects from the coarser ones, and smooths again.
fn cycle(
    operator: &Operator,
    smoother: &mut Smoother,
    coarser: &mut [Level],
    loads: &[f32],
    solution: &mut [f32],
) {
    smoother.run(operator, loads, solution, true);
    if !coarser.is_empty() {
        operator.apply(solution, &mut smoother.forces);
        operator.workers.team.update([&mut smoother.forces], [loads], |[residual], [loads]| {
            residual.iter_mut().zip(loads).for_each(|(own, load)| *own = load - *own);
        });
        correct(operator, coarser, &smoother.forces, solution);
    }
    smoother.run(operator, loads, solution, false);
}

/// Adds the correction that these levels give for a finer grid's residual.
fn correct(fine: &Operator, levels: &mut [Level], residual: &[f32], corrected: &mut [f32]) {
    let Some((Level { transfer, sharing, loads, solution, method }, coarser)) =
        levels.split_first_mut()
    else {
        return;
    };
    transfer.restrict(&fine.workers.team, residual, loads);
    sharing.sum(loads, fine.physics.components);
    solution.fill(0.0);
    match method {
        Method::Skipped => correct(fine, coarser, loads, solution),
        Method::Iterated(iteration) => iteration.run(coarser, loads, solution),
        Method::Factored(direct) => direct.solve(loads, solution),
    }
    transfer.prolong(&fine.workers.team, solution, corrected);
}

impl Iteration<'_> {
    fn run(&mut self, coarser: &mut [Level], residual: &mut [f32], solution: &mut [f32]) {
        let Self { operator, smoother, steps, vectors: [answer, direction, forces] } = self;
        let (team, mut energy) = (&operator.workers.team, 0.0);
        for step in 0..*steps {
            cycle(operator, smoother, coarser, residual, answer);
            if step == 0 {
                std::mem::swap(answer, direction);
            } else {
                let kept = (-operator.dot(answer, forces) / energy) as f32;
                team.update([direction], [answer], |[direction], [answer]| {
                    direction
                        .iter_mut()
                        .zip(answer)
                        .for_each(|(own, new)| *own = new + kept * *own);
                });
            }
            operator.apply(direction, forces);
            energy = operator.dot(direction, forces);
            let length = (operator.dot(direction, residual) / energy) as f32;
            if !(energy > 0.0 && length.is_finite()) {
                return;
            }
            team.update(
                [solution, residual],
                [direction, forces],
                |[x, residual], [direction, forces]| {
                    x.iter_mut().zip(direction).for_each(|(x, step)| *x += length * step);
                    residual.iter_mut().zip(forces).for_each(|(own, force)| *own -= length * force);
                },
            );
        }
    }
}

/// The anchored nodes of all ranks.
fn size(grid: &Grid) -> f64 {
    total(&grid.sharing.group, (grid.nodes.anchored - grid.sharing.copies.len()) as f64)
}

impl<'a> Multigrid<'a> {
    /// `levels` are those of the mesh's smallest elements, and of a cell that holds them all. `validate` is told
    /// the memory that it has taken so far, or is about to.
    pub fn new(
        workers: &'a Workers,
        physics: Physics,
        (mesh, weights): (&Grid, Weights),
        [finest, top]: [i32; 2],
        validate: &dyn Fn(usize) -> Result<()>,
    ) -> Result<Self> {
        let (operator, components) =
            (Operator::new(workers, physics, mesh, &weights), physics.components);
        let (mut levels, mut coarse, mut weights) = (Vec::new(), None::<Grid>, weights);
        // The size of the last grid that is smoothed, and the steps of the mesh's own smoother.
        let (mut above, degree) = (size(mesh), if components == 1 { 2 } else { 3 });
        let mut bytes = operator.bytes() + 4 * size_of_val(&operator.inverse_diagonal[..]);
        for level in (top + 1..=finest).rev() {
            let fine = coarse.as_ref().unwrap_or(mesh);
            let (grid, parents);
            (grid, weights, parents) = coarsen(&physics, fine, &weights, level);
            let (transfer, nodes) = (Transfer::new(components, parents, fine, &grid), size(&grid));
            let zeros = || vec![0.0; grid.nodes.anchored * components];
            let method = if nodes * components as f64 <= FACTORED_UNKNOWNS {
                Method::Factored(Direct::new(&physics, &grid, &weights))
            } else if nodes > SKIPPED_SHARE * above && level > top + 1 {
                Method::Skipped
            } else {
                let steps = if nodes <= TWO_STEPS_SHARE * above { 2 } else { 1 };
                above = nodes;
                let operator = Operator::new(workers, physics, &grid, &weights);
                let smoother = Smoother::new(&operator, degree + 1);
                bytes += operator.bytes() + 5 * size_of_val(&operator.inverse_diagonal[..]);
                Method::Iterated(Box::new(Iteration {
                    operator,
                    smoother,
                    steps,
                    vectors: [(); 3].map(|()| zeros()),
                }))
            };
            bytes += transfer.bytes() + 8 * components * grid.nodes.anchored;
            validate(bytes + grid.bytes() + weights.bytes())?;
            let is_last = matches!(method, Method::Factored(_));
            let (sharing, loads, solution) = (grid.sharing.clone(), zeros(), zeros());
            levels.push(Level { transfer, sharing, loads, solution, method });
            if is_last {
                break;
            }
            coarse = Some(grid);
        }
        let smoother = Smoother::new(&operator, degree);
        let [loads, solution] = [(); 2].map(|()| vec![0.0; operator.inverse_diagonal.len()]);
        Ok(Self { operator, smoother, levels, loads, solution })
    }

    pub fn precondition(&mut self) {
        cycle(
            &self.operator,
            &mut self.smoother,
            &mut self.levels,
            &self.loads,
            &mut self.solution,
        );
    }
}
