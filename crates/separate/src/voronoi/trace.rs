//! Finds the borders as arcs: along the outlines, and through each triangle of free space.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use octweave_base::Result;
use octweave_geometry::{Bounds, Scene, meets_box, orient2};

use super::arrangement::Arrangement;
use super::budget::MemoryBudget;
use super::cell::{Arc, CellSolver, reversed};
use super::envelope::{Envelope, SiteMark};
use super::gather::gather;
use super::planar::{
    NONE, Point2, closest_on_segment, cross, distance, dot, left, mix, rounding, segment_tree,
    step, sub,
};
use super::sites::Sites;
use super::steiner::steiner_points;

/// A span with at most this many candidate sites is not halved.
const FEW_SITES: usize = 24;

/// A centre and a radius.
type Disc = (Point2, f64);

/// The true borders, at least where they are in a box.
pub struct Diagram {
    pub arcs: Vec<Arc>,
    pub sites: Sites,
    /// How far rounding may have moved a point.
    pub slack: f64,
}

struct Tracer<'a> {
    scene: &'a Scene<2>,
    arrangement: &'a Arrangement,
    sites: &'a Sites,
    /// A bounding volume hierarchy of the exposed sites.
    tree: Scene<2>,
    /// The marks of each edge, along its even half-edge. They are computed on first use.
    marks: Vec<OnceLock<Vec<SiteMark>>>,
    /// How many marks those hold.
    mark_count: AtomicUsize,
    slack: f64,
}

/// Traces the borders in every triangle that meets the box `cover`.
pub fn trace(
    scene: &Scene<2>,
    cover: &Bounds<2>,
    precision: f64,
    budget: &MemoryBudget,
) -> Result<Diagram> {
    let arrangement = Arrangement::new(
        scene.parts().iter().map(|part| part.facet),
        cover,
        &steiner_points(scene),
        budget,
    )?;
    let holders =
        gather(budget.job, "filling outlines", arrangement.samples.len(), |face, holders| {
            holders.push(scene.holder(arrangement.samples[face]).unwrap_or(NONE));
            Ok(())
        })?;
    let holder =
        |half: u32| holders.get(arrangement.faces[half as usize] as usize).copied().unwrap_or(NONE);
    let sites = Sites::new(scene, &arrangement, |half| holder(half) == NONE);
    let slack = 4.0 * rounding(&scene.root().bounds.union(cover));
    let tracer = Tracer {
        scene,
        arrangement: &arrangement,
        sites: &sites,
        tree: segment_tree(sites.exposed.iter().map(|site| sites[*site].ends))?,
        marks: vec![OnceLock::new(); sites.on_edges.len()],
        mark_count: AtomicUsize::new(0),
        slack,
    };
    // Long, thin triangles can each cross many borders, so the budget is checked as the arcs come.
    let arc_count = AtomicUsize::new(0);
    let arcs = gather(budget.job, "tracing borders", arrangement.next.len(), |half, arcs| {
        let (half, before) = (half as u32, arcs.len());
        if half.is_multiple_of(2) {
            arcs.extend(tracer.outline(half, [holder(half), holder(half ^ 1)]));
        }
        if let Some(halves) = arrangement.triangle(half).filter(|_| holder(half) == NONE)
            && overlaps(halves.map(|half| arrangement.start(half)), cover)
            && !tracer.has_one_owner(halves)
        {
            CellSolver::new(&sites, slack, precision).solve(tracer.rim(halves), arcs);
        }
        match arcs.len() - before {
            0 => Ok(()),
            more => {
                let (arcs, marks) = (
                    arc_count.fetch_add(more, Ordering::Relaxed) + more,
                    tracer.mark_count.load(Ordering::Relaxed),
                );
                budget.validate(arrangement.pieces.len() + (arcs / 4).max(marks / 16))
            }
        }
    })?;
    Ok(Diagram { arcs, sites, slack })
}

