//! The range of a variable, in one pass and without keeping it.

use octweave_base::{Job, Result};

use crate::Samples;
use crate::minmax::{EMPTY, positions};

/// What a variable holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// The least and greatest value, unless all are missing.
    pub range: Option<[f64; 2]>,
    /// The samples without data.
    pub missing: u64,
}

/// Reads every sample.
pub fn survey(samples: &dyn Samples, shape: [usize; 3], job: &Job) -> Result<Survey> {
    const AT_ONCE: usize = 1 << 17;
    let least = job.reserve + (8 << 20) + 2 * samples.least_memory();
    let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
    let step = [
        AT_ONCE.min(shape[0]),
        (AT_ONCE / shape[0]).max(1),
        (AT_ONCE / shape[0] / shape[1]).max(1),
    ];
    let boxes = [0, 1, 2].map(|axis| shape[axis].div_ceil(step[axis]));
    let meter =
        job.meter("read", boxes.iter().fold(1, |all: u64, n| all.saturating_mul(*n as u64)));
    let mut read = samples.open(samples.least_memory() + spare / 2)?;
    let ([mut least, mut greatest], mut missing, mut values) = (EMPTY, 0, Vec::new());
    for at in positions([0; 3], boxes) {
        read(
            &[0, 1, 2].map(|a| at[a] * step[a]..((at[a] + 1) * step[a]).min(shape[a])),
            &mut values,
        )?;
        for value in &values {
            (least, greatest) = (least.min(*value), greatest.max(*value));
            missing += u64::from(value.is_nan());
        }
        meter.add(1)?;
    }
    Ok(Survey { range: (least <= greatest).then_some([least, greatest]), missing })
}
