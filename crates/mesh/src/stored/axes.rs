//! How a domain's i, j and k lie in the world's x, y and z.

use octweave_base::vector::length;
use octweave_tree::{AddressSpace, Cell, Domain};

/// The world axis and the direction that are nearest to each of a domain's edges.
pub struct AxisPermutation<'a> {
    domain: &'a Domain,
    /// For each world axis, its edge, and whether that runs against it.
    edges: [(usize, bool); 3],
}

impl<'a> AxisPermutation<'a> {
    /// The permutation that fits a domain best.
    pub fn new(domain: &'a Domain) -> Self {
        let (vectors, dimension) = (domain.edges(), domain.dimension());
        let fit = |order: &[usize; 3]| -> f64 {
            (0..dimension).map(|a| vectors[order[a]][a].abs() / length(vectors[order[a]])).sum()
        };
        // Of equal fits the last wins, so the plain order comes last.
        let order = [[2, 1, 0], [2, 0, 1], [1, 2, 0], [0, 2, 1], [1, 0, 2], [0, 1, 2]]
            .into_iter()
            .filter(|order| dimension == 3 || order[2] == 2)
            .max_by(|a, b| fit(a).total_cmp(&fit(b)))
            .unwrap_or([0, 1, 2]);
        let edges = [0, 1, 2].map(|a| (order[a], a < dimension && vectors[order[a]][a] < 0.0));
        Self { domain, edges }
    }

    /// Whether each edge runs along its axis, up to the rounding in a rotation by a right angle.
    pub fn is_aligned(&self) -> bool {
        (0..self.domain.dimension()).all(|axis| {
            let edge = self.domain.edges()[self.edges[axis].0];
            (1..3).all(|step| edge[(axis + step) % 3].abs() <= 1e-12 * edge[axis].abs())
        })
    }

    /// The roots along each world axis.
    pub fn roots(&self) -> [u32; 3] {
        self.edges.map(|(edge, _)| self.domain.roots()[edge])
    }

    /// An aligned domain's least coordinate on a world axis, and its length there.
    pub fn span(&self, axis: usize) -> (f64, f64) {
        let reach = self.domain.edges().get(self.edges[axis].0).map_or(0.0, |edge| edge[axis]);
        (self.domain.origin()[axis] + reach.min(0.0), reach.abs())
    }

    /// The side of the world that a side of the domain faces. A side is twice its axis, plus one
    /// for the upper.
    pub fn side(&self, side: usize) -> usize {
        let axis = self.edges.iter().position(|(edge, _)| *edge == side / 2).unwrap_or(0);
        2 * axis + ((side % 2) ^ usize::from(self.edges[axis].1))
    }

    /// A cell's indices along the world's axes.
    pub fn to_world(&self, space: AddressSpace, cell: Cell) -> [u32; 3] {
        let last = space.last(cell.level);
        self.edges.map(|(edge, is_against)| match is_against {
            true => last[edge] - cell.index[edge],
            false => cell.index[edge],
        })
    }

    /// The inverse of [`Self::to_world`].
    #[inline]
    pub fn to_domain(&self, space: AddressSpace, world: Cell) -> Cell {
        let mut cell = world;
        for ((edge, is_against), index) in self.edges.into_iter().zip(world.index) {
            cell.index[edge] =
                if is_against { space.last(cell.level)[edge] - index } else { index };
        }
        cell
    }
}
