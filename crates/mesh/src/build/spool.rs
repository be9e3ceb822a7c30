//! Holds the balanced tree's bricks between the construct and extract steps, in memory or on disk.
//!
//! Bricks are kept in pages, and pages in a few sequences, each sorted in preorder. The tree is the
//! union of all sequences, so they are never merged: a part reads the nearby pages of each.

use std::collections::BTreeSet;
use std::ops::Range;

use octweave_base::bytes::{Cursor, put_round};
use octweave_base::{Error, Extent, Result, Spill};
use octweave_tree::{AddressSpace, Brick, Code, CodeRanges, HaloSide, Key, bits, merge_bricks};

/// The place and key range of a run of bricks that were encoded together, in preorder.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Page {
    pub first: Key,
    last: Key,
    extent: Extent,
    /// Its split cells, which measure work.
    pub splits: u32,
    /// The most memory that it takes in a local tree.
    pub bytes: u32,
}

/// All pages of this rank's bricks.
pub(crate) struct BrickSpool {
    pub space: AddressSpace,
    pub spill: Spill,
    pub sequences: Vec<Vec<Page>>,
    page_bricks: usize,
}

/// Appends bricks in preorder, each as its depth, its distance from the last, and its bits.
pub(crate) fn encode(bricks: &[Brick], out: &mut Vec<u8>) {
    let mut code = 0;
    for brick in bricks {
        // The top bit of the depth stands for a full brick.
        let is_full = brick.split == !0;
        out.push(brick.key.depth() as u8 | u8::from(is_full) << 7);
        put_round(out, brick.key.code() - code);
        if !is_full {
            out.extend_from_slice(&brick.split.to_le_bytes());
        }
        code = brick.key.code();
    }
}

/// Passes on each brick that [`encode`] wrote.
#[inline]
pub(crate) fn decode(bytes: &[u8], mut each: impl FnMut(Brick)) -> Result<()> {
    let (mut cursor, mut code) = (Cursor(bytes), 0);
    while !cursor.is_empty() {
        let depth = cursor.byte()?;
        code += cursor.round()?;
        let split = if depth >= 0x80 { !0 } else { u64::from_le_bytes(cursor.array()?) };
        each(Brick { key: Key::new(code, u32::from(depth & 63)), split });
    }
    Ok(())
}

impl BrickSpool {
    pub fn new(space: AddressSpace, spill: Spill, page_bricks: usize) -> Self {
        Self { space, spill, sequences: Vec::new(), page_bricks }
    }

    /// Stores bricks, and returns their pages. `bytes` is scratch space.
    pub fn put(&self, bricks: &[Brick], bytes: &mut Vec<u8>) -> Result<Vec<Page>> {
        let mut pages = Vec::new();
        // Many pages go in one write.
        for bricks in bricks.chunks(self.page_bricks * (16384 / self.page_bricks).max(1)) {
            let written = pages.len();
            bytes.clear();
            for page in bricks.chunks(self.page_bricks) {
                let start = bytes.len();
                encode(page, bytes);
                let splits = page.iter().map(|brick| brick.split.count_ones()).sum();
                let records: u32 =
                    page.iter().map(|brick| bits::occupied(brick.split).count_ones()).sum();
                pages.push(Page {
                    first: page[0].key,
                    last: page[page.len() - 1].key,
                    extent: Extent { offset: start as u64, length: (bytes.len() - start) as u32 },
                    bytes: 64 * page.len() as u32 + 48 * records,
                    splits,
                });
            }
            let offset = self.spill.push(bytes)?;
            pages[written..].iter_mut().for_each(|page| page.extent.offset += offset);
        }
        Ok(pages)
    }

    /// The pages that start in `range`, in order.
    pub fn pages_in(&self, range: &Range<Code>) -> Vec<&Page> {
        let mut pages: Vec<_> =
            self.sequences.iter().flatten().filter(|p| range.contains(&p.first.code())).collect();
        pages.sort_by_key(|page| page.first);
        pages
    }

    /// Passes on every brick of `range` and of its lower halo, in preorder within each page, and
    /// calls `page_done` after each page.
    pub fn fetch(
        &self,
        range: &Range<Code>,
        bricks: &mut Vec<Brick>,
        mut page_done: impl FnMut(&mut Vec<Brick>) -> Result<()>,
    ) -> Result<()> {
        let (region, mut bytes) = (CodeRanges::new(self.space, [range.clone()]), Vec::new());
        for pages in &self.sequences {
            for page in self.near(pages, &region)? {
                self.spill.read(pages[page].extent, &mut bytes)?;
                // If a cell is not near, nor is anything in it.
                let mut far_until = 0;
                decode(&bytes, |brick| match brick.key.code() {
                    code if code < far_until => {}
                    code if range.contains(&code) || region.is_near(brick.key, HaloSide::Lower) => {
                        bricks.push(brick)
                    }
                    _ => far_until = brick.key.codes().end,
                })?;
                page_done(bricks)?;
            }
        }
        Ok(())
    }

    fn near(&self, pages: &[Page], region: &CodeRanges) -> Result<BTreeSet<usize>> {
        let under = |key: Key| {
            let start = pages.partition_point(|page| page.last < key);
            start
                ..start + pages[start..].partition_point(|page| page.first.code() < key.codes().end)
        };
        let pending = |found: &mut BTreeSet<usize>, key| {
            Ok::<_, Error>(under(key).any(|page| !found.contains(&page)))
        };
        let visit = |found: &mut BTreeSet<usize>, key| {
            let under = under(key);
            let takes_all = under.len() == 1 || region.contains(key);
            // Otherwise take only the page that would hold this cell's own brick.
            found.extend(under.take_while(|page| takes_all || pages[*page].first <= key));
            Ok(!takes_all)
        };
        let mut found = BTreeSet::new();
        region.visit_near(HaloSide::Lower, &mut found, pending, visit)?;
        Ok(found)
    }
}

/// Collects bricks in any order, and adds them to the spool as sorted sequences.
pub(crate) struct BrickSorter {
    limit: usize,
    bricks: Vec<Brick>,
    sequences: Vec<Vec<Page>>,
}

impl BrickSorter {
    pub fn new(limit: usize) -> Self {
        Self { limit, bricks: Vec::new(), sequences: Vec::new() }
    }

    pub fn add(&mut self, spool: &BrickSpool, bricks: &[Brick]) -> Result<()> {
        self.bricks.extend_from_slice(bricks);
        if self.bricks.len() >= self.limit { self.put_away(spool) } else { Ok(()) }
    }

    fn put_away(&mut self, spool: &BrickSpool) -> Result<()> {
        merge_bricks(&mut self.bricks);
        self.sequences.push(spool.put(&self.bricks, &mut Vec::new())?);
        self.bricks.clear();
        Ok(())
    }

    /// Adds the sequences to the spool.
    pub fn finish(mut self, spool: &mut BrickSpool) -> Result<()> {
        self.put_away(spool)?;
        spool.sequences.append(&mut self.sequences);
        Ok(())
    }
}
