//! Readers of decoded bytes that can also skip forward.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use octweave_base::{Error, Result};

/// Decoded bytes.
pub(crate) trait Input: Read {
    /// Passes over so many.
    fn pass(&mut self, count: u64) -> io::Result<()> {
        let passed = io::copy(&mut Read::take(self, count), &mut io::sink())?;
        if passed < count { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }
}

impl Input for BufReader<File> {
    fn pass(&mut self, count: u64) -> io::Result<()> {
        self.seek_relative(count.try_into().map_err(|_| io::ErrorKind::UnexpectedEof)?)
    }
}

impl<R: BufRead> Input for MultiGzDecoder<R> {}
impl<R: BufRead> Input for ZlibDecoder<R> {}
impl<R: BufRead> Input for DeflateDecoder<R> {}
impl<R: BufRead> Input for bzip2::bufread::MultiBzDecoder<R> {}

/// A file, read from a place on.
pub(crate) fn reader(path: &Path, start: u64) -> Result<BufReader<File>> {
    if !path.metadata()?.is_file() {
        return Err(Error::input("this is not a plain file"));
    }
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(start))?;
    Ok(BufReader::with_capacity(1 << 16, file))
}

/// Decodes a piece at a time.
pub(crate) trait Pieces {
    /// Appends the next piece. At the end it appends nothing.
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()>;
}

/// Reads pieces as one run of bytes.
pub(crate) struct Decoded<P> {
    pieces: P,
    piece: Vec<u8>,
    used: usize,
}

impl<P> Decoded<P> {
    pub fn new(pieces: P) -> Self {
        Self { pieces, piece: Vec::new(), used: 0 }
    }
}

impl<P: Pieces> Read for Decoded<P> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.used == self.piece.len() {
            self.piece.clear();
            self.used = 0;
            self.pieces.next(&mut self.piece)?;
        }
        let read = (&self.piece[self.used..]).read(out)?;
        self.used += read;
        Ok(read)
    }
}

impl<P: Pieces> Input for Decoded<P> {}
