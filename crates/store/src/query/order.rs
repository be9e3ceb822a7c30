//! Sorts a batch of points into Z-order, on all threads.
//!
//! It is a sample sort. A sample cuts the Z-order into buckets, and each thread deals some of the
//! points into them. A bucket is then sorted, and worked on, while it is in the processor's cache.

use std::sync::Mutex;

use fearless_simd::{Level, dispatch};
use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{Error, Job, Result};
use octweave_tree::{Cell, Key};

use crate::Store;

/// The most points in one call of the work.
const CHUNK: usize = 1 << 15;

/// The points that a bucket is meant to have, and the samples taken for it.
const BUCKET_POINTS: usize = 1 << 13;
const BUCKET_SAMPLES: usize = 32;

/// With more, dealing misses the cache at every point.
const MOST_BUCKETS: usize = 1 << 11;

/// A point's index in the batch, with the argument for [`crate::Finder::find_point`].
pub type SortedPoint = (usize, (Cell, usize));

/// The sort keys of those of these points that are in the domain. A key has the code (93 bits), the
/// faces that the point is on (3) and its index (32).
fn pack(
    store: &Store,
    points: &[[f64; 3]],
    indices: impl ExactSizeIterator<Item = usize>,
) -> Vec<u128> {
    let (space, mut found) = (store.space(), Vec::with_capacity(indices.len()));
    dispatch!(Level::new(), _simd => {
        for index in indices {
            if let Some((cell, on_face)) = store.locator().cell(points[index]) {
                found.push((cell.index, (on_face as u64) << 32 | index as u64));
            }
        }
        // In a loop of its own, this takes vectors.
        let (mut keys, level) = (vec![0; found.len()], space.max_level());
        for (key, (index, rest)) in keys.iter_mut().zip(&found) {
            *key = space.key(Cell { index: *index, level }).code() << 35 | u128::from(*rest);
        }
        keys
    })
}

/// The upper halves of the keys at which all buckets but the last end.
fn splitters(store: &Store, points: &[[f64; 3]]) -> Vec<u64> {
    let samples = (points.len() / BUCKET_POINTS).min(MOST_BUCKETS) * BUCKET_SAMPLES;
    // The golden ratio's multiples are spread evenly, and share no period with a grid of points.
    let fraction = |n: usize| u64::from((n as u32).wrapping_mul(0x9e37_79b9));
    let indices = (0..samples).map(|n| ((fraction(n) * points.len() as u64) >> 32) as usize);
    let mut keys = pack(store, points, indices);
    keys.sort_unstable();
    keys.iter().step_by(BUCKET_SAMPLES).skip(1).map(|key| (key >> 64) as u64).collect()
}

/// Replaces `sorted` with the keys of these lists, in order. Counting by the top bits in which they
/// differ leaves only a few keys each to compare. `ends` is scratch space.
fn sort(lists: &[&[u128]], sorted: &mut Vec<u128>, ends: &mut Vec<u32>) {
    let keys = || lists.iter().copied().flatten().copied();
    let (least, most) =
        keys().fold((u128::MAX, 0), |(low, high), key| (low.min(key), high.max(key)));
    sorted.resize(lists.iter().map(|list| list.len()).sum(), 0);
    let bits = (2 * sorted.len() + 1).ilog2().min(16) + 1;
    let shift = (128 - most.saturating_sub(least).leading_zeros()).saturating_sub(bits);
    let slot = |key: u128| ((key - least) >> shift) as usize;
    ends.clear();
    ends.resize(1 << bits, 0);
    keys().for_each(|key| ends[slot(key)] += 1);
    let longest = ends.iter().copied().max().unwrap_or(0);
    ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    for key in keys() {
        let end = &mut ends[slot(key)];
        (sorted[*end as usize], *end) = (key, *end + 1);
    }
    if longest > 16 {
        return sorted.chunk_by_mut(|a, b| slot(*a) == slot(*b)).for_each(<[_]>::sort_unstable);
    }
    for mut place in 1..sorted.len() {
        while place > 0 && sorted[place - 1] > sorted[place] {
            sorted.swap(place - 1, place);
            place -= 1;
        }
    }
}

