//! A forest's options, and the caller's message passing.

use std::ffi::{c_int, c_void};

use octweave_api::{Adjacency, Balance, Error, ForestOptions, Ranks, Resources, Result};

use crate::values::adjacency;

#[repr(C)]
struct Message {
    rank: c_int,
    bytes: c_int,
    data: *mut u8,
}

type Exchange = unsafe extern "C" fn(*mut c_void, *const Message, c_int, *const Message, c_int);

#[repr(C)]
#[derive(Clone, Copy)]
struct CRanks {
    rank: c_int,
    size: c_int,
    context: *mut c_void,
    exchange: Option<Exchange>,
    open: Option<unsafe extern "C" fn(*mut c_void) -> *mut c_void>,
    close: Option<unsafe extern "C" fn(*mut c_void)>,
}

/// The caller's ranks with an open channel as their context. The last handle closes it.
struct OwnedRanks(CRanks);

// SAFETY: the context is used only on threads on which the caller calls the library.
unsafe impl Send for OwnedRanks {}
unsafe impl Sync for OwnedRanks {}

impl Ranks for OwnedRanks {
    fn rank(&self) -> usize {
        self.0.rank as usize
    }

    fn size(&self) -> usize {
        self.0.size as usize
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let message = |rank: usize, bytes: usize, data| Message {
            rank: rank as c_int,
            bytes: bytes as c_int,
            data,
        };
        let sends: Vec<_> = sends
            .iter()
            .map(|(to, data)| message(*to, data.len(), data.as_ptr().cast_mut()))
            .collect();
        let receives: Vec<_> = receives
            .iter_mut()
            .map(|(from, data)| message(*from, data.len(), data.as_mut_ptr()))
            .collect();
        if let Some(exchange) = self.0.exchange {
            let counts = (sends.len() as c_int, receives.len() as c_int);
            unsafe {
                exchange(self.0.context, sends.as_ptr(), counts.0, receives.as_ptr(), counts.1)
            }
        }
    }
}

impl Drop for OwnedRanks {
    fn drop(&mut self) {
        if let Some(close) = self.0.close {
            unsafe { close(self.0.context) }
        }
    }
}

#[repr(C)]
pub struct COptions {
    periodic: [c_int; 3],
    balance: c_int,
    threads: c_int,
    memory: u64,
    ranks: CRanks,
}

/// The options of one forest, with a channel of its own.
pub fn options(given: Option<&COptions>) -> Result<ForestOptions> {
    let mut options = ForestOptions::new();
    let Some(given) = given else { return Ok(options) };
    let CRanks { rank, size, context, exchange, open, .. } = given.ranks;
    if size != 0 {
        if !(0..size).contains(&rank) || exchange.is_none() {
            return Err(Error::argument("ranks need a rank below their size, and an exchange"));
        }
        let context = open.map_or(context, |open| unsafe { open(context) });
        options = options.ranks(OwnedRanks(CRanks { context, ..given.ranks }));
    }
    if given.periodic != [0; 3] {
        options = options.periodic(given.periodic.map(|axis| axis > 0));
    }
    if given.balance != 0 {
        options = options.balance(match adjacency(given.balance)? {
            Adjacency::Face => Balance::Face,
            Adjacency::Edge => Balance::Edge,
            Adjacency::Corner => Balance::Corner,
        });
    }
    let threads =
        usize::try_from(given.threads).map_err(|_| Error::argument("threads is negative"))?;
    let resources = Resources::new().threads(if size > 1 { threads.max(1) } else { threads });
    Ok(options.resources(&if given.memory > 0 {
        resources.memory(given.memory)
    } else {
        resources
    }))
}
