//! Reads and decodes the pixels of one DICOM frame.

use std::io::{self, Read};

use octweave_base::{Error, Result};
use octweave_volume::SampleType;

use super::parse::Span;
use crate::codec::{Codec, decode_jpeg};
use crate::errors::read_error;
use crate::header::BinaryFields;
use crate::samples::{extract_channel, swap_byte_order};
use crate::slices::catch_panics;
use crate::stream::ByteStream;

/// How a frame's pixels are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PixelEncoding {
    Native {
        big_endian: bool,
        is_planar: bool,
    },
    /// One bit for each pixel. The number is how many leading bits belong to the previous frame.
    Bits(usize),
    Rle,
    /// RLE of an image with one bit for each pixel.
    RleBits,
    Jpeg {
        is_rgb: bool,
    },
    JpegLs,
    Jpeg2000,
    Unknown,
}

impl PixelEncoding {
    /// The encoding of a transfer syntax with compressed pixels.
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

/// A frame's size, type and samples per pixel. All slices of a volume must agree on them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PixelFormat {
    pub size: [usize; 2],
    pub kind: SampleType,
    pub samples: usize,
}

impl PixelFormat {
    pub fn pixels(self) -> usize {
        self.size[0] * self.size[1]
    }

    pub fn bytes(self) -> usize {
        self.pixels() * self.samples * self.kind.size()
    }
}

/// Where one frame's pixels are, and how to decode them.
pub(super) struct Pixels {
    pub format: PixelFormat,
    pub stream: ByteStream,
    pub spans: Vec<Span>,
    pub encoding: PixelEncoding,
    /// How many bits hold the value, and how many lie below them.
    pub bits: [u32; 2],
    /// Whether the bytes are swapped in pairs, as 8-bit pixels are in big-endian words.
    pub is_swapped: bool,
}

impl Pixels {
    /// The memory that decoding the frame needs.
    pub fn memory(&self) -> u64 {
        let each = if self.encoding == PixelEncoding::Jpeg2000 { 32 } else { 16 };
        (1 << 18) + (each * self.format.pixels() * self.format.samples) as u64
    }

    fn fill(&self, stream: &ByteStream, mut out: &mut [u8]) -> Result<()> {
        for [start, length] in &self.spans {
            let part = out
                .split_off_mut(..*length as usize)
                .ok_or_else(|| Error::input("a frame is too long"))?;
            let lead = if self.is_swapped { (start % 2) as usize } else { 0 };
            let mut input = stream.clone().skipping(start - lead as u64).open()?;
            if self.is_swapped {
                let mut words = vec![0; (lead + part.len()).next_multiple_of(2)];
                input.read_exact(&mut words).map_err(read_error)?;
                swap_byte_order(&mut words, 2);
                part.copy_from_slice(&words[lead..][..part.len()]);
            } else {
                input.read_exact(part).map_err(read_error)?;
            }
        }
        Ok(())
    }

    /// Reads channel `sample` of every pixel. `stream` is the frame's own, or an inflated copy.
    pub fn read(&self, stream: &ByteStream, sample: usize, out: &mut [u8]) -> Result<()> {
        if self.format.samples == 1 && matches!(self.encoding, PixelEncoding::Native { .. }) {
            self.fill(stream, out)?;
        } else {
            let mut packed = vec![0; self.spans.iter().map(|span| span[1] as usize).sum()];
            self.fill(stream, &mut packed)?;
            catch_panics(|| self.decode(&packed, sample, out))?;
        }
        if matches!(self.encoding, PixelEncoding::Native { big_endian, .. } if self.stream.needs_swap(big_endian))
        {
            swap_byte_order(out, self.format.kind.size());
        }
        self.keep_stored_bits(out);
        Ok(())
    }

