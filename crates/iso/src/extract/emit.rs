//! The second pass: writes each layer's vertices and triangles in their final places.
//!
//! Vertices are stored plane by plane: those on edges along the rows, those on edges across the
//! rows, and the cap corners. Between two planes come the vertices on the edges that join them, and
//! then the centres of loops.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64 as x86;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, u8x64, u32x8, u32x16};
use octweave_base::Result;
use octweave_base::parallel::for_each_of;

use super::caps::{CapVertex, SAMPLE};
use super::cases::{BETWEEN, CENTRE, CaseTable, CellCase, LANES, LOWER, UPPER, axis_of};
use super::context::{PackedPosition, SlabContext, corner_of};
use super::field::BATCH;
use super::layer::Layer;
use super::runs::shrinking_runs;
use super::vertices::{Coordinate, VertexBatch, VertexSlices};

/// The work on a layer that must wait until all of the piece's vertices are written.
#[derive(Default)]
pub(super) struct Deferred {
    /// The range of its triangles in the piece.
    pub triangles: Range<usize>,
    /// The vertex number of each loop's centre, and the range of its cell's triangles.
    pub centres: Vec<(u32, Range<usize>)>,
    /// Whether a vertex that it wrote still needs a normal.
    pub has_unknowns: bool,
}

/// The parts of a piece's arrays that one layer writes.
struct LayerOutput<'a, C> {
    layer: &'a Layer,
    /// The number of the first vertex in its lower plane.
    first: u32,
    /// The vertices of the lower plane. Only a piece's first layer writes them.
    lower: Option<VertexSlices<'a, C>>,
    /// The vertices between the planes and in the upper plane.
    rest: VertexSlices<'a, C>,
    triangles: &'a mut [[u32; 3]],
    deferred: &'a mut Deferred,
}

/// Fills arrays that have exactly the size for these layers. `tick` is called after each layer, and
/// an error from it stops the work.
pub(super) fn emit<C: Coordinate>(
    context: &SlabContext,
    layers: &[Layer],
    mut output: VertexSlices<C>,
    mut triangles: &mut [[u32; 3]],
    threads: usize,
    tick: &(dyn Fn() -> Result<()> + Sync),
) -> Result<Vec<Deferred>> {
    let mut all_deferred: Vec<_> = layers.iter().map(|_| Deferred::default()).collect();
    let (mut lower, mut first, mut done) = (Some(output.take(layers[0].in_plane(0))), 0, 0);
    let mut all = layers.iter().zip(&mut all_deferred).map(|(layer, deferred)| {
        let [vertices, count] = layer.counts();
        deferred.triangles = done..done + count;
        let triangles = triangles.split_off_mut(..count).expect("the triangles were counted");
        let part = LayerOutput {
            layer,
            first,
            lower: lower.take(),
            rest: output.take(vertices),
            triangles,
            deferred,
        };
        first += (layer.in_plane(0) + vertices - layer.in_plane(1)) as u32;
        done += count;
        part
    });
    let tasks: Vec<Vec<_>> = shrinking_runs(0..layers.len(), threads)
        .map(|run| all.by_ref().take(run.len()).collect())
        .collect();
    let scratch = || (VertexBatch::new(context), Box::new([[0; LIST]; 3]));
    for_each_of(threads, tasks.into_iter(), scratch, |(batch, lists), task| {
        for mut part in task {
            dispatch!(context.level, simd => {
                part.write_vertices(context, batch, lists);
                part.write_triangles(simd, context);
            });
            part.deferred.has_unknowns = std::mem::take(&mut batch.has_unknowns) || context.close;
            tick()?;
        }
        Ok(())
    })?;
    Ok(all_deferred)
}

/// Cells are sorted into lists of edges this many at a time, so that the samples around them are
/// still in the cache for the next axis.
const RUN: usize = 4 * BATCH;

/// The capacity of an edge list: a power of two that holds a run and what the one before left over.
const LIST: usize = 2 * RUN;

