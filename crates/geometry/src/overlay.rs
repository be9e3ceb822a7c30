//! Unions and intersections of polygons whose rings cross.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::overlay::FloatOverlay;
use octweave_base::Result;

use crate::{Bounds, BvhNode, Objects, Point, Scene, meet, orient2};

/// A closed chain of points, which need not repeat its first.
pub type Ring = Vec<Point<2>>;

/// Twice a ring's area, which is positive if it runs anticlockwise.
pub fn signed_area(ring: &[Point<2>]) -> f64 {
    ring.windows(2).map(|pair| orient2(ring[0], pair[0], pair[1])).sum()
}

/// Which points some rings fill, by how often they wind around them.
#[derive(Clone, Copy, PartialEq)]
pub enum Winding {
    /// Any number of times but 0.
    NonZero,
    /// An odd number of times.
    EvenOdd,
}

/// What the rings fill, within what `clip` fills by the same rule. The result's rings do not cross:
/// each outline runs anticlockwise, and is followed by its clockwise holes.
pub fn overlay(rings: &[Ring], clip: Option<&[Ring]>, winding: Winding) -> Vec<Ring> {
    let step = if clip.is_some() { OverlayRule::Intersect } else { OverlayRule::Subject };
    let fill = if winding == Winding::NonZero { FillRule::NonZero } else { FillRule::EvenOdd };
    let clip = clip.unwrap_or_default();
    let mut found =
        FloatOverlay::<Point<2>, i64>::from_subj_and_clip(rings, clip).overlay(step, fill).concat();
    // The library works on a grid of integers. A coordinate that comes back a rounding error away
    // is restored, so that shapes which touched exactly still do.
    for axis in 0..2 {
        let mut given = Vec::from_iter(rings.iter().chain(clip).flatten().map(|point| point[axis]));
        given.sort_unstable_by(f64::total_cmp);
        let slack = 4.0 * f64::EPSILON * given.iter().fold(0.0, |most, x| x.abs().max(most));
        for point in found.iter_mut().flatten() {
            let (x, above) = (point[axis], given.partition_point(|known| *known < point[axis]));
            let around = given[above.saturating_sub(1)..].iter().take(2).copied();
            let nearest = around.min_by(|a, b| (a - x).abs().total_cmp(&(b - x).abs()));
            point[axis] = nearest.filter(|known| (known - x).abs() <= slack).unwrap_or(x);
        }
    }
    found
}

/// Counts the pairs of segments that meet, other than neighbours along a ring. `check` gets the
/// count so far after every few comparisons, and may end the search with an error.
pub fn count_crossings(
    rings: &[Ring],
    check: &mut dyn FnMut(usize) -> Result<()>,
) -> Result<usize> {
    let mut objects = Objects::default();
    objects.begin();
    for ring in rings {
        let mut ring = ring.clone();
        ring.dedup();
        objects.add_ring(&ring, false)?;
    }
    let scene = Scene::new(objects, 1)?;
    let (mut count, mut pairs) = (0, vec![[scene.root(); 2]]);
    let halves =
        |node: &BvhNode<2>| node.children().map(|both| both.map(|child| scene.node(child)));
    while let Some([a, b]) = pairs.pop() {
        let is_same = std::ptr::eq(a, b);
        match (halves(a), halves(b)) {
            _ if !a.bounds.meets(&b.bounds) => {}
            (Some([left, right]), _) if is_same => {
                pairs.extend([[left, left], [right, right], [left, right]])
            }
            (Some(both), other) if other.is_none() || extent(&a.bounds) >= extent(&b.bounds) => {
                pairs.extend(both.map(|half| [half, b]))
            }
            (_, Some(both)) => pairs.extend(both.map(|half| [a, half])),
            _ => {
                for first in a.facets() {
                    for second in b.facets().filter(|second| !is_same || *second > first) {
                        let [p, q] = [first, second].map(|place| &scene.parts()[place].facet);
                        count += usize::from(p[1] != q[0] && q[1] != p[0] && meet(p, q));
                    }
                }
                check(count)?;
            }
        }
    }
    Ok(count)
}

fn extent(bounds: &Bounds<2>) -> f64 {
    bounds.longest().1
}
