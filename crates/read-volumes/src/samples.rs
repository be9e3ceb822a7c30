//! Converts samples between byte orders, interleaved channels and `f64`.

use std::io::Read;

use octweave_base::{Job, Result};
use octweave_volume::{Sample, SampleType, with_sample};

use crate::errors::read_error;
use crate::stream::ByteStream;

/// Reverses the bytes of each sample.
pub(crate) fn swap_byte_order(bytes: &mut [u8], size: usize) {
    macro_rules! each {
        ($type:ty) => {
            for sample in bytes.as_chunks_mut().0 {
                *sample = <$type>::from_ne_bytes(*sample).swap_bytes().to_ne_bytes();
            }
        };
    }
    match size {
        2 => each!(u16),
        4 => each!(u32),
        8 => each!(u64),
        _ => {}
    }
}

/// Copies one channel out of interleaved samples of `size` bytes.
pub(crate) fn extract_channel(
    from: &[u8],
    size: usize,
    [channel, channels]: [usize; 2],
    to: &mut [u8],
) {
    fn each<const N: usize>(from: &[u8], channel: usize, channels: usize, to: &mut [u8]) {
        let wanted = from.as_chunks::<N>().0.iter().skip(channel).step_by(channels);
        to.as_chunks_mut().0.iter_mut().zip(wanted).for_each(|(to, from)| *to = *from);
    }
    match size {
        1 => each::<1>(from, channel, channels, to),
        2 => each::<2>(from, channel, channels, to),
        4 => each::<4>(from, channel, channels, to),
        _ => each::<8>(from, channel, channels, to),
    }
}

/// Converts samples in this machine's byte order to `f64`.
pub(crate) fn to_numbers(bytes: &[u8], kind: SampleType) -> Vec<f64> {
    let samples = bytes.chunks_exact(kind.size());
    with_sample!(kind, T => samples.map(|x| bytemuck::pod_read_unaligned::<T>(x).to_f64()).collect())
}

/// Writes numbers as `u8`, `f32` or `f64`.
pub(crate) fn write_samples(values: impl Iterator<Item = f64>, kind: SampleType, out: &mut [u8]) {
    match kind {
        SampleType::U8 => out.iter_mut().zip(values).for_each(|(out, x)| *out = x as u8),
        SampleType::F32 => {
            out.as_chunks_mut()
                .0
                .iter_mut()
                .zip(values)
                .for_each(|(out, x)| *out = (x as f32).to_ne_bytes());
        }
        _ => {
            out.as_chunks_mut().0.iter_mut().zip(values).for_each(|(out, x)| *out = x.to_ne_bytes())
        }
    }
}

/// Calls `visit` with each of the first `count` numbers of a stream.
pub(crate) fn for_each_number(
    stream: &ByteStream,
    kind: SampleType,
    big_endian: bool,
    count: usize,
    job: &Job,
    mut visit: impl FnMut(f64),
) -> Result<()> {
    const BATCH: usize = 1 << 14;
    let (mut input, mut bytes, progress) =
        (stream.open()?, Vec::new(), job.progress("grid", count as u64));
    for done in (0..count).step_by(BATCH) {
        bytes.resize(BATCH.min(count - done) * kind.size(), 0);
        input.read_exact(&mut bytes).map_err(read_error)?;
        if stream.needs_swap(big_endian) {
            swap_byte_order(&mut bytes, kind.size());
        }
        to_numbers(&bytes, kind).into_iter().for_each(&mut visit);
        progress.add(BATCH as u64)?;
    }
    Ok(())
}

/// Fails unless the memory budget holds a curvilinear grid of `count` points.
pub(crate) fn require_memory_for_points(count: usize, job: &Job) -> Result<()> {
    let least = job.reserve + 24 * count as u64 + (4 << 20);
    if least > job.memory { Err(job.too_small(least)) } else { Ok(()) }
}