    fn decode(&self, packed: &[u8], sample: usize, out: &mut [u8]) -> io::Result<()> {
        let (PixelFormat { size: [width, height], samples, .. }, size) =
            (self.format, self.format.kind.size());
        match self.encoding {
            PixelEncoding::Native { is_planar: true, .. } => {
                out.copy_from_slice(&packed[sample * out.len()..][..out.len()])
            }
            PixelEncoding::Native { .. } => extract_channel(packed, size, [sample, samples], out),
            PixelEncoding::Bits(first) => unpack_bits(packed, first, out),
            // Writers differ: some compress a byte for each pixel, and others the packed bits.
            PixelEncoding::RleBits => {
                if rle(packed, sample, 1, out).is_err() {
                    let mut bits = vec![0; out.len().div_ceil(8)];
                    rle(packed, sample, 1, &mut bits)?;
                    unpack_bits(&bits, 0, out);
                }
            }
            PixelEncoding::Rle => rle(packed, sample, size, out)?,
            PixelEncoding::Jpeg { is_rgb } => {
                let bytes = decode_jpeg(packed, self.format.size, is_rgb)?;
                let is_wide = bytes.len() == 2 * samples * width * height;
                let fields =
                    BinaryFields { bytes: &bytes, big_endian: cfg!(target_endian = "big") };
                let value = |n: usize| {
                    if is_wide { fields.get::<u16>(2 * n) } else { fields.get::<u8>(n).into() }
                };
                let count = bytes.len() >> usize::from(is_wide);
                write_low_bytes(
                    (sample..count).step_by(samples).map(|n| value(n).into()),
                    size,
                    out,
                )?;
            }
            PixelEncoding::JpegLs => {
                let (values, ..) = jpegls::decode(packed, width as u32, height as u32)
                    .map_err(io::Error::other)?;
                write_low_bytes(
                    values.into_iter().skip(sample).step_by(samples).map(i32::from),
                    size,
                    out,
                )?;
            }
            PixelEncoding::Unknown => return Err(io::Error::other("unsupported pixels")),
            PixelEncoding::Jpeg2000 => jpeg2000(packed, self.format, sample, out)?,
        }
        Ok(())
    }

    /// Keeps only the bits that hold the value, and extends the sign. The rest may hold an overlay.
    fn keep_stored_bits(&self, out: &mut [u8]) {
        let ([stored, below], all) = (self.bits, 8 * self.format.kind.size() as u32);
        macro_rules! each {
            ($type:ty) => {
                for sample in out.as_chunks_mut().0 {
                    let raised = <$type>::from_ne_bytes(*sample) << (all - stored - below);
                    *sample = (raised >> (all - stored)).to_ne_bytes();
                }
            };
        }
        match self.format.kind {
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

/// Gives each bit from `first` on a byte of its own. A byte's lowest bit comes first.
fn unpack_bits(packed: &[u8], first: usize, out: &mut [u8]) {
    (first..).zip(out).for_each(|(n, out)| *out = packed[n / 8] >> (n % 8) & 1);
}

fn wrong_size() -> io::Error {
    io::Error::other("a compressed image does not have the size that the header says")
}

/// Writes the low bytes of each value.
fn write_low_bytes(
    values: impl ExactSizeIterator<Item = i32>,
    size: usize,
    out: &mut [u8],
) -> io::Result<()> {
    match size {
        _ if values.len() * size != out.len() => return Err(wrong_size()),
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
        _ => return Err(wrong_size()),
    }
    Ok(())
}

/// Decodes DICOM's RLE, which has a segment for each byte of each sample, the highest first.
fn rle(packed: &[u8], sample: usize, size: usize, out: &mut [u8]) -> io::Result<()> {
    let (header, mut segment) =
        (BinaryFields { bytes: packed, big_endian: false }, vec![0; out.len() / size]);
    for byte in 0..size {
        let number = sample * size + byte;
        let bytes = packed.get(header.get::<u32>(4 + 4 * number) as usize..);
        let bytes =
            bytes.filter(|_| number < header.get::<u32>(0) as usize).ok_or_else(wrong_size)?;
        Codec::PackBits.unpack(bytes, &mut segment)?;
        let place = if cfg!(target_endian = "big") { byte } else { size - 1 - byte };
        out.chunks_exact_mut(size).zip(&segment).for_each(|(out, byte)| out[place] = *byte);
    }
    Ok(())
}

fn jpeg2000(packed: &[u8], format: PixelFormat, sample: usize, out: &mut [u8]) -> io::Result<()> {
    let image =
        hayro_jpeg2000::Image::new(packed, &Default::default()).map_err(io::Error::other)?;
    if [image.width(), image.height()].map(|n| n as usize) != format.size {
        return Err(wrong_size());
    }
    // The decoder shifts signed samples to make them unsigned.
    let start = packed.windows(4).position(|bytes| bytes == [0xff, 0x4f, 0xff, 0x51]);
    let depth = *start.and_then(|at| packed.get(at + 42)).ok_or_else(wrong_size)?;
    let half = (1u64 << (depth & 0x1f)) as f32;
    let shift = if depth & 0x80 == 0 { 0.0 } else { half };
    let mut context = hayro_jpeg2000::DecoderContext::default();
    let decoded = image.decode(&mut context).map_err(io::Error::other)?;
    let samples = decoded.components().get(sample).ok_or_else(wrong_size)?.samples();
    write_low_bytes(
        samples.iter().map(|x| (x.round().clamp(0.0, 2.0 * half - 1.0) - shift) as i32),
        format.kind.size(),
        out,
    )
}
