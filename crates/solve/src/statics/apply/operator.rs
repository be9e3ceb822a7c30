//! A grid's stiffness as products with vectors, on all threads and ranks.
//!
//! A vector has each anchored node's components in turn.

use std::sync::Mutex;

use fearless_simd::Level;
use octweave_base::parallel::Unpoisoned;

use super::blocks::Block;
use super::element::Physics;
use super::kernel::{Product, Real, Scratch};
use super::weights::Weights;
use crate::operator::lanes::LANES;
use crate::statics::grid::Grid;
use crate::statics::sharing::{Sharing, total};
use crate::statics::team::Team;

/// The threads, and what each needs for products.
pub(crate) struct Workers {
    pub team: Team,
    level: Level,
    scratch: Vec<Mutex<Scratch>>,
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        let team = Team::new(threads);
        let scratch = (0..team.threads()).map(|_| Mutex::new(Scratch::new())).collect();
        Self { team, level: Level::new(), scratch }
    }
}

/// Each block's weights, batch by batch.
type Batched<T> = Vec<Vec<[T; LANES]>>;

/// All ranks call each method.
pub(crate) struct Operator<'a> {
    pub workers: &'a Workers,
    pub physics: Physics,
    pub sharing: Sharing,
    blocks: Vec<Block>,
    single: Batched<f32>,
    /// Only the mesh's own grid has these. The weights of all others are moments.
    double: Option<Batched<f64>>,
    /// One over the diagonal, and zero where a component is prescribed.
    pub inverse_diagonal: Vec<f32>,
}

fn batched<T: Real>(physics: &Physics, weights: &Weights, elements: &[u32]) -> Vec<[T; LANES]> {
    let stride = weights.stride(physics);
    let mut all = vec![[T::zeroed(); LANES]; elements.len().div_ceil(LANES) * stride];
    for (n, element) in elements.iter().enumerate() {
        let batch = &mut all[n / LANES * stride..];
        weights.for_each(physics, *element as usize, |place, x| batch[place][n % LANES] = T::of(x));
    }
    all
}

/// The diagonal at a block's nodes. For a master it leaves out the terms between two corners.
fn diagonal(
    physics: &Physics,
    grid: &Grid,
    weights: &Weights,
    (block, elements): &(Block, Vec<u32>),
) -> Vec<f32> {
    let mut sums = vec![[0.0; 3]; block.own.len()];
    for element in elements.iter().map(|element| *element as usize) {
        for (node, entries) in grid.corners[element].iter().zip(weights.diagonal(physics, element))
        {
            let anchors = grid.nodes.anchors(node);
            for anchor in anchors {
                if let Some(sum) = sums.get_mut((*anchor as usize).wrapping_sub(block.own.start)) {
                    (0..3).for_each(|c| {
                        sum[c] += entries[c] * [0.0, 1.0, 0.25, 0.0, 0.0625][anchors.len()]
                    });
                }
            }
        }
    }
    sums.iter().flat_map(|sum| &sum[..physics.components]).copied().collect()
}

impl<'a> Operator<'a> {
    pub fn new(workers: &'a Workers, physics: Physics, grid: &Grid, weights: &Weights) -> Self {
        // A block's values and forces stay in the cache, but a small grid needs enough blocks for the threads.
        let (team, most) = (&workers.team, if physics.components == 1 { 15 } else { 13 });
        let blocks =
            Block::all(grid, (grid.nodes.anchored / 8).max(1).ilog2().clamp(most - 3, most), team);
        let mut inverse_diagonal =
            team.map(blocks.iter(), |block| diagonal(&physics, grid, weights, block)).concat();
        grid.sharing.sum(&mut inverse_diagonal, physics.components);
        for (entries, fixed) in inverse_diagonal.chunks_mut(physics.components).zip(&grid.fixed) {
            for (c, entry) in entries.iter_mut().enumerate() {
                *entry = if fixed >> c & 1 == 0 && *entry > 1e-30 { 1.0 / *entry } else { 0.0 };
            }
        }
        let lists = || blocks.iter().map(|(_, elements)| elements);
        let is_mesh = matches!(weights, Weights::Uniform(_));
        Self {
            workers,
            physics,
            sharing: grid.sharing.clone(),
            single: team.map(lists(), |elements| batched(&physics, weights, elements)),
            double: is_mesh
                .then(|| team.map(lists(), |elements| batched(&physics, weights, elements))),
            blocks: blocks.into_iter().map(|(block, _)| block).collect(),
            inverse_diagonal,
        }
    }

    fn product<T: Real, const VARIES: bool>(
        &self,
        weights: &Batched<T>,
        values: &[T],
        forces: &mut [T],
    ) {
        let (Self { physics, workers, .. }, mut rest) = (self, &mut *forces);
        let products = self.blocks.iter().zip(weights).map(|(block, weights)| {
            let forces =
                rest.split_off_mut(..block.own.len() * physics.components).unwrap_or_default();
            Product { physics, block, weights, values, forces }
        });
        workers.team.each(products, |thread, product| {
            product.run::<VARIES>(workers.level, &mut workers.scratch[thread].lock().unpoisoned());
        });
        self.sharing.sum(forces, physics.components);
    }

    /// The forces of some values, at prescribed components too.
    pub fn apply(&self, values: &[f32], forces: &mut [f32]) {
        match self.double {
            Some(_) => self.product::<_, false>(&self.single, values, forces),
            None => self.product::<_, true>(&self.single, values, forces),
        }
    }

    /// The same in double precision.
    pub fn apply_exactly(&self, values: &[f64], forces: &mut [f64]) {
        self.product::<_, false>(self.double.as_ref().expect("it is the mesh's"), values, forces);
    }

    /// The dot product over all ranks.
    pub fn dot<A: Real, B: Real>(&self, a: &[A], b: &[B]) -> f64 {
        let components = self.physics.components;
        let copies = self.sharing.copies.iter().map(|node| *node as usize * components);
        let counted_twice =
            copies.flat_map(|first| first..first + components).map(|n| a[n].into() * b[n].into());
        total(&self.sharing.group, self.workers.team.dot(a, b) - counted_twice.sum::<f64>())
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let weights: usize = self.single.iter().map(|block| size_of_val(&block[..])).sum();
        self.blocks.iter().map(Block::bytes).sum::<usize>()
            + weights * if self.double.is_some() { 3 } else { 1 }
            + size_of_val(&self.inverse_diagonal[..])
    }
}
