//! Gives each label a closed surface of its own.

use std::borrow::Cow;
use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::pages::{prefetch, zeroed};
use octweave_base::parallel::for_each_of;
use octweave_base::text::grouped;
use octweave_base::vector::{Vector, add, cross, sub, unit};
use octweave_base::{Error, Job, Result};

use super::Walls;
use super::batches::Batches;
use super::manifold::{Corner, MAY_PINCH, split_pinches};
use crate::surface::HeldPiece;
use crate::{Piece, Points, Surface, narrow};

/// The memory for a triangle of a label: while its batch is in memory, and while it is being worked on.
const BATCH_BYTES: u64 = 70;
const WORK_BYTES: u64 = 90;

/// That for a label's sheet, with its entries in a GLB file.
const SHEET_BYTES: u64 = 2500;

/// Small labels are handed to threads so many at a time, if there are many.
const GROUP: usize = 16;

/// A label's triangles are gathered so many at a time.
const RUN: usize = 2048;

/// Walls in memory, with the triangles of some labels.
struct Sorted<'a> {
    /// Each piece, with the numbers of its first vertex and its first triangle.
    pieces: Vec<(&'a Piece, u32, u32)>,
    vertices: usize,
    /// Where each label's entries start, and the entries: twice a triangle's number, plus the label's side.
    starts: Vec<usize>,
    entries: Vec<u32>,
}

#[derive(Default)]
struct Scratch {
    /// For each vertex of the walls, 0, or its number in the label's surface plus one.
    numbers: Vec<u32>,
    used: Vec<u32>,
    points: Vec<Vector>,
    may_pinch: Vec<bool>,
    corners: Vec<Corner>,
    normals: Vec<Vector>,
}

impl<'a> Sorted<'a> {
    /// `sheet_of` has the sheet of each label, and `counts` the triangles of each sheet.
    fn new(
        all: &'a [Cow<Piece>],
        sheets: Range<usize>,
        sheet_of: &[u32],
        counts: &[u64],
    ) -> Result<Self> {
        let (mut pieces, mut vertices, mut triangles, mut starts) = (Vec::new(), 0, 0, vec![0]);
        counts[sheets.clone()]
            .iter()
            .for_each(|count| starts.push(starts[starts.len() - 1] + *count as usize));
        // The entries of other labels all go to one place after the last.
        let (mut next, mut entries) = (starts.clone(), zeroed(starts[sheets.len()] + 1)?);
        for piece in all {
            pieces.push((&**piece, vertices as u32, triangles));
            for (entry, side) in (2 * triangles..).zip(piece.sides.as_flattened()) {
                let place = (sheet_of[*side as usize] as usize)
                    .wrapping_sub(sheets.start)
                    .min(sheets.len());
                entries[next[place]] = entry;
                next[place] += usize::from(place < sheets.len());
            }
            (vertices, triangles) =
                (vertices + piece.own, triangles + piece.triangles.len() as u32);
        }
        Ok(Self { pieces, vertices, starts, entries })
    }

