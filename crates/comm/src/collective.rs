//! Calls that every rank makes together.

use octweave_base::{Error, ErrorKind, Explanation, Result};

use crate::Communicator;

/// The kinds of error, with causes before the cancellations that they may have led to.
const KINDS: [ErrorKind; 7] = [
    ErrorKind::Argument,
    ErrorKind::Input,
    ErrorKind::Damaged,
    ErrorKind::Limit,
    ErrorKind::Io,
    ErrorKind::Outdated,
    ErrorKind::Cancelled,
];

/// Ends a step on all ranks at once. If any failed, all fail with the same error, so that none is
/// left waiting.
pub fn agree<T>(comm: &dyn Communicator, result: Result<T>) -> Result<T> {
    if comm.size() == 1 {
        return result;
    }
    first_failure(&|message| comm.all_gather(message), result.as_ref().err()).map_or(result, Err)
}

/// Gives every rank the message of every rank.
pub type AllGather<'a> = &'a dyn Fn(&[u8]) -> Vec<Vec<u8>>;

/// The error that all ranks end with, if any has one.
pub fn first_failure(all_gather: AllGather, own: Option<&Error>) -> Option<Error> {
    let own = own.map(|error| {
        let kind = KINDS.iter().position(|kind| *kind == error.kind()).unwrap_or(0);
        (kind, error.file().map(|file| file.to_string_lossy()), error.explanation())
    });
    let sent = serde_json::to_vec(&own).expect("it holds only text and numbers");
    let failures = all_gather(&sent).into_iter().enumerate().filter_map(|(rank, message)| {
        let failure: Option<(usize, Option<String>, Explanation)> =
            serde_json::from_slice(&message).expect("every rank runs this code");
        Some((rank, failure?))
    });
    let (rank, (kind, file, explanation)) = failures.min_by_key(|(_, (kind, ..))| *kind)?;
    let places = file.into_iter().chain((rank > 0).then(|| format!("rank {rank}")));
    Some(places.fold(Error::explained(KINDS[kind], explanation), Error::at))
}

/// Gives rank 0 the message of every rank. The others get none.
pub fn gather(comm: &dyn Communicator, message: Vec<u8>) -> Vec<Vec<u8>> {
    if comm.rank() > 0 {
        comm.send(0, &message);
        return Vec::new();
    }
    let mut all = vec![message];
    all.resize(comm.size(), Vec::new());
    for (rank, message) in all.iter_mut().enumerate().skip(1) {
        comm.receive(Some(rank), message);
    }
    all
}

/// The sums of these numbers over all ranks.
pub fn add_up<const N: usize>(comm: &dyn Communicator, own: [u64; N]) -> Result<[u64; N]> {
    let mut sums = [0; N];
    for message in comm.all_gather(own.map(u64::to_le_bytes).as_flattened()) {
        let mut cursor = octweave_base::bytes::Cursor(&message);
        for sum in &mut sums {
            *sum += u64::from_le_bytes(cursor.array()?);
        }
    }
    Ok(sums)
}
