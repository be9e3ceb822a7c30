//! Finds the nodes that several parts have, whichever ranks write those.
//!
//! Each rank answers for a range of node ids: about those of its own parts. It gets every part's
//! runs in that range, and tells the parts where they overlap.

use bytemuck::cast_slice;
use octweave_base::{ExternalSorter, Job, Result, Spool};
use octweave_comm::Lockstep;

use super::ids::IdSet;

/// Records of three numbers on their way to each rank.
struct Outbox(Spool);

impl Outbox {
    fn new(ranks: &Lockstep, job: &Job) -> Result<Self> {
        Spool::new(job, ranks.size()).map(Self)
    }

    fn push(&mut self, rank: usize, record: [u64; 3]) -> Result<()> {
        self.0.push(rank, cast_slice(&record))
    }

    /// Sends them all, and returns what this rank gets. Every rank must call.
    fn deliver(mut self, ranks: &Lockstep, job: &Job, memory: u64) -> Result<ExternalSorter<3>> {
        let mut sorter = ExternalSorter::new(job, memory)?;
        let mut sort = |bytes: &[u8]| {
            let mut records = bytes.chunks_exact(size_of::<[u64; 3]>());
            records.try_for_each(|record| sorter.push(bytemuck::pod_read_unaligned(record)))
        };
        self.0.drain(ranks.rank(), &mut sort)?;
        let receivers = Vec::from_iter((0..ranks.size()).filter(|rank| self.0.length(*rank) > 0));
        let produce = |rank, send: &mut dyn FnMut(&[u8])| {
            self.0.drain(rank, |bytes| {
                send(bytes);
                Ok(())
            })
        };
        ranks.exchange_streams(&receivers, produce, sort).map(|()| sorter)
    }
}

/// Collects the nodes of this rank's parts.
pub(super) struct Sharing {
    /// The first node that each rank answers for, and then the greatest number.
    cuts: Vec<u64>,
    /// Records of a run's two ends and its part.
    outbox: Outbox,
}

impl Sharing {
    pub fn new(ranks: &Lockstep, job: &Job, mut first_nodes: Vec<u64>) -> Result<Self> {
        first_nodes[0] = 0;
        first_nodes.push(u64::MAX);
        Ok(Self { cuts: first_nodes, outbox: Outbox::new(ranks, job)? })
    }

    pub fn add(&mut self, part: u64, nodes: &IdSet) -> Result<()> {
        for mut run in nodes.runs() {
            while !run.is_empty() {
                let rank = self.cuts.partition_point(|cut| *cut <= run.start) - 1;
                let end = run.end.min(self.cuts[rank + 1]);
                self.outbox.push(rank, [run.start, end, part])?;
                run.start = end;
            }
        }
        Ok(())
    }

    /// The records `[part, node, other part]` of this rank's parts. Every rank must call.
    /// `rank_of` says which rank has a part, and `memory` is that of one sorter.
    pub fn finish(
        self,
        ranks: &Lockstep,
        (job, memory): (&Job, u64),
        rank_of: impl Fn(u64) -> usize,
    ) -> Result<ExternalSorter<3>> {
        let (runs, mut outbox) =
            (self.outbox.deliver(ranks, job, memory)?, Outbox::new(ranks, job)?);
        // The runs come by their starts. These are the earlier ones that have not yet ended.
        let mut open = Vec::<[u64; 2]>::new();
        runs.drain(|[start, end, part]| {
            open.retain(|[end, _]| *end > start);
            for [other_end, other] in open.iter().copied() {
                let [to, other_to] = [part, other].map(&rank_of);
                for node in start..end.min(other_end) {
                    outbox.push(to, [part, node, other])?;
                    outbox.push(other_to, [other, node, part])?;
                }
            }
            open.push([end, part]);
            Ok(())
        })?;
        outbox.deliver(ranks, job, memory)
    }
}
