//! Partitions the tree among MPI ranks by weight, and sends each rank the bricks that it needs.

use std::ops::Range;

use octweave_base::Result;
use octweave_base::bytes::{Cursor, put, put_round};
use octweave_comm::Communicator;
use octweave_tree::{Brick, CODE_END, Code, merge_bricks};

use super::spool;
use super::spool::{BrickSorter, BrickSpool};

/// Cuts the Z-order into one range for each share, at some of the weighted codes. A range may be
/// empty.
pub(crate) fn cut(mut weights: Vec<(Code, f64)>, shares: &[f64]) -> Vec<Range<Code>> {
    weights.sort_by_key(|(code, _)| *code);
    let unit = weights.iter().map(|(_, weight)| weight).sum::<f64>() / shares.iter().sum::<f64>();
    let (mut weights, mut due, mut start) = (weights.into_iter().peekable(), 0.0, 0);
    let mut ranges = Vec::new();
    for share in shares {
        due += share * unit;
        while let Some((_, weight)) = weights.next_if(|(_, weight)| weight / 2.0 < due) {
            due -= weight;
        }
        let end = weights
            .peek()
            .filter(|_| ranges.len() + 1 < shares.len())
            .map_or(CODE_END, |(code, _)| *code);
        ranges.push(start..end);
        start = end;
    }
    ranges
}

/// Cuts the balanced tree into ranges, and gives this rank every brick in and below its own.
///
/// Any rank's bricks are part of the final tree, so the receiver just adds them to its spool. The
/// same messages carry both what balance pushed across a border and the halo for the nodes.
pub(crate) fn exchange(
    comm: &dyn Communicator,
    spool: &mut BrickSpool,
    shares: &[f64],
    sorter_bricks: usize,
) -> Result<Range<Code>> {
    let mut weights = Vec::new();
    for message in comm.all_gather(&outline(spool)) {
        let mut cursor = Cursor(&message);
        while !cursor.is_empty() {
            weights.push((cursor.round()?, cursor.number::<u64>()? as f64));
        }
    }
    let ranges = cut(weights, shares);
    let (me, size) = (comm.rank(), comm.size());
    let (mut sorter, mut outcome) = (BrickSorter::new(sorter_bricks), Ok(()));
    // In each round the ranks pair off. One that fails keeps to the protocol, so that none waits.
    for partner in
        (0..size).map(|round| (round + size - me) % size).filter(|partner| *partner != me)
    {
        for is_sending in [me < partner, me > partner] {
            outcome = outcome.and(match is_sending {
                true => send(comm, partner, spool, &ranges[partner]),
                false => receive(comm, partner, spool, &mut sorter),
            });
        }
    }
    outcome?;
    sorter.finish(spool)?;
    Ok(ranges[me].clone())
}

/// Where this rank's split cells lie, in about 256 steps.
fn outline(spool: &BrickSpool) -> Vec<u8> {
    let pages = spool.pages_in(&(0..CODE_END));
    let mut message = Vec::new();
    for stretch in pages.chunks(pages.len().div_ceil(256).max(1)) {
        // A brick's cell is split, so its corner is a border between leaves.
        put_round(&mut message, stretch[0].first.code());
        put(&mut message, stretch.iter().map(|page| u64::from(page.splits)).sum::<u64>());
    }
    message
}

/// Sends the bricks near `range`, then an empty message.
fn send(comm: &dyn Communicator, to: usize, spool: &BrickSpool, range: &Range<Code>) -> Result<()> {
    const AT_ONCE: usize = 16384;
    let (mut bricks, mut message) = (Vec::new(), Vec::new());
    let mut flush = |bricks: &mut Vec<Brick>, least: usize| {
        if bricks.len() >= least {
            merge_bricks(bricks);
            message.clear();
            spool::encode(bricks, &mut message);
            comm.send(to, &message);
            bricks.clear();
        }
        Ok(())
    };
    let sent = if range.is_empty() {
        Ok(())
    } else {
        spool.fetch(range, &mut bricks, |b| flush(b, AT_ONCE))
    };
    let sent = sent.and_then(|()| flush(&mut bricks, 1));
    comm.send(to, &[]);
    sent
}

fn receive(
    comm: &dyn Communicator,
    from: usize,
    spool: &BrickSpool,
    sorter: &mut BrickSorter,
) -> Result<()> {
    let (mut message, mut bricks, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
    loop {
        comm.receive(Some(from), &mut message);
        if message.is_empty() {
            return outcome;
        }
        bricks.clear();
        outcome = outcome
            .and_then(|()| spool::decode(&message, |brick| bricks.push(brick)))
            .and_then(|()| sorter.add(spool, &bricks));
    }
}
