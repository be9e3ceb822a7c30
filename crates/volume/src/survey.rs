//! Finds the range of a variable's values in one pass, without keeping the samples.

use std::ops::Range;

use octweave_base::{Job, Result};

use crate::Samples;
use crate::indexing::positions;
use crate::minmax::EMPTY;

/// The range of a variable's values, and how many are missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// The least and greatest value, unless all are missing.
    pub range: Option<[f64; 2]>,
    /// The samples without data.
    pub missing: u64,
}

/// Cuts a box into smaller ones.
fn boxes(whole: [Range<usize>; 3], step: [usize; 3]) -> impl Iterator<Item = [Range<usize>; 3]> {
    positions([0; 3], [0, 1, 2].map(|a| whole[a].len().div_ceil(step[a]))).map(move |at| {
        [0, 1, 2].map(|a| {
            whole[a].start + at[a] * step[a]
                ..(whole[a].start + (at[a] + 1) * step[a]).min(whole[a].end)
        })
    })
}

/// Reads every sample.
pub fn survey(samples: &dyn Samples, shape: [usize; 3], job: &Job) -> Result<Survey> {
    const AT_ONCE: usize = 1 << 17;
    let least = job.reserve + (8 << 20) + 2 * samples.least_memory();
    let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
    // Boxes are made of whole chunks, and each is finished before the next.
    let mut outer = samples.chunk().unwrap_or([1; 3]);
    for axis in 0..3 {
        outer[axis] =
            (outer[axis] * (AT_ONCE / outer.iter().product::<usize>()).max(1)).min(shape[axis]);
    }
    let step = [
        AT_ONCE.min(outer[0]),
        (AT_ONCE / outer[0]).max(1),
        (AT_ONCE / outer[0] / outer[1]).max(1),
    ];
    let progress =
        job.progress("read", shape.iter().fold(1, |all: u64, n| all.saturating_mul(*n as u64)));
    let mut read = samples.open(samples.least_memory() + spare / 2)?;
    let ([mut least, mut greatest], mut missing, mut values) = (EMPTY, 0, Vec::new());
    for ranges in boxes(shape.map(|size| 0..size), outer).flat_map(|outer| boxes(outer, step)) {
        read(&ranges, &mut values)?;
        for value in &values {
            (least, greatest) = (least.min(*value), greatest.max(*value));
            missing += u64::from(value.is_nan());
        }
        progress.add(values.len() as u64)?;
    }
    Ok(Survey { range: (least <= greatest).then_some([least, greatest]), missing })
}
