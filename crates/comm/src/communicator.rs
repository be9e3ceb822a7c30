//! The message-passing calls that a build needs, and their version for a single process.

/// Message passing, as MPI offers it. Calls never overlap, but may come from any thread.
pub trait Communicator: Sync {
    /// This process's number. Rank 0 writes the database.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends a message, and may wait until it is received.
    fn send(&self, to: usize, message: &[u8]);

    /// Waits for a message from one rank or from any, and returns its sender.
    fn receive(&self, from: Option<usize>, message: &mut Vec<u8>) -> usize;

    /// Gives every rank the message of every rank.
    fn all_gather(&self, message: &[u8]) -> Vec<Vec<u8>>;
}

/// The communicator of a single process.
pub struct Serial;

impl Communicator for Serial {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn send(&self, _: usize, _: &[u8]) {
        unreachable!("there is no other rank")
    }

    fn receive(&self, _: Option<usize>, _: &mut Vec<u8>) -> usize {
        unreachable!("there is no other rank")
    }

    fn all_gather(&self, message: &[u8]) -> Vec<Vec<u8>> {
        vec![message.to_vec()]
    }
}
