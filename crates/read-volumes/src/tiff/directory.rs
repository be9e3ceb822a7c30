//! The image file directories (IFDs) of a TIFF or BigTIFF file, and their tags.

use std::cell::Cell;
use std::fs::File;
use std::path::Path;

use octweave_base::system::read_at;
use octweave_base::{Error, Result};

use crate::errors::read_error;
use crate::header::BinaryFields;
use crate::input::open_at;

pub(super) struct TiffFile {
    pub file: File,
    pub length: u64,
    pub big_endian: bool,
    /// The bytes of an offset: 4, or 8 in BigTIFF.
    offset_size: usize,
    /// Where the first directory is.
    pub first: u64,
    /// How many bytes [`Self::bytes`] has read so far.
    pub read: Cell<u64>,
}

impl TiffFile {
    pub fn open(path: &Path) -> Result<Self> {
        let file = open_at(path, 0)?.into_inner();
        let mut tiff = Self {
            length: file.metadata()?.len(),
            file,
            big_endian: false,
            offset_size: 4,
            first: 0,
            read: 0.into(),
        };
        (tiff.big_endian, tiff.offset_size) = match tiff.bytes(0, 4)?[..] {
            [b'I', b'I', version @ (42 | 43), 0] => (false, 4 << (version - 42)),
            [b'M', b'M', 0, version @ (42 | 43)] => (true, 4 << (version - 42)),
            _ => return Err(Error::input("this is not a TIFF file")),
        };
        tiff.first = tiff.number(&tiff.bytes(tiff.offset_size as u64, tiff.offset_size as u64)?);
        Ok(tiff)
    }

    /// Fails unless these bytes are in the file.
    pub fn require(&self, start: u64, count: u64) -> Result<()> {
        if start.saturating_add(count) > self.length {
            return Err(Error::input("the file is cut short, or a directory is wrong"));
        }
        Ok(())
    }

    pub fn bytes(&self, start: u64, count: u64) -> Result<Vec<u8>> {
        self.require(start, count)?;
        self.read.set(self.read.get().saturating_add(count));
        let mut bytes = vec![0; count as usize];
        read_at(&self.file, start, &mut bytes).map_err(read_error)?;
        Ok(bytes)
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let fields = BinaryFields { bytes, big_endian: self.big_endian };
        match bytes.len() {
            1 => bytes[0].into(),
            2 => fields.get::<u16>(0).into(),
            4 => fields.get::<u32>(0).into(),
            _ => fields.get(0),
        }
    }

    pub fn directory(&self, at: u64) -> Result<Directory<'_>> {
        let head = if self.offset_size == 8 { 8 } else { 2 };
        let count = self.number(&self.bytes(at, head)?).min(1 << 16);
        let size = count * (4 + 2 * self.offset_size as u64);
        let mut entries = self.bytes(at + head, size + self.offset_size as u64)?;
        let next = self.number(&entries.split_off(size as usize));
        Ok(Directory { tiff: self, entries, next })
    }
}

/// The tags of one image.
pub(super) struct Directory<'a> {
    pub tiff: &'a TiffFile,
    entries: Vec<u8>,
    /// The offset of the next directory, or 0.
    pub next: u64,
}

impl Directory<'_> {
    /// A tag's bytes, empty if it is absent, and the size of a number in them. A fraction is two
    /// numbers.
    pub fn bytes(&self, tag: u16) -> Result<(Vec<u8>, usize)> {
        let (tiff, offset_size) = (self.tiff, self.tiff.offset_size);
        let mut entries = self.entries.chunks_exact(4 + 2 * offset_size);
        let Some(entry) = entries.find(|entry| tiff.number(&entry[..2]) == u64::from(tag)) else {
            return Ok((Vec::new(), 1));
        };
        let (size, parts) = match tiff.number(&entry[2..4]) {
            3 | 8 => (2, 1),
            4 | 9 | 11 | 13 => (4, 1),
            5 | 10 => (4, 2),
            12 | 16..=18 => (8, 1),
            _ => (1, 1),
        };
        let (count, value) = entry[4..].split_at(offset_size);
        let length = tiff.number(count).saturating_mul(size * parts);
        if length > 64 << 20 {
            return Err(Error::limit(format!("the tag {tag} is longer than 64 MiB")));
        }
        let bytes = match value.get(..length as usize) {
            Some(inline) => inline.to_vec(),
            None => tiff.bytes(tiff.number(value), length)?,
        };
        Ok((bytes, size as usize))
    }

    pub fn numbers(&self, tag: u16) -> Result<Vec<u64>> {
        let (bytes, size) = self.bytes(tag)?;
        Ok(bytes.chunks_exact(size).map(|bytes| self.tiff.number(bytes)).collect())
    }

    /// The size of a pixel by a resolution tag, which gives pixels for each unit as a fraction.
    pub fn pixel_size(&self, tag: u16) -> Result<Option<f64>> {
        Ok(match self.numbers(tag)?[..] {
            [pixels, length] if pixels > 0 && length > 0 => Some(length as f64 / pixels as f64),
            _ => None,
        })
    }

    pub fn number(&self, tag: u16, default: usize) -> Result<usize> {
        Ok(self.numbers(tag)?.first().map_or(default, |number| *number as usize))
    }
}
