//! How well the elements of a finished mesh suit its velocity model.

use std::sync::{Arc, Mutex};

use octweave_base::parallel::Unpoisoned;
use octweave_comm::Communicator;
use octweave_mesh::Findings;
/// The resolved frequency, the time step and the count of elements at the Vs floor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    /// The elements whose Vs was raised to the floor.
    pub raised: u64,
    /// The least of an element's shortest edge over its Vp, or infinity without Vp.
    pub time_step: f64,
    /// The highest frequency that every element resolves.
    pub resolved: f64,
}

impl Default for Quality {
    fn default() -> Self {
        Self { raised: 0, time_step: f64::INFINITY, resolved: f64::INFINITY }
    }
}

impl Quality {
    pub(crate) fn merge(&mut self, other: Self) {
        self.raised += other.raised;
        self.time_step = self.time_step.min(other.time_step);
        self.resolved = self.resolved.min(other.resolved);
    }
}

/// The quality that the samplers of one rank have reported so far.
#[derive(Default)]
pub(crate) struct SharedQuality(Mutex<Quality>);

impl SharedQuality {
    pub fn add(&self, quality: Quality) {
        self.0.lock().unpoisoned().merge(quality);
    }

    /// The quality over all ranks, as a source's findings. A dry run has seen too few elements.
    pub fn findings(&self, comm: &dyn Communicator, is_stored: bool) -> Option<Findings> {
        let own = *self.0.lock().unpoisoned();
        let words = [own.raised, own.time_step.to_bits(), own.resolved.to_bits()];
        let mut all = Quality::default();
        for message in comm.all_gather(words.map(u64::to_le_bytes).as_flattened()) {
            let word = |n: usize| u64::from_le_bytes(message.as_chunks().0[n]);
            let [time_step, resolved] = [1, 2].map(|n| f64::from_bits(word(n)));
            all.merge(Quality { raised: word(0), time_step, resolved });
        }
        is_stored.then(|| Arc::new(all) as Findings)
    }
}
