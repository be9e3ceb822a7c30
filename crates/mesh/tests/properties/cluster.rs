//! Ranks as threads. A send waits for its receive, the strictest that MPI allows, so that a
//! protocol that could deadlock does.

use std::sync::{Barrier, Condvar, Mutex};
use std::time::Duration;

use octweave_comm::Communicator;

/// The message that a rank is sending, and to whom.
type Outbox = Option<(usize, Vec<u8>)>;

struct Network {
    outboxes: Mutex<Vec<Outbox>>,
    changed: Condvar,
    board: Mutex<Vec<Vec<u8>>>,
    barrier: Barrier,
}

struct Member<'a>(usize, usize, &'a Network);

const PATIENCE: Duration = Duration::from_secs(120);

impl Communicator for Member<'_> {
    fn rank(&self) -> usize {
        self.0
    }

    fn size(&self) -> usize {
        self.1
    }

    fn send(&self, to: usize, message: &[u8]) {
        let mut outboxes = self.2.outboxes.lock().unwrap();
        outboxes[self.0] = Some((to, message.to_vec()));
        self.2.changed.notify_all();
        let waited =
            self.2.changed.wait_timeout_while(outboxes, PATIENCE, |all| all[self.0].is_some());
        assert!(!waited.unwrap().1.timed_out(), "deadlock");
    }

    fn receive(&self, from: Option<usize>, message: &mut Vec<u8>) -> usize {
        let sender = |all: &[Outbox]| {
            (0..self.1).find(|rank| {
                from.is_none_or(|from| from == *rank)
                    && all[*rank].as_ref().is_some_and(|m| m.0 == self.0)
            })
        };
        let waited =
            self.2.changed.wait_timeout_while(self.2.outboxes.lock().unwrap(), PATIENCE, |all| {
                sender(all).is_none()
            });
        let mut outboxes = waited.unwrap().0;
        let rank = sender(&outboxes).expect("deadlock");
        *message = outboxes[rank].take().unwrap().1;
        self.2.changed.notify_all();
        rank
    }

    fn all_gather(&self, message: &[u8]) -> Vec<Vec<u8>> {
        self.2.board.lock().unwrap()[self.0] = message.to_vec();
        self.2.barrier.wait();
        let all = self.2.board.lock().unwrap().clone();
        self.2.barrier.wait();
        all
    }
}

/// Runs `work` on each of `size` ranks.
pub fn on_ranks<T: Send>(size: usize, work: impl Fn(&dyn Communicator) -> T + Sync) -> Vec<T> {
    let (outboxes, board) = (Mutex::new(vec![None; size]), Mutex::new(vec![Vec::new(); size]));
    let (network, work) =
        (&Network { outboxes, changed: Condvar::new(), board, barrier: Barrier::new(size) }, &work);
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..size).map(|rank| scope.spawn(move || work(&Member(rank, size, network)))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