impl<C: Coordinate> LayerOutput<'_, C> {
    /// Writes the layer's vertices, except the centres of loops.
    #[inline(always)]
    fn write_vertices(
        &mut self,
        context: &SlabContext,
        batch: &mut VertexBatch,
        lists: &mut [[PackedPosition; LIST]; 3],
    ) {
        let (layer, has_normals) = (self.layer, !self.rest.normals.is_empty());
        for (side, output) in [(0, self.lower.as_mut()), (1, Some(&mut self.rest))] {
            let Some(output) = output else { continue };
            let lanes = [BETWEEN, [LOWER, UPPER][side][0], [LOWER, UPPER][side][1]];
            let between = output.take(side * layer.lanes[BETWEEN] as usize);
            output.take(side * layer.centres);
            let mut outputs = [
                between,
                output.take(layer.lanes[lanes[1]] as usize),
                output.take(layer.lanes[lanes[2]] as usize),
            ];
            // The one plane that the layer before has not brought into the cache.
            let (mut counts, farthest) = ([0; 3], layer.plane + side + usize::from(has_normals));
            for (run, (positions, codes)) in
                layer.positions.chunks(RUN).zip(layer.codes.chunks(RUN)).enumerate()
            {
                // After the last run, the next layer will start about where this one did.
                let (next, beyond) = match layer.positions.chunks(RUN).nth(run + 1) {
                    Some(next) => (next, 0),
                    None => (&layer.positions[..RUN.min(layer.positions.len())], 1),
                };
                // One burst of requests would stall on the cache's queue of misses.
                let mut ahead = next.chunks(RUN / 4);
                let mut fetch =
                    || context.fetch_ahead(ahead.next().unwrap_or(&[]), farthest + beyond);
                fetch();
                counts = list_edges(
                    context.cases,
                    positions,
                    codes,
                    [lanes[1], lanes[2]],
                    lists,
                    counts,
                );
                counts[0] *= side;
                for n in 0..3 {
                    fetch();
                    let (edge, mut done) = (LANES[lanes[n]], 0);
                    // Whole batches, and the last.
                    while let count @ 1.. = outputs[n].points.len().min(BATCH)
                        && let Some(positions) = lists[n][done..].first_chunk()
                        && done + count <= counts[n]
                    {
                        let plane = layer.plane + usize::from(edge[0] >> 2);
                        batch.write(positions, plane, axis_of(edge), outputs[n].take(count));
                        done += count;
                    }
                    lists[n].copy_within(done..counts[n], 0);
                    counts[n] -= done;
                }
            }
            for (point, position) in output.points.iter_mut().zip(&layer.caps.corners[side]) {
                let (description, at) =
                    (context.description, context.unpack(*position, layer.plane + side));
                *point = C::point(
                    description.placement.point(description.shape, description.reorder(at)),
                );
            }
        }
    }

    /// Writes the layer's triangles.
    #[inline(always)]
    fn write_triangles<S: Simd>(&mut self, simd: S, context: &SlabContext) {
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
        let (mut before, cases) = (u32x8::load_array(simd, starts), context.cases);
        for code in &layer.codes {
            let case = cases.of(*code);
            let (after, count) = (before + advance(simd, case), 3 * usize::from(case.triangles));
            // Writing five triangles whatever the case is quicker than guessing how many it has.
            if let Some(five) = out[done..].first_chunk_mut::<16>().filter(|_| count < 16) {
                pick(simd, case, before, after).store_slice(five);
            } else {
                let mut numbers = before.combine(after).to_array();
                if case.has_centre {
                    let first = self.deferred.triangles.start + done / 3;
                    self.deferred.centres.push((centre, first..first + count / 3));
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
        connect_caps(context, layer, starts, corners, caps);
    }
}

/// A case's `advance`, widened to a vector.
#[inline(always)]
fn advance<S: Simd>(simd: S, case: &CellCase) -> u32x8<S> {
    let mut wide = [0; 8];
    for lane in 0..8 {
        wide[lane] = u32::from(case.advance[lane]);
    }
    u32x8::load_array(simd, wide)
}

/// The numbers of the vertices in a case's first 16 slots.
#[inline(always)]
fn pick<S: Simd>(simd: S, case: &CellCase, before: u32x8<S>, after: u32x8<S>) -> u32x16<S> {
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

/// Appends each cell's position to the edge list of every lane that it advances, without a branch.
/// The three lists are for [`BETWEEN`] and the two `lanes`; returns their new lengths. Inlined, it
/// would have too few registers.
#[inline(never)]
fn list_edges(
    cases: &CaseTable,
    positions: &[PackedPosition],
    codes: &[u16],
    lanes: [usize; 2],
    lists: &mut [[PackedPosition; LIST]; 3],
    mut counts: [usize; 3],
) -> [usize; 3] {
    let lanes = [BETWEEN, lanes[0] % 8, lanes[1] % 8];
    for (&position, code) in positions.iter().zip(codes) {
        let case = cases.of(*code);
        for n in 0..3 {
            lists[n][counts[n] % LIST] = position;
            counts[n] += usize::from(case.advance[lanes[n]]);
        }
    }
    counts
}

/// Writes a layer's cap triangles. `lanes` has the number of each lane's first vertex, and
/// `corners` that of the first cap corner in each plane.
fn connect_caps(
    context: &SlabContext,
    layer: &Layer,
    mut lanes: [u32; 8],
    corners: [u32; 2],
    out: &mut [[u32; 3]],
) {
    let mut crossings = Vec::new();
    for (position, code) in layer.positions.iter().zip(&layer.codes).take_while(|_| !out.is_empty())
    {
        let (cell, advance) =
            (context.unpack(*position, layer.plane), context.cases.of(*code).advance);
        for lane in [LOWER[0], UPPER[0], LOWER[1], UPPER[1], BETWEEN] {
            let at = corner_of(cell, LANES[lane][0]);
            if advance[lane] == 1 && (0..3).any(|a| at[a] == 0 || at[a] + 1 == context.shape[a]) {
                crossings.push(((*position, lane as u8), lanes[lane]));
            }
            lanes[lane] += u32::from(advance[lane]);
        }
    }
    let number = |name: CapVertex| match name.1.checked_sub(SAMPLE).map(usize::from) {
        Some(side) => {
            corners[side]
                + layer.caps.corners[side].partition_point(|position| *position < name.0) as u32
        }
        None => crossings[crossings.partition_point(|found| found.0 < name)].1,
    };
    for (triangle, names) in out.iter_mut().zip(&layer.caps.triangles) {
        *triangle = names.map(number);
    }
}
