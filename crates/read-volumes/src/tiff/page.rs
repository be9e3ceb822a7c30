//! One image of a TIFF file: strips or tiles, compressed or not.

use std::io;

use octweave_base::system::read_at;
use octweave_base::{Error, Result};
use octweave_volume::{Description, SampleType};

use super::directory::{Directory, TiffFile};
use crate::codec::{Codec, decode_jpeg};
use crate::errors::{read_error, too_short, unsupported};
use crate::header::checked_product;
use crate::samples::{extract_channel, swap_byte_order};
use crate::slices::catch_panics;

/// An image's size, type and samples per pixel. All images of a stack must agree on them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PixelFormat {
    pub size: [usize; 2],
    pub kind: SampleType,
    pub samples: usize,
}

/// How one image is stored. A chunk is a strip or a tile.
pub(super) struct Page {
    pub format: PixelFormat,
    /// The planes in the image, by the `ImageDepth` tag, and those in each tile.
    pub depth: usize,
    tile_depth: usize,
    bits: usize,
    /// How many of a pixel's samples are interleaved: all, or 1 if each has its own plane.
    interleaved: usize,
    /// The size of a strip or tile.
    chunk: [usize; 2],
    is_tiled: bool,
    /// None stands for JPEG.
    codec: Option<Codec>,
    jpeg_tables: Vec<u8>,
    is_rgb: bool,
    is_bit_reversed: bool,
    predictor: usize,
    offsets: Vec<u64>,
    lengths: Vec<u64>,
}

fn codec(compression: usize) -> Result<Option<Codec>> {
    Ok(Some(match compression {
        1 => Codec::Stored,
        5 => Codec::Lzw,
        7 => return Ok(None),
        8 | 32946 => Codec::Zlib,
        32773 => Codec::PackBits,
        34925 => Codec::Xz,
        34926 | 50000 => Codec::Zstd,
        other => {
            return Err(unsupported("TIFF compression", &other.to_string())
                .with_hint("save it with deflate or LZW"));
        }
    }))
}

fn sample_type(format: usize, bits: usize) -> Result<SampleType> {
    let name = match (format, bits) {
        (1 | 4, 1..=16) => format!("u{}", bits.next_multiple_of(8)),
        (1 | 4, _) => format!("u{bits}"),
        (2, _) => format!("i{bits}"),
        (3, _) => format!("f{bits}"),
        _ => format!("{format} of {bits} bits"),
    };
    name.parse().map_err(|_| unsupported("sample format", &name))
}

impl Page {
    /// Reads the tags, and checks that the file can hold the image.
    pub fn new(tags: &Directory) -> Result<Self> {
        let (size, bits) = ([tags.number(256, 0)?, tags.number(257, 0)?], tags.number(258, 1)?);
        let format = PixelFormat {
            size,
            kind: sample_type(tags.number(339, 1)?, bits)?,
            samples: tags.number(277, 1)?,
        };
        for tag in [258, 339] {
            if tags.numbers(tag)?.windows(2).any(|pair| pair[0] != pair[1]) {
                return Err(Error::input("channels of different sample types are not supported"));
            }
        }
        let is_tiled = tags.number(322, 0)? > 0;
        let chunk = match is_tiled {
            true => [tags.number(322, 0)?, tags.number(323, 0)?],
            false => [size[0], tags.number(278, size[1])?.min(size[1])],
        };
        for [width, height] in [size, chunk] {
            Description::new([width, height, format.samples], format.kind).check()?;
        }
        let page = Self {
            format,
            depth: tags.number(32997, 1)?.max(1),
            tile_depth: if is_tiled { tags.number(32998, 1)?.clamp(1, 1 << 16) } else { 1 },
            bits,
            interleaved: if tags.number(284, 1)? == 2 { 1 } else { format.samples },
            chunk,
            is_tiled,
            codec: codec(tags.number(259, 1)?)?,
            jpeg_tables: tags.bytes(347)?.0,
            is_rgb: tags.number(262, 1)? == 2,
            is_bit_reversed: tags.number(266, 1)? == 2,
            predictor: tags.number(317, 1)?,
            offsets: tags.numbers(if is_tiled { 324 } else { 273 })?,
            lengths: tags.numbers(if is_tiled { 325 } else { 279 })?,
        };
        page.check(tags.tiff, tags.number(262, 1)?)?;
        Ok(page)
    }

