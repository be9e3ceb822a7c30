//! The forces on one block's nodes: gather, apply, scatter.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x8, f64x8};
use fearless_simd_macros::simd;
use octweave_base::pages::prefetch;

use super::blocks::{Block, POINTS};
use super::element::{Number, Physics, Stiffness, Uniform, Varying};
use crate::operator::lanes::{LANES, gather, scatter};

/// The values at a block's points. Three components take the room of four.
type Points<T, const W: usize> = [[T; W]; POINTS];

/// A precision.
pub(crate) trait Real: Number + Pod + Into<f64> + Send + Sync {
    type Lanes<S: Simd>: Number;

    fn of(value: f64) -> Self;

    fn load<S: Simd>(simd: S, values: &[Self; LANES]) -> Self::Lanes<S>;

    fn store<S: Simd>(lanes: Self::Lanes<S>) -> [Self; LANES];

    /// The components at one point in each lane.
    #[inline(always)]
    fn gather<S: Simd, const C: usize, const W: usize>(
        simd: S,
        points: &Points<Self, W>,
        at: &[u16; LANES],
    ) -> [Self::Lanes<S>; C] {
        gather_singly(simd, points, at)
    }

    /// Adds to them.
    #[inline(always)]
    fn scatter<S: Simd, const C: usize, const W: usize>(
        _: S,
        values: [Self::Lanes<S>; C],
        at: &[u16; LANES],
        points: &mut Points<Self, W>,
    ) {
        scatter_singly::<Self, S, C, W>(values, at, points);
    }
}

#[inline(always)]
fn gather_singly<T: Real, S: Simd, const C: usize, const W: usize>(
    simd: S,
    points: &Points<T, W>,
    at: &[u16; LANES],
) -> [T::Lanes<S>; C] {
    let mut values = [T::zeroed(); LANES];
    let mut components = [T::load(simd, &values); C];
    for c in 0..C {
        for lane in 0..LANES {
            values[lane] = points[usize::from(at[lane])][c];
        }
        components[c] = T::load(simd, &values);
    }
    components
}

#[inline(always)]
fn scatter_singly<T: Real, S: Simd, const C: usize, const W: usize>(
    values: [T::Lanes<S>; C],
    at: &[u16; LANES],
    points: &mut Points<T, W>,
) {
    for c in 0..C {
        let values = T::store::<S>(values[c]);
        for lane in 0..LANES {
            let sum = &mut points[usize::from(at[lane])][c];
            *sum = *sum + values[lane];
        }
    }
}

impl Real for f64 {
    type Lanes<S: Simd> = f64x8<S>;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load<S: Simd>(simd: S, values: &[Self; LANES]) -> f64x8<S> {
        f64x8::load_array_ref(simd, values)
    }

    #[inline(always)]
    fn store<S: Simd>(lanes: f64x8<S>) -> [Self; LANES] {
        lanes.to_array()
    }
}

impl Real for f32 {
    type Lanes<S: Simd> = f32x8<S>;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn load<S: Simd>(simd: S, values: &[Self; LANES]) -> f32x8<S> {
        f32x8::load_array_ref(simd, values)
    }

    #[inline(always)]
    fn store<S: Simd>(lanes: f32x8<S>) -> [Self; LANES] {
        lanes.to_array()
    }

    #[inline(always)]
    fn gather<S: Simd, const C: usize, const W: usize>(
        simd: S,
        points: &Points<Self, W>,
        at: &[u16; LANES],
    ) -> [f32x8<S>; C] {
        if C == 1 {
            return gather_singly(simd, points, at);
        }
        let found = gather(simd, cast_slice(points), at);
        let mut components = [found[0]; C];
        components.copy_from_slice(&found[..C]);
        components
    }

    #[inline(always)]
    fn scatter<S: Simd, const C: usize, const W: usize>(
        simd: S,
        values: [f32x8<S>; C],
        at: &[u16; LANES],
        points: &mut Points<Self, W>,
    ) {
        match values[..] {
            [x, y, z] => scatter(simd, [x, y, z], at, cast_slice_mut(points)),
            _ => scatter_singly::<Self, S, C, W>(values, at, points),
        }
    }
}

/// One thread's room for the values and the forces at a block's points. Only what is used takes memory.
pub(super) struct Scratch([Vec<f64>; 2]);

impl Scratch {
    pub fn new() -> Self {
        Self([(); 2].map(|()| vec![0.0; 4 * POINTS]))
    }

    fn points<T: Real, const W: usize>(&mut self) -> [&mut Points<T, W>; 2] {
        self.0.each_mut().map(|words| cast_slice_mut(words).first_chunk_mut().expect("it has room"))
    }
}

