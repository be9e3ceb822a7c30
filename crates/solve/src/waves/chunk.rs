//! One chunk's state, and its two halves of a time step.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8, u8x32};
use fearless_simd_macros::simd;
use octweave_base::Result;
use octweave_base::pages::zeroed;

use super::receivers::Receivers;
use super::sources::Source;
use crate::operator::kernel::{Elements, Physics, Workspace, add_forces};
use crate::operator::lanes::Node;
use crate::operator::nodes::MAX_NODES;

/// Adding and subtracting this rounds a change to a multiple of about 1e-21. Subnormal numbers would
/// otherwise fill the volume ahead of the waves, and each takes a hundred times as long.
const ROUNDER: f32 = 1.0 / (1u64 << 46) as f32;

/// A chunk whose changes add up to this has blown up. The sources' own displacement is near 1.
const BLOWN_UP: f32 = 1e18;

/// The absorbing sides at one node.
pub(super) struct Dashpot {
    node: u16,
    /// The force against a change of 1, along each axis.
    drag: [f32; 3],
    /// What is left of a force, since the drag also opposes the change that this force makes.
    share: [f32; 3],
}

/// One source's forces on a chunk's nodes, at full strength.
pub(super) struct Load {
    pub source: usize,
    pub forces: Vec<(u16, [f32; 3])>,
}

/// One thread's scratch space.
pub(super) struct Scratch {
    /// All zero between calls.
    pub forces: Box<[Node; MAX_NODES]>,
    work: Box<Workspace>,
}

impl Scratch {
    pub fn new() -> Self {
        Self { forces: bytemuck::zeroed_box(), work: Workspace::new() }
    }
}

pub(super) struct Chunk {
    pub elements: Elements,
    /// Each node's displacement, and the square of the time step over its mass. Until [`Self::start`]
    /// it holds this chunk's part of the node's dashpots, and of its mass.
    pub nodes: Vec<Node>,
    /// The change of each displacement in the last step.
    pub changes: Vec<Node>,
    pub first_shared: usize,
    /// In the order of their nodes.
    pub dashpots: Vec<Dashpot>,
    pub loads: Vec<Load>,
    pub receivers: Receivers,
    pub has_blown_up: bool,
}

impl Chunk {
    /// Puts the chunk at rest, once its shared nodes have their whole masses and dashpots.
    pub fn start(&mut self, step: f64) -> Result<()> {
        for (number, node) in self.nodes.iter_mut().enumerate() {
            let [x, y, z, mass] = node.map(f64::from);
            if x > 0.0 {
                let (drag, share) = (
                    [x, y, z].map(|c| (c / step) as f32),
                    [x, y, z].map(|c| (1.0 / (1.0 + c * step / (2.0 * mass))) as f32),
                );
                self.dashpots.push(Dashpot { node: number as u16, drag, share });
            }
            *node = [0.0, 0.0, 0.0, if mass > 0.0 { (step * step / mass) as f32 } else { 0.0 }];
        }
        self.dashpots.shrink_to_fit();
        self.changes = zeroed(self.nodes.len())?;
        Ok(())
    }

    /// The first half of a step: finds the forces at a time, and moves the nodes that only this chunk
    /// has. Its parts of the forces on shared nodes stay in the scratch space.
    #[inline(always)]
    pub fn push<S: Simd>(
        &mut self,
        simd: S,
        physics: &Physics,
        (sources, time): (&[Source], f64),
        scratch: &mut Scratch,
    ) {
        add_forces(
            simd,
            physics,
            &mut self.elements,
            &self.nodes,
            &mut scratch.forces,
            &mut scratch.work,
        );
        for load in &self.loads {
            let strength = sources[load.source].history.at(time) as f32;
            for (node, force) in load.forces.iter().take_while(|_| strength != 0.0) {
                (0..3).for_each(|c| scratch.forces[usize::from(*node)][c] += strength * force[c]);
            }
        }
        self.move_nodes(simd, 0..self.first_shared, &mut scratch.forces);
    }

    /// Moves some nodes by central differences, and clears their forces.
    #[simd]
    pub fn move_nodes<S: Simd>(
        &mut self,
        simd: S,
        range: std::ops::Range<usize>,
        forces: &mut [Node; MAX_NODES],
    ) {
        let [first, end] = [range.start, range.end]
            .map(|node| self.dashpots.partition_point(|dashpot| usize::from(dashpot.node) < node));
        for Dashpot { node, drag, share } in &self.dashpots[first..end] {
            let (force, change) =
                (&mut forces[usize::from(*node)], self.changes[usize::from(*node)]);
            (0..3).for_each(|c| force[c] = (force[c] - drag[c] * change[c]) * share[c]);
        }
        // Two nodes at a time. The fourth number of a force is 0, so that of a node never changes.
        let [nodes, changes, forces] = [&mut self.nodes[..], &mut self.changes, &mut forces[..]]
            .map(|all| all[range.clone()].as_flattened_mut().as_chunks_mut::<8>().0);
        let (fourth, mut total) =
            (u8x32::from_fn(simd, |byte| 12 + byte as u8 % 4), f32x8::splat(simd, 0.0));
        for ((node, change), force) in nodes.iter_mut().zip(changes).zip(forces) {
            let old = f32x8::load_array_ref(simd, node);
            let pushed = old.swizzle_dyn_within_blocks(fourth) * f32x8::load_array_ref(simd, force);
            let new = f32x8::load_array_ref(simd, change) + pushed + ROUNDER - ROUNDER;
            (*node, *change, *force) = ((old + new).to_array(), new.to_array(), [0.0; 8]);
            total += new.abs();
        }
        self.has_blown_up |= !total.to_array().iter().all(|sum| *sum < BLOWN_UP);
    }

    /// The memory that it takes once it has started, without its traces and its links.
    pub fn bytes(&self) -> usize {
        let Elements { batches, moduli, memory } = &self.elements;
        let dashpots = self.nodes.iter().filter(|node| node[0] > 0.0).count();
        let loads: usize = self.loads.iter().map(|load| 64 + size_of_val(&load.forces[..])).sum();
        let elements = batches.bytes() + size_of_val(&moduli[..]) + size_of_val(&memory[..]);
        elements
            + 2 * size_of_val(&self.nodes[..])
            + dashpots * size_of::<Dashpot>()
            + loads
            + self.receivers.bytes()
    }

    /// Everything that changes from step to step, as bytes.
    pub fn state(&mut self) -> [&mut [u8]; 5] {
        use bytemuck::cast_slice_mut;
        [
            cast_slice_mut(&mut self.nodes),
            cast_slice_mut(&mut self.changes),
            cast_slice_mut(&mut self.elements.memory),
            cast_slice_mut(&mut self.receivers.traces),
            cast_slice_mut(&mut self.receivers.peaks),
        ]
    }
}