    /// One label's triangles, which face outward. Their vertices are left in `scratch`.
    fn triangles(&self, label: usize, scratch: &mut Scratch) -> Vec<[u32; 3]> {
        let Scratch { numbers, used, points, may_pinch, corners, .. } = scratch;
        let mut rest = &self.entries[self.starts[label]..self.starts[label + 1]];
        let (mut triangles, mut count) = (Vec::with_capacity(rest.len()), 0);
        points.clear();
        may_pinch.clear();
        corners.clear();
        while let Some(entry) = rest.first() {
            let (piece, first, start) =
                self.pieces[self.pieces.partition_point(|own| own.2 <= entry / 2) - 1];
            let size = if matches!(piece.points, Points::Double(_)) { 24 } else { 12 };
            let end =
                rest.partition_point(|entry| entry / 2 - start < piece.triangles.len() as u32);
            let (entries, done) =
                (rest.split_off(..end.min(RUN)).unwrap_or_default(), triangles.len());
            // Short loops without branches let the processor wait for many cache lines at once.
            entries
                .iter()
                .step_by(2)
                .for_each(|entry| prefetch(&piece.triangles, (entry / 2 - start) as usize));
            triangles.extend(entries.iter().map(|entry| {
                let (old, side) =
                    (&piece.triangles[(entry / 2 - start) as usize], *entry as usize % 2);
                [old[0], old[1 + side], old[2 - side]].map(|vertex| first + vertex)
            }));
            for [a, _, c] in triangles[done..].iter().step_by(2) {
                [a, c].into_iter().for_each(|vertex| prefetch(numbers, *vertex as usize));
            }
            used.resize(used.len().max(count + 3 * entries.len()), 0);
            for vertex in triangles[done..].as_flattened_mut() {
                let number = &mut numbers[*vertex as usize];
                let is_new = *number == 0;
                used[count] = *vertex;
                count += usize::from(is_new);
                *number = select_unpredictable(is_new, count as u32, *number);
                *vertex = *number - 1;
            }
            let new = used[points.len()..count].iter().map(|vertex| (vertex - first) as usize);
            new.clone().for_each(|vertex| prefetch(piece.points.bytes(), vertex * size));
            may_pinch.extend(new.clone().map(|vertex| piece.links[vertex] & MAY_PINCH != 0));
            points.extend(new.map(|vertex| piece.points.get(vertex)));
        }
        used[..count].iter().for_each(|vertex| numbers[*vertex as usize] = 0);
        if may_pinch.contains(&true) {
            for (place, [a, b, c]) in (0..).step_by(3).zip(triangles.iter().copied()) {
                let own = [[a, b, c, place], [b, c, a, place + 1], [c, a, b, place + 2]];
                if may_pinch[a as usize] | may_pinch[b as usize] | may_pinch[c as usize] {
                    corners.extend(own.into_iter().filter(|own| may_pinch[own[0] as usize]));
                }
            }
        }
        split_pinches(corners, points, &mut triangles);
        triangles
    }

    fn piece(&self, label: usize, like: &Surface, scratch: &mut Scratch) -> Result<Piece> {
        if scratch.numbers.is_empty() {
            scratch.numbers = zeroed(self.vertices)?;
        }
        let triangles = self.triangles(label, scratch);
        let Scratch { points, normals, .. } = scratch;
        normals.clear();
        if like.has_normals {
            normals.resize(points.len(), [0.0; 3]);
            for corners in triangles.iter().map(|triangle| triangle.map(|vertex| vertex as usize)) {
                let [a, b, c] = corners.map(|vertex| points[vertex]);
                let area = cross(sub(b, a), sub(c, a));
                corners.into_iter().for_each(|vertex| normals[vertex] = add(normals[vertex], area));
            }
        }
        Ok(Piece {
            own: points.len(),
            points: if like.is_double {
                Points::Double(points.clone())
            } else {
                Points::Single(points.iter().copied().map(narrow).collect())
            },
            normals: normals
                .iter()
                .map(|normal| narrow(unit(*normal).unwrap_or([0.0, 0.0, 1.0])))
                .collect(),
            triangles,
            ..Piece::default()
        })
    }
}

impl Walls {
    /// The triangles of each label but 0, in order.
    fn counts(&self, sheet_of: &[u32]) -> Result<Vec<u64>> {
        let mut counts = vec![0; self.order.len() + 1];
        self.surface.for_each(|piece, _| {
            piece
                .sides
                .as_flattened()
                .iter()
                .for_each(|side| counts[sheet_of[*side as usize] as usize] += 1);
            Ok(())
        })?;
        counts.pop();
        Ok(counts)
    }

    /// Consecutive sheets with at most so many triangles together, or else with one label.
    fn batches(counts: &[u64], most: u64) -> Vec<Range<usize>> {
        let (mut all, mut sum) = (Vec::<Range<usize>>::new(), 0);
        for (sheet, count) in counts.iter().enumerate() {
            match all.last_mut().filter(|_| sum + count <= most) {
                Some(last) => (last.end, sum) = (sheet + 1, sum + count),
                None => {
                    all.push(sheet..sheet + 1);
                    sum = *count;
                }
            }
        }
        all
    }