/// One product of a block's stiffness with a vector.
pub(super) struct Product<'a, T> {
    pub physics: &'a Physics,
    pub block: &'a Block,
    /// The numbers of each batch in turn.
    pub weights: &'a [[T; LANES]],
    /// At all nodes.
    pub values: &'a [T],
    /// At the block's own.
    pub forces: &'a mut [T],
}

impl<T: Real> Product<'_, T> {
    pub fn run<const VARIES: bool>(self, level: Level, scratch: &mut Scratch) {
        match self.physics.components {
            1 => self.with_components::<1, 1, VARIES>(level, scratch),
            _ => self.with_components::<3, 4, VARIES>(level, scratch),
        }
    }

    fn with_components<const C: usize, const W: usize, const VARIES: bool>(
        self,
        level: Level,
        scratch: &mut Scratch,
    ) {
        let (Self { physics, block, weights, .. }, [values, forces]) =
            (&self, scratch.points::<T, W>());
        let (all, own, quarter) = (self.values.as_chunks::<C>().0, block.own.len(), T::of(0.25));
        for (point, node) in values.iter_mut().zip(&all[block.own.clone()]) {
            point[..C].copy_from_slice(node);
        }
        for (point, node) in values[own..].iter_mut().zip(&block.halo) {
            point[..C].copy_from_slice(&all[*node as usize]);
        }
        for (point, masters) in (0..POINTS).rev().zip(&block.hanging) {
            let [a, b, c, d] = masters.map(|master| values[usize::from(master)]);
            values[point] = std::array::from_fn(|n| ((a[n] + b[n]) + (c[n] + d[n])) * quarter);
        }
        forces[..own + block.halo.len()].fill([T::zeroed(); W]);
        forces[POINTS - block.hanging.len()..].fill([T::zeroed(); W]);
        dispatch!(level, simd => add_forces::<_, T, C, W, VARIES>(simd, physics, block, weights, values, forces));
        for (point, masters) in (0..POINTS).rev().zip(&block.hanging) {
            let share = forces[point].map(|force| force * quarter);
            for master in masters {
                let sum = &mut forces[usize::from(*master)];
                *sum = std::array::from_fn(|n| sum[n] + share[n]);
            }
        }
        for (node, point) in self.forces.as_chunks_mut::<C>().0.iter_mut().zip(forces) {
            node.copy_from_slice(&point[..C]);
        }
    }
}

#[simd]
fn add_forces<S: Simd, T: Real, const C: usize, const W: usize, const VARIES: bool>(
    simd: S,
    physics: &Physics,
    block: &Block,
    weights: &[[T; LANES]],
    values: &Points<T, W>,
    forces: &mut Points<T, W>,
) {
    let splat = |value: f64| T::load(simd, &[T::of(value); LANES]);
    let (stiffness, third) = (Stiffness::new(physics, splat), splat(1.0 / 3.0));
    let count = if VARIES { Physics::moments(C) } else { 1 };
    for (corners, weights) in block.batches.iter().zip(weights.chunks_exact(physics.moduli * count))
    {
        let mut u = [[third; 8]; C];
        for corner in 0..8 {
            let found = T::gather::<S, C, W>(simd, values, &corners[corner]);
            for c in 0..C {
                u[c][corner] = found[c];
            }
        }
        let (lambda, mu) = (&weights[weights.len() - count..][..count], &weights[..count]);
        let f = if VARIES {
            // The moments of the next batch but one.
            (0..weights.len()).step_by(2).for_each(|n| prefetch(weights, 2 * weights.len() + n));
            stiffness.forces(u, [&moments(simd, lambda), &moments(simd, mu)])
        } else {
            let (lambda, mu) = (T::load(simd, &lambda[0]), T::load(simd, &mu[0]));
            let lambda = Uniform([lambda, lambda * third, lambda * third * third]);
            stiffness.forces(u, [&lambda, &Uniform([mu, mu * third, mu * third * third])])
        };
        for corner in 0..8 {
            let mut found = [third; C];
            for c in 0..C {
                found[c] = f[c][corner];
            }
            T::scatter::<S, C, W>(simd, found, &corners[corner], forces);
        }
    }
}

#[inline(always)]
fn moments<S: Simd, T: Real>(
    simd: S,
    all: &[[T; LANES]],
) -> Varying<impl Fn(usize) -> T::Lanes<S>> {
    Varying(
        #[inline(always)]
        move |n: usize| T::load(simd, &all[n]),
    )
}