    fn check(&self, tiff: &TiffFile, photometric: usize) -> Result<()> {
        if !(1..=3).contains(&self.predictor) || (photometric == 6 && self.codec.is_some()) {
            return Err(Error::input("this predictor or colour model is not supported"));
        }
        let count = checked_product(&[
            self.chunks(),
            self.chunks_deep(),
            self.format.samples / self.interleaved,
        ])?;
        if self.offsets.len() < count || self.lengths.len() < count {
            return Err(Error::input("there are too few strips or tiles for the image's size"));
        }
        for n in 0..count {
            let (needed, length) = ((self.rows(n) * self.row_bytes()) as u64, self.lengths[n]);
            tiff.require(self.offsets[n], length)?;
            if needed > self.codec.unwrap_or(Codec::Zlib).max_unpacked(length) {
                return Err(too_short(needed, length));
            }
        }
        Ok(())
    }

    fn chunks_across(&self) -> usize {
        self.format.size[0].div_ceil(self.chunk[0])
    }

    /// The number of chunks in one plane of the image.
    fn chunks(&self) -> usize {
        self.chunks_across() * self.format.size[1].div_ceil(self.chunk[1])
    }

    fn chunks_deep(&self) -> usize {
        self.depth.div_ceil(self.tile_depth)
    }

    /// The rows in a chunk. The last strip may be short.
    fn rows(&self, chunk: usize) -> usize {
        let left = || self.format.size[1] - chunk % self.chunks() * self.chunk[1];
        if self.is_tiled { self.chunk[1] } else { left().min(self.chunk[1]) }
    }

    fn row_bytes(&self) -> usize {
        (self.chunk[0] * self.interleaved * self.bits).div_ceil(8)
    }

    /// Whether strips can be read straight into a plane, with at most a byte swap.
    fn is_plain(&self) -> bool {
        let is_bare =
            self.codec == Some(Codec::Stored) && self.predictor == 1 && !self.is_bit_reversed;
        is_bare && !self.is_tiled && self.interleaved == 1 && self.bits.is_multiple_of(8)
    }

    /// The offset of the samples, if they are uncompressed and contiguous.
    pub fn contiguous_start(&self) -> Option<u64> {
        let is_bare = self.codec == Some(Codec::Stored) && self.bits.is_multiple_of(8);
        (is_bare && !self.is_tiled && self.interleaved == self.format.samples)
            .then(|| self.offsets[0])
    }

    /// The memory that decoding the image needs.
    pub fn memory(&self) -> u64 {
        let chunk = if self.is_plain() { 0 } else { self.chunk[1] * self.row_bytes() };
        (chunk as u64)
            .saturating_mul(3 * self.tile_depth as u64)
            .saturating_add((1 << 20) + 32 * self.offsets.len() as u64)
    }

