//! Collective calls, all made of [`Ranks::exchange`].

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use octweave_base::{Error, Result};
use rustc_hash::FxBuildHasher;

use crate::{Ranks, first_failure};

/// The longest message. MPI counts bytes in an `int`.
const MESSAGE: usize = 1 << 30;

/// The ranks of a forest or a solver, or a single process.
#[derive(Clone)]
pub struct Group {
    ranks: Option<Arc<dyn Ranks>>,
    /// This process's number.
    pub rank: usize,
    /// The number of processes.
    pub size: usize,
}

impl Group {
    /// The group of these ranks, or without them of this process alone.
    pub fn new(ranks: Option<Arc<dyn Ranks>>) -> Self {
        let (rank, size) = ranks.as_ref().map_or((0, 1), |ranks| (ranks.rank(), ranks.size()));
        Self { ranks, rank, size }
    }

    /// Sends and receives messages of any length, at most one with each rank, this one included.
    pub fn exchange(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>) {
        let mut incoming = Vec::new();
        for (from, buffer) in receives {
            match sends.iter().find(|send| from == self.rank && send.0 == from) {
                Some((_, own)) => buffer.copy_from_slice(own),
                None => incoming.extend(buffer.chunks_mut(MESSAGE).map(|piece| (from, piece))),
            }
        }
        let mut outgoing = Vec::new();
        for (to, message) in sends.iter().filter(|send| send.0 != self.rank) {
            outgoing.extend(message.chunks(MESSAGE).map(|piece| (*to, piece)));
        }
        if let Some(ranks) = self.ranks.as_ref().filter(|_| incoming.len() + outgoing.len() > 0) {
            ranks.exchange(&outgoing, &mut incoming);
        }
    }

    /// Gives each rank its own list, and returns the list from each.
    pub fn all_to_all<T: Pod>(&self, lists: &[impl AsRef<[T]>]) -> Vec<Vec<T>> {
        let lengths: Vec<u64> = lists.iter().map(|list| list.as_ref().len() as u64).collect();
        let mut coming = vec![0u64; self.size];
        self.exchange(
            &cast_slice(&lengths).chunks(8).enumerate().collect::<Vec<_>>(),
            cast_slice_mut(&mut coming).chunks_mut(8).enumerate().collect(),
        );
        let mut all: Vec<_> = coming.iter().map(|n| vec![T::zeroed(); *n as usize]).collect();
        self.exchange(
            &lists.iter().map(|list| cast_slice(list.as_ref())).enumerate().collect::<Vec<_>>(),
            all.iter_mut().map(|list| cast_slice_mut(list)).enumerate().collect(),
        );
        all
    }

    /// One value from every rank.
    pub fn all_gather<T: Pod>(&self, own: T) -> Vec<T> {
        let (mut all, own) = (vec![own; self.size], bytemuck::bytes_of(&own));
        self.exchange(
            &(0..self.size).map(|rank| (rank, own)).collect::<Vec<_>>(),
            all.iter_mut().map(bytemuck::bytes_of_mut).enumerate().collect(),
        );
        all
    }

    /// Ends a step on all ranks at once. If any failed, all fail with the same error.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        if self.size == 1 {
            return result;
        }
        let all_gather = |message: &[u8]| self.all_to_all(&vec![message; self.size]);
        first_failure(&all_gather, result.as_ref().err()).map_or(result, Err)
    }

    /// [`Self::agree`], which also fails unless all ranks have the same `value`, named `what`.
    pub fn agree_on(&self, what: &str, value: impl Hash, checked: Result<()>) -> Result<()> {
        let hash = FxBuildHasher.hash_one(value);
        if self.all_gather([hash, checked.is_err().into()]).iter().all(|other| *other == [hash, 0])
        {
            return Ok(());
        }
        self.agree(checked)?;
        Err(Error::argument(format!("the ranks gave different {what}")))
    }

    /// The same for a call that moves arrays, whose rows must be as wide on all ranks.
    pub fn agree_on_width(&self, width: usize, checked: Result<()>) -> Result<()> {
        self.agree_on("types or numbers of components", width, checked)
    }
}
