//! What a shape paints: which of its subpaths are outlines, holes and lines.

use std::collections::BTreeSet;

use octweave_base::Result;
use octweave_geometry::{Bounds, Ring, Winding, count_crossings, orient2, overlay, signed_area};

use super::element::StyledElement;
use super::trace::Subpath;
use crate::collector::Collector;
use crate::parse::validate_point;
use crate::plane::ChainRole;
use crate::point_tree::PointTree;

/// The memory that an overlay takes for each point and each crossing.
const OVERLAY_BYTES: usize = 400;

/// A shape's lines and rings, in the order in which they are drawn. No two rings cross.
pub(super) type Painted = Vec<(Vec<[f64; 2]>, ChainRole)>;

fn bounds_of(points: &[[f64; 2]]) -> Bounds<2> {
    points.iter().fold(Bounds::EMPTY, |all, point| all.union(&Bounds::at(*point)))
}

/// Whether a shape's open subpaths are filled too. SVG fills by default, but one who gives a stroke
/// and no fill means a line.
fn fills_open_paths(element: &StyledElement) -> bool {
    element.is_in_clip || element.paints("fill").unwrap_or(element.paints("stroke") != Some(true))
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

/// Whether any rings cross or touch. It fails if an overlay of them would not fit the budget.
fn do_cross(rings: &[Ring], out: &mut Collector) -> Result<bool> {
    let points: usize = rings.iter().map(Vec::len).sum();
    out.budget.validate(128 * points)?;
    let crossings = count_crossings(rings, &mut |count| {
        const CAUSE: &str = "too many subpaths lie across or inside one another";
        out.budget.validate(OVERLAY_BYTES * count).map_err(|error| error.at(CAUSE))?;
        out.budget.spend(32, CAUSE)
    })?;
    if crossings > 0 {
        out.budget.validate(OVERLAY_BYTES * (points + crossings))?;
    }
    Ok(crossings > 0)
}

/// The lines among some chains, and then these rings from an overlay.
fn with_rings(mut chains: Painted, rings: Vec<Ring>) -> Painted {
    chains.retain(|(_, role)| *role == ChainRole::Line);
    chains.extend(rings.into_iter().map(|ring| {
        let role = ChainRole::of_ring(signed_area(&ring) > 0.0);
        (ring, role)
    }));
    chains
}

/// Tells outlines from holes by the fill rule, and joins the rings that cross. `unlike` gets a
/// warning where the result is not what a renderer paints.
pub(super) fn paint(
    element: &StyledElement,
    subpaths: Vec<Subpath>,
    unlike: &mut BTreeSet<&str>,
    out: &mut Collector,
) -> Result<Painted> {
    subpaths
        .iter()
        .flat_map(|subpath| &subpath.points)
        .try_for_each(|point| validate_point(*point).map(drop))?;
    let fills_open = fills_open_paths(element);
    let is_closed = |Subpath { points, is_closed }: &Subpath| {
        points.len() > 2 && (*is_closed || points.first() == points.last())
    };
    let has_area = |Subpath { points, .. }: &Subpath| {
        points.windows(2).any(|pair| orient2(points[0], pair[0], pair[1]) != 0.0)
    };
    if !fills_open
        && element.paints("fill").is_none()
        && subpaths.iter().any(|one| !is_closed(one) && has_area(one))
    {
        unlike.insert("open paths with a stroke are taken as lines, though a renderer also fills them unless their fill is none");
    }
    let is_unfilled = !element.is_in_clip && element.paints("fill") == Some(false);
    if is_unfilled && element.paints("stroke") != Some(true) {
        unlike.insert("shapes with neither a fill nor a stroke count too, though nothing shows them; display=\"none\" leaves one out");
    } else if is_unfilled && subpaths.iter().any(is_closed) {
        unlike.insert("closed outlines count as filled, though their fill is none");
    }
    let is_ring = |subpath: &Subpath| is_closed(subpath) || fills_open && has_area(subpath);
    let boxes: Vec<_> = subpaths
        .iter()
        .map(|subpath| is_ring(subpath).then(|| bounds_of(&subpath.points)))
        .collect();
    // An unfilled shape has no fill rule, so its rings alternate as with `evenodd`.
    let rule = element.inherited(if element.is_in_clip { "clip-rule" } else { "fill-rule" });
    let winding =
        if rule == Some("evenodd") || is_unfilled { Winding::EvenOdd } else { Winding::NonZero };

    let is_convex = matches!(element.node.tag_name().name(), "rect" | "circle" | "ellipse");
    let rings =
        subpaths.iter().filter(|subpath| !is_convex && is_ring(subpath) && has_area(subpath));
    let rings: Vec<Ring> = rings.map(|subpath| subpath.points.clone()).collect();
    if !rings.is_empty() && do_cross(&rings, out)? {
        let lines = subpaths.into_iter().filter(|subpath| !is_ring(subpath) || !has_area(subpath));
        let lines = lines.map(|subpath| (subpath.points, ChainRole::Line)).collect();
        return Ok(with_rings(lines, overlay(&rings, None, winding)));
    }

    let is_filled =
        |turns: i32| if winding == Winding::EvenOdd { turns % 2 != 0 } else { turns != 0 };
    let windings = windings(&subpaths, &boxes, out)?;
    let chain = |((Subpath { points, .. }, own), outside): ((Subpath, Option<_>), i32)| {
        if own.is_none() {
            return Some((points, ChainRole::Line));
        }
        let inside = outside + if signed_area(&points) < 0.0 { -1 } else { 1 };
        // A ring with paint on both sides bounds nothing.
        (is_filled(inside) != is_filled(outside))
            .then(|| (points, ChainRole::of_ring(is_filled(inside))))
    };
    Ok(subpaths.into_iter().zip(boxes).zip(windings).filter_map(chain).collect())
}

/// The rings among some chains, with outlines anticlockwise and holes clockwise.
pub(super) fn oriented_rings(chains: &Painted) -> Vec<Ring> {
    let turned = |(points, role): &(Ring, ChainRole)| match (signed_area(points) < 0.0)
        == (*role == ChainRole::Hole)
    {
        true => points.clone(),
        false => points.iter().rev().copied().collect(),
    };
    chains.iter().filter(|(_, role)| *role != ChainRole::Line).map(turned).collect()
}

/// The part of a shape within a region, which is given as oriented rings.
pub(super) fn clip(chains: Painted, region: &[Ring], out: &mut Collector) -> Result<Painted> {
    let all = |rings: &mut dyn Iterator<Item = &Ring>| {
        rings.fold(Bounds::EMPTY, |all, ring| all.union(&bounds_of(ring)))
    };
    out.budget.spend(4 * region.iter().map(Vec::len).sum::<usize>(), "its clip paths multiply")?;
    let (own, frame) = (all(&mut chains.iter().map(|chain| &chain.0)), all(&mut region.iter()));
    // Many editors clip a whole drawing to its page.
    let box_area = 2.0 * (frame.max[0] - frame.min[0]) * (frame.max[1] - frame.min[1]);
    if matches!(region, [only] if signed_area(only) >= box_area * (1.0 - 1e-12))
        && frame.holds(&own)
    {
        return Ok(chains);
    } else if !frame.meets(&own) {
        return Ok(Vec::new());
    }
    if chains.iter().any(|(_, role)| *role == ChainRole::Line) {
        out.warn("clip-path is not applied to lines");
    }
    let rings = oriented_rings(&chains);
    do_cross(&[&rings, region].concat(), out)?;
    Ok(with_rings(chains, overlay(&rings, Some(region), Winding::NonZero)))
}
