//! The value of each hanging node as a weighted sum of anchored ones, its masters.
//!
//! A hanging node lies on the boundary of its family's split cell, where a neighbour of that cell's
//! size is an element. So the split cell's own shape functions give the weights. Edge balance keeps
//! masters from hanging themselves.

use super::lattice::{Lattice, corner};
use super::lobatto::lagrange;
use super::lookup::NodeAt;

/// The masters of the hanging nodes, as the rows of a sparse matrix. Row `r` is the node
/// `anchored + r`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Constraints {
    /// Where each row starts in the other two arrays, and then their length.
    pub starts: Vec<u64>,
    /// Anchored nodes.
    pub masters: Vec<u32>,
    /// Their weights, which add up to 1 in each row.
    pub weights: Vec<f64>,
}

impl Constraints {
    /// Sets the hanging nodes' rows, at the end of an array on all nodes, from their masters'.
    ///
    /// # Panics
    /// If the array is too short.
    pub fn apply(&self, array: &mut [f64], components: usize) {
        let hanging = (self.starts.len() - 1) * components;
        let (anchored, hanging) = array.split_at_mut(array.len() - hanging);
        for (row, ends) in hanging.chunks_exact_mut(components).zip(self.starts.windows(2)) {
            for (component, value) in row.iter_mut().enumerate() {
                let master =
                    |at: usize| anchored[self.masters[at] as usize * components + component];
                *value = (ends[0] as usize..ends[1] as usize)
                    .map(|at| self.weights[at] * master(at))
                    .sum();
            }
        }
    }
}

/// Interpolation from a split cell's nodes to its family's.
pub(crate) struct Stencils<'a> {
    lattice: &'a Lattice,
    /// For each index along the family, the split cell's indices with a weight there.
    weights: Vec<Vec<(usize, f64)>>,
}

impl<'a> Stencils<'a> {
    pub fn new(lattice: &'a Lattice) -> Self {
        let weights = |index| {
            let all = lagrange(&lattice.points, lattice.offset(index) / 2.0).into_iter();
            all.enumerate().filter(|(_, weight)| *weight != 0.0).collect()
        };
        Self { lattice, weights: (0..=2 * lattice.degree).map(weights).collect() }
    }

    /// Passes a hanging node's masters by their provisional ids, with their weights.
    #[inline]
    pub fn for_each_master(&self, node: &NodeAt, mut each: impl FnMut(u32, f64)) {
        let ([x, y, z], side) = (node.indices.map(|at| &self.weights[at]), self.lattice.degree + 1);
        for (k, along_z) in z {
            for (j, along_y) in y {
                for (i, along_x) in x {
                    let (entity, place) = self.lattice.element[i + side * (j + side * k)];
                    let first = node.above[corner(node.visit.place) + usize::from(entity)];
                    each(first + u32::from(place), along_x * along_y * along_z);
                }
            }
        }
    }
}
