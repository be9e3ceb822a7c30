//! A run of bytes in a file, however it is coded.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use octweave_base::system::read_at;
use octweave_base::text::grouped;
use octweave_base::{Error, Job, Result};
use octweave_volume::SampleType;

use crate::ascii::{Shades, Words};
use crate::codec::DEFLATE_RATIO;
use crate::errors::{failure, too_short};
use crate::input::{Decoded, Input, reader};
use crate::radix::{Digits, Grouped};
use crate::vtk::blocks::{Blocks, Framing};

/// The most that we unpack from so many bytes of bzip2, which can shrink zeros a million times.
fn bzip2_most(length: u64) -> u64 {
    length.saturating_mul(50_000).saturating_add(1 << 29)
}

fn bomb(length: u64) -> Error {
    let (most, length) = (grouped(bzip2_most(length)), grouped(length));
    Error::limit(format!("{length} bytes of bzip2 may unpack to {most} bytes at most"))
        .with_hint("if the file really holds more, unpack it first")
}

/// How the bytes are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coding {
    Plain,
    /// gzip or zlib.
    Deflate,
    Bzip2,
    /// Written numbers, which are read in this machine's byte order.
    Text(SampleType),
    /// Written numbers from 0 to 1 that stand for bytes.
    Shades,
    /// Deflate with no header or checksum.
    BareDeflate,
    Hex,
    Base64,
    /// Eight samples to a byte.
    Bits,
    /// VTK's compressed blocks, which take so much memory to read.
    Blocks {
        framing: Framing,
        is_base64: bool,
        memory: u64,
    },
}

/// Where some bytes are.
#[derive(Clone, Debug)]
pub(crate) struct Stream {
    pub path: PathBuf,
    /// Where in the file the coded bytes start.
    pub start: u64,
    pub coding: Coding,
    /// The decoded bytes before the wanted ones.
    pub skip: u64,
}

impl Stream {
    pub fn new(path: &Path, start: u64) -> Self {
        Self { path: path.to_owned(), start, coding: Coding::Plain, skip: 0 }
    }

    pub fn coded(self, coding: Coding) -> Self {
        Self { coding, ..self }
    }

    pub fn skipping(self, bytes: u64) -> Self {
        Self { skip: self.skip.saturating_add(bytes), ..self }
    }

    /// The coded bytes from the start to the end of the file.
    pub fn length(&self) -> Result<u64> {
        Ok(self.path.metadata()?.len().saturating_sub(self.start))
    }

    pub fn open(&self) -> Result<Box<dyn Input>> {
        let mut file = reader(&self.path, self.start)?;
        let mut input: Box<dyn Input> = match self.coding {
            Coding::Plain => Box::new(file),
            Coding::Deflate if file.fill_buf()?.starts_with(&[0x1f, 0x8b]) => {
                Box::new(MultiGzDecoder::new(file))
            }
            Coding::Deflate => Box::new(ZlibDecoder::new(file)),
            Coding::BareDeflate => Box::new(DeflateDecoder::new(file)),
            Coding::Shades => Box::new(Decoded::new(Shades(Words::new(file)))),
            Coding::Hex => Box::new(Decoded::new(Grouped::new(file, Digits::Hex))),
            Coding::Base64 => Box::new(Decoded::new(Grouped::new(file, Digits::Base64))),
            Coding::Bits => Box::new(Decoded::new(Grouped::new(file, Digits::Bits))),
            Coding::Blocks { framing, is_base64, .. } => {
                let coding = if is_base64 { Coding::Base64 } else { Coding::Plain };
                let packed = Self::new(&self.path, self.start).coded(coding).open()?;
                Box::new(Decoded::new(Blocks::new(packed, framing).map_err(failure)?))
            }
            Coding::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(file)),
            Coding::Text(kind) => Box::new(Decoded::new(Words::new(file).of(kind))),
        };
        input.pass(self.skip).map_err(failure)?;
        Ok(input)
    }

    /// The last so many decoded bytes.
    pub fn last(self, bytes: u64) -> Result<Self> {
        let length = match self.coding {
            Coding::Plain => self.length()?,
            _ => {
                let most = bzip2_most(self.length()?);
                match io::copy(&mut self.open()?.take(most), &mut io::sink()).map_err(failure)? {
                    length if length < most => length,
                    _ => return Err(bomb(self.length()?)),
                }
            }
        };
        Ok(self.skipping(length.saturating_sub(bytes)))
    }

    /// Whether samples of this byte order come out in another than this machine's.
    pub fn swaps(&self, big_endian: bool) -> bool {
        !matches!(self.coding, Coding::Text(_)) && big_endian != cfg!(target_endian = "big")
    }

    /// Whether a checksum follows the bytes.
    pub fn has_checksum(&self) -> bool {
        matches!(self.coding, Coding::Deflate | Coding::Bzip2)
    }

    /// Fails unless so many bytes can be there. A large claim on a small compressed file is tried
    /// out, so that nobody sets memory aside for it in vain.
    pub fn require(&self, bytes: u64, job: &Job) -> Result<()> {
        let (needed, length) = (self.skip.saturating_add(bytes), self.length()?);
        let most = match self.coding {
            Coding::Plain | Coding::Shades | Coding::Hex | Coding::Base64 => length,
            Coding::Bits => length.saturating_mul(8),
            Coding::Deflate | Coding::BareDeflate => length.saturating_mul(DEFLATE_RATIO),
            Coding::Bzip2 if needed > bzip2_most(length) => return Err(bomb(length)),
            Coding::Bzip2 => needed,
            // Its table of blocks has been checked.
            Coding::Blocks { .. } => return Ok(()),
            Coding::Text(kind) => length.div_ceil(2).saturating_mul(kind.size() as u64),
        };
        if needed > most {
            return Err(too_short(needed, length));
        }
        if needed < 64 << 20 || needed / 8 < length || self.trailer_allows(needed)? {
            return Ok(());
        }
        let mut input = Self { skip: 0, ..self.clone() }.open()?;
        let progress = job.progress("check", needed);
        for done in (0..needed).step_by(1 << 24) {
            input.pass((needed - done).min(1 << 24)).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => too_short(needed, length),
                _ => failure(error),
            })?;
            progress.add(1 << 24)?;
        }
        Ok(())
    }

    /// A gzip file ends with the low 32 bits of its length.
    fn trailer_allows(&self, needed: u64) -> Result<bool> {
        let (file, mut magic, mut size) = (File::open(&self.path)?, [0; 2], [0; 4]);
        read_at(&file, self.start, &mut magic).map_err(failure)?;
        read_at(&file, file.metadata()?.len().saturating_sub(4), &mut size).map_err(failure)?;
        Ok(magic == [0x1f, 0x8b] && u32::from_le_bytes(size) == needed as u32)
    }
}

/// The first bytes of a file, and the stream of all of them. A gzip or bzip2 file is unpacked.
pub(crate) fn read_start(path: &Path, count: u64) -> Result<(Vec<u8>, Stream)> {
    let (mut bytes, mut stream) = (Vec::new(), Stream::new(path, 0));
    File::open(path)?.take(10).read_to_end(&mut bytes)?;
    stream.coding = match bytes[..] {
        [0x1f, 0x8b, 8, ..] => Coding::Deflate,
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Coding::Bzip2,
        _ => Coding::Plain,
    };
    bytes.clear();
    stream.open()?.take(count).read_to_end(&mut bytes).map_err(failure)?;
    Ok((bytes, stream))
}
