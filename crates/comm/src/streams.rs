//! An exchange between pairs of ranks that holds one message at a time, however much is sent.

use octweave_base::Result;
use octweave_base::bytes::{Cursor, put};

use crate::Communicator;

/// Sends a stream of messages to each of the other ranks in `to`, and passes what arrives to
/// `consume`. `produce` gets a receiver, and the call that sends it a message.
///
/// Every rank must call. One that fails keeps to the protocol, so that none waits.
pub fn exchange_streams(
    comm: &dyn Communicator,
    to: &[usize],
    mut produce: impl FnMut(usize, &mut dyn FnMut(&[u8])) -> Result<()>,
    mut consume: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let (me, size, mut list) = (comm.rank(), comm.size(), Vec::new());
    to.iter().for_each(|rank| put(&mut list, *rank as u64));
    let names_me = |list: &Vec<u8>| {
        let mut cursor = Cursor(list);
        std::iter::from_fn(|| cursor.number::<usize>().ok()).any(|rank| rank == me)
    };
    let sends_here = Vec::from_iter(comm.all_gather(&list).iter().map(names_me));
    let (mut message, mut outcome) = (Vec::new(), Ok(()));
    // In each round the ranks pair off. A pair with nothing to say skips its round.
    for partner in (0..size).map(|round| (round + size - me) % size).filter(|rank| *rank != me) {
        for is_sending in [me < partner, me > partner] {
            if is_sending && to.contains(&partner) {
                // An empty message ends a stream.
                let mut send = |message: &[u8]| {
                    if !message.is_empty() {
                        comm.send(partner, message);
                    }
                };
                outcome = outcome.and_then(|()| produce(partner, &mut send));
                comm.send(partner, &[]);
            } else if !is_sending && sends_here[partner] {
                comm.receive(Some(partner), &mut message);
                while !message.is_empty() {
                    outcome = outcome.and_then(|()| consume(&message));
                    comm.receive(Some(partner), &mut message);
                }
            }
        }
    }
    outcome
}
