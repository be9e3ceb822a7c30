//! Cuts a grid's nodes into blocks, and gives each block's elements short numbers for their corners.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::operator::lanes::LANES;
use crate::statics::grid::{Grid, HANGS};
use crate::statics::team::Team;

/// The *points* that a block can have, so that their numbers take 16 bits. Its own nodes come first, and then
/// its halo. Hanging nodes count down from the last.
pub(super) const POINTS: usize = 1 << 16;

pub(super) struct Block {
    pub own: Range<usize>,
    /// The other anchored nodes that its elements use.
    pub halo: Vec<u32>,
    /// The points whose mean each hanging point is.
    pub hanging: Vec<[u16; 4]>,
    /// For each batch of elements and each corner, the point in each lane.
    pub batches: Vec<[[u16; LANES]; 8]>,
}

/// Numbers one block's points.
struct Numberer<'a> {
    grid: &'a Grid,
    block: Block,
    points: FxHashMap<u32, u16>,
}

impl Numberer<'_> {
    #[inline]
    fn point(&mut self, node: u32) -> u16 {
        match self.block.own.contains(&(node as usize)) {
            true => (node as usize - self.block.own.start) as u16,
            false => self.other_point(node),
        }
    }

    fn other_point(&mut self, node: u32) -> u16 {
        if let Some(point) = self.points.get(&node) {
            return *point;
        }
        let point = match self.grid.nodes.hanging.get((node ^ HANGS) as usize) {
            Some(masters) => {
                let masters = masters.map(|master| self.point(master));
                self.block.hanging.push(masters);
                POINTS.wrapping_sub(self.block.hanging.len())
            }
            None => {
                self.block.halo.push(node);
                self.block.own.len() + self.block.halo.len() - 1
            }
        };
        *self.points.entry(node).or_insert(point as u16)
    }
}

impl Block {
    /// The blocks of some nodes, each with its elements. There is one, unless the points are too many.
    fn of(grid: &Grid, own: Range<usize>, elements: Vec<u32>) -> Vec<(Self, Vec<u32>)> {
        let batches = vec![[[0; LANES]; 8]; elements.len().div_ceil(LANES)];
        let block = Self { own: own.clone(), halo: Vec::new(), hanging: Vec::new(), batches };
        let mut numberer = Numberer { grid, block, points: FxHashMap::default() };
        for (n, element) in elements.iter().enumerate() {
            for (corner, node) in grid.corners[*element as usize].into_iter().enumerate() {
                numberer.block.batches[n / LANES][corner][n % LANES] = numberer.point(node);
            }
        }
        let Numberer { mut block, points, .. } = numberer;
        if own.len() + points.len() <= POINTS {
            block.halo.shrink_to_fit();
            block.hanging.shrink_to_fit();
            return vec![(block, elements)];
        }
        let middle = own.start.midpoint(own.end);
        let of_half = |half: Range<usize>| {
            let touches =
                |element: &u32| grid.anchors_of(*element as usize).any(|n| half.contains(&n));
            Self::of(grid, half.clone(), elements.iter().copied().filter(touches).collect())
        };
        [own.start..middle, middle..own.end].into_iter().flat_map(of_half).collect()
    }

    /// All blocks of a grid, of `1 << bits` nodes each.
    pub fn all(grid: &Grid, bits: u32, team: &Team) -> Vec<(Self, Vec<u32>)> {
        let count = grid.nodes.anchored;
        let mut lists = vec![Vec::new(); count.div_ceil(1 << bits)];
        for (element, corners) in (0..).zip(&grid.corners) {
            // Most elements have anchored corners in one block.
            if corners.iter().fold(0, |bits, node| bits | node ^ corners[0] & !HANGS) >> bits == 0 {
                lists[corners[0] as usize >> bits].push(element);
                continue;
            }
            for node in grid.anchors_of(element as usize) {
                if lists[node >> bits].last() != Some(&element) {
                    lists[node >> bits].push(element);
                }
            }
        }
        let blocks = team.map(lists.into_iter().enumerate(), |(n, elements)| {
            Self::of(grid, n << bits..count.min((n + 1) << bits), elements)
        });
        blocks.into_iter().flatten().collect()
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.halo[..])
            + size_of_val(&self.hanging[..])
            + size_of_val(&self.batches[..])
    }
}
