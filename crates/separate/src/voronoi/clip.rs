//! The area to which the diagram is cut.

use octweave_geometry::{Bounds, Scene};

use super::planar::{bounds_of, rounding};

/// The area that regions tile.
#[derive(Debug)]
pub enum Clip {
    /// A rectangle.
    Box(Bounds<2>),
    /// The union of these objects' polygons.
    Polygons(Box<Scene<2>>),
}

impl Clip {
    /// Its bounding box.
    pub fn bounds(&self) -> Bounds<2> {
        match self {
            Self::Box(bounds) => *bounds,
            Self::Polygons(_) => bounds_of(self.outline().into_flattened()),
        }
    }

    pub(super) fn outline(&self) -> Vec<[[f64; 2]; 2]> {
        match self {
            Self::Box(Bounds { min, max }) => {
                let corners = [*min, [max[0], min[1]], *max, [min[0], max[1]]];
                (0..4).map(|side| [corners[side], corners[(side + 1) % 4]]).collect()
            }
            Self::Polygons(scene) => {
                scene.parts().iter().filter(|part| part.is_wall).map(|part| part.facet).collect()
            }
        }
    }

    pub(super) fn holds(&self, point: [f64; 2]) -> bool {
        match self {
            Self::Box(bounds) => bounds.meets(&Bounds::at(point)),
            Self::Polygons(scene) => {
                let mut holds = false;
                scene.each_object_near(&Bounds::at(point), 0.0, &mut |object| {
                    holds |= scene.cast(object, point).0
                });
                holds
            }
        }
    }
}

/// The bounding box plus 5% on each side. An axis on which the objects are flat gets the margin of
/// the longest, and a single point gets a margin of 1.
pub fn default_clip<const D: usize>(scene: &Scene<D>) -> Bounds<D> {
    let mut bounds =
        if scene.parts().is_empty() { Bounds::at([0.0; D]) } else { scene.root().bounds };
    let (longest, least) = (bounds.longest().1, 65536.0 * rounding(&bounds));
    for axis in 0..D {
        let margins = [0.05 * (bounds.max[axis] - bounds.min[axis]), 0.05 * longest, 1.0];
        let margin = margins.into_iter().find(|margin| *margin > least).unwrap_or(least);
        (bounds.min[axis], bounds.max[axis]) =
            (bounds.min[axis] - margin, bounds.max[axis] + margin);
    }
    bounds
}
