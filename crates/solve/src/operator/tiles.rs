//! Cuts a chunk into *tiles*, each of which fits the memory of one workgroup on a GPU.
//!
//! A tile is a run of families in Z-order. Its *points* are the nodes that it uses, anchored or hanging.

use std::ops::Range;

use octweave_tree::{Code, bits};
use rustc_hash::FxHashMap;

use super::batches::Slots;
use super::families::{Families, corner_point};
use super::lanes::LANES;
use super::nodes::Numbering;
use crate::body::Body;

/// The most elements in a tile: two for each thread of a workgroup.
const MAX_ELEMENTS: u32 = 512;

/// The most points in a tile, so that their numbers take 10 bits: four for each thread.
const MAX_POINTS: usize = 1024;

/// The bit that marks a point's number as a place in [`Tile::hanging`], and not in [`Tile::anchored`].
pub(crate) const HANGS: u16 = 1 << 15;

pub(crate) struct TileElement {
    /// The point at each corner.
    pub corners: [u16; 8],
    /// Its slot among the chunk's batches, times [`LANES`], plus its lane.
    pub place: u32,
    /// Its square of the chessboard: 0 or 1.
    pub colour: u8,
}

#[derive(Default)]
pub(crate) struct Tile {
    pub elements: Vec<TileElement>,
    /// The chunk's node at each anchored point.
    pub anchored: Vec<u16>,
    /// The four anchored points whose mean each hanging point is. An edge's two ends come twice.
    pub hanging: Vec<[u16; 4]>,
}

impl Tile {
    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.elements[..])
            + size_of_val(&self.anchored[..])
            + size_of_val(&self.hanging[..])
    }
}

struct Tiler<'a> {
    families: &'a Families,
    numbering: &'a Numbering,
    /// For each child of each family, [`TileElement::place`].
    places: Vec<[u32; 8]>,
    /// The code of each family's first element.
    codes: Vec<Code>,
}

/// The tiles of a chunk.
pub(crate) fn tiles(
    body: &Body,
    families: &Families,
    numbering: &Numbering,
    slots: &Slots,
) -> Vec<Tile> {
    let mut places = vec![[0; 8]; families.all.len()];
    for (place, found) in slots.as_flattened().iter().enumerate() {
        found.iter().for_each(|(family, child)| places[*family][*child] = place as u32);
    }
    let first_children = (families.all.iter())
        .map(|family| body.code(family.parent.child(family.elements.trailing_zeros() as usize)));
    let tiler = Tiler { families, numbering, places, codes: first_children.collect() };
    let (mut all, mut start) = (Vec::new(), 0);
    while start < families.all.len() {
        let mut elements = 0;
        let fitting = families.all[start..].iter().take_while(|family| {
            elements += family.elements.count_ones();
            elements <= MAX_ELEMENTS
        });
        let mut most = fitting.count();
        start = loop {
            // A workgroup takes about as long for a half-empty tile as for a full one.
            let end = tiler.roundest_end(start + most - most / 8..start + most + 1);
            let tile = tiler.tile(start..end);
            if tile.anchored.len() + tile.hanging.len() <= MAX_POINTS {
                all.push(tile);
                break end;
            }
            most = (end - start) * 15 / 16;
        };
    }
    all
}

impl Tiler<'_> {
    /// The family before which the largest cell ends. A cut there leaves the fewest points to two tiles.
    fn roundest_end(&self, candidates: Range<usize>) -> usize {
        let roundness = |end: &usize| {
            self.codes.get(*end).map_or(u32::MAX, |code| (code ^ self.codes[end - 1]).ilog2())
        };
        candidates.max_by_key(roundness).expect("a family fits a tile")
    }

    fn tile(&self, families: Range<usize>) -> Tile {
        let (mut tile, mut anchored, mut hanging) =
            (Tile::default(), FxHashMap::default(), FxHashMap::default());
        for number in families {
            let (family, mut points) = (&self.families.all[number], [0; 27]);
            for point in bits::each(family.used_points()) {
                let (mut masters, mut count) = ([0; 4], 0);
                self.numbering.spread(self.families, (number, point), 1.0, &mut |node, _| {
                    masters[count] = *anchored.entry(node).or_insert_with(|| {
                        tile.anchored.push(node);
                        tile.anchored.len() as u16 - 1
                    });
                    count += 1;
                });
                let masters = [0, 1, 2, 3].map(|n| masters[n % count]);
                points[point] = match count {
                    1 => masters[0],
                    _ => *hanging.entry(masters).or_insert_with(|| {
                        tile.hanging.push(masters);
                        HANGS | (tile.hanging.len() as u16 - 1)
                    }),
                };
            }
            tile.elements.extend(bits::each(family.elements).map(|child| TileElement {
                corners: std::array::from_fn(|corner| points[corner_point(child, corner)]),
                place: self.places[number][child],
                colour: child.count_ones() as u8 % 2,
            }));
        }
        tile.elements.shrink_to_fit();
        tile.anchored.shrink_to_fit();
        tile.hanging.shrink_to_fit();
        tile
    }
}

/// The slot and the lane of a [`TileElement::place`].
pub(crate) fn slot_and_lane(place: u32) -> (usize, usize) {
    (place as usize / LANES, place as usize % LANES)
}
