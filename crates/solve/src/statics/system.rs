//! What elasticity and conduction share: the memory budget, and solving on a model.

use std::time::Instant;

use octweave_base::text::{grouped, size};
use octweave_base::{Context as _, Error, Job, Message, Result, memory_option, message, option};
use octweave_comm::Group;
use octweave_store::Store;

use super::apply::{Physics, Weights, Workers};
use super::cg::Equations;
use super::model::{Model, Specimen};
use super::multigrid::{MAX_NODES, Multigrid};
use super::problem::Convergence;
use super::sharing::total;
use crate::body::Frame;

/// Where a solve runs. With several ranks, all make the same call.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The mesh.
    pub store: &'a Store,
    /// The ranks.
    pub group: &'a Group,
    /// Each rank's resources.
    pub job: &'a Job,
}

/// The figures of any solve.
#[derive(Clone, Debug, Default)]
pub struct Solved {
    /// The mesh's elements.
    pub elements: u64,
    /// The components at anchored nodes that are not prescribed.
    pub unknowns: u64,
    /// Over all load cases.
    pub iterations: u64,
    /// The greatest of any load case.
    pub residual: f64,
    /// The pieces that were left out, and their elements.
    pub loose: [u64; 2],
    /// The wall time of the iterations.
    pub seconds: f64,
    /// What may not be as the user meant.
    pub warnings: Vec<Message>,
}

/// The memory for the two caches of blocks, and for encoding the results.
const FIXED_BYTES: u64 = 32 << 20;

/// That for a thread's points, and for its share of reading.
const THREAD_BYTES: u64 = 6 << 20;

impl Context<'_> {
    /// A rank's memory outside the multigrid, for so many elements, anchored nodes and hanging nodes.
    fn memory(&self, components: usize, [elements, anchored, hanging]: [u64; 3]) -> u64 {
        // Five vectors in double precision.
        let own = 81 * elements + (24 + 40 * components as u64) * anchored + 24 * hanging;
        let (counts, ranks) = (self.store.counts(), self.group.size as u64);
        // The first rank gathers one field at a time.
        let gathered = if ranks > 1 && self.group.rank == 0 { 40 * counts.nodes } else { 0 };
        self.job.reserve
            + FIXED_BYTES
            + self.store.index_bytes()
            + THREAD_BYTES * self.job.threads as u64
            + own
            + gathered
    }

    /// Refuses `needed` bytes if they pass the budget, and then advises `advised`.
    fn validate_memory(&self, needed: u64, advised: u64) -> Result<()> {
        let all = self.group.all_gather([u64::from(needed > self.job.memory), advised]);
        if all.iter().all(|[is_past, _]| *is_past == 0) {
            return Ok(());
        }
        let advised = all.iter().fold(0, |most, [_, advised]| most.max(*advised));
        let cause = format!(
            "this solve needs about {}, and the memory budget is {}",
            size(advised),
            size(self.job.memory)
        );
        let hint = message![
            "try ",
            memory_option(advised),
            ", more ranks, or a mesh of a part, with ",
            option("box")
        ];
        Err(Error::limit(cause).with_hint(hint))
    }

    /// Refuses a mesh that cannot be solved on, or that is sure not to fit.
    pub(super) fn frame(&self, components: usize) -> Result<Frame> {
        let frame = self.group.agree(Frame::new(self.store).in_file(self.store.path()))?;
        let (counts, ranks) = (self.store.counts(), self.group.size as u64);
        if counts.nodes.max(2 * counts.elements) / ranks > MAX_NODES / 10 * 9 {
            let cause =
                format!("a rank can solve for at most {} nodes", grouped(MAX_NODES / 10 * 9));
            return Err(Error::limit(cause).with_hint("use more ranks"));
        }
        let own @ [elements, anchored, hanging] =
            [counts.elements, counts.nodes - counts.hanging(), counts.hanging()]
                .map(|count| count / ranks);
        // What the multigrid takes on the mesh's own level, and with all levels of a scan.
        let least = 30 * elements + (20 * components as u64 + 24) * anchored;
        let usual = 150 * elements + (36 * components as u64 + 60) * anchored + 16 * hanging;
        // A large element is also in each grid before its own. Few of those are smoothed, or they would not shrink.
        let levels = self.store.header().tally.levels.iter().rev().skip_while(|count| **count == 0);
        let copies = (0..).zip(levels).map(|(grids, count)| grids * count).sum::<u64>() / ranks;
        let graded = 60 * copies + 100 * components as u64 * copies.min(2 * elements);
        let rest = self.memory(components, own);
        self.validate_memory(rest + least, rest + usual + graded).map(|()| frame)
    }
}

/// A model's equations. All ranks call each method.
pub(super) struct System<'a> {
    model: &'a Model<'a>,
    multigrid: Multigrid<'a>,
    job: &'a Job,
    /// The places of the prescribed components.
    pub fixed: Vec<usize>,
    /// What the operator's forces are multiplied by, to be in the user's units.
    pub scale: f64,
    pub solved: Solved,
}

