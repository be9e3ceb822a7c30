//! Locates a run of bytes in a file, and reads it through any compression or text encoding.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use octweave_base::system::read_at;
use octweave_base::text::grouped;
use octweave_base::{Error, Job, Result};
use octweave_volume::SampleType;

use crate::ascii::{ColorScalars, WordReader};
use crate::codec::DEFLATE_RATIO;
use crate::errors::{read_error, too_short};
use crate::input::{ChunkReader, SkipRead, open_at};
use crate::radix::{Radix, RadixDecoder};
use crate::vtk::blocks::{BinaryFormat, VtkBlocks};

/// The limit on what `length` bytes of bzip2 may unpack to. It can shrink zeros a million times.
fn bzip2_limit(length: u64) -> u64 {
    length.saturating_mul(50_000).saturating_add(1 << 29)
}

fn bzip2_too_large(length: u64) -> Error {
    let (most, length) = (grouped(bzip2_limit(length)), grouped(length));
    Error::limit(format!("{length} bytes of bzip2 may unpack to {most} bytes at most"))
        .with_hint("if the file really holds more, unpack it first")
}

/// How bytes are encoded in the file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    Plain,
    /// gzip or zlib.
    Deflate,
    Bzip2,
    /// Numbers in text, which decode to samples in this machine's byte order.
    Text(SampleType),
    /// Numbers from 0 to 1 in text, which decode to bytes.
    ColorScalars,
    /// Deflate with no header or checksum.
    RawDeflate,
    Hex,
    Base64,
    /// Eight samples to a byte.
    Bits,
    /// VTK's compressed blocks. Reading them needs `memory` bytes.
    VtkBlocks {
        binary_format: BinaryFormat,
        is_base64: bool,
        memory: u64,
    },
}

/// The location and encoding of a run of bytes. It holds no open file, and can be opened many
/// times.
#[derive(Clone, Debug)]
pub(crate) struct ByteStream {
    pub path: PathBuf,
    /// The file offset at which the encoded bytes start.
    pub start: u64,
    pub encoding: Encoding,
    /// How many decoded bytes to skip.
    pub skip: u64,
}

impl ByteStream {
    pub fn new(path: &Path, start: u64) -> Self {
        Self { path: path.to_owned(), start, encoding: Encoding::Plain, skip: 0 }
    }

    pub fn encoded(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    pub fn skipping(self, bytes: u64) -> Self {
        Self { skip: self.skip.saturating_add(bytes), ..self }
    }

    /// The number of encoded bytes from `start` to the end of the file.
    pub fn length(&self) -> Result<u64> {
        Ok(self.path.metadata()?.len().saturating_sub(self.start))
    }

    pub fn open(&self) -> Result<Box<dyn SkipRead>> {
        let mut file = open_at(&self.path, self.start)?;
        let mut input: Box<dyn SkipRead> = match self.encoding {
            Encoding::Plain => Box::new(file),
            Encoding::Deflate if file.fill_buf()?.starts_with(&[0x1f, 0x8b]) => {
                Box::new(MultiGzDecoder::new(file))
            }
            Encoding::Deflate => Box::new(ZlibDecoder::new(file)),
            Encoding::RawDeflate => Box::new(DeflateDecoder::new(file)),
            Encoding::ColorScalars => {
                Box::new(ChunkReader::new(ColorScalars(WordReader::new(file))))
            }
            Encoding::Hex => Box::new(ChunkReader::new(RadixDecoder::new(file, Radix::Hex))),
            Encoding::Base64 => Box::new(ChunkReader::new(RadixDecoder::new(file, Radix::Base64))),
            Encoding::Bits => Box::new(ChunkReader::new(RadixDecoder::new(file, Radix::Bits))),
            Encoding::VtkBlocks { binary_format, is_base64, .. } => {
                let encoding = if is_base64 { Encoding::Base64 } else { Encoding::Plain };
                let packed = Self::new(&self.path, self.start).encoded(encoding).open()?;
                Box::new(ChunkReader::new(
                    VtkBlocks::new(packed, binary_format).map_err(read_error)?,
                ))
            }
            Encoding::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(file)),
            Encoding::Text(kind) => Box::new(ChunkReader::new(WordReader::new(file).of(kind))),
        };
        input.skip_bytes(self.skip).map_err(read_error)?;
        Ok(input)
    }

