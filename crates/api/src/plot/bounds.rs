//! The range of a mesh or a volume along each of the world's axes.

use octweave_tree::{Domain, Octant};
use octweave_volume::{Description, Placement, apply, positions};

/// The least and the greatest x, y and z.
pub(crate) type Ranges = [[f64; 2]; 3];

pub(crate) fn bounds(points: impl IntoIterator<Item = [f64; 3]>) -> Ranges {
    points.into_iter().fold([[f64::INFINITY, f64::NEG_INFINITY]; 3], |all, point| {
        [0, 1, 2].map(|axis| [all[axis][0].min(point[axis]), all[axis][1].max(point[axis])])
    })
}

/// That of a domain, up to a share of each of its edges.
pub(crate) fn bounds_of(domain: &Domain, shares: [f64; 3]) -> Ranges {
    bounds(positions([0; 3], [2; 3]).map(|side| {
        let far = [0, 1, 2].map(|a| side[a] as f64 * shares[a] * f64::from(domain.roots()[a]));
        domain.point(Octant::default(), far)
    }))
}

pub(crate) fn bounds_of_volume(Description { shape, placement, .. }: &Description) -> Ranges {
    match placement {
        // A voxel reaches half a step from its sample.
        Placement::Regular(map) => {
            bounds(positions([0; 3], [2; 3]).map(|side| {
                apply(map, [0, 1, 2].map(|axis| (side[axis] * shape[axis]) as f64 - 0.5))
            }))
        }
        _ => bounds(placement.bounds(*shape)),
    }
}
