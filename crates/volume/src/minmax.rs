//! The branch-on-need min-max octree of Wilhelms and Van Gelder, "Octrees for Faster Isosurface
//! Generation".
//!
//! Each level is a plain array with half as many nodes on each axis as the one below, rounded up.
//! An axis that is down to one node stops branching, and no pointers are needed.

use octweave_base::Result;
use octweave_base::pages::Buffer;
use octweave_base::parallel::for_each_of;

use crate::indexing::{offset, positions};
use crate::sample_type::{Sample, SampleType, with_sample};

/// The least and greatest value under a node.
pub(crate) type ValueRange = [f64; 2];

/// The range of no values.
pub(crate) const EMPTY: ValueRange = [f64::INFINITY, f64::NEG_INFINITY];

/// The least and greatest sample under each node, in the samples' own type and order of axes.
pub struct MinMax {
    leaf: usize,
    /// The shape and nodes of each level, leaves first.
    levels: Vec<([usize; 3], Buffer)>,
}

/// The union of two ranges. A NaN in `b` is ignored.
#[inline(always)]
pub(crate) fn union<T: Sample>(a: [T; 2], b: [T; 2]) -> [T; 2] {
    [if b[0] < a[0] { b[0] } else { a[0] }, if b[1] > a[1] { b[1] } else { a[1] }]
}

impl MinMax {
    /// Builds the levels above `leaves`, an array of `shape` pairs. Leaf `i` of an axis covers the
    /// samples from `i * leaf` to `i * leaf + leaf`, both included.
    pub fn new(
        kind: SampleType,
        leaf: usize,
        shape: [usize; 3],
        leaves: Buffer,
        threads: usize,
    ) -> Result<Self> {
        let mut levels = vec![(shape, leaves)];
        while let Some((shape, nodes)) = levels.last()
            && let Some(halved) = halved(*shape)
        {
            let plane = halved[0] * halved[1] * 2 * kind.size();
            let mut parents = Buffer::zeroed(plane * halved[2])?;
            // Starting a thread costs as much as merging this many bytes.
            let threads = threads.min(nodes.len() >> 17);
            let planes = parents.chunks_mut(plane).enumerate();
            for_each_of(
                threads,
                planes,
                || (),
                |(), (z, parents)| {
                    with_sample!(kind, T => merge::<T>(*shape, nodes, z, parents));
                    Ok(())
                },
            )?;
            levels.push((halved, parents));
        }
        Ok(Self { leaf, levels })
    }

    /// The number of nodes at each depth, from the root down, given the leaves on each axis.
    pub fn nodes_by_depth(leaves: [usize; 3]) -> Vec<u64> {
        let shapes = std::iter::successors(Some(leaves), |shape| halved(*shape));
        let mut nodes: Vec<_> =
            shapes.map(|shape| shape.iter().product::<usize>() as u64).collect();
        nodes.reverse();
        nodes
    }

    /// The bytes that such a tree takes.
    pub fn bytes_for(kind: SampleType, leaves: [usize; 3]) -> u64 {
        Self::nodes_by_depth(leaves).iter().sum::<u64>() * 2 * kind.size() as u64
    }

    /// The bytes of its nodes.
    pub fn bytes(&self) -> u64 {
        self.levels.iter().map(|(_, nodes)| nodes.len() as u64).sum()
    }

    /// The cells along a leaf's edge.
    pub fn leaf(&self) -> usize {
        self.leaf
    }

    /// The levels between the root and the leaves.
    pub fn height(&self) -> usize {
        self.levels.len() - 1
    }

    /// The number of nodes on each axis, `height` levels above the leaves.
    #[inline(always)]
    pub fn shape(&self, height: usize) -> [usize; 3] {
        self.levels[height].0
    }

    /// The leaves, as [`Self::new`] took them.
    pub fn leaves(&self) -> &[u8] {
        &self.levels[0].1
    }

    /// A node's least and greatest sample. `T` must be the tree's type.
    #[inline(always)]
    pub fn bounds<T: Sample>(&self, height: usize, at: [usize; 3]) -> [T; 2] {
        let (shape, nodes) = &self.levels[height];
        bytemuck::cast_slice(nodes)[offset(*shape, at)]
    }
}

/// The shape of the level above, if there is one.
fn halved(shape: [usize; 3]) -> Option<[usize; 3]> {
    shape.iter().any(|n| *n > 1).then(|| shape.map(|n| n.div_ceil(2)))
}

/// Fills plane `z` of the level above `nodes`.
fn merge<T: Sample>(shape: [usize; 3], nodes: &[u8], z: usize, parents: &mut [u8]) {
    let nodes: &[[T; 2]] = bytemuck::cast_slice(nodes);
    let parents: &mut [[T; 2]] = bytemuck::cast_slice_mut(parents);
    parents.fill([T::HIGHEST, T::LOWEST]);
    let width = shape[0].div_ceil(2);
    for at in positions([0, 0, 2 * z], [1, shape[1], shape[2].min(2 * z + 2)]) {
        let pairs = nodes[offset(shape, at)..][..shape[0]].chunks(2);
        for (parent, pair) in parents[at[1] / 2 * width..].iter_mut().zip(pairs) {
            *parent = union(*parent, union(pair[0], pair[pair.len() - 1]));
        }
    }
}
