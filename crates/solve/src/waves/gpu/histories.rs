//! Sources' time functions as tables. A Gaussian is sampled, so that the kernel knows one kind alone.
//!
//! A history is six words. They give the time of one sample, as a whole step and a fraction; the samples in
//! a step; that sample's number; the count of samples; and where they are. Each sample is a rate and its
//! integral so far, as in [`History::Sampled`].

use super::tables::Tables;
use crate::waves::history::History;

/// The samples of a Gaussian to a sigma. The strength is then right to 3e-7.
const PER_SIGMA: usize = 256;

/// The sample at its centre, which is 8.5 sigmas from each end.
const CENTRE: usize = 17 * PER_SIGMA / 2;

/// Writes histories into one chunk's tables.
pub(super) struct Histories {
    time_step: f64,
    /// Where the Gaussian's samples are, once they are needed.
    gaussian: Option<[u32; 2]>,
}

/// Appends samples, and returns their count and their start.
fn push_samples(tables: &mut Tables, samples: &[[f64; 2]]) -> [u32; 2] {
    let start = tables.0.len() as u32;
    tables.0.extend(samples.as_flattened().iter().map(|x| (*x as f32).to_bits()));
    [samples.len() as u32, start]
}

fn gaussian_samples() -> Vec<[f64; 2]> {
    let sigmas = (0..=2 * CENTRE).map(|n| (n as f64 - CENTRE as f64) / PER_SIGMA as f64);
    match History::of_rates(0.0, 1.0, &Vec::from_iter(sigmas.map(|x| libm::exp(-x * x / 2.0)))) {
        Some(History::Sampled { samples, .. }) => samples,
        _ => unreachable!("these rates are positive"),
    }
}

impl Histories {
    pub fn new(time_step: f64) -> Self {
        Self { time_step, gaussian: None }
    }

    /// Appends a history, and returns its place.
    pub fn push(&mut self, tables: &mut Tables, history: &History) -> u32 {
        let (interval, sample, samples) = match history {
            History::Sampled { interval, samples, .. } => {
                (*interval, 0, push_samples(tables, samples))
            }
            History::Gaussian { sigma, .. } => {
                let samples =
                    self.gaussian.get_or_insert_with(|| push_samples(tables, &gaussian_samples()));
                (sigma / PER_SIGMA as f64, CENTRE as u32, *samples)
            }
        };
        let steps = history.time() / self.time_step;
        let whole = steps.round().clamp(-1e9, 1e9);
        let [fraction, per_step] = [steps - whole, self.time_step / interval]
            .map(|x| (x.clamp(-1e18, 1e18) as f32).to_bits());
        tables.0.extend([whole as i32 as u32, fraction, per_step, sample, samples[0], samples[1]]);
        tables.0.len() as u32 - 6
    }
}
