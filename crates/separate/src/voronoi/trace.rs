//! Finds the borders as arcs: along the outlines, and through each triangle of free space.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use octweave_base::Result;
use octweave_geometry::{Bounds, Scene, meets_box, orient2};

use super::arrangement::Arrangement;
use super::budget::MemoryBudget;
use super::cell::{Arc, CellSolver, reversed};
use super::envelope::SiteMark;
use super::gather::{gather, gather_with};
use super::marks::{Marker, SiteTree};
use super::planar::{NONE, Point2, cross, dot, left, mix, rounding, step, sub};
use super::sites::Sites;
use super::steiner::steiner_points;
use super::ties::{Ties, Wedges};

/// What the arcs of the true borders refer to.
pub struct Diagram {
    pub sites: Sites,
    /// How far rounding may have moved a point.
    pub slack: f64,
}

struct Tracer<'a> {
    arrangement: &'a Arrangement,
    sites: &'a Sites,
    tree: SiteTree<'a>,
    /// The marks of each edge, along its even half-edge. They are computed on first use.
    marks: Vec<OnceLock<Box<[SiteMark]>>>,
    /// How many marks those hold.
    mark_count: AtomicUsize,
}

/// Traces the borders in every triangle that meets the box `cover`.
pub fn trace(
    scene: &Scene<2>,
    cover: &Bounds<2>,
    (precision, ties): (f64, Ties),
    budget: &MemoryBudget,
) -> Result<(Diagram, Vec<Arc>)> {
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
    let mut sites = Sites::new(scene, &arrangement, |half| holder(half) == NONE);
    let wedges = Wedges::detach(&mut sites, scene.objects().count(), ties);
    let slack = 4.0 * rounding(&scene.root().bounds.union(cover));
    let tracer = Tracer {
        arrangement: &arrangement,
        sites: &sites,
        tree: SiteTree::new(&sites, slack),
        marks: vec![OnceLock::new(); sites.on_edges.len()],
        mark_count: AtomicUsize::new(0),
    };
    // Long, thin triangles can each cross many borders, so the budget is checked as the arcs come.
    let arc_count = AtomicUsize::new(0);
    let state = || (Marker::new(&tracer.tree), CellSolver::new(&sites, slack, precision));
    let mut arcs = gather_with(
        budget.job,
        ("tracing borders", arrangement.next.len()),
        state,
        |(marker, solver), half, arcs| {
            let (half, before) = (half as u32, arcs.len());
            if half.is_multiple_of(2) {
                arcs.extend(tracer.outline(half, [holder(half), holder(half ^ 1)]));
            }
            if let Some(halves) = arrangement.triangle(half).filter(|_| holder(half) == NONE)
                && overlaps(halves.map(|half| arrangement.start(half)), cover)
                && !tracer.has_one_owner(halves)
            {
                let rim = tracer.rim(halves, marker, solver.new_rim());
                solver.solve(rim, arcs);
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
        },
    )?;
    wedges.divide(&mut arcs, (scene, &sites), cover, slack);
    Ok((Diagram { sites, slack }, arcs))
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
        let discs = discs.map(|(centre, corner)| self.tree.disc(centre, corner));
        let is_own = |site: u32| self.sites[site].owner == owner;
        let found = self.tree.each_in(
            &discs[..3 + usize::from(is_acute)],
            |_| true,
            |site| match is_own(site) && self.sites[site].corners.into_iter().all(is_own) {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            },
        );
        found.is_continue()
    }

    /// Fills a rim with the marks around a triangle.
    fn rim(&self, halves: [u32; 3], marker: &mut Marker, mut rim: Vec<SiteMark>) -> Vec<SiteMark> {
        let mut starts = [0; 3];
        for (half, start) in halves.iter().zip(&mut starts) {
            *start = rim.len();
            let (edge, from) = (*half as usize / 2, self.arrangement.start(*half));
            let mut marks = || self.marks[edge].get_or_init(|| self.mark_edge(half & !1, marker));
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
    fn mark_edge(&self, half: u32, marker: &mut Marker) -> Box<[SiteMark]> {
        let marks = marker.mark(
            [half, half ^ 1].map(|half| &self.sites[self.arrangement.origins[half as usize]]),
        );
        // A few marks are in the allowance for each segment.
        if marks.len() > 8 {
            self.mark_count.fetch_add(marks.len(), Ordering::Relaxed);
        }
        marks
    }
}
