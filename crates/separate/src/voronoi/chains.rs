//! Joins arcs into chains from junction to junction, and draws those with few straight segments.

use octweave_base::Result;
use octweave_geometry::Bounds;
use rustc_hash::FxHashMap;

use super::Budget;
use super::bisector::Bisector;
use super::cell::Arc;
use super::flat::{NONE, Spot, bounds_of, distance, dot, key, left, mix, reach, step, sub};
use super::noding::Noded;
use super::tiling::Border;
use super::trace::Diagram;

/// A straight border at least so many precisions long keeps its ends.
const LONG: f64 = 8.0;

/// A vertex, and how far the border may move there.
type Knot = (Spot, f64);

struct Pen<'a> {
    diagram: &'a Diagram,
    cover: &'a Bounds<2>,
    precision: f64,
    /// Points whose coordinates are known better than they were computed.
    exact: FxHashMap<[u64; 2], Spot>,
}

/// The borders, to within the precision where they are in a box.
pub fn draw(
    diagram: &Diagram,
    cover: &Bounds<2>,
    precision: f64,
    budget: &Budget,
) -> Result<Vec<Border>> {
    let chains = join(&diagram.arcs);
    let mut pen = Pen { diagram, cover, precision, exact: FxHashMap::default() };
    chains.iter().flatten().for_each(|arc| pen.align(arc));
    let (mut lines, mut count) = (Vec::new(), 0);
    let progress = budget.job.progress("drawing borders", chains.len() as u64);
    for chain in &chains {
        let mut knots = vec![(pen.place(chain[0].ends[0]), 0.0)];
        for arc in chain {
            pen.add(arc, &mut knots, &|more| budget.validate(count + more))?;
        }
        count += knots.len();
        lines.push((thin(&knots), knots));
        progress.add(1)?;
    }
    // Thinning can make borders cross that run closer than the precision. Those keep their vertices.
    for _ in 0..3 {
        let numbers: Vec<_> = lines
            .iter()
            .enumerate()
            .flat_map(|(line, (kept, _))| vec![line; kept.len() - 1])
            .collect();
        let noded = Noded::new(lines.iter().flat_map(|(kept, _)| segments(kept)), budget)?;
        let mut is_done = true;
        for cut in noded.pieces.windows(2).filter(|pair| pair[0].source == pair[1].source) {
            let (kept, knots) = &mut lines[numbers[cut[0].source as usize]];
            if kept.len() < knots.len() {
                (*kept, is_done) = (knots.iter().map(|knot| knot.0).collect(), false);
            }
        }
        if is_done {
            break;
        }
    }
    let borders = lines.iter().zip(&chains).flat_map(|((kept, _), chain)| {
        segments(kept).map(|ends| Border { ends, owners: chain[0].owners })
    });
    Ok(borders.collect())
}

fn segments(line: &[Spot]) -> impl Iterator<Item = [Spot; 2]> {
    line.windows(2).map(|ends| [ends[0], ends[1]])
}

/// Chains of arcs with the lower-numbered object on the left. Arcs of one bisector become one.
fn join(arcs: &[Arc]) -> Vec<Vec<Arc>> {
    let turned = |arc: &Arc| {
        let Arc { ends: [from, to], owners: [left, right], sites } = *arc;
        if left < right {
            *arc
        } else {
            Arc { ends: [to, from], owners: [right, left], sites: sites.map(|[a, b]| [b, a]) }
        }
    };
    let arcs: Vec<_> = arcs.iter().filter(|arc| arc.ends[0] != arc.ends[1]).map(turned).collect();
    // At each point: how many arcs meet, one that starts, and one that ends.
    let mut nodes = FxHashMap::with_capacity_and_hasher(arcs.len(), Default::default());
    for (arc, number) in arcs.iter().zip(0..) {
        for end in 0..2 {
            let node = nodes.entry(key(arc.ends[end])).or_insert((0, [NONE; 2]));
            (node.0, node.1[end]) = (node.0 + 1, number);
        }
    }
    let (mut next, mut is_first) = (vec![NONE; arcs.len()], vec![true; arcs.len()]);
    for (count, [after, before]) in nodes.into_values() {
        if count == 2
            && after.max(before) != NONE
            && arcs[after as usize].owners == arcs[before as usize].owners
        {
            (next[before as usize], is_first[after as usize]) = (after, false);
        }
    }
    let (mut chains, mut is_used) = (Vec::new(), vec![false; arcs.len()]);
    // A loop is best opened where the bisector changes.
    let turns = (0..arcs.len()).filter_map(|arc| {
        arcs.get(next[arc] as usize)
            .filter(|after| after.sites != arcs[arc].sites)
            .map(|_| next[arc] as usize)
    });
    for mut at in (0..arcs.len()).filter(|arc| is_first[*arc]).chain(turns).chain(0..arcs.len()) {
        let mut chain: Vec<Arc> = Vec::new();
        while at != NONE as usize && !std::mem::replace(&mut is_used[at], true) {
            match chain.last_mut() {
                Some(last) if last.sites.is_some() && last.sites == arcs[at].sites => {
                    last.ends[1] = arcs[at].ends[1]
                }
                _ => chain.push(arcs[at]),
            }
            at = next[at] as usize;
        }
        chains.extend((!chain.is_empty()).then_some(chain));
    }
    chains
}

