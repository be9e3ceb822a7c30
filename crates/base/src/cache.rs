//! A cache that keeps within a number of bytes.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use crate::Result;
use crate::parallel::Unpoisoned;

/// A thread-safe cache that keeps recently used values.
///
/// It has two generations. When the young one holds half of the bytes it becomes the old one, and
/// whatever was not used since the last such turn is dropped.
pub struct Cache<V>(Mutex<Generations<V>>);

struct Generations<V> {
    limit: u64,
    young_bytes: u64,
    young: FxHashMap<i64, (Arc<V>, u64)>,
    old: FxHashMap<i64, (Arc<V>, u64)>,
}

impl<V> Generations<V> {
    fn insert(&mut self, key: i64, value: &Arc<V>, bytes: u64) {
        if self.young_bytes + bytes > self.limit / 2 {
            self.old.clear();
            std::mem::swap(&mut self.young, &mut self.old);
            self.young_bytes = 0;
        }
        if bytes <= self.limit / 2 && self.young.insert(key, (Arc::clone(value), bytes)).is_none() {
            self.young_bytes += bytes;
        }
    }
}

impl<V> Cache<V> {
    /// An empty cache of this many bytes.
    pub fn new(limit: u64) -> Self {
        Self(Mutex::new(Generations {
            limit,
            young_bytes: 0,
            young: FxHashMap::default(),
            old: FxHashMap::default(),
        }))
    }

    /// Drops everything, and keeps within `limit` from now on. Returns the limit before.
    pub fn reset(&self, limit: u64) -> u64 {
        let fresh = Self::new(limit).0.into_inner().unpoisoned();
        std::mem::replace(&mut *self.0.lock().unpoisoned(), fresh).limit
    }

    /// Drops everything.
    pub fn clear(&self) {
        self.reset(self.reset(0));
    }

    /// The value for a key, if it is there.
    pub fn find(&self, key: i64) -> Option<Arc<V>> {
        let mut state = self.0.lock().unpoisoned();
        if let Some((value, _)) = state.young.get(&key) {
            return Some(Arc::clone(value));
        }
        let (value, bytes) = state.old.remove(&key)?;
        state.insert(key, &value, bytes);
        Some(value)
    }

    /// The value for a key. On a miss, `make` returns it and its size in bytes, and runs unlocked.
    pub fn get(&self, key: i64, make: impl FnOnce() -> Result<(V, u64)>) -> Result<Arc<V>> {
        if let Some(value) = self.find(key) {
            return Ok(value);
        }
        let (value, bytes) = make()?;
        let value = Arc::new(value);
        self.0.lock().unpoisoned().insert(key, &value, bytes);
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_what_is_in_use_and_stays_within_its_bytes() {
        let (cache, mut all) = (Cache::new(100), Vec::new());
        let favourite = cache.get(-1, || Ok((-1, 10))).unwrap();
        for key in 0..1000 {
            all.push(Arc::downgrade(&cache.get(key, || Ok((key, 10))).unwrap()));
            assert!(Arc::ptr_eq(&favourite, &cache.get(-1, || unreachable!()).unwrap()));
            assert!(all.iter().filter(|value| value.strong_count() > 0).count() < 10);
        }
    }
}
