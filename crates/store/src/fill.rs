//! Makes blocks of a list of elements, with the largest void leaves that fill the gaps.

use std::ops::Range;

use octweave_base::Result;
use octweave_tree::{Cell, Code, Counts, Key, Run, Space};

use crate::{BLOCK_LEAVES, Batch, Cutter, Encoder};

/// Passes on the runs of `cells` and of void leaves around them, which together fill `range`.
fn fill(
    space: &Space,
    range: &Range<Code>,
    cells: &[Cell],
    mut each: impl FnMut(Run) -> Result<()>,
) -> Result<()> {
    let mut open = Run { parent: space.top(), leaves: 0, elements: 0 };
    let mut push = |leaf: Cell, is_element: bool| {
        if leaf.ancestor(1) != open.parent {
            let done = std::mem::replace(
                &mut open,
                Run { parent: leaf.ancestor(1), leaves: 0, elements: 0 },
            );
            if done.leaves != 0 {
                each(done)?;
            }
        }
        open.leaves |= 1 << leaf.place();
        open.elements |= u8::from(is_element) << leaf.place();
        Ok::<_, octweave_base::Error>(())
    };
    let mut last: Option<Cell> = None;
    for cell in cells.iter().copied().map(Some).chain([None]) {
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
                push(void, false)?;
                code = space.next_code(void);
            }
        }
        cell.map_or(Ok(()), |cell| push(cell, true))?;
        last = cell;
    }
    each(open)
}

/// Encodes the elements of a range, which are in Z-order and do not overlap, with their values.
pub(crate) fn encode_cells(
    encoder: &mut Encoder,
    range: &Range<Code>,
    cells: &[Cell],
    columns: &[Vec<u32>],
    deliver: &mut dyn FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let space = encoder.space;
    let (mut cutter, mut block, mut done) =
        (Cutter::new(space, BLOCK_LEAVES), vec![Vec::new(); columns.len()], 0);
    let mut close = |cutter: &mut Cutter, end: Option<Code>| {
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
