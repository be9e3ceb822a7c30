//! Takes some blocks at a time through four steps: cut, number, encode and append. All threads share the first
//! and the third.

use std::sync::Mutex;

use octweave_base::Result;
use octweave_base::parallel::{Unpoisoned, for_each_of};
use octweave_store::block_leaves;

use super::cutter::{Cutter, Piece};
use super::numbering::Numbering;
use crate::batch::{Cells, Order, Sink, Task};
use crate::frame::Frame;
use crate::quality::{Cosines, Measures};

/// The blocks that a thread takes in a round, if the budget allows.
const BLOCKS: u64 = 6;

/// Passes a whole mesh to a sink.
pub fn stream(task: Task, sink: Sink) -> Result<Measures> {
    let (Task { store, job, cells, .. }, header) = (task, task.store.header());
    let (frame, _lock, blocks) = (Frame::new(header), store.hold()?, store.blocks(None));
    // What a block takes with its text, if its leaves have 16 cells each.
    let words: usize = header.fields.iter().map(|field| field.kind().words()).sum();
    let cell = match cells {
        Cells::Simplices(Order::Linear) | Cells::Polyhedra => 120,
        Cells::Simplices(_) => 500,
    };
    let each = (16 * block_leaves(header.fields.len()) * (cell + 40 * words)) as u64;
    let least = job.reserve + store.index_bytes() + (8 << 20);
    let spare =
        job.memory.checked_sub(least + each).ok_or_else(|| job.too_small(least + 2 * each))?;
    let count = (1 + spare / 2 / each).min(BLOCKS * job.threads as u64).min(blocks);
    let (threads, end) =
        (job.threads.min(count as usize), store.block(None, blocks - 1)?.range.end);
    let cutters = Mutex::new(Vec::from_iter((0..threads).map(|_| Cutter::new(task, &frame))));
    let mut pieces = Vec::from_iter((0..count).map(|_| Piece::default()));
    let (mut numbering, mut volume, progress) =
        (Numbering::default(), 0.0, job.progress("write", blocks));
    for first in (0..blocks).step_by(count as usize) {
        pieces.truncate((blocks - first) as usize);
        let taken =
            || cutters.lock().unpoisoned().pop().unwrap_or_else(|| Cutter::new(task, &frame));
        let used =
            for_each_of(threads, pieces.iter_mut().enumerate(), taken, |cutter, (n, piece)| {
                cutter.cut(first + n as u64, piece)
            })?;
        cutters.lock().unpoisoned().extend(used);
        for Piece { block, nodes, ids, batch, .. } in &mut pieces {
            numbering.add(nodes, [block.block.range.start, end], ids, batch);
        }
        if least + count * each + numbering.bytes() > job.memory {
            return Err(job.too_small(job.memory + 2 * numbering.bytes()));
        }
        for_each_of(
            threads,
            pieces.iter_mut(),
            || (),
            |(), Piece { ids, batch, sections, .. }| {
                batch.nodes.iter_mut().for_each(|node| *node = ids[*node as usize]);
                (sink.encode)(batch, sections)
            },
        )?;
        for piece in &mut pieces {
            (sink.append)(&piece.batch, &mut piece.sections)?;
            volume += piece.volume * frame.unit_volume();
        }
        progress.add(pieces.len() as u64)?;
    }
    let cutters = cutters.into_inner().unpoisoned();
    let cosines =
        cutters.iter().map(|cutter| cutter.cosines).fold(Cosines::default(), Cosines::with);
    let is_layer = cells == Cells::Polyhedra && frame.domain.dimension() == 2;
    Ok(Measures {
        cells: numbering.counts[2],
        nodes: numbering.counts[0],
        middles: numbering.counts[1],
        angles: (cells != Cells::Polyhedra).then(|| cosines.degrees()),
        volume: if is_layer { volume * frame.thickness() } else { volume },
        ..Measures::default()
    })
}
