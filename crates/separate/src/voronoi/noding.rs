//! Noding: cuts segments where they meet, until any two share only ends or are the same.
//!
//! A crossing is rounded, which can make new ones. So points that are a rounding error apart are
//! merged, a segment that passes as near a point is snapped to it, and this repeats until nothing
//! changes.

use std::sync::atomic::{AtomicUsize, Ordering};

use octweave_base::{Error, Result};
use octweave_geometry::{OrientedTree, orient2};
use rustc_hash::FxHashMap;

use super::budget::MemoryBudget;
use super::fans::cut_fans;
use super::gather::gather;
use super::planar::{Point2, bounds_of, closest_on_segment, cross, dot, key, mix, rounding, sub};

/// Part of an input segment, in the same direction. Its ends may be the same point.
#[derive(Clone, Copy)]
pub struct Subsegment {
    pub ends: [u32; 2],
    /// The input segment's number.
    pub source: u32,
    /// Whether it changed in the last round, and so must be compared again.
    is_new: bool,
}

/// Segments that meet only at their ends.
#[derive(Default)]
pub struct Noded {
    /// Some may be the end of no piece.
    pub points: Vec<Point2>,
    pub pieces: Vec<Subsegment>,
    /// Each input segment that was cut, with the one that cut it.
    pub cuts: Vec<[u32; 2]>,
    numbers: FxHashMap<[u64; 2], u32>,
}

/// A change that a round has found necessary.
enum Repair {
    /// Cuts the first of two pieces at a point of the second.
    Cut([u32; 2], Point2),
    Merge([u32; 2]),
}

impl Noded {
    pub fn new(segments: impl Iterator<Item = [Point2; 2]>, budget: &MemoryBudget) -> Result<Self> {
        Self::within(1.0, segments, budget)
    }

    /// The same, for segments that may be off by so many rounding errors already.
    pub fn within(
        errors: f64,
        segments: impl Iterator<Item = [Point2; 2]>,
        budget: &MemoryBudget,
    ) -> Result<Self> {
        let mut noded = Self::default();
        noded.numbers.reserve(segments.size_hint().0);
        for (source, segment) in segments.enumerate() {
            let ends = segment.map(|point| noded.number(point));
            noded.pieces.push(Subsegment { ends, source: source as u32, is_new: true });
        }
        let least = errors * rounding(&bounds_of(noded.points.iter().copied()));
        for round in 0..40 {
            let repairs = noded.repairs(least * 2f64.powi((round - 8).max(0) / 2), budget)?;
            if repairs.is_empty() {
                return Ok(noded);
            }
            noded.apply(repairs);
        }
        Err(Error::limit("too many lines cross within a rounding error of each other"))
    }

    /// A point's number. A new point is added.
    fn number(&mut self, point: Point2) -> u32 {
        // The triangulation takes nothing smaller.
        let point = point.map(|x| if x.abs() < 1e-42 { 0.0 } else { x });
        *self.numbers.entry(key(point)).or_insert_with(|| {
            self.points.push(point);
            self.points.len() as u32 - 1
        })
    }

    pub fn segment(&self, piece: &Subsegment) -> [Point2; 2] {
        piece.ends.map(|end| self.points[end as usize])
    }

    fn repairs(&self, slack: f64, budget: &MemoryBudget) -> Result<Vec<Repair>> {
        budget.validate(self.pieces.len())?;
        let fresh = self.pieces.iter().zip(0..).filter(|(piece, _)| piece.is_new);
        let tree = OrientedTree::new(
            cut_fans(fresh.map(|(piece, number)| (self.segment(piece), number)).collect())
                .into_iter(),
        );
        let count = AtomicUsize::new(self.pieces.len());
        let old = Vec::from_iter(
            (0..self.pieces.len() as u32).filter(|piece| !self.pieces[*piece as usize].is_new),
        );
        gather(budget.job, "crossing lines", tree.parts() + old.len(), |task, repairs| {
            let before = repairs.len();
            match task.checked_sub(tree.parts()).map(|place| old[place]) {
                None => {
                    tree.each_pair(task, 3.0 * slack, |pair| self.compare(pair, slack, repairs))
                }
                Some(first) => {
                    let segment = self.segment(&self.pieces[first as usize]);
                    tree.each_beside(segment, 9.0 * slack * slack, |_, second| {
                        self.compare([first, second], slack, repairs)
                    })
                }
            }
            match repairs.len() - before {
                0 => Ok(()),
                more => budget.validate(count.fetch_add(more, Ordering::Relaxed)),
            }
        })
    }

