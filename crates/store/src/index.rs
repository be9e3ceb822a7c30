//! The two-level index: a list of groups, and for each group a list of its blocks.
//!
//! Both lists have entries of the same form. Element and node ids are not stored: they are prefix
//! sums of the entries' counts, so no stored number depends on earlier entries.

use std::ops::Range;

use octweave_base::bytes::{Cursor, put, put_round};
use octweave_base::{Error, Result};
use octweave_tree::{CODE_END, Code, Counts};
use rusqlite::Connection;

use crate::Layer;
use crate::header::FileLayout;
use crate::sqlite::SqlTable;

/// The most blocks in a group.
pub(crate) const GROUP_BLOCKS: usize = 256;

/// An entry of the index: a block, or a group of blocks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Block {
    /// The codes that it covers.
    pub range: Range<Code>,
    /// Its numbers of elements and nodes.
    pub counts: Counts,
    /// The totals of all entries before it, which are its first element id and node id.
    pub before: Counts,
    /// The numbers of its blocks, which count along the layer's Z-order.
    pub numbers: Range<u64>,
    /// The tree that it is part of.
    pub layer: Layer,
    /// The id of its rows.
    pub row: i64,
}

pub(crate) fn put_counts(out: &mut Vec<u8>, counts: Counts) {
    for count in [counts.elements, counts.nodes, counts.hanging_edge, counts.hanging_face] {
        put(out, count);
    }
}

pub(crate) fn read_counts(cursor: &mut Cursor) -> Result<Counts> {
    let mut next = || cursor.number();
    Ok(Counts { elements: next()?, nodes: next()?, hanging_edge: next()?, hanging_face: next()? })
}

/// Encodes consecutive entries.
pub(crate) fn encode(entries: &[Block]) -> Vec<u8> {
    let mut out = Vec::new();
    for entry in entries {
        put_round(&mut out, entry.range.end - entry.range.start);
        put(&mut out, entry.row as u64);
        put(&mut out, entry.numbers.end - entry.numbers.start);
        put_counts(&mut out, entry.counts);
    }
    out
}

/// Reads the entries that fill the range of `whole`, and numbers them from its start.
pub(crate) fn decode(bytes: &[u8], whole: &Block) -> Result<Vec<Block>> {
    let broken = || Error::damaged("its entries do not fill its range");
    let mut cursor = Cursor(bytes);
    let (mut code, mut before, mut number) = (whole.range.start, whole.before, whole.numbers.start);
    let mut entries = Vec::new();
    while !cursor.is_empty() {
        let (codes, row, blocks) = (cursor.round()?, cursor.number()?, cursor.number::<u16>()?);
        let counts = read_counts(&mut cursor)?;
        // Far more than blocks can hold, and little enough that no sum or size overflows.
        let most = u64::from(blocks) << 24;
        let sane = [counts.elements, counts.nodes, counts.hanging_edge, counts.hanging_face]
            .iter()
            .all(|n| *n <= most);
        if codes == 0
            || codes > whole.range.end - code
            || !(1..=GROUP_BLOCKS).contains(&blocks.into())
            || !sane
        {
            return Err(broken());
        }
        let (range, numbers) = (code..code + codes, number..number + u64::from(blocks));
        (code, number) = (range.end, numbers.end);
        entries.push(Block { range, counts, before, numbers, layer: whole.layer, row });
        before += counts;
    }
    if code == whole.range.end { Ok(entries) } else { Err(broken()) }
}

/// One entry that covers all of `entries`, of which there must be at least one.
pub(crate) fn span(entries: &[Block], row: i64) -> Block {
    let (first, last) = (&entries[0], &entries[entries.len() - 1]);
    let (mut counts, mut blocks) = (Counts::default(), 0);
    for entry in entries {
        counts += entry.counts;
        blocks += entry.numbers.end - entry.numbers.start;
    }
    let numbers = first.numbers.start..first.numbers.start + blocks;
    Block {
        range: first.range.start..last.range.end,
        counts,
        before: first.before,
        numbers,
        layer: first.layer,
        row,
    }
}

/// Writes the list of a group's blocks, and returns the group.
pub(crate) fn store_group(
    sql: &Connection,
    layout: &mut FileLayout,
    blocks: &[Block],
) -> Result<Block> {
    let group = span(blocks, layout.next_id());
    SqlTable::DIRECTORY.write(sql, group.row, &group.range, &encode(blocks))?;
    Ok(group)
}

/// Writes the list of a layer's groups, in place of any that it had.
pub(crate) fn store_groups(
    sql: &Connection,
    layout: &mut FileLayout,
    layer: Layer,
    groups: &[Block],
) -> Result<()> {
    let row = layout.next_id();
    if let Some(old) = layout.indexes.insert(layer, row) {
        SqlTable::HEADER.delete(sql, old)?;
    }
    SqlTable::HEADER.write(sql, row, &(0..CODE_END), &encode(groups))
}
