//! Reads samples that are stored as one contiguous array, as most formats have them.

use std::io::{self, Read};

use octweave_base::{Context, Error, Job, Result};
use octweave_volume::{Description, PlaneReader, PlaneSource, SampleType};

use crate::errors::read_error;
use crate::header::checked_product;
use crate::input::SkipRead;
use crate::samples::{extract_channel, swap_byte_order};
use crate::stream::{ByteStream, Encoding};
use crate::{VolumeFile, VolumeOptions};

/// Where a contiguous array of samples is, and how its frames are ordered. Frame `f` is channel
/// `f % channels` of step `f / channels`.
pub(crate) struct FlatSamples {
    /// The files, each with an equal share of the bytes.
    pub streams: Vec<ByteStream>,
    pub big_endian: bool,
    /// The number of interleaved channels, which vary fastest.
    pub channels: usize,
    /// The number of whole volumes, such as time steps, stored one after another.
    pub steps: usize,
}

impl FlatSamples {
    /// One frame in one stream.
    pub fn new(stream: ByteStream, big_endian: bool) -> Self {
        Self { streams: vec![stream], big_endian, channels: 1, steps: 1 }
    }

    /// Reads one channel of the first plane.
    pub fn read_plane(self, kind: SampleType, channel: usize, plane: &mut [u8]) -> Result<()> {
        let bytes = (plane.len() * self.channels) as u64;
        let source = FlatSource {
            needs_swap: self.streams[0].needs_swap(self.big_endian),
            streams: self.streams,
            channel: [channel, self.channels],
            plane: bytes,
            first: 0,
            stream_bytes: bytes,
            size: kind.size(),
        };
        source.open()?.read(plane)
    }

    /// Opens the chosen frame, after checking that the files can hold all frames.
    pub fn open(
        self,
        format: &'static str,
        description: Description,
        options: &VolumeOptions,
        job: &Job,
    ) -> Result<VolumeFile> {
        Description::new(description.shape, description.kind).check()?;
        let frames = checked_product(&[self.channels, self.steps])?;
        let (frame, size) = (options.chosen_frame(frames)?, description.kind.size());
        let [x, y, z] = description.shape;
        let all = checked_product(&[x, y, z, frames, size])? as u64;
        let (stream_bytes, files) = (all / self.streams.len() as u64, self.streams.len());
        if !all.is_multiple_of(files as u64) || self.channels > 1 << 20 {
            return Err(Error::input(format!(
                "{frames} frames of this shape do not fit {files} data files"
            )));
        }
        for stream in &self.streams {
            stream.require(stream_bytes, job).in_file(&stream.path)?;
        }
        let files = self.streams.iter().map(|stream| stream.path.clone()).collect();
        let step = all / self.steps as u64;
        let first = step * (frame / self.channels) as u64;
        let source = FlatSource {
            needs_swap: self.streams[0].needs_swap(self.big_endian),
            streams: self.streams,
            channel: [frame % self.channels, self.channels],
            plane: description.plane_bytes() as u64 * self.channels as u64,
            first,
            stream_bytes,
            size,
        };
        Ok(VolumeFile { frames, files, ..VolumeFile::new(format, description, source) })
    }
}

/// One frame of a [`FlatSamples`], as a source of planes.
struct FlatSource {
    streams: Vec<ByteStream>,
    /// The bytes in each stream.
    stream_bytes: u64,
    /// The first byte to read, counted through all streams.
    first: u64,
    /// The bytes of a plane, with all its channels.
    plane: u64,
    /// The bytes in a sample.
    size: usize,
    /// The channel to read, and the number of channels.
    channel: [usize; 2],
    needs_swap: bool,
}

impl PlaneSource for FlatSource {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        Ok(Box::new(FlatReader {
            source: self,
            at: self.first,
            input: None,
            interleaved: Vec::new(),
        }))
    }

    fn can_seek(&self) -> bool {
        self.streams.iter().all(|stream| stream.encoding == Encoding::Plain)
    }

    fn least_memory(&self) -> u64 {
        match self.streams[0].encoding {
            Encoding::Bzip2 => 5 << 20,
            Encoding::VtkBlocks { memory, .. } => memory + (1 << 20),
            _ => 1 << 20,
        }
    }
}

struct FlatReader<'a> {
    source: &'a FlatSource,
    /// The next byte to read, counted through all streams.
    at: u64,
    /// The open stream's index, its reader, and the bytes consumed from it.
    input: Option<(usize, Box<dyn SkipRead>, u64)>,
    interleaved: Vec<u8>,
}

impl FlatReader<'_> {
    fn fill(&mut self, mut out: &mut [u8]) -> Result<()> {
        let FlatSource { streams, stream_bytes, .. } = self.source;
        while !out.is_empty() {
            let number = ((self.at / stream_bytes) as usize).min(streams.len() - 1);
            let (stream, from) = (&streams[number], self.at % stream_bytes);
            let (mut input, consumed) = match self.input.take() {
                Some((open, input, consumed)) if open == number && consumed <= from => {
                    (input, consumed)
                }
                _ => (stream.open().in_file(&stream.path)?, 0),
            };
            let (part, rest) =
                out.split_at_mut((stream_bytes - from).min(out.len() as u64) as usize);
            let end = from + part.len() as u64;
            let mut read = || {
                input.skip_bytes(from - consumed)?;
                input.read_exact(part)?;
                if end == *stream_bytes && stream.has_checksum() {
                    drain(&mut input)
                } else {
                    Ok(())
                }
            };
            read().map_err(read_error).in_file(&stream.path)?;
            (self.input, self.at, out) = (Some((number, input, end)), self.at + end - from, rest);
        }
        Ok(())
    }
}

/// Reads past the samples, so that the checksum is verified. Padding after a gzip stream looks like
/// a bad header, and is ignored.
fn drain(input: &mut impl Read) -> io::Result<()> {
    match io::copy(&mut input.take(1 << 20), &mut io::sink()) {
        Err(error) if !error.to_string().contains("header") => Err(error),
        _ => Ok(()),
    }
}

impl PlaneReader for FlatReader<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let FlatSource { size, channel: channel @ [_, channels], needs_swap, .. } = *self.source;
        if channels == 1 {
            self.fill(planes)?;
        } else {
            let mut interleaved = std::mem::take(&mut self.interleaved);
            for part in planes.chunks_mut(size * ((1 << 16) / channels).max(1)) {
                interleaved.resize(part.len() * channels, 0);
                self.fill(&mut interleaved)?;
                extract_channel(&interleaved, size, channel, part);
            }
            self.interleaved = interleaved;
        }
        if needs_swap {
            swap_byte_order(planes, size);
        }
        Ok(())
    }

    fn skip(&mut self, count: usize, _: &mut [u8]) -> Result<()> {
        self.at += count as u64 * self.source.plane;
        Ok(())
    }
}
