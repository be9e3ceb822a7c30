//! The marching cubes case table, laid out for a walk along rows in memory order.
//!
//! The vertices on each kind of edge are numbered in the order of the walk. So a cell's vertex
//! numbers come from eight running counts, its **lanes**. The four edges that it shares with the
//! next cell take lanes 4 to 7 after this cell has advanced them.
//!
//! ```text
//! lanes 0 1 2 3   the edges along the row     at (j, k), (j + 1, k), (j, k + 1), (j + 1, k + 1)
//! lanes 4 5       the edges across the rows   at k and k + 1
//! lanes 6 7       the edges across the planes at j and j + 1
//! ```
//!
//! The triangles are derived along the grid's own axes and their corners then permuted, so that
//! they do not depend on the memory order.

use std::sync::OnceLock;

use super::loops::{self, CellEdge, CellVertex};

/// Each lane's edge, with corners in memory order.
pub(super) const LANES: [CellEdge; 8] =
    [[0, 1], [2, 3], [4, 5], [6, 7], [0, 2], [4, 6], [0, 4], [2, 6]];

/// The lanes that own the vertices in the lower plane, between the planes, and in the upper plane.
/// The other lanes see the same vertices from the next row.
pub(super) const LOWER: [usize; 2] = [0, 4];
pub(super) const BETWEEN: usize = 6;
pub(super) const UPPER: [usize; 2] = [2, 5];

/// The slot of a vertex at the centre of a loop.
pub(super) const CENTRE: u8 = 8;

/// The first code of a cell that makes no triangles. A cell's **code** is its index in the table:
///
/// ```text
/// 0..256     the mask of its inside corners
/// 256..512   no triangles: 256 plus the mask of the lanes that it advances
/// 512..      ambiguous cells, once their faces are resolved
/// ```
pub(super) const SKIPPED: u16 = 256;

/// Every code is below this power of two.
const CODES: usize = 2048;

/// One entry of the table: a cell's triangles, and the lanes that it advances.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct CellCase {
    /// The first 16 slots, as a byte shuffle of an array of `u32`.
    pub shuffle: [u8; 64],
    /// 1 for each lane whose edge has a vertex.
    pub advance: [u8; 8],
    pub triangles: u8,
    pub has_centre: bool,
    /// The mask of ambiguous faces, numbered as in [`CaseTable::faces`]. Only codes below 256 have
    /// any.
    pub ambiguous: u8,
    /// For an ambiguous cell, the first of its resolved codes. Add one bit for each ambiguous face,
    /// set if that face is joined.
    pub resolved: u16,
    /// Three **slots** a triangle, which say where its vertex numbers come from: a lane's count,
    /// that count plus one (the lane plus 8), or [`CENTRE`].
    pub slots: [u8; 36],
}

/// The cases for one memory order and handedness.
pub(super) struct CaseTable {
    cases: Box<[CellCase; CODES]>,
    /// The corners around each face, in memory order.
    pub faces: [[u8; 4]; 6],
}

/// The mask of lanes whose edges are crossed, given the mask of inside corners.
pub(super) fn crossed(inside: u8) -> u8 {
    (0..8).map(|lane| ((inside >> LANES[lane][0] ^ inside >> LANES[lane][1]) & 1) << lane).sum()
}

/// The axis of an edge.
pub(super) fn axis_of([a, b]: CellEdge) -> usize {
    (a ^ b).trailing_zeros() as usize
}

impl CaseTable {
    /// The table for a grid, derived on first use.
    pub fn get(z_fastest: bool, is_mirrored: bool) -> &'static Self {
        static ALL: [OnceLock<CaseTable>; 4] = [const { OnceLock::new() }; 4];
        ALL[2 * usize::from(z_fastest) + usize::from(is_mirrored)]
            .get_or_init(|| Self::derive(z_fastest, is_mirrored))
    }

    #[inline(always)]
    pub fn of(&self, code: u16) -> &CellCase {
        &self.cases[usize::from(code) % CODES]
    }

    fn derive(z_fastest: bool, is_mirrored: bool) -> Self {
        let rename = |c: u8| if z_fastest { c >> 2 | c & 2 | (c & 1) << 2 } else { c };
        let slot = |vertex: CellVertex, advance: [u8; 8]| {
            let Some([a, b]) = vertex.map(|edge| edge.map(rename)) else { return CENTRE };
            let lane = LANES.iter().position(|edge| *edge == [a & !1, b & !(a & 1)]);
            let lane = lane.expect("an edge is a lane's or the next cell's");
            lane as u8 + 8 * (a & advance[lane])
        };
        let faces = [0, 1, 2, 3, 4, 5].map(|number| loops::face(number).map(rename));
        let advancing = |lanes: u8| CellCase {
            advance: std::array::from_fn(|lane| lanes >> lane & 1),
            triangles: 0,
            has_centre: false,
            ambiguous: 0,
            resolved: 0,
            slots: [0; 36],
            shuffle: [0; 64],
        };
        let mut cases: Vec<_> = (0..=255).map(crossed).chain(0..=255).map(advancing).collect();
        for inside in 0..=255u8 {
            let in_grid = (0..8).map(|corner| (inside >> rename(corner) & 1) << corner).sum();
            let filled = |joined: u8| {
                let mut case = advancing(crossed(inside));
                for [a, b, c] in loops::triangles(in_grid, joined) {
                    let triangle = if is_mirrored { [a, c, b] } else { [a, b, c] };
                    case.slots[3 * usize::from(case.triangles)..][..3]
                        .copy_from_slice(&triangle.map(|vertex| slot(vertex, case.advance)));
                    case.triangles += 1;
                    case.has_centre |= a.is_none();
                }
                case.shuffle =
                    std::array::from_fn(|byte| 4 * case.slots[byte / 4] + byte as u8 % 4);
                case
            };
            let is_ambiguous =
                |n: &usize| loops::is_ambiguous(faces[*n].map(|c| inside >> c & 1 == 1));
            let ambiguous: u8 = (0..6).filter(is_ambiguous).map(|number| 1 << number).sum();
            if ambiguous == 0 {
                cases[usize::from(inside)] = filled(0);
            } else {
                let resolved = cases.len() as u16;
                cases[usize::from(inside)] = CellCase { ambiguous, resolved, ..advancing(0) };
                cases.extend((0..64).filter(|joined| joined & !ambiguous == 0).map(filled));
            }
        }
        let padding = std::iter::repeat_n(advancing(0), CODES - cases.len());
        let all: Box<[CellCase]> = cases.into_iter().chain(padding).collect();
        Self { cases: all.try_into().ok().expect("the table was padded"), faces }
    }
}
