//! The pixels of one frame.

use std::io::{self, Read};

use octweave_base::{Error, Result};
use octweave_volume::SampleType;

use super::parse::Span;
use crate::codec::{Codec, jpeg};
use crate::errors::failure;
use crate::header::Fields;
use crate::samples::{pick, swap};
use crate::slices::guarded;
use crate::stream::Stream;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Packing {
    Native {
        big_endian: bool,
        is_planar: bool,
    },
    /// A bit for each pixel, after so many that belong to the frame before.
    Bits(usize),
    Rle,
    Jpeg {
        is_rgb: bool,
    },
    JpegLs,
    Jpeg2000,
    Unknown,
}

impl Packing {
    /// That of a transfer syntax with compressed pixels.
    pub fn of(syntax: &str, is_rgb: bool) -> Self {
        match syntax.trim_start_matches("1.2.840.10008.1.2.") {
            "5" => Self::Rle,
            "4.50" | "4.51" | "4.57" | "4.70" => Self::Jpeg { is_rgb },
            "4.80" | "4.81" => Self::JpegLs,
            "4.90" | "4.91" => Self::Jpeg2000,
            _ => Self::Unknown,
        }
    }
}

/// What all slices of a volume must share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Form {
    pub size: [usize; 2],
    pub kind: SampleType,
    pub samples: usize,
}

impl Form {
    pub fn pixels(self) -> usize {
        self.size[0] * self.size[1]
    }

    pub fn bytes(self) -> usize {
        self.pixels() * self.samples * self.kind.size()
    }
}

pub(super) struct Pixels {
    pub form: Form,
    pub stream: Stream,
    pub spans: Vec<Span>,
    pub packing: Packing,
    /// How many bits hold the value, and how many lie below them.
    pub bits: [u32; 2],
}

impl Pixels {
    /// What decoding holds.
    pub fn memory(&self) -> u64 {
        let each = if self.packing == Packing::Jpeg2000 { 32 } else { 16 };
        (1 << 18) + (each * self.form.pixels() * self.form.samples) as u64
    }

    fn fill(&self, stream: &Stream, mut out: &mut [u8]) -> Result<()> {
        for [start, length] in &self.spans {
            let part = out
                .split_off_mut(..*length as usize)
                .ok_or_else(|| Error::input("a frame is too long"))?;
            stream.clone().skipping(*start).open()?.read_exact(part).map_err(failure)?;
        }
        Ok(())
    }

    /// Reads one sample of every pixel, from its own stream or a copy of that.
    pub fn read(&self, stream: &Stream, sample: usize, out: &mut [u8]) -> Result<()> {
        if self.form.samples == 1 && matches!(self.packing, Packing::Native { .. }) {
            self.fill(stream, out)?;
        } else {
            let mut packed = vec![0; self.spans.iter().map(|span| span[1] as usize).sum()];
            self.fill(stream, &mut packed)?;
            guarded(|| self.decode(&packed, sample, out))?;
        }
        if matches!(self.packing, Packing::Native { big_endian, .. } if self.stream.swaps(big_endian))
        {
            swap(out, self.form.kind.size());
        }
        self.keep_stored_bits(out);
        Ok(())
    }

    fn decode(&self, packed: &[u8], sample: usize, out: &mut [u8]) -> io::Result<()> {
        let (Form { size: [width, height], samples, .. }, size) =
            (self.form, self.form.kind.size());
        match self.packing {
            Packing::Native { is_planar: true, .. } => {
                out.copy_from_slice(&packed[sample * out.len()..][..out.len()])
            }
            Packing::Native { .. } => pick(packed, size, [sample, samples], out),
            Packing::Bits(first) => {
                (first..).zip(out).for_each(|(n, out)| *out = packed[n / 8] >> (n % 8) & 1)
            }
            Packing::Rle => rle(packed, sample, size, out)?,
            Packing::Jpeg { is_rgb } => {
                let bytes = jpeg(packed, self.form.size, is_rgb)?;
                let is_wide = bytes.len() == 2 * samples * width * height;
                let fields = Fields { bytes: &bytes, big_endian: cfg!(target_endian = "big") };
                let value = |n: usize| {
                    if is_wide { fields.get::<u16>(2 * n) } else { fields.get::<u8>(n).into() }
                };
                let count = bytes.len() >> usize::from(is_wide);
                put((sample..count).step_by(samples).map(|n| value(n).into()), size, out)?;
            }
            Packing::JpegLs => {
                let (values, ..) = jpegls::decode(packed, width as u32, height as u32)
                    .map_err(io::Error::other)?;
                put(values.into_iter().skip(sample).step_by(samples).map(i32::from), size, out)?;
            }
            Packing::Unknown => return Err(io::Error::other("unsupported pixels")),
            Packing::Jpeg2000 => jpeg2000(packed, self.form, sample, out)?,
        }
        Ok(())
    }

