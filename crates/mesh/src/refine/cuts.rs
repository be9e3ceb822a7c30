//! Tests whether closed shapes make a leaf void.

use std::cmp::Ordering;

use octweave_geometry::{AnyScene, Bounds, Location, Scene};
use octweave_tree::{Cell, Domain};

use super::shapes::{Refine, Shape, Void};

/// Whether a leaf's centre is inside a shape whose inside is void, or outside all whose outside is.
pub(crate) fn is_cut(cuts: &[Refine], domain: &Domain, leaf: Cell) -> bool {
    if cuts.is_empty() {
        return false;
    }
    let centre = domain.point(leaf.octant(), [0.5; 3]);
    let places = |side| {
        cuts.iter().filter(move |cut| cut.void == Some(side)).map(|cut| locate(&cut.shape, centre))
    };
    let mut bodies = places(Void::Outside).peekable();
    bodies.peek().is_some() && bodies.all(|place| place == Location::Outside)
        || places(Void::Inside).any(|place| place == Location::Inside)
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
