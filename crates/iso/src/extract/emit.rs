//! The second pass: writes each layer's vertices and triangles in their final places.
//!
//! A plane's vertices are those on edges along its rows, those across them, and the caps' corners.
//! Between two planes' come those on the edges that join them, and the centres of loops.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64 as x86;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, u8x64, u32x8, u32x16};
use octweave_base::Result;
use octweave_base::parallel::for_each_of;

use super::cases::{BETWEEN, CENTRE, Case, Cases, LANES, LOWER, UPPER, axis_of};
use super::field::BATCH;
use super::layer::Layer;
use super::vertices::{Coordinate, Placer, Room};
use super::work::{Place, Work};
use super::{caps, shares};

/// What is left to do for a layer once all vertices are there.
#[derive(Default)]
pub(super) struct Remainder {
    /// Its triangles.
    pub triangles: Range<usize>,
    /// Each centre's number, and the triangles of its cell.
    pub centres: Vec<(u32, Range<usize>)>,
    /// Whether a vertex that it wrote still needs a normal.
    pub has_unknowns: bool,
}

/// One layer's share of a piece.
struct Share<'a, C> {
    layer: &'a Layer,
    /// The number of the first vertex in its lower plane.
    first: u32,
    /// That plane, if no layer before it in the piece has written it.
    lower: Option<Room<'a, C>>,
    rest: Room<'a, C>,
    triangles: &'a mut [[u32; 3]],
    remainder: &'a mut Remainder,
}

/// Fills a piece that has exactly the room for these layers.
pub(super) fn emit<C: Coordinate>(
    work: &Work,
    layers: &[Layer],
    mut room: Room<C>,
    mut triangles: &mut [[u32; 3]],
    threads: usize,
    alive: &(dyn Fn() -> Result<()> + Sync),
) -> Result<Vec<Remainder>> {
    let mut remainders: Vec<_> = layers.iter().map(|_| Remainder::default()).collect();
    let (mut lower, mut first, mut done) = (Some(room.take(layers[0].in_plane(0))), 0, 0);
    let mut all = layers.iter().zip(&mut remainders).map(|(layer, remainder)| {
        let [vertices, count] = layer.counts();
        remainder.triangles = done..done + count;
        let triangles = triangles.split_off_mut(..count).expect("the triangles were counted");
        let share = Share {
            layer,
            first,
            lower: lower.take(),
            rest: room.take(vertices),
            triangles,
            remainder,
        };
        first += (layer.in_plane(0) + vertices - layer.in_plane(1)) as u32;
        done += count;
        share
    });
    let tasks: Vec<Vec<_>> = shares(0..layers.len(), threads)
        .map(|run| all.by_ref().take(run.len()).collect())
        .collect();
    let scratch = || (Placer::new(work), Box::new([[0; LIST]; 3]));
    for_each_of(threads, tasks.into_iter(), scratch, |(placer, lists), task| {
        for mut share in task {
            dispatch!(work.level, simd => {
                share.place(work, placer, lists);
                share.connect(simd, work);
            });
            share.remainder.has_unknowns = std::mem::take(&mut placer.has_unknowns) || work.close;
            alive()?;
        }
        Ok(())
    })?;
    Ok(remainders)
}

/// Cells are sorted into lists of edges this many at a time, so that the samples around them are
/// still in the cache for the next axis.
const RUN: usize = 4 * BATCH;

/// A power of two that holds a run and what the one before left over.
const LIST: usize = 2 * RUN;

