//! Finds the sites that may be the nearest along an edge of the triangulation, and marks where each is.

use std::ops::ControlFlow;

use octweave_geometry::{OrientedBox, OrientedTree, Probe};

use super::envelope::{Envelope, SiteMark};
use super::planar::{NONE, Point2, closest_on_segment, distance, dot, mix, sub};
use super::sites::{Site, Sites};

/// A span with at most this many candidate sites is not halved.
const FEW_SITES: usize = 24;

/// The most halvings in a row of a span whose ends have the same nearest site.
const IDLE_HALVINGS: u32 = 3;

/// A centre and the square of a radius.
pub type Disc = (Point2, f64);

/// An end of a span.
#[derive(Clone, Copy)]
struct End {
    point: Point2,
    /// The closest point of any site.
    contact: Point2,
    /// That site, or [`NONE`] where the end is a corner itself.
    site: u32,
}

/// The exposed sites in a tree.
pub struct SiteTree<'a> {
    sites: &'a Sites,
    tree: OrientedTree<2>,
    /// How far rounding may have moved a point.
    slack: f64,
}

/// Marks edges. It keeps its buffers from one to the next.
pub struct Marker<'a> {
    tree: &'a SiteTree<'a>,
    envelope: Envelope<'a>,
    near: Vec<u32>,
    marks: Vec<SiteMark>,
}

impl<'a> SiteTree<'a> {
    pub fn new(sites: &'a Sites, slack: f64) -> Self {
        Self {
            sites,
            tree: OrientedTree::new(sites.exposed.iter().map(|site| (sites[*site].ends, *site))),
            slack,
        }
    }

    /// The disc through a point, widened by the rounding.
    pub fn disc(&self, centre: Point2, through: Point2) -> Disc {
        (centre, (distance(centre, through) + self.slack).powi(2))
    }

    /// Visits the sites that meet any of some discs, in the boxes that pass a test.
    #[inline]
    pub fn each_in(
        &self,
        discs: &[Disc],
        is_near: impl Fn(&OrientedBox) -> bool,
        mut visit: impl FnMut(u32) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.tree.search(
            |bounds| {
                discs.iter().any(|disc| bounds.squared_gap_to(disc.0) <= disc.1) && is_near(bounds)
            },
            |ends, site| match discs
                .iter()
                .any(|disc| closest_on_segment(*ends, disc.0).0 <= disc.1)
            {
                true => visit(site),
                false => ControlFlow::Continue(()),
            },
        )
    }

    fn end_at(&self, point: Point2) -> End {
        let mut end = End { point, contact: point, site: NONE };
        self.tree.nearest_first(
            &|bounds| bounds.squared_gap_to(point),
            &mut { f64::INFINITY },
            &mut |ends, site, limit| {
                let (squared, contact) = closest_on_segment(*ends, point);
                if squared < *limit {
                    (*limit, end) = (squared, End { point, contact, site });
                }
            },
        );
        end
    }
}

impl<'a> Marker<'a> {
    pub fn new(tree: &'a SiteTree<'a>) -> Self {
        Self {
            tree,
            envelope: Envelope::new(tree.sites, tree.slack),
            near: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// The nearest sites along the edge between two points of the triangulation.
    pub fn mark(&mut self, corners: [&Site; 2]) -> Box<[SiteMark]> {
        let ends = corners.map(|&Site { ends: [point, _], owner, .. }| match owner {
            NONE => self.tree.end_at(point),
            _ => End { point, contact: point, site: NONE },
        });
        self.marks.clear();
        self.mark_span(ends, 0);
        self.marks.dedup_by_key(|mark| mark.1);
        self.marks[..].into()
    }

    /// Halves a span until few sites are near it. `idle` counts the halvings that have told no sites apart.
    fn mark_span(&mut self, [from, to]: [End; 2], idle: u32) {
        let (SiteTree { sites, slack, .. }, span) = (self.tree, [from.point, to.point]);
        let may_halve = idle < IDLE_HALVINGS
            && from.contact != to.contact
            && distance(span[0], span[1]) > 64.0 * slack;
        if self.find_near([from, to], if may_halve { FEW_SITES } else { usize::MAX }).is_break() {
            let middle = self.tree.end_at(mix(span[0], span[1], 0.4873));
            for half in [[from, middle], [middle, to]] {
                self.mark_span(half, if half[0].site == half[1].site { idle + 1 } else { 0 });
            }
            return;
        }
        for n in 0..self.near.len() {
            let corners = sites[self.near[n]].corners;
            self.near.extend(corners);
        }
        self.near.sort_unstable();
        self.near.dedup();
        self.envelope.mark(span, &self.near, &mut self.marks);
    }

    /// Finds the sites that may be the nearest somewhere on a span, or breaks off if there are too many.
    fn find_near(&mut self, ends: [End; 2], most: usize) -> ControlFlow<()> {
        let (Self { tree, near, .. }, span) = (self, ends.map(|end| end.point));
        let gaps = |line: [Point2; 2], points: [Point2; 2]| {
            points.map(|point| closest_on_segment(line, point).0)
        };
        // No nearest site is farther than any one site's greatest distance. Beside a long wall, that rules out
        // nearly all that the discs let through.
        let known = ends
            .iter()
            .filter(|end| end.site != NONE)
            .map(|end| gaps(tree.sites[end.site].ends, span));
        let reach = (known.fold(f64::INFINITY, |least, [a, b]| least.min(a.max(b))).sqrt()
            + tree.slack)
            .powi(2);
        let ([first, last], probe) =
            (ends.map(|end| end.contact), reach.is_finite().then(|| Probe::new(span)));
        // These three discs hold the nearest site of every point of the span.
        let across = sub(last, first);
        let fraction =
            dot(sub(mix(first, last, 0.5), span[0]), across) / dot(sub(span[1], span[0]), across);
        let switch = mix(span[0], span[1], if fraction > 0.0 { fraction.min(1.0) } else { 0.0 });
        let middle = (switch, tree.disc(switch, first).1.max(tree.disc(switch, last).1));
        let discs = [middle, tree.disc(span[0], first), tree.disc(span[1], last)];
        near.clear();
        let is_near = |bounds: &OrientedBox| {
            probe.as_ref().is_none_or(|probe| bounds.squared_gap(probe) <= reach)
        };
        tree.each_in(&discs[..if probe.is_some() { 3 } else { 1 }], is_near, |site| {
            // No site crosses an edge, so one of the four ends is a closest point.
            let own = tree.sites[site].ends;
            if probe.is_none()
                || [gaps(own, span), gaps(span, own)].as_flattened().iter().any(|gap| *gap <= reach)
            {
                near.push(site);
            }
            if near.len() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }
}
