//! The first pass: finds a layer's active cells from the signs of its two planes, and counts what
//! they will make.

use fearless_simd::dispatch;
use octweave_volume::Description;

use super::caps::Caps;
use super::cases::{BETWEEN, CellCase, LANES, LOWER, SKIPPED, UPPER, crossed};
use super::context::{PackedPosition, SlabContext, corner_of};
use super::loops::is_joined;
use super::signs::{LeafMask, Signs, low_bits};

/// The cells between two planes that have a crossed edge, in memory order.
///
/// The last sample of each row, and the last row, count as cells too. Like cells with NaN they make
/// no triangles, and only own the vertices on their lower edges.
#[derive(Default)]
pub(super) struct Layer {
    /// Its lower plane.
    pub plane: usize,
    pub positions: Vec<PackedPosition>,
    /// Each cell's index in the case table.
    pub codes: Vec<u16>,
    /// How far each lane advances over the whole layer, and over its first row.
    pub lanes: [u32; 8],
    pub first_row: [u32; 8],
    pub active_cells: usize,
    /// The number of triangles, without the caps'.
    pub triangles: usize,
    /// The number of vertices at the centres of loops.
    pub centres: usize,
    pub caps: Caps,
}

impl Layer {
    /// An upper bound on a layer's memory for each sample of a plane.
    pub const SAMPLE_BYTES: u64 = 6;

    pub fn bytes(&self) -> u64 {
        Self::SAMPLE_BYTES * self.codes.len() as u64 + self.caps.bytes() + size_of::<Self>() as u64
    }

    /// The number of vertices on edges in the lower plane (0) or the upper (1).
    pub fn on_edges(&self, side: usize) -> usize {
        [LOWER, UPPER][side].iter().map(|lane| self.lanes[*lane] as usize).sum()
    }

    /// The number of vertices in that plane, cap corners included.
    pub fn in_plane(&self, side: usize) -> usize {
        self.on_edges(side) + self.caps.corners[side].len()
    }

    /// The numbers of vertices above the lower plane, and of triangles, caps included.
    pub fn counts(&self) -> [usize; 2] {
        let vertices = self.lanes[BETWEEN] as usize + self.centres + self.in_plane(1);
        [vertices, self.triangles + self.caps.triangles.len()]
    }
}

/// One thread's buffers for the first pass.
pub(super) struct LayerScanner<'a> {
    context: &'a SlabContext<'a>,
    /// The signs of the lower and the upper plane.
    planes: [Signs; 2],
    /// The plane whose signs are in `planes[1]`, which the next layer can reuse.
    upper: Option<usize>,
    leaf_mask: Option<LeafMask>,
    /// One bit a sample: whether it is the lowest corner of a cell.
    cells: Vec<u64>,
    /// One bit a sample: whether the signs of its cell differ.
    mixed: Vec<u64>,
    /// The indices of the non-zero words of `mixed`.
    mixed_words: Vec<u32>,
    positions: Vec<PackedPosition>,
    codes: Vec<u16>,
}

impl<'a> LayerScanner<'a> {
    /// Its memory, not counting the layer in hand. Most goes with the words of a plane's signs.
    pub fn bytes(description: &Description) -> u64 {
        let [width, height, _] = description.stored_shape().map(|n| n as u64);
        96 * width.div_ceil(64) * (height + 1) + (1 << 20)
    }

    pub fn new(context: &'a SlabContext<'a>) -> Self {
        let [width, height, _] = context.shape;
        let signs = Signs::new(width, height);
        let row: Vec<_> = (0..signs.words).map(|word| low_bits(width - 1 - 64 * word)).collect();
        let mut cells = row.repeat(height);
        cells[(height - 1) * signs.words..].fill(0);
        Self {
            context,
            planes: [signs.clone(), signs],
            upper: None,
            leaf_mask: None,
            mixed: vec![0; cells.len()],
            mixed_words: vec![0; cells.len() + 1],
            cells,
            positions: Vec::new(),
            codes: Vec::new(),
        }
    }

