//! Samples that follow one another in a stream, as most formats have them.

use std::io::{self, Read};

use octweave_base::{Context, Error, Job, Result};
use octweave_volume::{Description, PlaneSource, Planes, SampleType};

use crate::errors::failure;
use crate::header::product;
use crate::input::Input;
use crate::samples::{pick, swap};
use crate::stream::{Coding, Stream};
use crate::{VolumeFile, VolumeOptions};

/// How a file lays out its frames.
pub(crate) struct FlatSamples {
    /// The files, each with an equal share of the bytes.
    pub streams: Vec<Stream>,
    pub big_endian: bool,
    /// The frames whose samples alternate.
    pub channels: usize,
    /// The sets of those that follow one another.
    pub steps: usize,
}

impl FlatSamples {
    /// One frame in one stream.
    pub fn new(stream: Stream, big_endian: bool) -> Self {
        Self { streams: vec![stream], big_endian, channels: 1, steps: 1 }
    }

    /// Reads one channel of the first plane.
    pub fn read_plane(self, kind: SampleType, channel: usize, plane: &mut [u8]) -> Result<()> {
        let bytes = (plane.len() * self.channels) as u64;
        let flat = Flat {
            swaps: self.streams[0].swaps(self.big_endian),
            streams: self.streams,
            channel: [channel, self.channels],
            plane: bytes,
            first: 0,
            share: bytes,
            size: kind.size(),
        };
        flat.open()?.read(plane)
    }

    /// The chosen frame, once it is clear that the files can hold all frames.
    pub fn open(
        self,
        format: &'static str,
        description: Description,
        options: &VolumeOptions,
        job: &Job,
    ) -> Result<VolumeFile> {
        Description::new(description.shape, description.kind).check()?;
        let frames = product(&[self.channels, self.steps])?;
        let (frame, size) = (options.frame_of(frames)?, description.kind.size());
        let [x, y, z] = description.shape;
        let all = product(&[x, y, z, frames, size])? as u64;
        let (share, files) = (all / self.streams.len() as u64, self.streams.len());
        if !all.is_multiple_of(files as u64) || self.channels > 1 << 20 {
            return Err(Error::input(format!(
                "{frames} frames of this shape do not fit {files} data files"
            )));
        }
        for stream in &self.streams {
            stream.require(share, job).in_file(&stream.path)?;
        }
        let files = self.streams.iter().map(|stream| stream.path.clone()).collect();
        let step = all / self.steps as u64;
        let first = step * (frame / self.channels) as u64;
        let source = Flat {
            swaps: self.streams[0].swaps(self.big_endian),
            streams: self.streams,
            channel: [frame % self.channels, self.channels],
            plane: description.plane_bytes() as u64 * self.channels as u64,
            first,
            share,
            size,
        };
        Ok(VolumeFile { frames, files, ..VolumeFile::new(format, description, source) })
    }
}

struct Flat {
    streams: Vec<Stream>,
    /// The bytes in each stream.
    share: u64,
    /// The first byte to read, counted through all streams.
    first: u64,
    /// The bytes of a plane, with all its channels.
    plane: u64,
    size: usize,
    channel: [usize; 2],
    swaps: bool,
}

impl PlaneSource for Flat {
    fn open(&self) -> Result<Box<dyn Planes + '_>> {
        Ok(Box::new(Reader { flat: self, at: self.first, input: None, mixed: Vec::new() }))
    }

    fn least_memory(&self) -> u64 {
        match self.streams[0].coding {
            Coding::Bzip2 => 5 << 20,
            Coding::Blocks { memory, .. } => memory + (1 << 20),
            _ => 1 << 20,
        }
    }
}

struct Reader<'a> {
    flat: &'a Flat,
    /// The next byte that is wanted.
    at: u64,
    /// The open stream's number, its bytes, and how many of them are behind.
    input: Option<(usize, Box<dyn Input>, u64)>,
    mixed: Vec<u8>,
}

impl Reader<'_> {
    fn fill(&mut self, mut out: &mut [u8]) -> Result<()> {
        let Flat { streams, share, .. } = self.flat;
        while !out.is_empty() {
            let number = ((self.at / share) as usize).min(streams.len() - 1);
            let (stream, from) = (&streams[number], self.at % share);
            let (mut input, behind) = match self.input.take() {
                Some((open, input, behind)) if open == number && behind <= from => (input, behind),
                _ => (stream.open().in_file(&stream.path)?, 0),
            };
            let (part, rest) = out.split_at_mut((share - from).min(out.len() as u64) as usize);
            let end = from + part.len() as u64;
            let mut read = || {
                input.pass(from - behind)?;
                input.read_exact(part)?;
                if end == *share && stream.has_checksum() { drain(&mut input) } else { Ok(()) }
            };
            read().map_err(failure).in_file(&stream.path)?;
            (self.input, self.at, out) = (Some((number, input, end)), self.at + end - from, rest);
        }
        Ok(())
    }
}

/// Reads on to the checksum. Padding after a gzip stream does no harm.
fn drain(input: &mut impl Read) -> io::Result<()> {
    match io::copy(&mut input.take(1 << 20), &mut io::sink()) {
        Err(error) if !error.to_string().contains("header") => Err(error),
        _ => Ok(()),
    }
}

impl Planes for Reader<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let Flat { size, channel: channel @ [_, channels], swaps, .. } = *self.flat;
        if channels == 1 {
            self.fill(planes)?;
        } else {
            let mut mixed = std::mem::take(&mut self.mixed);
            for part in planes.chunks_mut(size * ((1 << 16) / channels).max(1)) {
                mixed.resize(part.len() * channels, 0);
                self.fill(&mut mixed)?;
                pick(&mixed, size, channel, part);
            }
            self.mixed = mixed;
        }
        if swaps {
            swap(planes, size);
        }
        Ok(())
    }

    fn skip(&mut self, count: usize, _: &mut [u8]) -> Result<()> {
        self.at += count as u64 * self.flat.plane;
        Ok(())
    }
}