impl Pen<'_> {
    fn place(&self, point: Spot) -> Spot {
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

    /// Appends an arc's vertices after its first. `validate` refuses too many.
    fn add(
        &self,
        arc: &Arc,
        knots: &mut Vec<Knot>,
        validate: &impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        let mut stops = vec![self.place(arc.ends[1])];
        let Some([a, b]) = arc.sites.map(|pair| pair.map(|site| &self.diagram.sites[site])) else {
            extend(knots, stops[0], 0.0);
            return Ok(());
        };
        let curve = Bisector::new(a, b, arc.ends[0]);
        while let Some(to) = stops.pop() {
            let from = knots[knots.len() - 1].0;
            let corners = [a, b]
                .into_iter()
                .flat_map(|site| site.ends)
                .map(|end| reach([from, to], end).0.sqrt());
            let room = corners.fold(a.distance(from).min(a.distance(to)), f64::min);
            let mut play = (0.5 * self.precision).min(0.25 * room).max(self.diagram.slack);
            if let Bisector::Parabola(focus, edge) = curve {
                // The chord is on the corner's side, in the corner's own region: it crosses nothing.
                let drop = dot(sub(to, from), edge.along).powi(2) / (8.0 * edge.height(focus));
                let [middle, apex] = [1.0, 2.0]
                    .map(|times| step(mix(from, to, 0.5), left(edge.along), -times * drop));
                let is_seen = bounds_of([from, apex, to]).meets(self.cover);
                let most = if is_seen { 0.5 * play } else { 0.125 * room };
                if drop.is_finite()
                    && reach([from, to], middle).0.sqrt() > most.max(self.diagram.slack)
                {
                    validate(knots.len() + stops.len())?;
                    stops.extend([to, middle]);
                    continue;
                }
            } else if distance(from, to) >= LONG * self.precision {
                play = self.diagram.slack;
            }
            extend(knots, to, play);
        }
        Ok(())
    }
}

/// Adds a segment that may move by `play`.
fn extend(knots: &mut Vec<Knot>, to: Spot, play: f64) {
    knots.last_mut().into_iter().for_each(|last| last.1 = last.1.min(play));
    knots.push((to, play));
}

/// The vertices that are needed, by Douglas and Peucker's method.
fn thin(knots: &[Knot]) -> Vec<Spot> {
    let (mut kept, mut from, mut stops) = (vec![knots[0].0], 0, vec![knots.len() - 1]);
    while let Some(to) = stops.pop() {
        let gaps =
            (from + 1..to).map(|knot| (knot, reach([knots[from].0, knots[to].0], knots[knot].0).0));
        let worst = gaps
            .filter(|(knot, squared)| *squared > knots[*knot].1.powi(2))
            .max_by(|a, b| a.1.total_cmp(&b.1));
        match worst {
            // Long chains are halved, which bounds the time for a zigzag.
            Some(_) if to - from > 4096 => stops.extend([to, (from + to) / 2]),
            Some((knot, _)) => stops.extend([to, knot]),
            None => {
                kept.push(knots[to].0);
                from = to;
            }
        }
    }
    kept
}
