//! Groups a chunk's families into dense patches, and those into batches of one shape.
//!
//! A larger patch gathers fewer nodes for each element, but basins and struts fill it less well. So
//! a whole brick is one patch, the lower or upper half of one is another, and a family is the last.

use rustc_hash::FxHashMap;

use super::families::{Families, packed};
use super::lanes::LANES;

/// The families of a patch, by their place in a brick. A lone family has place 0.
pub(crate) type Patch = [Option<usize>; 8];

/// The patches of one batch, which have one shape.
pub(crate) struct Group {
    pub patches: Vec<Patch>,
    /// A patch's elements along x and along y.
    pub width: usize,
    /// Its elements along z.
    pub layers: usize,
}

/// A chunk's patches by batch, before its nodes have numbers.
pub(crate) struct Grouping(pub Vec<Group>);

impl Grouping {
    pub fn new(families: &Families) -> Self {
        let (mut places, mut bricks) = (FxHashMap::default(), Vec::<Patch>::new());
        for (number, family) in families.all.iter().enumerate() {
            let place = *places.entry(packed(family.parent.ancestor(1))).or_insert_with(|| {
                bricks.push([None; 8]);
                bricks.len() - 1
            });
            bricks[place][family.parent.place()] = Some(number);
        }
        // Patches that have too few families, or that would not fill a batch, are cut smaller.
        let (mut batches, mut pending) = (Vec::new(), bricks);
        for (size, least, width, layers) in [(8, 7, 4, 4), (4, 4, 4, 2), (1, 1, 2, 2)] {
            let pieces = pending.iter().flat_map(|patch| patch.chunks(size));
            let pieces = pieces
                .map(|piece| std::array::from_fn(|place| piece.get(place).copied().flatten()));
            let (mut full, rest): (Vec<Patch>, _) =
                pieces.partition(|piece: &Patch| piece.iter().flatten().count() >= least);
            pending = rest;
            if size > 1 {
                pending.extend(full.drain(full.len() / LANES * LANES..));
            }
            batches.extend(full.chunks(LANES).map(|patches| Group {
                patches: patches.to_vec(),
                width,
                layers,
            }));
        }
        Self(batches)
    }

    /// Each family's batch and its own number, in the order of the batches.
    pub fn families(&self) -> impl Iterator<Item = (usize, usize)> {
        self.0.iter().enumerate().flat_map(|(batch, group)| {
            group.patches.iter().flatten().flatten().map(move |family| (batch, *family))
        })
    }
}
