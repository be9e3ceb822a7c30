//! Counts the pieces of a stored mesh: the sets of elements that are connected through faces.
//!
//! An element's neighbours on its upper sides come later in Z-order. So each block joins its own
//! elements, and leaves a link for each later element that they touch. Only the links across the
//! front of the sweep are in memory, and a number for each piece of a block that has any link.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::sets::DisjointSets;
use octweave_base::{Job, Result};
use octweave_store::{BLOCK_LEAVES, DecodedBlock, Finder, Found, Store};
use octweave_tree::Cell;

use super::boundary::is_solid;
use super::scan::scan;

/// Calls `each` with the id of every element that lies against the lower face of `cell` on an axis.
fn against(
    finder: &mut Finder,
    store: &Store,
    cell: Cell,
    axis: usize,
    each: &mut impl FnMut(u64),
) -> Result<()> {
    match finder.find(cell)? {
        Found::Element(_, row) => each(finder.block().block.before.elements + row as u64),
        Found::Split if cell.level < store.space().max_level() => {
            for child in (0..=store.space().axes()).filter(|child| child >> axis & 1 == 0) {
                against(finder, store, cell.child(child), axis, each)?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// One block's elements in their pieces, and its links: a later element's id and the row that it touches.
fn connect(store: &Store, block: &DecodedBlock) -> Result<(DisjointSets, Vec<(u64, u32)>)> {
    let (first, count) = (block.block.before.elements, block.block.counts.elements);
    let (mut sets, mut links) = (DisjointSets::new(count as usize), Vec::new());
    for axis in 0..store.header().domain.dimension() {
        let mut finder = Finder::new(store, None);
        for (mut beside, row) in block.cells().zip(0..) {
            beside.index[axis] += 1;
            if store.space().holds(beside) {
                against(&mut finder, store, beside, axis, &mut |id| match id < first + count {
                    true => _ = sets.join(row, (id - first) as u32),
                    false => links.push((id, row)),
                })?;
            }
        }
    }
    Ok((sets, links))
}

/// What the blocks so far leave for the later ones.
#[derive(Default)]
struct Front {
    pieces: u64,
    /// The pieces of blocks that have a link.
    linked: DisjointSets,
    /// An element's id and a member of `linked`, with the lowest id on top.
    links: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Front {
    fn add(&mut self, first: u64, mut sets: DisjointSets, links: &[(u64, u32)]) {
        let count = sets.members() as u32;
        self.pieces += (0..count).filter(|row| sets.find(*row) == *row).count() as u64;
        let mut members = vec![None; count as usize];
        while let Some(&Reverse((id, earlier))) =
            self.links.peek().filter(|link| link.0.0 < first + u64::from(count))
        {
            self.links.pop();
            match &mut members[sets.find((id - first) as u32) as usize] {
                Some(member) => self.pieces -= u64::from(self.linked.join(*member, earlier)),
                new => (*new, self.pieces) = (Some(earlier), self.pieces - 1),
            }
        }
        for (id, row) in links {
            let member =
                *members[sets.find(*row) as usize].get_or_insert_with(|| self.linked.add());
            self.links.push(Reverse((*id, member)));
        }
    }

    /// Its memory, with room for both lists to grow.
    fn bytes(&self) -> u64 {
        3 * (4 * self.linked.members() + 16 * self.links.len()) as u64
    }
}

/// The number of pieces.
pub fn pieces(store: &Store, job: &Job) -> Result<u64> {
    if is_solid(store.header()) {
        return Ok(1);
    }
    // A quarter of what is spare is for the cache of neighbouring blocks, and half for the front.
    let least = job.reserve + store.index_bytes() + (12 << 20) + 8 * store.header().block_bytes();
    let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
    let (room, mut rest) = ((2 << 20) + spare / 2, job.clone());
    store.cache.reset(((1 << 20) + spare / 4).min(256 << 20));
    rest.reserve += room + (1 << 20) + spare / 4;
    let front = Mutex::new(Front::default());
    let scratch = 128 * BLOCK_LEAVES as u64 + 2 * store.header().block_bytes();
    scan(store, &rest, "pieces", scratch, |(): &mut (), block, turn| {
        let (sets, links) = connect(store, block)?;
        turn.take(|| {
            let mut front = front.lock().unpoisoned();
            front.add(block.block.before.elements, sets, &links);
            if front.bytes() > room { Err(job.too_small(2 * job.memory)) } else { Ok(()) }
        })
    })?;
    Ok(front.into_inner().unpoisoned().pieces)
}
