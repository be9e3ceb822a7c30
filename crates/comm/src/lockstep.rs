//! Work in which a rank may fail at any point without leaving the others waiting.

use std::sync::OnceLock;

use octweave_base::{Error, Result};

use crate::{Communicator, agree, exchange_streams};

/// The ranks of one piece of shared work. Each call that they make together starts by asking
/// whether any has failed, and a rank that fails answers that question on its way out.
pub struct Lockstep<'a> {
    comm: &'a dyn Communicator,
    /// The failure that all ranks know of. After it they no longer talk.
    failure: OnceLock<Error>,
}

impl<'a> Lockstep<'a> {
    /// Runs `work` on every rank. All succeed, or all fail with the same error.
    pub fn run<T>(comm: &'a dyn Communicator, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let ranks = Self { comm, failure: OnceLock::new() };
        let outcome = work(&ranks);
        ranks.agree(outcome)
    }

    fn agree<T>(&self, own: Result<T>) -> Result<T> {
        if let Some(failure) = self.failure.get() {
            // This rank's copy may have gained a file's name on its way up.
            return own.and(Err(failure.clone()));
        }
        agree(self.comm, own).inspect_err(|error| drop(self.failure.set(error.clone())))
    }

    /// This process's number.
    pub fn rank(&self) -> usize {
        self.comm.rank()
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        self.comm.size()
    }

    /// A rank's range of `count` things, when all have equal shares.
    pub fn share(&self, rank: usize, count: u64) -> std::ops::Range<u64> {
        let start = |rank: usize| (u128::from(count) * rank as u128 / self.size() as u128) as u64;
        start(rank)..start(rank + 1)
    }

    /// Waits until every rank has come this far.
    pub fn wait(&self) -> Result<()> {
        self.agree(Ok(()))
    }

    /// Gives every rank the message of every rank.
    pub fn all_gather(&self, message: &[u8]) -> Result<Vec<Vec<u8>>> {
        self.wait().map(|()| self.comm.all_gather(message))
    }

    /// See [`exchange_streams`].
    pub fn exchange_streams(
        &self,
        to: &[usize],
        produce: impl FnMut(usize, &mut dyn FnMut(&[u8])) -> Result<()>,
        consume: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.wait()?;
        exchange_streams(self.comm, to, produce, consume)
    }
}
