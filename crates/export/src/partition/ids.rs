//! Sets of ids as runs. A part's nodes are consecutive but for those near its surface.

use std::ops::Range;

/// Consecutive ids: the first, and one past the last.
pub(super) type Run = [u64; 2];

/// Sorts runs, and joins those that overlap or touch.
pub(super) fn join(runs: &mut Vec<Run>) {
    runs.sort_unstable_by_key(|run| run[0]);
    runs.dedup_by(|next, kept| {
        let touches = next[0] <= kept[1];
        if touches {
            kept[1] = kept[1].max(next[1]);
        }
        touches
    });
}

/// Adds an id to the last run if it continues that, and else starts a run.
#[inline]
pub(super) fn push(runs: &mut Vec<Run>, id: u64) {
    match runs.last_mut() {
        Some(last) if last[1] == id => last[1] += 1,
        _ => runs.push([id, id + 1]),
    }
}

/// A set of global ids. An id's place in the set is its local id.
pub(super) struct IdSet {
    /// Each run's first id and first place, and then an entry that ends the last run.
    starts: Vec<[u64; 2]>,
}

impl IdSet {
    /// The set of runs that have been [joined](join).
    pub fn new(mut runs: Vec<Run>) -> Self {
        let mut place = 0;
        for run in &mut runs {
            (run[1], place) = (place, place + run[1] - run[0]);
        }
        runs.reserve_exact(1);
        runs.push([u64::MAX, place]);
        runs.shrink_to_fit();
        Self { starts: runs }
    }

    pub fn of_range(ids: Range<u64>) -> Self {
        Self::new(vec![[ids.start, ids.end]])
    }

    pub fn len(&self) -> u64 {
        self.starts[self.starts.len() - 1][1]
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        size_of_val(&self.starts[..]) as u64
    }

    /// The runs from the one that has or follows `id` on, each with its first place.
    #[inline]
    fn runs_from(&self, id: u64) -> impl Iterator<Item = (Range<u64>, u64)> + '_ {
        let first = self.starts.partition_point(|start| start[0] <= id).saturating_sub(1);
        let run =
            |pair: &[[u64; 2]]| (pair[0][0]..pair[0][0] + pair[1][1] - pair[0][1], pair[0][1]);
        self.starts[first..].windows(2).map(run).skip_while(move |(run, _)| run.end <= id)
    }

    pub fn runs(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        self.runs_from(0).map(|(run, _)| run)
    }

    /// The runs cut to `ids`, each with its first place. Their places follow each other.
    pub fn within(&self, ids: Range<u64>) -> impl Iterator<Item = (Range<u64>, u64)> + '_ {
        self.runs_from(ids.start).map_while(move |(run, place)| {
            let cut = run.start.max(ids.start)..run.end.min(ids.end);
            (!cut.is_empty()).then(|| (cut.clone(), place + cut.start - run.start))
        })
    }

    /// Replaces each id with its place, and leaves `u64::MAX` as it is. Returns whether all are in
    /// the set.
    pub fn localise(&self, ids: &mut [u64]) -> bool {
        // Most ids lie in the last long run seen, and most others were searched for a moment ago.
        let (mut long, mut shift, mut recent) = (0..0, 0, [[u64::MAX; 2]; 256]);
        for id in ids {
            if id.wrapping_sub(long.start) < long.end - long.start {
                *id -= shift;
                continue;
            }
            let known = &mut recent[*id as usize % 256];
            if known[0] != *id {
                if *id == u64::MAX {
                    continue;
                }
                let found = self.runs_from(*id).next().filter(|(run, _)| run.start <= *id);
                let Some((run, place)) = found else { return false };
                *known = [*id, *id - run.start + place];
                if run.end - run.start > 64 {
                    (shift, long) = (run.start - place, run);
                }
            }
            *id = known[1];
        }
        true
    }
}

/// Finds the runs in lists of ids that repeat, and that mostly lie a little above the first.
pub(super) struct RunFinder {
    marks: Vec<u8>,
    far: Vec<u64>,
    recent: [u64; 256],
}

/// The ids from the first on that have a mark each.
const WINDOW: usize = 1 << 13;

impl Default for RunFinder {
    fn default() -> Self {
        Self { marks: vec![0; WINDOW], far: Vec::new(), recent: [u64::MAX; _] }
    }
}

impl RunFinder {
    /// Appends the runs of `ids`, in no order.
    pub fn find(&mut self, ids: &[u64], runs: &mut Vec<Run>) {
        let Some(first) = ids.first().copied() else { return };
        self.recent.fill(u64::MAX);
        for id in ids {
            match self.marks.get_mut(id.wrapping_sub(first).min(WINDOW as u64) as usize) {
                Some(mark) => *mark = 1,
                None if std::mem::replace(&mut self.recent[*id as usize % 256], *id) != *id => {
                    self.far.push(*id)
                }
                None => {}
            }
        }
        for (start, marks) in (first..).step_by(8).zip(self.marks.as_chunks_mut::<8>().0) {
            match (std::mem::take(marks), runs.last_mut()) {
                ([0, 0, 0, 0, 0, 0, 0, 0], _) => {}
                ([1, 1, 1, 1, 1, 1, 1, 1], Some(last)) if last[1] == start => last[1] += 8,
                (marks, _) => {
                    (start..).zip(marks).filter(|id| id.1 == 1).for_each(|id| push(runs, id.0))
                }
            }
        }
        self.far.sort_unstable();
        self.far.dedup();
        self.far.drain(..).for_each(|id| push(runs, id));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn runs_agree_with_a_sorted_list() {
        let mut finder = RunFinder::default();
        for spread in [1, 3, 40, 5000, 1 << 40] {
            let scatter = |n: u64| 9000 + n / 3 + n.wrapping_mul(0x9e37_79b9_7f4a_7c15) % spread;
            let (mut ids, mut runs) = (Vec::from_iter((0..30_000).map(scatter)), Vec::new());
            ids.chunks(7000).for_each(|ids| finder.find(ids, &mut runs));
            join(&mut runs);
            let (set, sorted) =
                (IdSet::new(runs), Vec::from_iter(BTreeSet::from_iter(ids.clone())));
            assert!(set.runs().flatten().eq(sorted.iter().copied()));
            let cut = set.within(9500..15_000).flat_map(|(run, place)| run.zip(place..));
            let listed = sorted.iter().copied().zip(0..);
            assert!(cut.eq(listed.filter(|(id, _)| (9500..15_000).contains(id))));
            let places =
                Vec::from_iter(ids.iter().map(|id| sorted.binary_search(id).unwrap() as u64));
            assert!(set.localise(&mut ids) && ids == places);
            assert!(set.localise(&mut [&sorted[..], &[u64::MAX]].concat()));
            assert!(!set.localise(&mut [8999]) && !set.localise(&mut [1 << 50]));
        }
    }
}