    fn compare(&self, pair: [u32; 2], slack: f64, repairs: &mut Vec<Repair>) {
        let (pieces, before) = (pair.map(|piece| self.pieces[piece as usize]), repairs.len());
        let segments = pieces.map(|piece| self.segment(&piece));
        for (this, other) in [(0, 1), (1, 0)] {
            let (ends, way) = (pieces[this].ends, sub(segments[this][1], segments[this][0]));
            for end in pieces[other].ends.into_iter().filter(|end| !ends.contains(end)) {
                let point = self.points[end as usize];
                // Most points are far from the segment's whole line.
                if cross(way, sub(point, segments[this][0])).abs()
                    > 4.0 * slack * (way[0].abs() + way[1].abs())
                {
                    continue;
                }
                let twin = segments[this].iter().position(|corner| {
                    dot(sub(*corner, point), sub(*corner, point)) <= 4.0 * slack * slack
                });
                if let Some(twin) = twin {
                    repairs.push(Repair::Merge([ends[twin], end]));
                } else if closest_on_segment(segments[this], point).0 <= slack * slack {
                    repairs.push(Repair::Cut([pair[this], pair[other]], point));
                }
            }
        }
        if repairs.len() == before
            && !pieces[0].ends.iter().any(|end| pieces[1].ends.contains(end))
            && let Some(point) = crossing(segments)
        {
            repairs.extend([pair, [pair[1], pair[0]]].map(|pair| Repair::Cut(pair, point)));
        }
    }

    fn apply(&mut self, repairs: Vec<Repair>) {
        let (mut cuts, mut merged_into) = (Vec::new(), FxHashMap::default());
        let representative = |merged_into: &FxHashMap<u32, u32>, point: u32| {
            std::iter::successors(Some(point), |point| merged_into.get(point).copied())
                .last()
                .unwrap_or(point)
        };
        for repair in repairs {
            match repair {
                Repair::Cut(pair @ [piece, _], point) => {
                    self.cuts.push(pair.map(|piece| self.pieces[piece as usize].source));
                    let [from, to] = self.segment(&self.pieces[piece as usize]);
                    cuts.push((piece, dot(sub(point, from), sub(to, from)), self.number(point)));
                }
                Repair::Merge(pair) => {
                    // The earlier point stays: one that was given rather than computed.
                    let [a, b] = pair.map(|point| representative(&merged_into, point));
                    merged_into.extend((a != b).then_some((a.max(b), a.min(b))));
                }
            }
        }
        cuts.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (mut cuts, mut path) = (cuts.into_iter().peekable(), Vec::new());
        for (number, piece) in std::mem::take(&mut self.pieces).into_iter().enumerate() {
            path.clear();
            path.push(piece.ends[0]);
            path.extend(
                std::iter::from_fn(|| cuts.next_if(|cut| cut.0 == number as u32)).map(|cut| cut.2),
            );
            path.push(piece.ends[1]);
            path.iter_mut().for_each(|point| *point = representative(&merged_into, *point));
            path.dedup();
            path.resize(path.len().max(2), path[0]);
            self.pieces.extend(path.windows(2).map(|ends| Subsegment {
                ends: [ends[0], ends[1]],
                is_new: ends != piece.ends,
                ..piece
            }));
        }
    }
}

/// Where two segments cross, if that is at an end of neither.
fn crossing(segments: [[Point2; 2]; 2]) -> Option<Point2> {
    let fraction = |[a, b]: [Point2; 2], [c, d]: [Point2; 2]| {
        let (from, to) = (orient2(c, d, a), orient2(c, d, b));
        (from < 0.0 && to > 0.0 || from > 0.0 && to < 0.0).then(|| from / (from - to))
    };
    // In one order, so that a repeated segment is cut at the same point.
    let [first, second] = segments.map(|[a, b]| if a < b { [a, b] } else { [b, a] });
    let [first, second] = if first < second { [first, second] } else { [second, first] };
    fraction(second, first)?;
    let point = mix(first[0], first[1], fraction(first, second)?);
    let is_level = |axis: usize| second[0][axis] == second[1][axis];
    Some([0, 1].map(|axis| if is_level(axis) { second[0][axis] } else { point[axis] }))
}
