//! Partitions the tree among MPI ranks by weight, and sends each rank the bricks that it needs.

use std::ops::Range;

use octweave_base::bytes::{Cursor, put, put_round};
use octweave_base::{Error, ErrorKind, Result};
use octweave_comm::{Communicator, exchange_streams};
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
///
/// Distant ranks need only a few bricks at the top of the tree, and nearly the same ones. Those go
/// to all in one gather, so that a rank exchanges messages with its neighbours alone.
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
    let (me, mut sorter) = (comm.rank(), BrickSorter::new(sorter_bricks));
    let (mut neighbours, mut common, mut message) = (Vec::new(), Vec::new(), Vec::new());
    for (rank, range) in ranges.iter().enumerate().filter(|(rank, _)| *rank != me) {
        match few_bricks(spool, range) {
            Some(bricks) => common.extend(bricks),
            None => neighbours.push(rank),
        }
    }
    merge_bricks(&mut common);
    spool::encode(&common, &mut message);
    let mut receive = |message: &[u8]| {
        common.clear();
        spool::decode(message, |brick| common.push(brick))?;
        sorter.add(spool, &common)
    };
    let received = comm.all_gather(&message).iter().try_for_each(|message| receive(message));
    let produce = |rank: usize, deliver: &mut dyn FnMut(&[u8])| send(spool, &ranges[rank], deliver);
    exchange_streams(comm, &neighbours, produce, receive).and(received)?;
    sorter.finish(spool)?;
    Ok(ranges[me].clone())
}

/// Where this rank's split cells lie, in about 256 steps.
fn outline(spool: &BrickSpool) -> Vec<u8> {
    const STEPS: usize = 256;
    let (all, mut bricks, mut message) = (0..CODE_END, Vec::new(), Vec::new());
    let pages = spool.pages_in(&all);
    let mut weights = Vec::from_iter(pages.iter().map(|page| (page.first, page.splits)));
    // A small tree's pages are too coarse. A fetch that fails is reported by a later one.
    if pages.len() < STEPS / 4 && spool.fetch(&all, &mut bricks, |_| Ok(())).is_ok() {
        merge_bricks(&mut bricks);
        weights = bricks.iter().map(|brick| (brick.key, brick.split.count_ones())).collect();
    }
    for stretch in weights.chunks(weights.len().div_ceil(STEPS).max(1)) {
        // A brick's cell is split, so its corner is a border between leaves.
        put_round(&mut message, stretch[0].0.code());
        put(&mut message, stretch.iter().map(|(_, splits)| u64::from(*splits)).sum::<u64>());
    }
    message
}

/// The bricks near `range`, if they are few. A fetch that fails is repeated, and reported, by `send`.
fn few_bricks(spool: &BrickSpool, range: &Range<Code>) -> Option<Vec<Brick>> {
    const FEW: usize = 64;
    let mut bricks = Vec::new();
    let stop_at_many = |bricks: &mut Vec<Brick>| match bricks.len() > FEW {
        true => Err(Error::new(ErrorKind::Cancelled, "there are many")),
        false => Ok(()),
    };
    (range.is_empty() || spool.fetch(range, &mut bricks, stop_at_many).is_ok()).then_some(bricks)
}

/// Delivers the bricks near `range`.
fn send(spool: &BrickSpool, range: &Range<Code>, deliver: &mut dyn FnMut(&[u8])) -> Result<()> {
    const AT_ONCE: usize = 16384;
    let (mut bricks, mut message) = (Vec::new(), Vec::new());
    let mut flush = |bricks: &mut Vec<Brick>, least: usize| {
        if bricks.len() >= least {
            merge_bricks(bricks);
            message.clear();
            spool::encode(bricks, &mut message);
            deliver(&message);
            bricks.clear();
        }
        Ok(())
    };
    spool.fetch(range, &mut bricks, |bricks| flush(bricks, AT_ONCE))?;
    flush(&mut bricks, 1)
}