/// The physics, the weights with their greatest modulus near 1, and the scale that undoes that.
fn weights(specimen: &Specimen, components: usize) -> (Physics, Weights, f64) {
    let (elements, group) = (0..specimen.rows.len(), specimen.group());
    let moduli = |element: usize| match components {
        1 => [specimen.material(element).modulus, 0.0],
        _ => specimen.material(element).shear_and_ratio(),
    };
    let greater = |a: [f64; 3], b: [f64; 3]| [0, 1, 2].map(|n| a[n].max(b[n]));
    let own = elements
        .clone()
        .map(moduli)
        .map(|[mu, ratio]| [mu, ratio, -ratio])
        .fold([f64::MIN; 3], greater);
    let [greatest, most, least] = group.all_gather(own).into_iter().fold(own, greater);
    let (count, aspect) = (if most > -least { 2 } else { 1 }, specimen.frame.aspect);
    let factor = 1.0 / (16.0 * aspect.iter().product::<f64>() * greatest);
    let mut weights = Vec::with_capacity(count * elements.len());
    for element in elements {
        let [mu, ratio] = moduli(element);
        let weight = mu * factor * f64::from(specimen.edge(element));
        weights.extend(&[weight, weight * ratio][..count]);
    }
    let physics = Physics {
        components,
        aspect,
        moduli: count,
        ratio: if count == 1 { most.max(-1.0) } else { 1.0 },
    };
    (
        physics,
        Weights::Uniform(weights),
        greatest.max(0.0) * specimen.edges.into_iter().fold(0.0, f64::max),
    )
}

impl<'a> System<'a> {
    pub fn new(
        context: &Context<'a>,
        workers: &'a Workers,
        model: &'a Model,
        components: usize,
    ) -> Result<Self> {
        let (Model { specimen, owners, .. }, job) = (model, context.job);
        let (grid, (physics, weights, scale)) = (&specimen.grid, weights(specimen, components));
        let counts = [grid.cells.len(), grid.nodes.anchored, grid.nodes.hanging.len()];
        let (rest, top) = (
            context.memory(components, counts.map(|count| count as u64)),
            specimen.store.space().top().level + 2,
        );
        let progress = job.progress("coarsen", (specimen.finest - top) as u64);
        let validate = |bytes: usize| {
            context.group.agree(progress.add(1))?;
            context.validate_memory(rest + bytes as u64, rest + 2 * bytes as u64)
        };
        let multigrid =
            Multigrid::new(workers, physics, (grid, weights), [specimen.finest, top], &validate)?;
        let is_fixed = |place: &usize| owners[place / components][place % components] > 0;
        let fixed = Vec::from_iter((0..components * owners.len()).filter(is_fixed));
        let copies = grid
            .sharing
            .copies
            .iter()
            .flat_map(|node| (0..components).map(move |c| *node as usize * components + c));
        let unknowns = components * owners.len()
            - fixed.len()
            - copies.filter(|place| !is_fixed(place)).count();
        let solved = Solved {
            elements: specimen.store.counts().elements,
            unknowns: total(context.group, unknowns as f64) as u64,
            loose: model.loose,
            warnings: model.warnings.clone(),
            ..Solved::default()
        };
        Ok(Self { model, multigrid, job, fixed, scale, solved })
    }

    fn components(&self) -> usize {
        self.multigrid.operator.physics.components
    }

    /// Gives the prescribed components their supports' values.
    pub fn prescribe(&self, values: &mut [f64]) {
        for (node, c) in
            self.fixed.iter().map(|place| (place / self.components(), place % self.components()))
        {
            let support = &self.model.supports[usize::from(self.model.owners[node][c]) - 1];
            values[node * self.components() + c] = support.values[c].unwrap_or(0.0);
        }
    }

    /// A guess for two supports on the ends of an axis: one component runs evenly from one's value to the other's.
    /// A piece that touches only one has that one's value throughout.
    pub fn ramp(&self, (axis, is_reversed): (usize, bool), component: usize) -> Vec<f64> {
        let (Model { specimen, supports, pieces, piece_of, .. }, components) =
            (self.model, self.components());
        let ends = [0, 1].map(|end| supports[end].values[component].unwrap_or(0.0));
        let (start, end) = if is_reversed { (ends[1], ends[0]) } else { (ends[0], ends[1]) };
        let mut values = vec![0.0; components * specimen.positions.len()];
        for (node, position) in values.chunks_mut(components).zip(&specimen.positions) {
            node[component] =
                start + (end - start) * f64::from(position[axis]) / specimen.size[axis];
        }
        for (element, piece) in piece_of.iter().enumerate() {
            if let touches @ (1 | 2) = pieces[*piece as usize].touches as usize {
                specimen
                    .grid
                    .anchors_of(element)
                    .for_each(|node| values[node * components + component] = ends[touches - 1]);
            }
        }
        self.prescribe(&mut values);
        values
    }

    /// Improves a guess until it is the answer. `loads` are in the operator's scale.
    pub fn solve(
        &mut self,
        values: &mut [f64],
        loads: Option<&[f64]>,
        goal: Convergence,
    ) -> Result<()> {
        let (started, Self { multigrid, fixed, model, job, .. }) = (Instant::now(), &mut *self);
        let outcome = Equations { multigrid, fixed, loads }.solve(values, goal, job);
        let (iterations, residual) = outcome.map_err(|error| match (&model.hinge, error.hint()) {
            (Some(place), Some(_)) => {
                error.with_hint(format!("the part at {place} is loaded, and hangs by edges or corners alone; hold it, or remove it"))
            }
            _ => error,
        })?;
        self.solved.iterations += iterations;
        self.solved.residual = self.solved.residual.max(residual);
        self.solved.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Frees its memory.
    pub fn finish(self) -> Solved {
        self.solved
    }

    /// The forces of some values at all components, in the operator's scale.
    pub fn forces(&self, values: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; values.len()];
        self.multigrid.operator.apply_exactly(values, &mut forces);
        forces
    }

    /// Twice the energy of some values. Where only supports do work, it gives their force with an error that is
    /// the square of the solution's.
    pub fn work(&self, values: &[f64]) -> f64 {
        self.scale * self.multigrid.operator.dot(values, &self.forces(values))
    }
}
