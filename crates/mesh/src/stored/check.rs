//! Verifies a stored tree: checksums, order, counts, balance and the digest.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use fearless_simd::{Level, dispatch};
use octweave_base::bytes::Cursor;
use octweave_base::parallel::Unpoisoned;
use octweave_base::{Error, Job, Result};
use octweave_comm::{Lockstep, Serial};
use octweave_store::{Block, ChecksumWeights, DecodedBlock, Store, Tally};
use octweave_tree::{Balance, Cell, Counts, FamilyNodes, HaloSide, LeafVisitor, LocalTree};

use super::connectivity::miscount;
use super::parts;
use super::parts::{Blocks, Halo};

/// Counts elements and nodes again, during a walk.
struct LeafCounter {
    counts: Counts,
    dimension: u32,
}

impl LeafVisitor for LeafCounter {
    #[inline(always)]
    fn leaves(&mut self, family: &FamilyNodes, leaves: u8) {
        self.counts += family.counts(leaves);
    }

    #[inline(always)]
    fn uniform(&mut self, _: Cell, height: u32) -> bool {
        let elements = 1 << (self.dimension * height);
        self.counts += Counts { elements, nodes: elements, ..Counts::default() };
        true
    }
}

/// The counts and digest of some blocks, recomputed from their contents.
struct Sums {
    elements: Tally,
    nodes: Tally,
    weights: ChecksumWeights,
}

impl Sums {
    fn new(store: &Store) -> Self {
        let [elements, nodes] = [&store.header().fields, &store.header().node_fields]
            .map(|fields| Tally::new(fields.len()));
        Self { elements, nodes, weights: ChecksumWeights::default() }
    }

    /// Reads a block into `decoded`, and adds it.
    fn add(&mut self, store: &Store, decoded: &mut DecodedBlock, block: &Block) -> Result<()> {
        decoded.read(store, block)?;
        dispatch!(Level::new(), _simd => {
            self.elements.add_block(&decoded.runs, &decoded.columns, &mut self.weights)
        });
        if block.layer.is_none() {
            decoded.read_nodes(store)?;
            let ids = block.before.nodes..block.before.nodes + block.counts.nodes;
            for (sum, words) in self.nodes.fields.iter_mut().zip(&decoded.node_columns) {
                *sum = sum.wrapping_add(self.weights.sum_on_nodes(ids.clone(), words));
            }
        }
        Ok(())
    }
}

/// Verifies the balance and the counts of nodes of consecutive blocks, in a local tree that has
/// their halo.
fn check_shape(store: &Store, local: &LocalTree, own: &Blocks) -> Result<()> {
    let (balance, mut ranges) = (store.header().balance, own.values().map(|block| &block.range));
    let Some(first) = ranges.next() else { return Ok(()) };
    let range = first.start..ranges.next_back().unwrap_or(first).end;
    if let Some(leaf) = local.unbalanced_leaf(&range, balance) {
        let message = format!("the leaf {} breaks the {balance} balance", leaf.octant());
        let block = store.block_at(None, store.space().key(leaf).code())?;
        return Err(store.locate(Error::damaged(message), "the shape", &block));
    }
    let dimension = store.header().domain.dimension() as u32;
    for block in own.values().filter(|_| store.header().has_nodes()) {
        let mut count = LeafCounter { counts: Counts::default(), dimension };
        local.walk(&block.range, &mut count);
        if count.counts != block.counts {
            return Err(miscount(store, block));
        }
    }
    Ok(())
}

/// Reads every row, and works out again all that the database claims.
pub fn check(store: &Store, job: &Job) -> Result<()> {
    Lockstep::run(&Serial, |ranks| check_on_ranks(store, job, ranks))
}

/// The same on all ranks, which have opened one database. Each takes a share of its blocks and files.
pub fn check_on_ranks(store: &Store, job: &Job, ranks: &Lockstep) -> Result<()> {
    let (header, _lock) = (store.header(), store.hold()?);
    let share = |count| ranks.share(ranks.rank(), count);
    let (blocks, files) = (share(store.blocks(None)), share(store.files() as u64));
    let (mut found, mut decoded) =
        (vec![check_leaves(store, job, blocks, files)?], Default::default());
    for level in header.interior.keys() {
        let (mut sums, layer) = (Sums::new(store), Some(*level));
        share(store.blocks(layer))
            .try_for_each(|n| sums.add(store, &mut decoded, &store.block(layer, n)?))?;
        found.push(sums);
    }
    let mut message = Vec::new();
    found.iter().for_each(|sums| sums.elements.write(&mut message));
    found[0].nodes.write(&mut message);

    // Taking away what every rank found must leave nothing.
    let mut left = Vec::from_iter(header.layers().map(|(_, tally)| tally.clone()));
    left.push(Tally { fields: header.node_sums.clone(), ..Tally::default() });
    for message in ranks.all_gather(&message)? {
        let mut cursor = Cursor(&message);
        for tally in &mut left {
            tally.subtract(&Tally::read(&mut cursor, tally.fields.len())?);
        }
    }
    if left.iter().any(|tally| *tally != Tally::new(tally.fields.len())) {
        return Err(Error::damaged("the octants do not add up to the header's counts and digest")
            .in_file(store.path()));
    }
    Ok(())
}

/// Verifies these blocks of leaves and the pages of these files, and returns the blocks' sums.
fn check_leaves(store: &Store, job: &Job, blocks: Range<u64>, files: Range<u64>) -> Result<Sums> {
    // A thread checks a file's pages while the others go on. A fault in a block is reported first,
    // since it says more.
    let (files, page_fault) = (Mutex::new(files), OnceLock::new());
    let check_file = || {
        let file = files.lock().unpoisoned().next();
        file.map(|file| store.check_pages(file as usize).map_err(|error| page_fault.set(error)))
    };
    let is_balanced = store.header().balance != Balance::None;
    let halo = Halo { reach: is_balanced.then_some(HaloSide::All), family_bytes: 48 };
    let all = parts::for_each(
        store,
        job,
        "check",
        blocks,
        halo,
        || Sums::new(store),
        |sums, part, own, near| {
            check_file();
            part.load_with(near, |decoded, block| match own.contains_key(&block.numbers.start) {
                true => sums.add(store, decoded, block),
                false => decoded.read_shape(store, block),
            })?;
            if is_balanced { check_shape(store, &part.local, own) } else { Ok(()) }
        },
    )?;
    while check_file().is_some() {}
    page_fault.into_inner().map_or(Ok(()), Err)?;
    let mut total = Sums::new(store);
    for sums in all {
        total.elements.merge(&sums.elements);
        total.nodes.merge(&sums.nodes);
    }
    Ok(total)
}
