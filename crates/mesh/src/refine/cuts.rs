//! Tests whether closed shapes make a leaf void.

use std::cmp::Ordering;

use octweave_geometry::{AnyScene, Bounds, Location, Scene};
use octweave_tree::{AddressSpace, Cell, Domain, bits};

use super::shapes::{Refine, Shape, Void};
use super::shortlists::Shortlists;

/// The shapes that make leaves void, for one thread.
pub(crate) struct Cuts<'a> {
    shapes: &'a [Refine],
    domain: &'a Domain,
    /// For each shape, a box beyond which every point is outside it.
    boxes: Vec<Bounds<3>>,
    /// The shapes whose boxes meet a cell.
    near: Shortlists<usize>,
    /// Whether any shape's outside is void.
    has_bodies: bool,
}

/// A shape's extent, with room for the rounding in [`locate`].
fn reach(shape: &Refine) -> Bounds<3> {
    let mut bounds = Bounds { min: [f64::NEG_INFINITY; 3], max: [f64::INFINITY; 3] };
    for (axis, (min, max)) in
        shape.extent().iter().flat_map(|[min, max]| min.iter().zip(max)).enumerate()
    {
        let slack = 1e-14 * (min.abs() + max.abs()) + 1e-150;
        (bounds.min[axis], bounds.max[axis]) = (min - slack, max + slack);
    }
    bounds
}

impl<'a> Cuts<'a> {
    /// The shapes must fit the domain.
    pub fn new(shapes: &'a [Refine], domain: &'a Domain) -> Self {
        for cut in shapes {
            if let Shape::Facets(scenes) = &cut.shape
                && let AnyScene::Solid(scene) = &**scenes
            {
                scene.prepare_for_rays();
            }
        }
        Self {
            shapes,
            domain,
            boxes: shapes.iter().map(reach).collect(),
            near: Shortlists::new(AddressSpace::new(domain), (0..shapes.len()).collect()),
            has_bodies: shapes.iter().any(|cut| cut.void == Some(Void::Outside)),
        }
    }

    /// Those of a cell's `leaves` whose centres are inside a shape whose inside is void, or outside all
    /// whose outside is.
    pub fn voids(&mut self, parent: Cell, leaves: u8) -> u8 {
        if self.shapes.is_empty() {
            return 0;
        }
        let near = self.near.of(parent, |cell, above, own| {
            let [min, max] = [0.0, 1.0].map(|end| {
                [0, 1, 2]
                    .map(|a| self.domain.coordinate(a, cell.level, f64::from(cell.index[a]) + end))
            });
            own.extend(above.iter().filter(|cut| self.boxes[**cut].meets(&Bounds { min, max })));
        });
        if near.is_empty() {
            return if self.has_bodies { leaves } else { 0 };
        }
        let is_void = |leaf: Cell| {
            let centre = self.domain.point(leaf.octant(), [0.5; 3]);
            let places = |side| {
                let cuts = near.iter().map(|cut| &self.shapes[*cut]);
                cuts.filter(move |cut| cut.void == Some(side)).map(|cut| locate(&cut.shape, centre))
            };
            self.has_bodies && places(Void::Outside).all(|place| place == Location::Outside)
                || places(Void::Inside).any(|place| place == Location::Inside)
        };
        bits::each(leaves).map(|child| u8::from(is_void(parent.child(child))) << child).sum()
    }
}

fn locate(shape: &Shape, point: [f64; 3]) -> Location {
    let beyond = match shape {
        Shape::Everywhere => -1.0,
        Shape::Shell(center, radius) | Shape::Ball(center, radius) => {
            center.iter().zip(point).map(|(center, x)| (x - center) * (x - center)).sum::<f64>()
                - radius * radius
        }
        Shape::Box(min, max) => (0..min.len())
            .map(|a| (min[a] - point[a]).max(point[a] - max[a]))
            .fold(f64::MIN, f64::max),
        Shape::Facets(scenes) => {
            return match &**scenes {
                AnyScene::Flat(scene) => among(scene, [point[0], point[1]]),
                AnyScene::Solid(scene) => among(scene, point),
            };
        }
    };
    match beyond.partial_cmp(&0.0) {
        Some(Ordering::Less) => Location::Inside,
        Some(Ordering::Equal) => Location::Outline,
        _ => Location::Outside,
    }
}

/// Where a point is with respect to the union of some objects.
fn among<const D: usize>(scene: &Scene<D>, point: [f64; D]) -> Location {
    let locate = |point: [f64; D]| {
        let mut found = Location::Outside;
        scene.each_object_near(&Bounds::at(point), 0.0, &mut |object| {
            found = found.min(scene.locate(object, point))
        });
        found
    };
    // Where solids overlap or touch, a facet is filled on all sides, and is no part of the outline.
    // The steps differ by axis, so that they leave a diagonal facet too.
    let step = 1e-9 * scene.root().bounds.longest().1;
    let beside = |corner: usize| {
        std::array::from_fn(|a| point[a] + step * [1.0, 0.7, 0.4][a] * [-1.0, 1.0][corner >> a & 1])
    };
    match locate(point) {
        Location::Outline
            if (0..1 << D).all(|corner| locate(beside(corner)) == Location::Inside) =>
        {
            Location::Inside
        }
        found => found,
    }
}
