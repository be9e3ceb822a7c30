//! Whether a point is in an object's filling, by counting the walls that a ray crosses.
//!
//! The ray starts an infinitesimal way off the point, so that it passes through no vertex or edge.

use std::ops::ControlFlow;

use crate::facet::{project, segment, triangle};
use crate::{Bounds, Facet, Point, Scene, lift, meet, orient2, orient3};

/// Where a point is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location {
    /// In the filling, and on no facet.
    Inside,
    /// On a facet.
    Outline,
    /// Neither.
    Outside,
}

/// Whether the edge from `a` to `b` has `p + (ε, ε²)` on its left.
#[inline(always)]
fn has_on_left(a: Point<2>, b: Point<2>, p: Point<2>) -> bool {
    let side = orient2(a, b, p);
    side > 0.0 || side == 0.0 && (b[1] < a[1] || b[1] == a[1] && b[0] > a[0])
}

/// Whether a point is off a closed triangle, as two edges show that have it on opposite sides.
#[inline(always)]
fn is_beside([a, b, c]: [Point<2>; 3], p: Point<2>) -> bool {
    let sides = [orient2(a, b, p), orient2(b, c, p), orient2(c, a, p)];
    sides.iter().any(|side| *side > 0.0) && sides.iter().any(|side| *side < 0.0)
}

/// How a ray crosses a wall, along x in 2D and along z in 3D: 0 or 1, or -1 for a triangle that
/// faces down. `None` means that the point may be on the wall, and that the ray does not cross.
#[inline(always)]
fn crossing<const D: usize>(wall: &Facet<D>, point: Point<D>) -> Option<i32> {
    let p = project(point, 2);
    if D == 2 {
        let [a, b] = segment(wall);
        let side = orient2(a, b, p);
        let crosses = (a[1] > p[1]) != (b[1] > p[1]) && (side > 0.0) == (b[1] > a[1]);
        return (side != 0.0).then_some(crosses.into());
    }
    let corners = triangle(wall);
    let [a, b, c] = [project(corners[0], 2), project(corners[1], 2), project(corners[2], 2)];
    let turn = has_on_left(a, b, p);
    if turn != has_on_left(b, c, p) || turn != has_on_left(c, a, p) {
        return (!Bounds::of(wall).meets(&Bounds::at(point)) || is_beside([a, b, c], p))
            .then_some(0);
    }
    let side = orient3(corners[0], corners[1], corners[2], lift(point));
    (side != 0.0).then_some(i32::from((side < 0.0) == turn) * if turn { 1 } else { -1 })
}

impl<const D: usize> Scene<D> {
    /// Where a point is, exactly.
    pub fn locate(&self, object: u32, point: Point<D>) -> Location {
        match self.cast(object, point) {
            (_, true) => Location::Outline,
            (true, false) => Location::Inside,
            (false, false) => Location::Outside,
        }
    }

    /// Casts the ray. Returns whether it starts in the filling, and whether the point is on a
    /// facet. In 2D it starts at the point plus `(ε, ε²)`.
    pub fn cast(&self, object: u32, point: Point<D>) -> (bool, bool) {
        let (node, mut ray) = (self.object(object), Bounds::at(point));
        if !node.bounds.meets(&ray) {
            return (false, false);
        }
        if let Some(rings) = self.rings_of(object) {
            let mut found = (false, false);
            rings.each_object_near(&ray, 0.0, &mut |ring| {
                let (is_inside, is_on_facet) = rings.cast(ring, point);
                found = (found.0 ^ is_inside, found.1 | is_on_facet);
            });
            return found;
        }
        if self.is_filled(object) {
            ray.max[if D == 2 { 0 } else { D - 1 }] = f64::INFINITY;
        }
        let (mut winding, mut is_on_facet) = (0, false);
        let mut count = |place: usize| {
            let part = &self.parts()[place];
            match crossing(&part.facet, point) {
                Some(crossing) => winding += crossing * i32::from(part.is_wall),
                None => is_on_facet = is_on_facet || meet(&part.facet, &[point; D]),
            }
            ControlFlow::<()>::Continue(())
        };
        let _ = match self.shadows_of(object) {
            Some(shadows) => shadows.search(
                |bounds| bounds.squared_gap_to(project(point, 2)) <= 0.0,
                |_, place| count(place as usize),
            ),
            None => self.each_near(node, &ray, &mut count),
        };
        let is_oriented = D == 3 && self.objects().is_oriented[object as usize];
        (if is_oriented { winding != 0 } else { winding % 2 != 0 }, is_on_facet)
    }

    /// The area or volume of an object's filling, which breaks ties between objects. A volume is
    /// right only if the surface's triangles are all wound the same way.
    #[inline(always)]
    pub fn size(&self, object: u32) -> f64 {
        self.objects().sizes[object as usize]
    }

    /// Whether a point at the same distance from both goes to `a`: the smaller, or else the first.
    #[inline(always)]
    pub fn wins_tie(&self, a: u32, b: u32) -> bool {
        (self.size(a), a) < (self.size(b), b)
    }
}
