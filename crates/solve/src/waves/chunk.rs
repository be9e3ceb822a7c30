//! One chunk's state, and its two halves of a time step.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x8, u8x32};
use fearless_simd_macros::simd;
use octweave_base::Result;
use octweave_base::pages::{prefetch, zeroed};

use super::receivers::Receivers;
use super::sources::Source;
use crate::operator::kernel::{Elements, Physics, Workspace, add_forces};
use crate::operator::lanes::{LANES, Node};

/// Adding and subtracting this rounds a change to a multiple of about 1e-21. Subnormal numbers would
/// otherwise fill the volume ahead of the waves, and each takes a hundred times as long.
const ROUNDER: f32 = 1.0 / (1u64 << 46) as f32;

/// Nodes whose changes add up to this have blown up. The sources' own displacement is near 1.
pub(super) const BLOWN_UP: f32 = 1e18;

/// The absorbing sides at one node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Dashpot {
    pub node: u32,
    /// Along each axis, the share of the momentum that the drag takes in half a step.
    pub loss: [f32; 3],
    /// The node's momentum after the last step.
    pub before: [f32; 3],
}

/// One source's forces on a chunk's nodes, at full strength.
pub(super) struct Load {
    pub source: usize,
    pub forces: Vec<(u16, [f32; 3])>,
}

/// One thread's scratch space.
pub(super) struct Scratch {
    /// For sums over the shared nodes.
    pub sums: Vec<Node>,
    work: Box<Workspace>,
}

impl Scratch {
    pub fn new() -> Self {
        Self { sums: Vec::new(), work: Workspace::new() }
    }
}

pub(super) struct Chunk {
    pub elements: Elements,
    /// Each node's displacement, and the square of the time step over its mass. Until [`Self::start`]
    /// it holds this chunk's part of the node's dashpots, and of its mass.
    pub nodes: Vec<Node>,
    /// Each node's momentum divided by the time step, so that a step adds the forces straight to it.
    pub momenta: Vec<Node>,
    pub first_shared: usize,
    /// In the order of their nodes.
    pub dashpots: Vec<Dashpot>,
    /// The first dashpot whose node has not moved in this step.
    pub next_dashpot: usize,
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
                let loss = [x, y, z].map(|c| (c * step / (2.0 * mass)) as f32);
                self.dashpots.push(Dashpot { node: number as u32, loss, before: [0.0; 3] });
            }
            *node = [0.0, 0.0, 0.0, if mass > 0.0 { (step * step / mass) as f32 } else { 0.0 }];
        }
        self.dashpots.shrink_to_fit();
        self.momenta = zeroed(self.nodes.len())?;
        Ok(())
    }

    /// The first half of a step: finds the forces at a time, and moves the nodes that only this chunk
    /// has, each while it is still in the cache. Shared nodes get only this chunk's part of their
    /// forces, and move in the second half.
    pub fn push(
        &mut self,
        level: Level,
        physics: &Physics,
        (sources, time): (&[Source], f64),
        scratch: &mut Scratch,
    ) {
        for load in &self.loads {
            let strength = sources[load.source].history.at(time) as f32;
            for (node, force) in load.forces.iter().take_while(|_| strength != 0.0) {
                (0..3).for_each(|c| self.momenta[usize::from(*node)][c] += strength * force[c]);
            }
        }
        let mut moved = LANES;
        self.next_dashpot = 0;
        for batch in 0..self.elements.batches.all.len() {
            let settled = self.elements.batches.all[batch].settled;
            let (elements, work) = ((&mut self.elements, batch), &mut *scratch.work);
            dispatch!(level, simd => add_forces(simd, physics, elements, &self.nodes, &mut self.momenta, work));
            self.move_nodes(level, moved..settled);
            moved = settled;
        }
        self.momenta[..LANES].fill(Node::default());
    }

    /// Moves the next nodes by central differences, once their momenta have all the forces.
    pub fn move_nodes(&mut self, level: Level, range: Range<usize>) {
        let is_due = |next: &&mut Dashpot| (next.node as usize) < range.end;
        while let Some(Dashpot { node, loss, before }) =
            self.dashpots.get_mut(self.next_dashpot).filter(is_due)
        {
            let momentum = &mut self.momenta[*node as usize];
            *before = [0, 1, 2].map(|c| (momentum[c] - loss[c] * before[c]) / (1.0 + loss[c]));
            momentum[..3].copy_from_slice(before);
            self.next_dashpot += 1;
            prefetch(&self.dashpots, self.next_dashpot + 64);
        }
        let (nodes, momenta) = (&mut self.nodes[range.clone()], &self.momenta[range]);
        let changes = dispatch!(level, simd => advance(simd, nodes, momenta));
        self.has_blown_up |= !changes.iter().all(|sum| *sum < BLOWN_UP);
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
    pub fn state(&mut self) -> [&mut [u8]; 6] {
        [
            cast_slice_mut(&mut self.nodes),
            cast_slice_mut(&mut self.momenta),
            cast_slice_mut(&mut self.dashpots),
            cast_slice_mut(&mut self.elements.memory),
            cast_slice_mut(&mut self.receivers.traces),
            cast_slice_mut(&mut self.receivers.peaks),
        ]
    }
}

/// Adds each node's change to its displacement, and returns sums of the changes' sizes.
#[simd]
fn advance<S: Simd>(simd: S, nodes: &mut [Node], momenta: &[Node]) -> [f32; 8] {
    // Two nodes at a time. The fourth number of a momentum is 0, so that of a node never changes.
    let nodes = nodes.as_flattened_mut().as_chunks_mut::<8>().0;
    let (fourth, mut total) =
        (u8x32::from_fn(simd, |byte| 12 + byte as u8 % 4), f32x8::splat(simd, 0.0));
    for (node, momentum) in nodes.iter_mut().zip(momenta.as_flattened().as_chunks::<8>().0) {
        let old = f32x8::load_array_ref(simd, node);
        let exact = old.swizzle_dyn_within_blocks(fourth) * f32x8::load_array_ref(simd, momentum);
        let change = exact + ROUNDER - ROUNDER;
        (old + change).store_array(node);
        total += change.abs();
    }
    total.to_array()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_or_undefined_change_is_a_blow_up() {
        for (momentum, blows_up) in [(3.0, false), (-1e19, true), (f32::NAN, true)] {
            let mut chunk = Chunk {
                elements: Elements { batches: Default::default(), moduli: vec![], memory: vec![] },
                nodes: vec![[1.0, 0.0, 0.0, 0.5]; 4],
                momenta: vec![[0.0; 4], [0.0; 4], [0.0; 4], [momentum, 0.0, 0.0, 0.0]],
                first_shared: 4,
                dashpots: Vec::new(),
                next_dashpot: 0,
                loads: Vec::new(),
                receivers: Receivers::default(),
                has_blown_up: false,
            };
            chunk.move_nodes(Level::new(), 0..4);
            assert_eq!(chunk.has_blown_up, blows_up);
            assert!(blows_up || chunk.nodes[3] == [2.5, 0.0, 0.0, 0.5]);
        }
    }
}