    /// Drops the other bits, which may hold an overlay, and extends the sign.
    fn keep_stored_bits(&self, out: &mut [u8]) {
        let ([stored, below], all) = (self.bits, 8 * self.form.kind.size() as u32);
        macro_rules! each {
            ($type:ty) => {
                for sample in out.as_chunks_mut().0 {
                    let raised = <$type>::from_ne_bytes(*sample) << (all - stored - below);
                    *sample = (raised >> (all - stored)).to_ne_bytes();
                }
            };
        }
        match self.form.kind {
            _ if stored == all => {}
            SampleType::U8 => each!(u8),
            SampleType::I8 => each!(i8),
            SampleType::U16 => each!(u16),
            SampleType::I16 => each!(i16),
            SampleType::U32 => each!(u32),
            SampleType::I32 => each!(i32),
            _ => {}
        }
    }
}

fn misfit() -> io::Error {
    io::Error::other("a compressed image does not have the size that the header says")
}

/// Writes the low bytes of each value.
fn put(values: impl ExactSizeIterator<Item = i32>, size: usize, out: &mut [u8]) -> io::Result<()> {
    match size {
        _ if values.len() * size != out.len() => return Err(misfit()),
        1 => out.iter_mut().zip(values).for_each(|(out, x)| *out = x as u8),
        2 => out
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(values)
            .for_each(|(out, x)| *out = (x as u16).to_ne_bytes()),
        4 => {
            out.as_chunks_mut().0.iter_mut().zip(values).for_each(|(out, x)| *out = x.to_ne_bytes())
        }
        _ => return Err(misfit()),
    }
    Ok(())
}

/// There is a segment for each byte of each sample, the highest byte first.
fn rle(packed: &[u8], sample: usize, size: usize, out: &mut [u8]) -> io::Result<()> {
    let (header, mut segment) =
        (Fields { bytes: packed, big_endian: false }, vec![0; out.len() / size]);
    for byte in 0..size {
        let number = sample * size + byte;
        let bytes = packed.get(header.get::<u32>(4 + 4 * number) as usize..);
        let bytes = bytes.filter(|_| number < header.get::<u32>(0) as usize).ok_or_else(misfit)?;
        Codec::PackBits.unpack(bytes, &mut segment)?;
        let place = if cfg!(target_endian = "big") { byte } else { size - 1 - byte };
        out.chunks_exact_mut(size).zip(&segment).for_each(|(out, byte)| out[place] = *byte);
    }
    Ok(())
}

fn jpeg2000(packed: &[u8], form: Form, sample: usize, out: &mut [u8]) -> io::Result<()> {
    let image =
        hayro_jpeg2000::Image::new(packed, &Default::default()).map_err(io::Error::other)?;
    if [image.width(), image.height()].map(|n| n as usize) != form.size {
        return Err(misfit());
    }
    // The decoder shifts signed samples to make them unsigned.
    let start = packed.windows(4).position(|bytes| bytes == [0xff, 0x4f, 0xff, 0x51]);
    let depth = *start.and_then(|at| packed.get(at + 42)).ok_or_else(misfit)?;
    let half = (1u64 << (depth & 0x1f)) as f32;
    let shift = if depth & 0x80 == 0 { 0.0 } else { half };
    let mut context = hayro_jpeg2000::DecoderContext::default();
    let decoded = image.decode(&mut context).map_err(io::Error::other)?;
    let samples = decoded.components().get(sample).ok_or_else(misfit)?.samples();
    put(
        samples.iter().map(|x| (x.round().clamp(0.0, 2.0 * half - 1.0) - shift) as i32),
        form.kind.size(),
        out,
    )
}
