//! An external merge sort that also drops duplicates.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use crate::{Job, Result, Scratch};

/// The most runs that are merged at once.
const FAN_IN: usize = 128;

/// The most records in a run, so that sorting one does not hold up Ctrl-C.
const MAX_RUN_LENGTH: usize = 1 << 22;

/// A set of records of `N` numbers, kept as sorted runs in a temporary file.
pub struct ExternalSorter<const N: usize> {
    records: Vec<[u64; N]>,
    run_length: usize,
    scratch: Scratch,
    runs: Vec<Range<u64>>,
    job: Job,
}

impl<const N: usize> ExternalSorter<N> {
    /// An empty set that takes up to `memory` bytes.
    pub fn new(job: &Job, memory: u64) -> Result<Self> {
        let (run_length, scratch) =
            ((memory as usize / (8 * N)).clamp(FAN_IN, MAX_RUN_LENGTH), Scratch::new(job)?);
        let records = Vec::with_capacity(run_length);
        Ok(Self { records, run_length, scratch, runs: Vec::new(), job: job.clone() })
    }

    /// Adds a record.
    #[inline]
    pub fn push(&mut self, record: [u64; N]) -> Result<()> {
        self.records.push(record);
        if self.records.len() == self.run_length { self.end_run() } else { Ok(()) }
    }

    /// Sorts the buffered records and writes them out as one run.
    fn end_run(&mut self) -> Result<()> {
        self.records.sort_unstable();
        self.records.dedup();
        let start = self.scratch.end();
        self.scratch.append(bytemuck::cast_slice(&self.records))?;
        self.runs.push(start..self.scratch.end());
        self.records.clear();
        Ok(())
    }

    /// Passes each record to `each` once, in rising order.
    pub fn drain(mut self, each: impl FnMut([u64; N]) -> Result<()>) -> Result<()> {
        self.end_run()?;
        self.records = Vec::new();
        while self.runs.len() > FAN_IN {
            let (mut merged, mut runs) = (Scratch::new(&self.job)?, Vec::new());
            for group in self.runs.chunks(FAN_IN) {
                let (start, mut batch) = (merged.end(), Vec::new());
                self.merge(group, |record| {
                    if batch.len() == 4096 {
                        merged.append(bytemuck::cast_slice(&batch))?;
                        batch.clear();
                    }
                    batch.push(record);
                    Ok(())
                })?;
                merged.append(bytemuck::cast_slice(&batch))?;
                runs.push(start..merged.end());
            }
            (self.scratch, self.runs) = (merged, runs);
        }
        self.merge(&self.runs, each)
    }

    fn merge(
        &self,
        runs: &[Range<u64>],
        mut each: impl FnMut([u64; N]) -> Result<()>,
    ) -> Result<()> {
        let progress = self.job.progress("sort", runs.iter().map(|run| run.end - run.start).sum());
        // For each run, its unread range of the file and its buffered records, reversed for `pop`.
        let mut readers = Vec::from_iter(runs.iter().map(|run| (run.clone(), Vec::new())));
        let mut next = |run: usize| -> Result<Option<[u64; N]>> {
            let (unread, records) = &mut readers[run];
            if records.is_empty() {
                let bytes =
                    (unread.end - unread.start).min((self.run_length / FAN_IN * 8 * N) as u64);
                records.resize(bytes as usize / (8 * N), [0; N]);
                self.scratch.read(unread.start, bytemuck::cast_slice_mut(records))?;
                records.reverse();
                unread.start += bytes;
                progress.add(bytes)?;
            }
            Ok(records.pop())
        };
        let (mut heap, mut last) = (BinaryHeap::new(), None);
        for run in 0..runs.len() {
            heap.extend(next(run)?.map(|record| Reverse((record, run))));
        }
        while let Some(mut top) = heap.peek_mut() {
            let Reverse((record, run)) = *top;
            if last.replace(record) != Some(record) {
                each(record)?;
            }
            match next(run)? {
                Some(record) => *top = Reverse((record, run)),
                None => drop(PeekMut::pop(top)),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_agrees_with_a_set_over_several_rounds_of_merging() {
        let job = Job::new(&crate::Resources::new()).unwrap();
        for count in [0, 5, 128, 40_000] {
            let records = (0..count).map(|n| [n * 7919 % 10_007, n % 3]);
            let (mut sorter, mut sorted) = (ExternalSorter::new(&job, 0).unwrap(), Vec::new());
            records.clone().for_each(|record| sorter.push(record).unwrap());
            let keep = |record| {
                sorted.push(record);
                Ok(())
            };
            sorter.drain(keep).unwrap();
            assert_eq!(sorted, Vec::from_iter(BTreeSet::from_iter(records)));
        }
    }
}
