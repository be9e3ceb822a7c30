//! Makes blocks of a list of elements, with the largest void leaves that fill the gaps.

use std::ops::Range;

use octweave_base::Result;
use octweave_tree::{AddressSpace, Cell, Code, Counts, Key, Run};

use crate::{Batch, BlockCutter, Encoder, block_leaves};

/// Calls `each` with the runs of `cells` and of void leaves around them, which together fill
/// `range`.
fn fill(
    space: &AddressSpace,
    range: &Range<Code>,
    cells: &[Cell],
    mut each: impl FnMut(Run) -> Result<()>,
) -> Result<()> {
    let mut open = Run { parent: space.top(), leaves: 0, elements: 0 };
    let mut push = |leaf: Cell, count: usize, is_element: bool| {
        if leaf.ancestor(1) != open.parent {
            let done = std::mem::replace(
                &mut open,
                Run { parent: leaf.ancestor(1), leaves: 0, elements: 0 },
            );
            if done.leaves != 0 {
                each(done)?;
            }
        }
        let leaves = (0xff >> (8 - count)) << leaf.place();
        open.leaves |= leaves;
        open.elements |= if is_element { leaves } else { 0 };
        Ok::<_, octweave_base::Error>(())
    };
    let (mut last, mut rest) = (None::<Cell>, cells);
    loop {
        let cell = rest.first().copied();
        if !last.zip(cell).is_some_and(|(last, cell)| last.is_just_before(cell)) {
            let end = cell.map_or(range.end, |cell| space.key(cell).code());
            let mut code = match last {
                Some(last) if space.key(last).codes().end == end => end,
                Some(last) => space.next_code(last),
                None => range.start,
            };
            while code < end {
                let levels = (code.trailing_zeros().min((end - code).ilog2()) / 3)
                    .min(space.max_level() as u32);
                let void = space.cell(Key::new(code, Key::FINEST - levels));
                push(void, 1, false)?;
                code = space.next_code(void);
            }
        }
        let Some(cell) = cell else { break };
        // The cells are sorted, so eight of one level from child 0 to child 7 are a full family.
        let is_family = |eight: &[Cell; 8]| {
            cell.place() == 0
                && eight[7] == cell.ancestor(1).child(7)
                && eight.iter().fold(true, |all, other| all & (other.level == cell.level))
        };
        let count = if rest.first_chunk().is_some_and(is_family) { 8 } else { 1 };
        push(cell, count, true)?;
        (last, rest) = (Some(rest[count - 1]), &rest[count..]);
    }
    each(open)
}

/// Encodes the elements of a range, which are in Z-order and do not overlap, with their values.
pub(crate) fn encode_cells(
    encoder: &mut Encoder,
    range: &Range<Code>,
    cells: &[Cell],
    columns: &[&[u32]],
    deliver: &mut dyn FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let space = encoder.space;
    let (mut cutter, mut block, mut done) =
        (BlockCutter::new(space, block_leaves(columns.len())), vec![Vec::new(); columns.len()], 0);
    let mut close = |cutter: &mut BlockCutter, end: Option<Code>| {
        cutter.cut(end, |range, runs, counts| {
            for (words, all) in block.iter_mut().zip(columns) {
                let size = all.len() / cells.len().max(1);
                all[done * size..][..counts.elements as usize * size].clone_into(words);
            }
            done += counts.elements as usize;
            encoder.add(range, runs, counts, &block);
        });
        if end.is_some() || encoder.pending() > 512 << 10 {
            encoder.send(end.is_some(), &mut *deliver)
        } else {
            Ok(())
        }
    };
    cutter.start(range.start);
    fill(&space, range, cells, |run| {
        match cutter.push(run, Counts { elements: run.count() as u64, ..Counts::default() }) {
            true => close(&mut cutter, None),
            false => Ok(()),
        }
    })?;
    close(&mut cutter, Some(range.end))
}