    /// Finds and counts the layer between `plane` and the next.
    pub fn scan(&mut self, plane: usize) -> Layer {
        let context = self.context;
        match self.upper.replace(plane + 1) == Some(plane) {
            true => self.planes.swap(0, 1),
            false => context.field.signs(plane, &mut self.planes[0], &mut self.leaf_mask),
        }
        context.field.signs(plane + 1, &mut self.planes[1], &mut self.leaf_mask);
        let mut layer = Layer { plane, ..Layer::default() };
        dispatch!(context.level, _ => {
            let mixed_words = self.find_mixed();
            let count = self.list_cells(plane, mixed_words);
            (layer.positions, layer.codes) = (self.positions[..count].to_vec(), self.codes[..count].to_vec());
            count_output(context, &mut layer);
        });
        if context.close {
            layer.caps = Caps::find(context, &self.planes, plane);
        }
        layer
    }

    /// Fills `mixed` and `mixed_words`, and returns the number of those words.
    #[inline(always)]
    fn find_mixed(&mut self) -> usize {
        let (count, words) = (self.cells.len(), self.planes[0].words);
        let (lower, upper) = (&self.planes[0].inside, &self.planes[1].inside);
        let [a, b] = [&lower[..count + 1], &lower[words..][..count + 1]];
        let [c, d] = [&upper[..count + 1], &upper[words..][..count + 1]];
        let (mixed, cells) = (&mut self.mixed[..count], &self.cells[..count]);
        for n in 0..count {
            // Where the four rows differ, here and in the next word.
            let here = (a[n] ^ b[n]) | (a[n] ^ c[n]) | (a[n] ^ d[n]);
            let next = (a[n + 1] ^ b[n + 1]) | (a[n + 1] ^ c[n + 1]) | (a[n + 1] ^ d[n + 1]);
            let along = a[n] ^ shifted(a[n], a[n + 1]);
            mixed[n] = here | (shifted(here, next) | along) & cells[n];
        }
        // The last row has no cells, but has edges along it.
        for n in count - words..count {
            let along = (a[n] ^ shifted(a[n], a[n + 1])) | (c[n] ^ shifted(c[n], c[n + 1]));
            mixed[n] |= along & cells[n + words - count];
        }
        let mut mixed_words = 0;
        for (first, run) in (0..).step_by(8).zip(mixed.chunks(8)) {
            if run
                .first_chunk::<8>()
                .is_none_or(|run| run.iter().fold(0, |any, word| any | word) != 0)
            {
                for (n, word) in (first..).zip(run) {
                    self.mixed_words[mixed_words] = n;
                    mixed_words += usize::from(*word != 0);
                }
            }
        }
        mixed_words
    }

    /// Fills `positions` and `codes` from the mixed words, and returns the number of cells.
    #[inline(always)]
    fn list_cells(&mut self, plane: usize, mixed_words: usize) -> usize {
        let ([lower, upper], words) = (&self.planes, self.planes[0].words);
        let (mut count, column_bits) = (0, self.context.column_bits());
        for &n in &self.mixed_words[..mixed_words] {
            if self.codes.len() < count + 64 {
                self.positions.resize(count + 4096, 0);
                self.codes.resize(count + 4096, 0);
            }
            let (j, i, n) = (n / words as u32, n % words as u32 * 64, n as usize);
            let (below, above) = (&lower.inside[n..n + words + 2], &upper.inside[n..n + words + 2]);
            let rows = [below[0], below[words], above[0], above[words]];
            let nexts = [below[1], below[words + 1], above[1], above[words + 1]];
            // Cell `b` reads bits `b` and `b + 1` of each row by a rotation. For cell 63 that wraps
            // to bit 0 of this word instead of the next, and XOR with `wrap_fix` corrects it.
            let mut wrap_fix = 0;
            for row in 0..4 {
                wrap_fix |= ((rows[row] ^ nexts[row]) & 1) << (2 * row + 1);
            }
            let (positions, codes) =
                (&mut self.positions[count..][..64], &mut self.codes[count..][..64]);
            let (mut left, mut found) = (self.mixed[n], 0);
            while left != 0 {
                let bit = left.trailing_zeros();
                let mut inside = if bit == 63 { wrap_fix } else { 0 };
                for row in 0..4 {
                    inside ^= (rows[row].rotate_right(bit) & 3) << (2 * row);
                }
                (positions[found % 64], codes[found % 64]) =
                    (j << column_bits | (i + bit), inside as u16);
                (left, found) = (left & (left - 1), found + 1);
            }
            let mut whole = self.cells[n];
            for signs in self.planes.iter().filter(|signs| signs.has_missing) {
                let missing = |n: usize| signs.missing[n] | signs.missing[n + words];
                whole &= !(missing(n) | shifted(missing(n), missing(n + 1)));
            }
            if self.mixed[n] & !whole != 0 {
                for (position, code) in positions.iter().zip(codes).take(found) {
                    let at = self.context.unpack(*position, plane);
                    if whole >> (at[0] % 64) & 1 == 0 {
                        *code = SKIPPED
                            + u16::from(used_lanes(self.context, &self.planes, at, *code as u8));
                    }
                }
            }
            count += found;
        }
        count
    }
}

