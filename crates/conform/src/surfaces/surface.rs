//! What fitting asks of a surface. All points are the lattice's.

use octweave_base::vector::Vector;
use octweave_geometry::Bounds;

use super::features::Features;

/// Where on the surface a vertex lies. A *patch* is a smooth part of it, and a *chain* a run of sharp edges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum On {
    Nothing,
    Patch(u32),
    /// With the length along the chain.
    Chain(u32, f64),
    Corner(u32),
}

#[derive(Clone, Copy)]
pub(crate) struct Vertex {
    pub at: Vector,
    pub on: On,
    /// The edge of the smallest leaf at it.
    pub size: f64,
    /// Its region, if it is in the band and on nothing.
    pub label: u32,
    /// A bit for each side of the domain that it must stay on.
    pub locks: u8,
    /// Whether it belongs to a leaf near the surface.
    pub is_in_band: bool,
    /// Whether it is on the mesh's hull, and so cannot move.
    pub is_fixed: bool,
}

impl Vertex {
    pub fn is_locked(&self, axis: usize) -> bool {
        self.locks >> (2 * axis) & 3 != 0
    }

    /// A point, moved onto the sides that this vertex must stay on.
    pub fn locked(&self, point: Vector) -> Vector {
        [0, 1, 2].map(|axis| if self.is_locked(axis) { self.at[axis] } else { point[axis] })
    }
}

pub(crate) trait Surface: Sync {
    /// The region of a point.
    fn label(&self, at: Vector) -> u32;

    /// Whether it passes through a box.
    fn meets(&self, bounds: &Bounds<3>) -> bool;

    /// Its nearest point within some reach, with that point's patch. It keeps to the vertex's locks, and to its
    /// patches if it is on any.
    fn nearest(&self, vertex: &Vertex, reach: f64) -> Option<(Vector, u32)>;

    /// Whether an edge must be cut only if its ends lie in two regions, as on a surface of one patch.
    fn is_smooth(&self) -> bool {
        true
    }

    /// Where an edge must be cut, as a share of its length, with the patch there.
    fn crossing(&self, ends: [&Vertex; 2]) -> Option<(f64, u32)>;

    /// Whether two places on it are on one patch.
    fn share_a_patch(&self, _: [On; 2]) -> bool {
        true
    }

    /// Its sharp edges, if it has any.
    fn features(&self) -> Option<&Features> {
        None
    }

    /// The object of the file that a patch belongs to.
    fn object(&self, _patch: u32) -> Option<usize> {
        None
    }
}
