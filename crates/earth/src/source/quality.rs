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
    /// The longest step at which central differences are stable, or infinity without Vp.
    pub stable_time_step: f64,
    /// The greatest and the mean distance of the mesh's top from the ground, or -1 without topography.
    pub staircase: [f64; 2],
    /// The highest frequency that every element resolves.
    pub resolved: f64,
}

impl Default for Quality {
    fn default() -> Self {
        Self {
            raised: 0,
            time_step: f64::INFINITY,
            stable_time_step: f64::INFINITY,
            staircase: [-1.0; 2],
            resolved: f64::INFINITY,
        }
    }
}

impl Quality {
    pub(crate) fn merge(&mut self, other: Self) {
        self.raised += other.raised;
        self.time_step = self.time_step.min(other.time_step);
        self.stable_time_step = self.stable_time_step.min(other.stable_time_step);
        self.staircase = [0, 1].map(|n| self.staircase[n].max(other.staircase[n]));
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
        let [greatest, mean] = own.staircase;
        let floats = [own.time_step, own.stable_time_step, greatest, mean, own.resolved];
        let mut all = Quality::default();
        for message in comm.all_gather(
            &[&own.raised.to_le_bytes(), floats.map(f64::to_le_bytes).as_flattened()].concat(),
        ) {
            let word = |n: usize| u64::from_le_bytes(message.as_chunks().0[n]);
            let [time_step, stable_time_step, greatest, mean, resolved] =
                [1, 2, 3, 4, 5].map(|n| f64::from_bits(word(n)));
            all.merge(Quality {
                raised: word(0),
                time_step,
                stable_time_step,
                staircase: [greatest, mean],
                resolved,
            });
        }
        is_stored.then(|| Arc::new(all) as Findings)
    }
}