/// Moves the bit of sample `i + 1` to place `i`.
///
/// ```text
/// next: .. n1 n0    word: w63 w62 .. w1 w0
///                 result:  n0 w63 .. w2 w1
/// ```
#[inline(always)]
fn shifted(word: u64, next: u64) -> u64 {
    word >> 1 | next << 63
}

/// For a cell that makes no triangles, the mask of lanes whose vertex some other cell uses.
#[inline(never)]
fn used_lanes(context: &SlabContext, planes: &[Signs; 2], at: [usize; 3], inside: u8) -> u8 {
    let has_missing = planes[0].has_missing || planes[1].has_missing;
    let is_used = |lane: &usize| {
        let [low, high] = LANES[*lane].map(|corner| corner_of(at, corner));
        let is_missing = |[i, j, k]: [usize; 3]| planes[k - at[2]].is_missing(i, j);
        high[0] < context.shape[0]
            && high[1] < context.shape[1]
            && (!has_missing
                || !is_missing(low) && !is_missing(high) && context.is_in_a_cell(low, high))
    };
    let crossed = crossed(inside);
    (0..8).filter(|lane| crossed >> lane & 1 == 1).filter(is_used).map(|lane| 1 << lane).sum()
}

/// Resolves the ambiguous cells, and fills in the layer's counts.
#[inline(always)]
fn count_output(context: &SlabContext, layer: &mut Layer) {
    let first_row = layer.positions.partition_point(|position| *position < context.pack(0, 1));
    let (mut lanes, mut triangles, mut centres, mut active) = ([0; 8], 0, 0, 0);
    for cells in [0..first_row, first_row..layer.codes.len()] {
        layer.first_row = lanes;
        for (code, position) in layer.codes[cells.clone()].iter_mut().zip(&layer.positions[cells]) {
            let mut case = context.cases.of(*code);
            if case.ambiguous != 0 {
                *code = resolve(context, case, context.unpack(*position, layer.plane));
                case = context.cases.of(*code);
                centres += usize::from(case.has_centre);
            }
            for lane in 0..8 {
                lanes[lane] += u32::from(case.advance[lane]);
            }
            triangles += usize::from(case.triangles);
            active += usize::from(case.triangles != 0);
        }
    }
    (layer.lanes, layer.triangles, layer.centres, layer.active_cells) =
        (lanes, triangles, centres, active);
}

/// The code of an ambiguous cell, by the asymptotic decider on each ambiguous face.
#[inline(never)]
fn resolve(context: &SlabContext, case: &CellCase, cell: [usize; 3]) -> u16 {
    let faces = (0..6).filter(|face| case.ambiguous >> face & 1 == 1);
    let is_joined =
        |face: usize| is_joined(context.cases.faces[face].map(|c| context.at(corner_of(cell, c))));
    case.resolved + faces.enumerate().map(|(n, face)| u16::from(is_joined(face)) << n).sum::<u16>()
}
