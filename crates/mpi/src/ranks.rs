//! The ranks of a communicator that the caller supplies.

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, Destination, Source};
use octweave_base::parallel::Unpoisoned;

use crate::world::{TURN, World};

/// The ranks of a communicator of the `mpi` crate, for a forest or a solver. Drop it before MPI ends.
pub struct MpiRanks(SimpleCommunicator);

// SAFETY: a communicator is a handle that any thread may use, and `TURN` keeps our calls apart. The
// level of threading that MPI was started with says on which threads the caller may use a forest.
#[allow(unsafe_code)]
unsafe impl Send for MpiRanks {}
#[allow(unsafe_code)]
unsafe impl Sync for MpiRanks {}

impl MpiRanks {
    /// Duplicates the communicator, so that the forest's messages never meet the caller's. All its
    /// ranks must call.
    pub fn new(communicator: &impl mpi::traits::Communicator) -> Self {
        Self(communicator.duplicate())
    }
}

impl World {
    /// The same ranks, for a solver. Every rank must ask.
    pub fn ranks(&self) -> MpiRanks {
        MpiRanks::new(&SimpleCommunicator::world())
    }
}

impl octweave_comm::Ranks for MpiRanks {
    fn rank(&self) -> usize {
        let _turn = TURN.lock().unpoisoned();
        self.0.rank() as usize
    }

    fn size(&self) -> usize {
        let _turn = TURN.lock().unpoisoned();
        self.0.size() as usize
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let (_turn, peer) = (TURN.lock().unpoisoned(), |rank| self.0.process_at_rank(rank as i32));
        mpi::request::scope(|scope| {
            let receives = receives.iter_mut();
            let receives =
                receives.map(|(from, into)| peer(*from).immediate_receive_into(scope, *into));
            let sends = sends.iter().map(|(to, message)| peer(*to).immediate_send(scope, *message));
            for request in receives.chain(sends).collect::<Vec<_>>() {
                request.wait_without_status();
            }
        });
    }
}
