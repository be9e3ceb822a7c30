//! Tells which of a shape's subpaths are outlines, holes and lines.

use octweave_base::Result;
use octweave_geometry::{Bounds, orient2};

use super::element::StyledElement;
use super::trace::Subpath;
use crate::collector::Collector;
use crate::parse::validate_point;
use crate::plane::ChainRole;
use crate::point_tree::PointTree;
use crate::shapefile::signed_area;

/// Whether a shape's open subpaths are filled too. SVG fills by default, but one who gives a stroke
/// or a class and no fill means a line.
fn fills_open_paths(element: &StyledElement) -> bool {
    let is_paint = |paint: &str| !matches!(paint, "none" | "transparent");
    let is_bare = element.node.has_tag_name("path") && !element.node.has_attribute("class");
    element.fill.map_or(is_bare && !element.stroke.is_some_and(is_paint), is_paint)
}

/// For each ring, the winding number about its first point of the rings that enclose it.
fn windings(
    subpaths: &[Subpath],
    boxes: &[Option<Bounds<2>>],
    out: &mut Collector,
) -> Result<Vec<i32>> {
    const CAUSE: &str = "too many subpaths lie inside one another";
    let rings = || boxes.iter().enumerate().filter_map(|(ring, own)| Some((ring, (*own)?)));
    let first = |ring: usize| subpaths[ring].points[0];
    let tree = PointTree::new(rings().map(|(ring, _)| (first(ring), ring)).collect());
    let (mut windings, mut inner) = (vec![0; subpaths.len()], Vec::new());
    for (ring, own) in rings() {
        let (points, mut steps) = (&subpaths[ring].points, 0);
        inner.clear();
        let note = |other: usize| {
            let is_inner = boxes[other].is_some_and(|other| other != own && own.holds(&other));
            inner.extend(is_inner.then(|| (first(other), other)));
            false
        };
        tree.any(|near| near.meets(&own), note, &mut steps);
        out.budget.spend(steps + 8 * inner.len(), CAUSE)?;
        inner.sort_unstable_by(|a, b| a.0[1].total_cmp(&b.0[1]));
        for (a, b) in points.iter().zip(points.iter().cycle().skip(1)) {
            let [from, to] = [a, b].map(|end| inner.partition_point(|(p, _)| p[1] < end[1]));
            let (beside, rises) = (&inner[from.min(to)..from.max(to)], b[1] > a[1]);
            out.budget.spend(beside.len(), CAUSE)?;
            for (_, other) in beside.iter().filter(|(p, _)| (orient2(*a, *b, *p) > 0.0) == rises) {
                windings[*other] += if rises { 1 } else { -1 };
            }
        }
    }
    Ok(windings)
}

/// Adds each subpath as a line, an outline or a hole, by the fill rule.
pub(super) fn add(
    element: &StyledElement,
    subpaths: Vec<Subpath>,
    out: &mut Collector,
) -> Result<()> {
    let fills_open = fills_open_paths(element);
    subpaths
        .iter()
        .flat_map(|subpath| &subpath.points)
        .try_for_each(|point| validate_point(*point).map(drop))?;
    let is_ring = |subpath: &Subpath| {
        let points = &subpath.points;
        points.len() > 2
            && (subpath.is_closed
                || points.first() == points.last()
                || fills_open && signed_area(points) != 0.0)
    };
    let bounds = |subpath: &Subpath| {
        subpath.points.iter().fold(Bounds::EMPTY, |all, point| all.union(&Bounds::at(*point)))
    };
    let boxes: Vec<_> =
        subpaths.iter().map(|subpath| is_ring(subpath).then(|| bounds(subpath))).collect();
    // An unfilled shape has no fill rule, so its rings alternate as with `evenodd`.
    let alternates = element.fill_rule == Some("evenodd") || element.fill == Some("none");
    let is_filled = |turns: i32| if alternates { turns % 2 != 0 } else { turns != 0 };
    let windings = windings(&subpaths, &boxes, out)?;
    for ((Subpath { points, .. }, own), outside) in subpaths.iter().zip(&boxes).zip(windings) {
        if own.is_none() {
            out.add_chain(points, ChainRole::Line)?;
            continue;
        }
        let inside = outside + if signed_area(points) < 0.0 { -1 } else { 1 };
        // A ring with paint on both sides bounds nothing.
        if is_filled(inside) != is_filled(outside) {
            out.add_chain(points, ChainRole::of_ring(is_filled(inside)))?;
        }
    }
    Ok(())
}
