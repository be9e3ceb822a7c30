//! A forest as a list of leaves, in which everything is found by comparing all pairs.

use octweave_tree::{Cell, Octant};

/// The level whose cells are the unit of length.
pub const FINEST: i32 = 20;

#[derive(Clone)]
pub struct Oracle {
    pub dimension: usize,
    pub roots: [u32; 3],
    pub periodic: [bool; 3],
    /// On how many axes at once leaves may meet in a point and still be balanced.
    pub balance: usize,
    /// Each leaf, and whether it is void.
    pub leaves: Vec<(Cell, bool)>,
}

pub fn span(cell: Cell, axis: usize) -> (i64, i64) {
    let start = i64::from(cell.index[axis]);
    (start << (FINEST - cell.level), (start + 1) << (FINEST - cell.level))
}

impl Oracle {
    pub fn period(&self, axis: usize) -> i64 {
        i64::from(self.roots[axis]) << FINEST
    }

    /// How far `a` and each periodic image of `b` overlap on an axis, where they meet at all.
    pub fn overlaps(&self, a: Cell, b: Cell, axis: usize) -> impl Iterator<Item = (i64, i64)> {
        let (a, b, period) = (span(a, axis), span(b, axis), self.period(axis));
        let images = if self.periodic[axis] { -1..2 } else { 0..1 };
        images
            .map(move |n| (a.0.max(b.0 + n * period), a.1.min(b.1 + n * period)))
            .filter(|(start, end)| start <= end)
    }

    /// Whether two different leaves touch, meeting in a point on at most `axes` axes.
    pub fn touch(&self, a: Cell, b: Cell, axes: usize) -> bool {
        let points = |axis| self.overlaps(a, b, axis).map(|at| usize::from(at.0 == at.1)).min();
        (0..self.dimension).map(points).sum::<Option<usize>>().is_some_and(|points| points <= axes)
    }

    pub fn split(&mut self, splits: impl Fn(Cell) -> bool) {
        let children = |(cell, is_void): (Cell, bool)| match splits(cell) {
            true => (0..1 << self.dimension).map(|child| (cell.child(child), is_void)).collect(),
            false => vec![(cell, is_void)],
        };
        self.leaves = self.leaves.iter().copied().flat_map(children).collect();
    }

    pub fn rebalance(&mut self) {
        loop {
            let old = self.clone();
            let forces = |a: Cell, b: Cell| b.level > a.level + 1 && old.touch(a, b, old.balance);
            self.split(|cell| old.leaves.iter().any(|other| forces(cell, other.0)));
            if self.leaves.len() == old.leaves.len() {
                return self.leaves.sort_by_key(|leaf| leaf.0.octant());
            }
        }
    }

    pub fn elements(&self) -> Vec<Cell> {
        self.leaves.iter().filter(|leaf| !leaf.1).map(|leaf| leaf.0).collect()
    }

    pub fn octants(&self) -> Vec<Octant> {
        self.elements().into_iter().map(Cell::octant).collect()
    }

    pub fn adapt(&mut self, flags: &[i8]) {
        let elements = self.elements();
        let flag =
            |cell: Cell| elements.iter().position(|own| *own == cell).map_or(0, |id| flags[id]);
        let size = 1 << self.dimension;
        let merges =
            |cell: Cell| cell.level > 0 && (0..size).all(|c| flag(cell.ancestor(1).child(c)) == -1);
        for leaf in self.leaves.iter_mut().filter(|leaf| merges(leaf.0)) {
            leaf.0 = leaf.0.ancestor(1);
        }
        self.leaves.dedup();
        self.split(|cell| flag(cell) == 1);
        self.rebalance();
    }

    /// The faces between elements: lower, upper, axis and level.
    pub fn inner_faces(&self) -> Vec<(i32, i32, u8, u8)> {
        let (elements, mut faces) = (self.elements(), Vec::new());
        for (lower, a) in (0..).zip(&elements) {
            for (upper, b) in (0..).zip(&elements) {
                for axis in 0..self.dimension {
                    let period = if self.periodic[axis] { self.period(axis) } else { i64::MAX };
                    let is_open =
                        |other| other == axis || self.overlaps(*a, *b, other).any(|at| at.0 < at.1);
                    if span(*a, axis).1 % period == span(*b, axis).0
                        && (0..self.dimension).all(is_open)
                    {
                        faces.push((lower, upper, axis as u8, a.level.max(b.level) as u8));
                    }
                }
            }
        }
        faces.sort_unstable();
        faces
    }

    /// A point's coordinates, from 0 to 1, in a cell whose closed box holds an image of it. Roots
    /// are unit cubes.
    pub fn within(&self, cell: Cell, point: [f64; 3]) -> Option<[f64; 3]> {
        let mut within = [0.0; 3];
        for axis in 0..self.dimension {
            let images = [0.0, 1.0, -1.0].into_iter().take(if self.periodic[axis] { 3 } else { 1 });
            let at =
                |n: f64| (point[axis] + n * f64::from(self.roots[axis])) * 2f64.powi(cell.level);
            let mut images = images.map(|n| at(n) - f64::from(cell.index[axis]));
            within[axis] = images.find(|x| (-1e-9..=1.0 + 1e-9).contains(x))?;
        }
        Some(within)
    }
}
