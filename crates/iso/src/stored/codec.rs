//! Compresses one database row of a stored volume: a brick, or part of an array.
//!
//! If all samples are equal, one is stored. Otherwise they are split into byte planes, lowest byte
//! first; from each byte the one a row of samples earlier is subtracted; and Zstandard compresses
//! the result.

use octweave_base::{Error, Result};
use zstd::bulk::{Compressor, Decompressor};

const UNIFORM: u8 = 0;
const PACKED: u8 = 1;

/// Zstandard's level: the quickest of the usual ones.
const LEVEL: i32 = 1;

/// How the bytes to compress are arranged.
#[derive(Clone, Copy)]
pub(super) struct SampleLayout {
    /// The bytes in a sample.
    pub size: usize,
    /// The samples in a row.
    pub row: usize,
}

/// One thread's compression state and buffer.
#[derive(Default)]
pub(super) struct Codec {
    compressor: Option<Compressor<'static>>,
    decompressor: Option<Decompressor<'static>>,
    planes: Vec<u8>,
}

/// Where a sample's `n`th lowest byte is in memory.
fn byte(n: usize, size: usize) -> usize {
    if cfg!(target_endian = "little") { n } else { size - 1 - n }
}

/// Transposes samples into byte planes.
fn split<const SIZE: usize>(samples: &[u8], planes: &mut [u8]) {
    let samples = samples.as_chunks::<SIZE>().0;
    for (n, plane) in planes.chunks_mut(samples.len()).enumerate() {
        plane.iter_mut().zip(samples).for_each(|(to, sample)| *to = sample[byte(n, SIZE)]);
    }
}

/// The inverse of [`split`].
fn join<const SIZE: usize>(planes: &[u8], samples: &mut [u8]) {
    let samples = samples.as_chunks_mut::<SIZE>().0;
    let count = samples.len();
    let planes: [&[u8]; SIZE] = std::array::from_fn(|n| &planes[byte(n, SIZE) * count..][..count]);
    for at in 0..count {
        for n in 0..SIZE {
            samples[at][n] = planes[n][at];
        }
    }
}

impl Codec {
    /// Compresses at least one sample. `samples` is overwritten.
    pub fn pack(
        &mut self,
        samples: &mut [u8],
        SampleLayout { size, row }: SampleLayout,
    ) -> Result<Vec<u8>> {
        if samples[size..] == samples[..samples.len() - size] {
            return Ok([UNIFORM]
                .into_iter()
                .chain((0..size).map(|n| samples[byte(n, size)]))
                .collect());
        }
        self.planes.resize(samples.len(), 0);
        [split::<1>, split::<2>, split::<4>, split::<8>][size.ilog2() as usize](
            samples,
            &mut self.planes,
        );
        samples.copy_from_slice(&self.planes);
        for (byte, before) in samples.iter_mut().skip(row).zip(&self.planes) {
            *byte = byte.wrapping_sub(*before);
        }
        let compressor = match &mut self.compressor {
            Some(compressor) => compressor,
            none => none.insert(Compressor::new(LEVEL)?),
        };
        Ok([&[PACKED], &compressor.compress(samples)?[..]].concat())
    }

    /// Fills `samples`, which must be as many as were packed.
    pub fn unpack(
        &mut self,
        payload: &[u8],
        SampleLayout { size, row }: SampleLayout,
        samples: &mut [u8],
    ) -> Result<()> {
        let broken = || Error::damaged("its samples do not unpack");
        self.planes.resize(samples.len(), 0);
        match payload {
            [UNIFORM, sample @ ..] if sample.len() == size => {
                self.planes
                    .chunks_mut(samples.len() / size)
                    .zip(sample)
                    .for_each(|(plane, byte)| plane.fill(*byte));
            }
            [PACKED, packed @ ..] => {
                let decompressor = match &mut self.decompressor {
                    Some(decompressor) => decompressor,
                    none => none.insert(Decompressor::new()?),
                };
                let length = decompressor.decompress_to_buffer(packed, &mut self.planes[..]);
                length.ok().filter(|length| *length == samples.len()).ok_or_else(broken)?;
                let mut rows = self.planes.chunks_mut(row);
                let mut before = rows.next().ok_or_else(broken)?;
                for bytes in rows {
                    bytes
                        .iter_mut()
                        .zip(&*before)
                        .for_each(|(byte, before)| *byte = byte.wrapping_add(*before));
                    before = bytes;
                }
            }
            _ => return Err(broken()),
        }
        [join::<1>, join::<2>, join::<4>, join::<8>][size.ilog2() as usize](&self.planes, samples);
        Ok(())
    }
}