    fn unpack(&self, mut packed: Vec<u8>, rows: usize, out: &mut [u8]) -> io::Result<()> {
        if self.is_bit_reversed {
            packed.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        if let Some(codec) = self.codec {
            return codec.unpack(&packed, out);
        }
        if let ([tables @ .., _, _], [_, _, image @ ..]) = (&self.jpeg_tables[..], &packed[..]) {
            packed = [tables, image].concat();
        }
        let pixels =
            decode_jpeg(&packed, [self.chunk[0], rows], self.is_rgb && self.interleaved == 3)?;
        Codec::Stored.unpack(&pixels, out)
    }

    /// Turns a stored row into samples in this machine's byte order.
    fn decode_row(&self, row: &mut [u8], big_endian: bool, out: &mut Vec<u8>) {
        let (size, stride) = (self.format.kind.size(), self.interleaved);
        out.clear();
        if !self.bits.is_multiple_of(8) {
            let bit = |at: usize| u16::from(row[at / 8] >> (7 - at % 8) & 1);
            for n in 0..self.chunk[0] * stride {
                let value =
                    (n * self.bits..(n + 1) * self.bits).fold(0, |all, at| all << 1 | bit(at));
                if size == 1 { out.push(value as u8) } else { out.extend(value.to_ne_bytes()) }
            }
            return;
        }
        if self.predictor == 3 {
            // The floating-point predictor groups bytes by significance, the highest first, and
            // then differences them.
            undo_differencing(row, 1, stride);
            let count = row.len() / size;
            out.extend((0..row.len()).map(|at| row[at % size * count + at / size]));
        } else {
            out.extend_from_slice(row);
        }
        if self.codec.is_some()
            && (big_endian || self.predictor == 3) != cfg!(target_endian = "big")
        {
            swap_byte_order(out, size);
        }
        if self.predictor == 2 {
            undo_differencing(out, size, stride);
        }
    }

    /// Reads channel `sample` of every pixel in one of the image's planes.
    pub fn read(
        &self,
        tiff: &TiffFile,
        sample: usize,
        layer: usize,
        plane: &mut [u8],
    ) -> Result<()> {
        let (PixelFormat { size: [width, height], kind, .. }, row_bytes) =
            (self.format, self.row_bytes());
        let (size, mut stored, mut row) = (kind.size(), Vec::new(), Vec::new());
        for place in 0..self.chunks() {
            let slab = sample / self.interleaved * self.chunks_deep() + layer / self.tile_depth;
            let n = slab * self.chunks() + place;
            let (left, top) = (
                place % self.chunks_across() * self.chunk[0],
                place / self.chunks_across() * self.chunk[1],
            );
            if self.is_plain() {
                let out = &mut plane[top * row_bytes..][..self.rows(n) * row_bytes];
                read_at(&tiff.file, self.offsets[n], out).map_err(read_error)?;
                swap_byte_order(
                    out,
                    if tiff.big_endian == cfg!(target_endian = "big") { 1 } else { size },
                );
                continue;
            }
            let before = layer % self.tile_depth * self.rows(n) * row_bytes;
            stored.resize(before + self.rows(n) * row_bytes, 0);
            // No codec expands a chunk this much, so a larger declared length is cut.
            let length = self.lengths[n].min(4 * stored.len() as u64 + (1 << 16));
            let packed = tiff.bytes(self.offsets[n], length)?;
            catch_panics(|| self.unpack(packed, self.rows(n), &mut stored))?;
            for (y, stored) in (top..height).zip(stored[before..].chunks_exact_mut(row_bytes)) {
                self.decode_row(stored, tiff.big_endian, &mut row);
                let out = &mut plane[(y * width + left) * size..]
                    [..self.chunk[0].min(width - left) * size];
                extract_channel(&row, size, [sample % self.interleaved, self.interleaved], out);
            }
        }
        Ok(())
    }
}

/// Adds to each integer the one `stride` before it.
fn undo_differencing(row: &mut [u8], size: usize, stride: usize) {
    macro_rules! each {
        ($type:ty) => {{
            let samples = row.as_chunks_mut().0;
            for n in stride..samples.len() {
                let before = <$type>::from_ne_bytes(samples[n - stride]);
                samples[n] = <$type>::from_ne_bytes(samples[n]).wrapping_add(before).to_ne_bytes();
            }
        }};
    }
    match size {
        1 => each!(u8),
        2 => each!(u16),
        4 => each!(u32),
        _ => each!(u64),
    }
}