impl<C: Coordinate> Share<'_, C> {
    #[inline(always)]
    fn place(&mut self, work: &Work, placer: &mut Placer, lists: &mut [[Place; LIST]; 3]) {
        let (layer, has_normals) = (self.layer, !self.rest.normals.is_empty());
        for (side, room) in [(0, self.lower.as_mut()), (1, Some(&mut self.rest))] {
            let Some(room) = room else { continue };
            let lanes = [BETWEEN, [LOWER, UPPER][side][0], [LOWER, UPPER][side][1]];
            let between = room.take(side * layer.lanes[BETWEEN] as usize);
            room.take(side * layer.centres);
            let mut rooms = [
                between,
                room.take(layer.lanes[lanes[1]] as usize),
                room.take(layer.lanes[lanes[2]] as usize),
            ];
            // The one plane that the layer before has not brought into the cache.
            let (mut counts, farthest) = ([0; 3], layer.plane + side + usize::from(has_normals));
            for (run, (places, codes)) in
                layer.places.chunks(RUN).zip(layer.codes.chunks(RUN)).enumerate()
            {
                // After the last run, the next layer will start about where this one did.
                let (next, beyond) = match layer.places.chunks(RUN).nth(run + 1) {
                    Some(next) => (next, 0),
                    None => (&layer.places[..RUN.min(layer.places.len())], 1),
                };
                // One burst of requests would stall on the cache's queue of misses.
                let mut ahead = next.chunks(RUN / 4);
                let mut fetch = || work.fetch_ahead(ahead.next().unwrap_or(&[]), farthest + beyond);
                fetch();
                counts = sort(work.cases, places, codes, [lanes[1], lanes[2]], lists, counts);
                counts[0] *= side;
                for n in 0..3 {
                    fetch();
                    let (edge, mut done) = (LANES[lanes[n]], 0);
                    // Whole batches, and the last.
                    while let count @ 1.. = rooms[n].points.len().min(BATCH)
                        && let Some(places) = lists[n][done..].first_chunk()
                        && done + count <= counts[n]
                    {
                        let plane = layer.plane + usize::from(edge[0] >> 2);
                        placer.place(places, plane, axis_of(edge), rooms[n].take(count));
                        done += count;
                    }
                    lists[n].copy_within(done..counts[n], 0);
                    counts[n] -= done;
                }
            }
            for (point, place) in room.points.iter_mut().zip(&layer.caps.corners[side]) {
                let (description, at) = (work.description, work.sample(*place, layer.plane + side));
                *point = C::point(
                    description.placement.point(description.shape, description.reorder(at)),
                );
            }
        }
    }

    #[inline(always)]
    fn connect<S: Simd>(&mut self, simd: S, work: &Work) {
        let (layer, lanes) = (self.layer, &self.layer.lanes);
        let between = self.first + layer.in_plane(0) as u32;
        let mut centre = between + lanes[BETWEEN];
        let (lower, upper, row) = (self.first, centre + layer.centres as u32, &layer.first_row);
        let starts = [
            lower,
            lower + row[0],
            upper,
            upper + row[2],
            lower + lanes[0],
            upper + lanes[2],
            between,
            between + row[6],
        ];
        let (cells, caps) = self.triangles.split_at_mut(layer.triangles);
        let (out, mut done) = (cells.as_flattened_mut(), 0);
        let (mut before, cases) = (u32x8::load_array(simd, starts), work.cases);
        for code in &layer.codes {
            let case = cases.of(*code);
            let (after, count) = (before + advance(simd, case), 3 * usize::from(case.triangles));
            // Writing five triangles whatever the case is quicker than guessing how many it has.
            if let Some(five) = out[done..].first_chunk_mut::<16>().filter(|_| count < 16) {
                pick(simd, case, before, after).store_slice(five);
            } else {
                let mut numbers = before.combine(after).to_array();
                if case.has_centre {
                    let first = self.remainder.triangles.start + done / 3;
                    self.remainder.centres.push((centre, first..first + count / 3));
                    numbers[usize::from(CENTRE)] = centre;
                    centre += 1;
                }
                for (number, slot) in out[done..done + count].iter_mut().zip(&case.slots) {
                    *number = numbers[usize::from(slot % 16)];
                }
            }
            (before, done) = (after, done + count);
        }
        let corners = [lower + layer.on_edges(0) as u32, upper + layer.on_edges(1) as u32];
        caps::connect(work, layer, starts, corners, caps);
    }
}

#[inline(always)]
fn advance<S: Simd>(simd: S, case: &Case) -> u32x8<S> {
    let mut wide = [0; 8];
    for lane in 0..8 {
        wide[lane] = u32::from(case.advance[lane]);
    }
    u32x8::load_array(simd, wide)
}

/// The numbers of the vertices in a case's first 16 slots.
#[inline(always)]
fn pick<S: Simd>(simd: S, case: &Case, before: u32x8<S>, after: u32x8<S>) -> u32x16<S> {
    // AVX2 takes over 20 instructions to shuffle 64 bytes, but one to shuffle eight words.
    #[cfg(target_arch = "x86_64")]
    if let fearless_simd::Level::Avx2(avx2) = simd.level() {
        let (slots, _) = case.slots.as_chunks();
        let low = pick_eight(avx2, slots[0], before.into());
        let high = pick_eight(avx2, slots[1], before.into());
        return u32x8::simd_from(simd, low).combine(high);
    }
    before.combine(after).swizzle_dyn(u8x64::load_array(simd, case.shuffle))
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn pick_eight(avx2: Avx2, slots: [u8; 8], counts: x86::__m256i) -> x86::__m256i {
        let slots = x86::_mm256_cvtepu8_epi32(x86::_mm_cvtsi64_si128(i64::from_le_bytes(slots)));
        let picked = x86::_mm256_permutevar8x32_epi32(counts, slots);
        x86::_mm256_add_epi32(picked, x86::_mm256_srli_epi32::<3>(slots))
    }
);

/// Adds each cell's place to the lists of those lanes that it advances, of [`BETWEEN`] and these
/// two, without a branch. Inlined, it would have too few registers.
#[inline(never)]
fn sort(
    cases: &Cases,
    places: &[Place],
    codes: &[u16],
    lanes: [usize; 2],
    lists: &mut [[Place; LIST]; 3],
    mut counts: [usize; 3],
) -> [usize; 3] {
    let lanes = [BETWEEN, lanes[0] % 8, lanes[1] % 8];
    for (&place, code) in places.iter().zip(codes) {
        let case = cases.of(*code);
        for n in 0..3 {
            lists[n][counts[n] % LIST] = place;
            counts[n] += usize::from(case.advance[lanes[n]]);
        }
    }
    counts
}
