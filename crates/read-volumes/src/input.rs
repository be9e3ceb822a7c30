//! Readers of decoded bytes that can also skip forward.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use octweave_base::{Error, Result};

/// A reader that can skip forward: by seeking in a plain file, and otherwise by decoding.
pub(crate) trait SkipRead: Read {
    /// Skips `count` bytes.
    fn skip_bytes(&mut self, count: u64) -> io::Result<()> {
        let passed = io::copy(&mut Read::take(self, count), &mut io::sink())?;
        if passed < count { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }
}

impl SkipRead for BufReader<File> {
    fn skip_bytes(&mut self, count: u64) -> io::Result<()> {
        self.seek_relative(count.try_into().map_err(|_| io::ErrorKind::UnexpectedEof)?)
    }
}

impl<R: BufRead> SkipRead for MultiGzDecoder<R> {}
impl<R: BufRead> SkipRead for ZlibDecoder<R> {}
impl<R: BufRead> SkipRead for DeflateDecoder<R> {}
impl<R: BufRead> SkipRead for bzip2::bufread::MultiBzDecoder<R> {}

/// Opens a regular file for buffered reading from byte `start`.
pub(crate) fn open_at(path: &Path, start: u64) -> Result<BufReader<File>> {
    if !path.metadata()?.is_file() {
        return Err(Error::input("this is not a plain file"));
    }
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(start))?;
    Ok(BufReader::with_capacity(1 << 16, file))
}

/// A decoder that yields its output a chunk at a time.
pub(crate) trait ChunkDecoder {
    /// Appends the next chunk. At the end it appends nothing.
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()>;
}

/// Adapts a [`ChunkDecoder`] to [`Read`].
pub(crate) struct ChunkReader<P> {
    decoder: P,
    chunk: Vec<u8>,
    used: usize,
}

impl<P> ChunkReader<P> {
    pub fn new(decoder: P) -> Self {
        Self { decoder, chunk: Vec::new(), used: 0 }
    }
}

impl<P: ChunkDecoder> Read for ChunkReader<P> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.used == self.chunk.len() {
            self.chunk.clear();
            self.used = 0;
            self.decoder.next(&mut self.chunk)?;
        }
        let read = (&self.chunk[self.used..]).read(out)?;
        self.used += read;
        Ok(read)
    }
}

impl<P: ChunkDecoder> SkipRead for ChunkReader<P> {}