    /// A sheet for each label but 0, in order. The largest must fit in the budget.
    pub fn own_surfaces(&self, has_normals: bool, job: &Job) -> Result<Surface> {
        let (walls, mut sheet_of) =
            (&self.surface, vec![self.order.len() as u32; self.voxels.len()]);
        (0..).zip(&self.order).for_each(|(sheet, place)| sheet_of[*place as usize] = sheet);
        let counts = self.counts(&sheet_of)?;
        let (largest, total) =
            (counts.iter().copied().max().unwrap_or(0), counts.iter().sum::<u64>());
        if 3 * largest > u32::MAX.into() {
            return Err(Error::limit(format!(
                "a label has {} triangles, which is too many",
                grouped(largest)
            )));
        }
        let fixed = job.reserve + self.bytes() + SHEET_BYTES * counts.len() as u64 + (16 << 20);
        let least = fixed + (BATCH_BYTES + WORK_BYTES) * largest;
        let refuse = || job.too_small(least + least / 2).at("for each label's own surface");
        let room = job.memory.checked_sub(least).ok_or_else(refuse)? / 3;
        let threads = job.threads.min(
            1 + (room
                / (WORK_BYTES * largest + 4 * walls.vertices().min(room / BATCH_BYTES)).max(1))
                as usize,
        );
        let labels = Vec::from_iter(self.order.iter().map(|place| walls.labels[*place as usize]));
        let mut surface = Surface::new(
            labels.iter().map(|label| *label as f64).collect(),
            walls.is_double,
            has_normals,
            job,
        );
        (surface.labels, surface.units, surface.look) =
            (labels, walls.units.clone(), walls.look.of(&self.order));
        let ranges = Self::batches(&counts, (largest + room / BATCH_BYTES).min(1 << 30));
        let mut batch_of = vec![0; self.voxels.len()];
        (0..).zip(&ranges).for_each(|(batch, sheets)| {
            self.order[sheets.clone()].iter().for_each(|place| batch_of[*place as usize] = batch)
        });
        let mut batches = (ranges.len() > 1)
            .then(|| Batches::new(self, &batch_of, ranges.len(), job))
            .transpose()?;
        let (held, progress) = (AtomicU64::new(0), job.progress("surfaces", total));
        for (batch, sheets) in ranges.into_iter().enumerate() {
            let pieces = match &mut batches {
                Some(batches) => vec![Cow::Owned(batches.take(batch)?)],
                None => walls.pieces(0)?,
            };
            let sorted = Sorted::new(&pieces, sheets.clone(), &sheet_of, &counts)?;
            let mut made = Vec::from_iter(sheets.clone().map(|sheet| (sheet, None::<HeldPiece>)));
            // Labels that are near each other share vertices and cache lines.
            made.sort_by_cached_key(|own| sorted.entries[sorted.starts[own.0 - sheets.start]]);
            let group = (sheets.len() / 64 / threads).clamp(1, GROUP);
            for_each_of(threads, made.chunks_mut(group), Scratch::default, |scratch, group| {
                group.iter_mut().try_for_each(|(sheet, made)| {
                    let piece = Piece {
                        sheet: *sheet,
                        ..sorted.piece(*sheet - sheets.start, &surface, scratch)?
                    };
                    let is_resident =
                        held.fetch_add(piece.bytes(), Ordering::Relaxed) + piece.bytes() <= room;
                    *made = Some(surface.hold(piece, is_resident)?);
                    progress.add(counts[*sheet])
                })
            })?;
            made.sort_unstable_by_key(|own| own.0);
            made.into_iter()
                .filter_map(|own| own.1)
                .try_for_each(|piece| surface.push_held(piece))?;
        }
        Ok(surface)
    }
}
