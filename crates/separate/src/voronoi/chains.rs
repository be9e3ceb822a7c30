//! Approximates each chain of arcs by a polyline.

use std::sync::atomic::{AtomicUsize, Ordering};

use octweave_base::Result;
use octweave_geometry::Bounds;
use rustc_hash::FxHashMap;

use super::bisector::Bisector;
use super::budget::MemoryBudget;
use super::cell::Arc;
use super::gather::gather;
use super::join::Chain;
use super::noding::Noded;
use super::planar::{
    NONE, Point2, bounds_of, closest_on_segment, distance, dot, key, left, mix, step, sub,
};
use super::tiling::Border;
use super::trace::Diagram;

/// A straight border at least so many precisions long keeps its ends.
const LONG: f64 = 8.0;

/// A polyline's vertex, and how far simplification may move the border there.
type PolylineVertex = (Point2, f64);

/// Turns arcs into polylines.
struct Flattener<'a> {
    diagram: &'a Diagram,
    cover: &'a Bounds<2>,
    precision: f64,
    /// Points whose coordinates are known better than they were computed.
    exact: FxHashMap<[u64; 2], Point2>,
}

/// A clip's outline and then the borders, as segments and noded. Within the box `cover`, they are accurate to the
/// precision.
pub fn draw(
    (diagram, chains): (Diagram, Vec<Chain>),
    (outline, cover): (&[[Point2; 2]], &Bounds<2>),
    precision: f64,
    budget: &MemoryBudget,
) -> Result<(Vec<Border>, Noded)> {
    let mut flattener =
        Flattener { diagram: &diagram, cover, precision, exact: FxHashMap::default() };
    chains.iter().flatten().for_each(|arc| flattener.align(arc));
    let count = AtomicUsize::new(0);
    let mut lines = gather(budget.job, "drawing borders", chains.len(), |number, lines| {
        let mut vertices = vec![(flattener.exact_point(chains[number][0].ends[0]), 0.0)];
        for arc in &chains[number] {
            flattener.add(arc, &mut vertices, &|more| {
                budget.validate(count.load(Ordering::Relaxed) + more)
            })?;
        }
        count.fetch_add(vertices.len(), Ordering::Relaxed);
        lines.push((simplify(&vertices), vertices));
        Ok(())
    })?;
    // Simplification can make borders cross that run closer than the precision. Those keep all their vertices.
    let mut rounds = 0..3;
    loop {
        let mut borders =
            Vec::from_iter(outline.iter().map(|ends| Border { ends: *ends, owners: [NONE; 2] }));
        let mut starts = Vec::with_capacity(lines.len());
        for ((kept, _), chain) in lines.iter().zip(&chains) {
            starts.push(borders.len() as u32);
            borders.extend(segments(kept).map(|ends| Border { ends, owners: chain[0].owners }));
        }
        let (noded, mut is_done) =
            (Noded::new(borders.iter().map(|border| border.ends), budget)?, true);
        for [cut, _] in
            noded.cuts.iter().filter(|pair| pair.iter().all(|own| *own as usize >= outline.len()))
        {
            let (kept, vertices) = &mut lines[starts.partition_point(|start| start <= cut) - 1];
            if kept.len() < vertices.len() {
                (*kept, is_done) = (vertices.iter().map(|vertex| vertex.0).collect(), false);
            }
        }
        if is_done || rounds.next().is_none() {
            return Ok((borders, noded));
        }
    }
}

fn segments(line: &[Point2]) -> impl Iterator<Item = [Point2; 2]> {
    line.windows(2).map(|ends| [ends[0], ends[1]])
}

