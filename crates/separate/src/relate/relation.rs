//! Decides the relation of two objects from their vertices and the places where their outlines meet.

use std::fmt;
use std::ops::ControlFlow;

use octweave_geometry::{Location, Part, Point, Scene, lift, orient3};

use super::evidence::Evidence;
use super::{segments, triangles};
use crate::limits::squared_limit;

/// The relation of a first object to a second. Polygons and closed surfaces are filled. The
/// interior of a line is all but its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// They share no point.
    Apart,
    /// They share points, but their interiors do not; or their outlines are within the tolerance.
    Touches,
    /// Their interiors meet, and each has points outside the other.
    Overlaps,
    /// The first contains all of the second, or they are the same.
    Contains,
    /// The second contains all of the first.
    Within,
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["apart", "touches", "overlaps", "contains", "within"][*self as usize])
    }
}

/// Visits a vertex of each connected part of an object's outline that may be in the other's box.
fn each_seed<const D: usize, B>(
    scene: &Scene<D>,
    [of, other]: [u32; 2],
    mut visit: impl FnMut(Point<D>) -> ControlFlow<B>,
) -> Option<B> {
    let mut at = |place: usize| match &scene.parts()[place] {
        part if part.is_first => visit(part.facet[0]),
        _ => ControlFlow::Continue(()),
    };
    scene.each_near(scene.object(of), &scene.object(other).bounds, &mut at).break_value()
}

/// A point of one outline that is inside the other's filling. If the outlines do not meet and there is
/// none, the objects are apart.
pub(crate) fn point_inside_other<const D: usize>(
    scene: &Scene<D>,
    [a, b]: [u32; 2],
) -> Option<Point<D>> {
    [[a, b], [b, a]].into_iter().filter(|[_, holder]| scene.is_filled(*holder)).find_map(
        |[of, holder]| {
            each_seed(scene, [of, holder], |seed| match scene.locate(holder, seed) {
                Location::Inside => ControlFlow::Break(seed),
                _ => ControlFlow::Continue(()),
            })
        },
    )
}

/// Objects of at most this many facets are tried for a face whose plane parts them.
const FEW_FACETS: usize = 64;

/// Whether one object is a filling alone, and a plane has it on one side and the other object on the other. Their
/// interiors then cannot meet. Bricks and parcels are settled so.
fn are_parted<const D: usize>(scene: &Scene<D>, pair: [u32; 2]) -> bool {
    let parts = pair.map(|object| &scene.parts()[scene.objects().range(object as usize)]);
    let small = usize::from(parts[1].len() < parts[0].len());
    let [a, b] = pair.map(|object| &scene.object(object).bounds);
    let is_parting = |face: &Part<D>| {
        let [p, q, r] = [0, 1, D - 1].map(|corner| lift(face.facet[corner]));
        let side = |point: Point<D>| orient3(p, q, r, lift(point));
        let sides = |of: usize| parts[of].iter().flat_map(|part| part.facet).map(side);
        sides(small).find(|side| *side != 0.0).map(f64::signum).is_some_and(|own| {
            sides(1 - small).all(|side| own * side <= 0.0)
                && sides(small).all(|side| own * side >= 0.0)
        })
    };
    scene.size(pair[small]) > 0.0
        && ((0..D).any(|axis| a.max[axis] <= b.min[axis] || b.max[axis] <= a.min[axis])
            || D == 3
                && parts[1 - small].len() <= FEW_FACETS
                && parts.into_iter().flatten().any(is_parting))
        && parts[small].iter().all(|part| part.is_wall)
}

/// The relation of two objects that share a point.
pub(crate) fn relate<const D: usize>(
    scene: &Scene<D>,
    pair: [u32; 2],
    do_outlines_meet: bool,
) -> Relation {
    if do_outlines_meet && are_parted(scene, pair) {
        return Relation::Touches;
    }
    let mut evidence = Evidence::default();
    for of in 0..2 {
        evidence.escapes[of] |=
            !scene.object(pair[1 - of]).bounds.holds(&scene.object(pair[of]).bounds);
        each_seed(scene, [pair[of], pair[1 - of]], |seed| {
            evidence.observe_vertex(scene, pair, of, seed);
            if evidence.is_complete() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
    }
    // Any other change of side happens where the outlines meet.
    let mut limit =
        if do_outlines_meet && !evidence.is_complete() { squared_limit(0.0) } else { 0.0 };
    scene.each_pair(pair.map(|object| scene.object(object)), &mut limit, &mut |parts, limit| {
        if octweave_geometry::meet(&parts[0].facet, &parts[1].facet) {
            match D {
                2 => segments::examine(scene, pair, parts, &mut evidence),
                _ => triangles::examine(scene, pair, parts, &mut evidence),
            }
            *limit = if evidence.is_complete() { 0.0 } else { *limit };
        }
    });
    match evidence {
        Evidence { interiors_meet: false, .. } => Relation::Touches,
        Evidence { escapes: [_, false], .. } => Relation::Contains,
        Evidence { escapes: [false, _], .. } => Relation::Within,
        _ => Relation::Overlaps,
    }
}