    /// The stream of only the last `bytes` decoded bytes.
    pub fn last(self, bytes: u64) -> Result<Self> {
        let length = match self.encoding {
            Encoding::Plain => self.length()?,
            _ => {
                let most = bzip2_limit(self.length()?);
                match io::copy(&mut self.open()?.take(most), &mut io::sink()).map_err(read_error)? {
                    length if length < most => length,
                    _ => return Err(bzip2_too_large(self.length()?)),
                }
            }
        };
        Ok(self.skipping(length.saturating_sub(bytes)))
    }

    /// Whether samples stored in this byte order must be swapped after decoding.
    pub fn needs_swap(&self, big_endian: bool) -> bool {
        !matches!(self.encoding, Encoding::Text(_)) && big_endian != cfg!(target_endian = "big")
    }

    /// Whether a checksum follows the bytes.
    pub fn has_checksum(&self) -> bool {
        matches!(self.encoding, Encoding::Deflate | Encoding::Bzip2)
    }

    /// Fails unless the stream can hold `bytes` bytes. A large claim on a small compressed file is
    /// verified by decoding it, before any caller allocates memory for it.
    pub fn require(&self, bytes: u64, job: &Job) -> Result<()> {
        let (needed, length) = (self.skip.saturating_add(bytes), self.length()?);
        let most = match self.encoding {
            Encoding::Plain | Encoding::ColorScalars | Encoding::Hex | Encoding::Base64 => length,
            Encoding::Bits => length.saturating_mul(8),
            Encoding::Deflate | Encoding::RawDeflate => length.saturating_mul(DEFLATE_RATIO),
            Encoding::Bzip2 if needed > bzip2_limit(length) => return Err(bzip2_too_large(length)),
            Encoding::Bzip2 => needed,
            // Its table of blocks has been checked.
            Encoding::VtkBlocks { .. } => return Ok(()),
            Encoding::Text(kind) => length.div_ceil(2).saturating_mul(kind.size() as u64),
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
            input.skip_bytes((needed - done).min(1 << 24)).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => too_short(needed, length),
                _ => read_error(error),
            })?;
            progress.add(1 << 24)?;
        }
        Ok(())
    }

    /// Whether this is gzip and its trailer, the low 32 bits of the unpacked length, matches
    /// `needed`.
    fn trailer_allows(&self, needed: u64) -> Result<bool> {
        let (file, mut magic, mut size) = (File::open(&self.path)?, [0; 2], [0; 4]);
        read_at(&file, self.start, &mut magic).map_err(read_error)?;
        read_at(&file, file.metadata()?.len().saturating_sub(4), &mut size).map_err(read_error)?;
        Ok(magic == [0x1f, 0x8b] && u32::from_le_bytes(size) == needed as u32)
    }
}

/// The first `count` bytes of a file, and a stream of the whole. A gzip or bzip2 file is unpacked.
pub(crate) fn read_start(path: &Path, count: u64) -> Result<(Vec<u8>, ByteStream)> {
    let (mut bytes, mut stream) = (Vec::new(), ByteStream::new(path, 0));
    File::open(path)?.take(10).read_to_end(&mut bytes)?;
    stream.encoding = match bytes[..] {
        [0x1f, 0x8b, 8, ..] => Encoding::Deflate,
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Encoding::Bzip2,
        _ => Encoding::Plain,
    };
    bytes.clear();
    stream.open()?.take(count).read_to_end(&mut bytes).map_err(read_error)?;
    Ok((bytes, stream))
}