/// Whether an anticlockwise triangle meets a box.
fn overlaps([a, b, c]: [Point2; 3], bounds: &Bounds<2>) -> bool {
    let sides = [[a, b], [b, c], [c, a]];
    sides.iter().any(|side| meets_box(side, bounds))
        || sides.iter().all(|[from, to]| orient2(*from, *to, bounds.min) >= 0.0)
}

impl Tracer<'_> {
    /// The border along an edge, given what fills each side.
    fn outline(&self, half: u32, holders: [u32; 2]) -> Option<Arc> {
        let site = self.sites.all.get(self.sites.on_edges[half as usize / 2] as usize);
        let owners =
            holders.map(|holder| site.filter(|_| holder == NONE).map_or(holder, |site| site.owner));
        (owners[0] != owners[1]).then(|| Arc {
            ends: [half, half ^ 1].map(|half| self.arrangement.start(half)),
            owners,
            sites: None,
        })
    }

    /// Whether one object owns a triangle's corners, and no other is near enough to own any of it.
    fn has_one_owner(&self, halves: [u32; 3]) -> bool {
        let corners = halves.map(|half| &self.sites[self.arrangement.origins[half as usize]]);
        let (owner, [a, b, c]) = (corners[0].owner, corners.map(|corner| corner.ends[0]));
        if owner == NONE || corners.iter().any(|corner| corner.owner != owner) {
            return false;
        }
        // Whatever is nearer than the corners to a point of the triangle is in one of these discs.
        let (u, v) = (sub(b, a), sub(c, a));
        let is_acute = dot(u, v) > 0.0 && dot(u, v) < dot(u, u).min(dot(v, v));
        let outer = step(mix(a, b, 0.5), left(u), 0.5 * dot(v, sub(v, u)) / cross(u, v));
        let discs = [(mix(a, b, 0.5), a), (mix(b, c, 0.5), b), (mix(c, a, 0.5), c), (outer, a)];
        discs[..3 + usize::from(is_acute)].iter().all(|(centre, corner)| {
            let (limit, mut is_alone) = ((distance(*centre, *corner) + self.slack).powi(2), true);
            self.scene.each_object_near(&Bounds::at(*centre), limit, &mut |other| {
                is_alone = is_alone
                    && (other == owner || self.scene.outline_near(other, *centre, limit).is_none());
            });
            is_alone
        })
    }

    /// The marks around a triangle.
    fn rim(&self, halves: [u32; 3]) -> Vec<SiteMark> {
        let (mut rim, mut starts) = (Vec::with_capacity(16), [0; 3]);
        for (half, start) in halves.iter().zip(&mut starts) {
            *start = rim.len();
            let (edge, from) = (*half as usize / 2, self.arrangement.start(*half));
            let marks = || self.marks[edge].get_or_init(|| self.mark_edge(half & !1));
            match self.sites.on_edges[edge] {
                NONE if half.is_multiple_of(2) => rim.extend(marks()),
                NONE => rim.extend(reversed(marks(), from)),
                site => rim.push((from, site)),
            }
        }
        // A corner's own wedge may touch the rim nowhere but at the corner.
        for (half, start) in halves.into_iter().zip(starts).rev() {
            let corner = self.arrangement.origins[half as usize];
            let [after, before] =
                [start, start + rim.len() - 1].map(|mark| &self.sites[rim[mark % rim.len()].1]);
            if [after, before]
                .iter()
                .all(|site| !site.is_corner() && site.corners.contains(&corner))
                && cross(after.away_from(corner), before.away_from(corner)) < -1e-15
            {
                rim.insert(start, (rim[start].0, corner));
            }
        }
        rim
    }

    /// The nearest sites along a half-edge.
    fn mark_edge(&self, half: u32) -> Vec<SiteMark> {
        let corners =
            [half, half ^ 1].map(|half| &self.sites[self.arrangement.origins[half as usize]]);
        let ends = corners.map(|corner| corner.ends[0]);
        let nearest = corners.map(|corner| match corner.owner {
            NONE => self.tree.nearest(corner.ends[0]).map_or(corner.ends[0], |found| found.2),
            _ => corner.ends[0],
        });
        let (mut near, mut marks) = (Vec::new(), Vec::new());
        for disc in discs(ends, nearest).into_iter().filter(|disc| disc.1 > 0.0) {
            self.tree.each_object_near(
                &Bounds::at(disc.0),
                (disc.1 + self.slack).powi(2),
                &mut |place| {
                    let site = self.sites.exposed[place as usize];
                    near.extend(self.is_in(site, disc).then_some(site));
                },
            );
        }
        if near.len() > 4 * FEW_SITES {
            self.keep_close(ends, &mut near);
        }
        self.mark_span(ends, nearest, &near, (0, near.len()), &mut marks);
        marks.dedup_by_key(|mark| mark.1);
        self.mark_count.fetch_add(marks.capacity(), Ordering::Relaxed);
        marks
    }

    /// Drops the sites whose least distance from an edge exceeds some site's greatest. Beside a
    /// long wall, that is nearly all that the discs let through.
    fn keep_close(&self, ends: [Point2; 2], near: &mut Vec<u32>) {
        let gaps = |line: [Point2; 2], points: [Point2; 2]| {
            points.map(|point| closest_on_segment(line, point).0)
        };
        let farthest =
            near.iter().map(|site| gaps(self.sites[*site].ends, ends)).map(|[a, b]| a.max(b));
        let limit = (farthest.fold(f64::INFINITY, f64::min).sqrt() + self.slack).powi(2);
        // No site crosses an edge, so one of the four ends is a closest point.
        near.retain(|site| {
            let own = self.sites[*site].ends;
            [gaps(own, ends), gaps(ends, own)].as_flattened().iter().any(|gap| *gap <= limit)
        });
    }

    fn is_in(&self, site: u32, (centre, radius): Disc) -> bool {
        closest_on_segment(self.sites[site].ends, centre).0 <= (radius + self.slack).powi(2)
    }

    /// Marks a span, given the closest points to its ends and the exposed sites that may be nearer.
    /// A span with many sites is halved, until several halvings in a row have barely reduced them:
    /// `idle` counts those, and `before` is the number of sites at the last real reduction.
    fn mark_span(
        &self,
        ends: [Point2; 2],
        nearest: [Point2; 2],
        near: &[u32],
        (idle, before): (u32, usize),
        marks: &mut Vec<SiteMark>,
    ) {
        let (idle, before) =
            if near.len() * 8 < before * 7 { (0, near.len()) } else { (idle + 1, before) };
        if near.len() <= FEW_SITES || idle > 4 {
            let mut candidates: Vec<_> =
                near.iter().flat_map(|site| self.sites[*site].corners).collect();
            candidates.extend(near);
            candidates.sort_unstable();
            candidates.dedup();
            return Envelope::new(self.sites, self.slack).mark(ends, &candidates, marks);
        }
        let middle = mix(ends[0], ends[1], 0.4873);
        let reaches = near.iter().map(|site| closest_on_segment(self.sites[*site].ends, middle));
        let closest = reaches.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(middle, |found| found.1);
        for (ends, nearest) in
            [([ends[0], middle], [nearest[0], closest]), ([middle, ends[1]], [closest, nearest[1]])]
        {
            let discs = discs(ends, nearest);
            let is_near = |site: &u32| discs.iter().any(|disc| self.is_in(*site, *disc));
            let near: Vec<_> = near.iter().copied().filter(is_near).collect();
            self.mark_span(ends, nearest, &near, (idle, before), marks);
        }
    }
}

/// Discs that hold the nearest site of every point of a span, given the closest points to its ends.
fn discs([from, to]: [Point2; 2], [first, last]: [Point2; 2]) -> [Disc; 3] {
    let across = sub(last, first);
    let fraction = dot(sub(mix(first, last, 0.5), from), across) / dot(sub(to, from), across);
    let switch = mix(from, to, if fraction > 0.0 { fraction.min(1.0) } else { 0.0 });
    let radius = distance(switch, first).max(distance(switch, last));
    [(from, distance(from, first)), (switch, radius), (to, distance(to, last))]
}