impl Flattener<'_> {
    /// A point with any coordinates that are known exactly put in.
    fn exact_point(&self, point: Point2) -> Point2 {
        self.exact.get(&key(point)).copied().unwrap_or(point)
    }

    /// Gives the ends of an arc that runs along an axis their exact coordinate on the other.
    fn align(&mut self, arc: &Arc) {
        let Some([a, b]) = arc.sites.map(|pair| pair.map(|site| &self.diagram.sites[site])) else {
            return;
        };
        let Bisector::Line(through, normal) = Bisector::new(a, b, arc.ends[0]) else { return };
        let Some(axis) = (0..2).find(|axis| normal[1 - axis] == 0.0) else { return };
        let are_level = a.along[1 - axis].abs() == 1.0 && b.along[1 - axis].abs() == 1.0;
        let value =
            if are_level { 0.5 * (a.ends[0][axis] + b.ends[0][axis]) } else { through[axis] };
        for end in
            arc.ends.into_iter().filter(|end| (end[axis] - value).abs() <= self.diagram.slack)
        {
            if !a.ends.contains(&end) {
                self.exact.entry(key(end)).or_insert(end)[axis] = value;
            }
        }
    }

    /// Appends an arc's vertices after its first. `validate` gets their number, and fails if it is
    /// too large.
    fn add(
        &self,
        arc: &Arc,
        vertices: &mut Vec<PolylineVertex>,
        validate: &impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        let mut stops = vec![self.exact_point(arc.ends[1])];
        let Some([a, b]) = arc.sites.map(|pair| pair.map(|site| &self.diagram.sites[site])) else {
            extend(vertices, stops[0], 0.0);
            return Ok(());
        };
        let curve = Bisector::new(a, b, arc.ends[0]);
        while let Some(to) = stops.pop() {
            let from = vertices[vertices.len() - 1].0;
            let corners = [a, b]
                .into_iter()
                .flat_map(|site| site.ends)
                .map(|end| closest_on_segment([from, to], end).0.sqrt());
            let room = corners.fold(a.distance(from).min(a.distance(to)), f64::min);
            let mut tolerance = (0.5 * self.precision).min(0.25 * room).max(self.diagram.slack);
            if let Bisector::Parabola(focus, edge) = curve {
                // The chord is on the corner's side, in the corner's own region: it crosses nothing.
                let drop = dot(sub(to, from), edge.along).powi(2) / (8.0 * edge.height(focus));
                let [middle, apex] = [1.0, 2.0]
                    .map(|times| step(mix(from, to, 0.5), left(edge.along), -times * drop));
                let is_seen = bounds_of([from, apex, to]).meets(self.cover);
                let most = if is_seen { 0.5 * tolerance } else { 0.125 * room };
                if drop.is_finite()
                    && closest_on_segment([from, to], middle).0.sqrt()
                        > most.max(self.diagram.slack)
                {
                    validate(vertices.len() + stops.len())?;
                    stops.extend([to, middle]);
                    continue;
                }
            } else if distance(from, to) >= LONG * self.precision {
                tolerance = self.diagram.slack;
            }
            extend(vertices, to, tolerance);
        }
        Ok(())
    }
}

/// Appends a segment that simplification may move by `tolerance`.
fn extend(vertices: &mut Vec<PolylineVertex>, to: Point2, tolerance: f64) {
    vertices.last_mut().into_iter().for_each(|last| last.1 = last.1.min(tolerance));
    vertices.push((to, tolerance));
}

/// Simplifies a polyline by Douglas and Peucker's method.
pub fn simplify(vertices: &[PolylineVertex]) -> Vec<Point2> {
    let (mut kept, mut from, mut stops) = (vec![vertices[0].0], 0, vec![vertices.len() - 1]);
    while let Some(to) = stops.pop() {
        let gaps = (from + 1..to).map(|vertex| {
            (vertex, closest_on_segment([vertices[from].0, vertices[to].0], vertices[vertex].0).0)
        });
        let worst = gaps
            .filter(|(vertex, squared)| *squared > vertices[*vertex].1.powi(2))
            .max_by(|a, b| a.1.total_cmp(&b.1));
        match worst {
            // Long chains are halved, which bounds the time for a zigzag.
            Some(_) if to - from > 4096 => stops.extend([to, (from + to) / 2]),
            Some((vertex, _)) => stops.extend([to, vertex]),
            None => {
                kept.push(vertices[to].0);
                from = to;
            }
        }
    }
    kept
}