/// Sorts the points that are in the domain into Z-order, and calls `work` on chunks of them from
/// all threads. Returns the results in the order of the chunks.
pub fn in_z_order<T: Send>(
    store: &Store,
    job: &Job,
    points: &[[f64; 3]],
    work: impl Fn(&mut dyn Iterator<Item = SortedPoint>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    in_chunks(store, job, points, |keys| work(&mut unpack(store, keys).into_iter()))
}

/// The points of some keys. In a loop of its own, this takes vectors.
pub(super) fn unpack(store: &Store, keys: &[u128]) -> Vec<SortedPoint> {
    let (space, mut points) = (store.space(), vec![SortedPoint::default(); keys.len()]);
    dispatch!(Level::new(), _simd => for (point, key) in points.iter_mut().zip(keys) {
        let cell = space.cell(Key::new(key >> 35, Key::FINEST));
        *point = (*key as u32 as usize, (cell, (key >> 32) as usize & 7));
    });
    points
}

/// The same, with keys to [`unpack`].
pub(super) fn in_chunks<T: Send>(
    store: &Store,
    job: &Job,
    points: &[[f64; 3]],
    work: impl Fn(&[u128]) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    if points.len() >= u32::MAX as usize {
        return Err(Error::limit("a batch may have at most 4,294,967,294 points"));
    }
    let mut splitters = splitters(store, points);
    let (buckets, tasks) = (splitters.len() + 1, points.len().div_ceil(BUCKET_POINTS));
    let depth = buckets.next_power_of_two().ilog2();
    splitters.resize(1 << depth, u64::MAX);
    let room = points.len() / buckets / job.threads.min(tasks).max(1) * 3 / 2;
    let empty = || Ok(Vec::from_iter((0..buckets).map(|_| Vec::with_capacity(room))));
    let deal = |buckets: &mut Vec<Vec<u128>>, task: usize| {
        let indices = task * BUCKET_POINTS..points.len().min((task + 1) * BUCKET_POINTS);
        // Binary searches without branches, eight at a time so that their loads overlap.
        for keys in pack(store, points, indices).chunks(8) {
            let (mut places, mut halves) = ([0; 8], [0; 8]);
            halves.iter_mut().zip(keys).for_each(|(half, key)| *half = (key >> 64) as u64);
            for step in (0..depth).rev() {
                for (place, half) in places.iter_mut().zip(halves) {
                    *place |= usize::from(splitters[*place + (1 << step) - 1] < half) << step;
                }
            }
            places.iter().zip(keys).for_each(|(place, key)| buckets[*place].push(*key));
        }
        Ok(())
    };
    let dealt = parallel::for_each(job.threads, tasks, empty, deal)?;

    let _lock = store.hold_for(job.threads.min(buckets))?;
    let (progress, results) = (job.progress("query", points.len() as u64), Mutex::new(Vec::new()));
    let finish = |(sorted, ends): &mut (Vec<u128>, Vec<u32>), bucket: usize| {
        sort(&Vec::from_iter(dealt.iter().map(|all| &all[bucket][..])), sorted, ends);
        sorted.chunks(CHUNK).try_for_each(|keys| {
            let result = work(keys)?;
            results.lock().unpoisoned().push((keys[0], result));
            progress.add(keys.len() as u64)
        })
    };
    parallel::for_each(job.threads, buckets, || Ok(Default::default()), finish)?;
    let mut results = results.into_inner().unpoisoned();
    results.sort_by_key(|(first, _)| *first);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn keys_of_any_spread_are_sorted() {
        let (mut random, mut sorted, mut ends) = (fastrand::Rng::with_seed(2), vec![1; 9], vec![]);
        for round in 0..300 {
            let shifts = round % 128..=if round % 3 == 0 { 127 } else { round % 128 };
            let mut keys = Vec::from_iter(
                (0..round * round % 5003).map(|_| random.u128(..) >> random.u32(shifts.clone())),
            );
            let (first, second) = keys.split_at(keys.len() / 3);
            super::sort(&[first, &[], second], &mut sorted, &mut ends);
            keys.sort();
            assert_eq!(sorted, keys);
        }
    }
}
