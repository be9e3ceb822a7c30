//! Sends the encoded blocks of every thread and rank to the one database writer.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::sync_channel;

use octweave_base::parallel::Unpoisoned;
use octweave_base::{Error, ErrorKind, Result};
use octweave_comm::Communicator;
use octweave_store::{Batch, Writer};

/// Takes a batch of blocks, from any thread.
pub(crate) type Deliver<'a> = &'a (dyn Fn(Batch) -> Result<()> + Sync);

/// A rank's last message, which no batch can be mistaken for.
const DONE: &[u8] = &[];
const FAILED: &[u8] = &[0xff];

/// The batches that may wait to be sent, at about 512 KiB each.
const QUEUED_BATCHES: usize = 8;

fn stopped() -> Error {
    Error::new(ErrorKind::Cancelled, "another rank failed")
}

/// Runs `produce` on each rank, and writes what it delivers. Rank 0 alone has the writer.
///
/// Rank 0 answers each batch with whether to go on. That keeps fast ranks from flooding it, and
/// stops them all soon after any has failed.
pub(crate) fn gather<T>(
    comm: &dyn Communicator,
    writer: Option<&mut Writer>,
    produce: impl FnOnce(Deliver) -> Result<T>,
) -> Result<T> {
    let Some(writer) = writer else { return send_to_writer(comm, produce) };
    let (writer, failed) = (Mutex::new(writer), AtomicBool::new(false));
    let write = |batch: Batch| {
        let mut writer = writer.lock().unpoisoned();
        if failed.load(Ordering::Relaxed) {
            return Err(stopped());
        }
        writer.write(batch).inspect_err(|_| failed.store(true, Ordering::Relaxed))
    };
    if comm.size() == 1 {
        return produce(&write);
    }
    let listen = || {
        let (mut message, mut running, mut outcome) = (Vec::new(), comm.size() - 1, Ok(()));
        while running > 0 {
            let sender = comm.receive(None, &mut message);
            if message == DONE || message == FAILED {
                failed.fetch_or(message == FAILED, Ordering::Relaxed);
                running -= 1;
            } else {
                comm.send(sender, &[failed.load(Ordering::Relaxed).into()]);
                outcome = outcome.and_then(|()| write(Batch(&message)));
            }
        }
        outcome
    };
    std::thread::scope(|scope| {
        let listener = scope.spawn(listen);
        let produced = produce(&write).inspect_err(|_| failed.store(true, Ordering::Relaxed));
        match listener.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Err(error) if error.kind() != ErrorKind::Cancelled => Err(error),
            listened => produced.and_then(|produced| listened.map(|()| produced)),
        }
    })
}

/// A separate thread waits for rank 0, so that the workers need not.
fn send_to_writer<T>(
    comm: &dyn Communicator,
    produce: impl FnOnce(Deliver) -> Result<T>,
) -> Result<T> {
    let (queue, queued) = sync_channel::<Vec<u8>>(QUEUED_BATCHES);
    let carry = move || {
        let mut answer = Vec::new();
        queued.iter().try_for_each(|batch| {
            comm.send(0, &batch);
            comm.receive(Some(0), &mut answer);
            if answer == [0] { Ok(()) } else { Err(stopped()) }
        })
    };
    let produced = std::thread::scope(|scope| {
        let courier = scope.spawn(carry);
        let produced = produce(&move |batch| queue.send(batch.0.to_vec()).map_err(|_| stopped()));
        let carried = courier.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        produced.and_then(|produced| carried.map(|()| produced))
    });
    comm.send(0, if produced.is_ok() { DONE } else { FAILED });
    produced
}
