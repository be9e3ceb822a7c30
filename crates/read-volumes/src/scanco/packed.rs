//! The samples of an AIM file that are compressed, or are VAX floats.

use std::io::{self, BufReader, Read, Take};

use octweave_base::{Error, Result};
use octweave_volume::{PlaneReader, PlaneSource};

use crate::errors::{read_error, too_short};
use crate::input::SkipRead;
use crate::stream::ByteStream;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    VaxFloats,
    /// A byte for each 2 × 2 × 2 voxels, and then the value of those whose bits are set.
    Bits,
    /// A length, two values, and then the lengths of runs in which those take turns. 255 stands for 254 more of
    /// the same.
    TwoValues,
    /// A length, and then a value and a count for each run.
    Runs,
}

/// A VAX's number has its halves swapped, and is four times as large when it is read as IEEE's.
pub(super) fn vax_float([a, b, c, d]: [u8; 4]) -> f32 {
    f32::from_le_bytes([c, d, a, b]) / 4.0
}

pub(super) struct Packed {
    stream: ByteStream,
    /// The bytes to read, after those to skip.
    skipped: u64,
    length: u64,
    packing: Packing,
    shape: [usize; 3],
    /// The voxels at each end of each axis that runs leave out. They are 0.
    margin: [usize; 3],
}

impl Packed {
    /// `width` is that of the header's integers.
    pub fn new(
        stream: ByteStream,
        length: u64,
        packing: Packing,
        width: usize,
        [shape, margin]: [[usize; 3]; 2],
    ) -> Result<Self> {
        let count = |each: &dyn Fn(usize) -> usize| (0..3).map(each).product::<usize>() as u64;
        let (voxels, bits) = (count(&|n| shape[n]), count(&|n| shape[n].div_ceil(2)) + 1);
        let (skipped, least) = match packing {
            Packing::VaxFloats => (0, 4 * voxels),
            // Some writers put four bytes before them.
            Packing::Bits => (if length == bits + 4 { 4 } else { 0 }, bits),
            _ if (0..3).any(|n| margin[n] >= shape[n].div_ceil(2)) => {
                return Err(Error::input("the header's offset leaves no voxels"));
            }
            _ => (width as u64, 2 + count(&|n| shape[n] - 2 * margin[n]) / 255),
        };
        match length.checked_sub(skipped).filter(|length| *length >= least) {
            Some(rest) if packing == Packing::Bits && rest > least => {
                Err(Error::input("the file has more bits than voxels"))
            }
            Some(length) => Ok(Self { stream, skipped, length, packing, shape, margin }),
            None => Err(too_short(voxels, length)),
        }
    }

    fn open_at(&self, offset: u64) -> Result<Take<BufReader<Box<dyn SkipRead>>>> {
        let mut input = self.stream.open()?;
        input.skip_bytes(self.skipped + offset).map_err(read_error)?;
        Ok(BufReader::new(input).take(self.length - offset))
    }
}

fn next<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

impl PlaneSource for Packed {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        let mut input = self.open_at(0)?;
        let values = match self.packing {
            Packing::Bits => next(&mut self.open_at(self.length - 1)?)
                .map(|[set]| [0, if set == 0 { 127 } else { set }]),
            Packing::TwoValues => next(&mut input),
            _ => Ok([0; 2]),
        };
        let values = values.map_err(read_error)?;
        Ok(Box::new(Unpacker {
            source: self,
            input,
            values,
            run: (0, 0),
            blocks: Vec::new(),
            z: 0,
        }))
    }

    fn least_memory(&self) -> u64 {
        (1 << 20) + (self.shape[0] * self.shape[1] / 2) as u64
    }
}

struct Unpacker<'a> {
    source: &'a Packed,
    input: Take<BufReader<Box<dyn SkipRead>>>,
    /// Those of clear and of set bits, or of the next run and the one after.
    values: [u8; 2],
    /// The value of the run that has begun, and what is left of it.
    run: (u8, usize),
    /// The bits of two planes.
    blocks: Vec<u8>,
    z: usize,
}

impl Unpacker<'_> {
    fn read_bits(&mut self, plane: &mut [u8]) -> io::Result<()> {
        let [width, height, _] = self.source.shape;
        if self.z.is_multiple_of(2) {
            self.blocks.resize(width.div_ceil(2) * height.div_ceil(2), 0);
            self.input.read_exact(&mut self.blocks)?;
        }
        for (y, row) in plane.chunks_mut(width).enumerate() {
            let (blocks, bit) =
                (&self.blocks[y / 2 * width.div_ceil(2)..], 2 * (y % 2) + 4 * (self.z % 2));
            (0..width).for_each(|x| {
                row[x] = self.values[usize::from(blocks[x / 2] >> (bit + x % 2) & 1)]
            });
        }
        Ok(())
    }

    fn read_runs(&mut self, mut plane: &mut [u8]) -> io::Result<()> {
        while !plane.is_empty() {
            if self.run.1 == 0 && self.source.packing == Packing::Runs {
                self.run = next(&mut self.input).map(|[value, count]| (value, count.into()))?;
            } else if self.run.1 == 0 {
                let [count] = next(&mut self.input)?;
                self.run = (self.values[0], count.min(254).into());
                self.values.rotate_left((count < 255).into());
            }
            let count = self.run.1.min(plane.len());
            plane.split_off_mut(..count).unwrap_or_default().fill(self.run.0);
            self.run.1 -= count;
        }
        Ok(())
    }

    fn read_within_margin(&mut self, plane: &mut [u8]) -> io::Result<()> {
        let Packed { shape, margin, .. } = self.source;
        let [x, y, z] = [0, 1, 2].map(|axis| margin[axis]..shape[axis] - margin[axis]);
        plane.fill(0);
        let rows = if z.contains(&self.z) { y } else { 0..0 };
        rows.into_iter().try_for_each(|row| self.read_runs(&mut plane[row * shape[0]..][x.clone()]))
    }

    fn read_plane(&mut self, plane: &mut [u8]) -> io::Result<()> {
        match self.source.packing {
            Packing::VaxFloats => {
                self.input.read_exact(plane)?;
                plane
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .for_each(|bytes| *bytes = vax_float(*bytes).to_ne_bytes());
            }
            Packing::Bits => self.read_bits(plane)?,
            Packing::TwoValues | Packing::Runs => self.read_within_margin(plane)?,
        }
        self.z += 1;
        // Writers may add a byte or two, but more means that the runs were misread.
        let has_runs = matches!(self.source.packing, Packing::TwoValues | Packing::Runs);
        match has_runs
            && self.z == self.source.shape[2]
            && (self.run.1 > 0 || self.input.limit() > 2)
        {
            true => Err(io::Error::other("its runs hold more than its voxels")),
            false => Ok(()),
        }
    }
}

impl PlaneReader for Unpacker<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let (Packed { shape, packing, .. }, size) =
            (self.source, |wide: bool| if wide { 4 } else { 1 });
        let mut planes =
            planes.chunks_mut(shape[0] * shape[1] * size(*packing == Packing::VaxFloats));
        planes
            .try_for_each(|plane| self.read_plane(plane))
            .map_err(|error| read_error(error).in_file(&self.source.stream.path))
    }
}
