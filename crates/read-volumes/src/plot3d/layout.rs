//! A PLOT3D file does not say how it is written. Each way is tried, and the file's length decides.

use std::io::Read;
use std::path::Path;

use octweave_base::{Job, Result};
use octweave_volume::SampleType;

use crate::ascii::Words;
use crate::header::{Fields, product};
use crate::input::reader;
use crate::stream::{Coding, Stream};

/// Enough for the sizes of 65,000 blocks.
const HEADER: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Grid,
    BlankedGrid,
    /// Four numbers about the flow, then five quantities.
    Solution,
    Functions,
}

/// A block's arrays follow one another from `start`.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub shape: [usize; 3],
    /// How many arrays of reals there are. A grid's blanking comes after them.
    pub arrays: usize,
    start: u64,
}

/// One way to read a file.
pub(super) struct Reading {
    pub content: Content,
    pub real: SampleType,
    pub big_endian: bool,
    pub blocks: Vec<Block>,
    /// The bytes that are left over.
    pub slack: u64,
    stream: Stream,
}

impl Reading {
    pub fn is_text(&self) -> bool {
        self.stream.coding != Coding::Plain
    }

    /// One of a block's arrays, and its type.
    pub fn array(&self, block: usize, array: usize) -> (Stream, SampleType) {
        let Block { shape, arrays, start } = self.blocks[block];
        let before = shape.iter().product::<usize>() * array * self.real.size();
        let kind = if array == arrays && !self.is_text() { SampleType::I32 } else { self.real };
        (self.stream.clone().skipping(start + before as u64), kind)
    }
}

/// Steps through a file as if it were written in one way. Text counts as a run of `f64`.
struct Walk<'a> {
    header: Fields<'a>,
    is_text: bool,
    /// The bytes of the length before and after each Fortran record.
    mark: u64,
    at: u64,
}

impl Walk<'_> {
    fn integer_size(&self) -> usize {
        if self.is_text { 8 } else { 4 }
    }

    /// Passes over a record, and returns where its content starts. Its mark must agree, as far as the
    /// header reaches: the marks of arrays in several records would otherwise pass for padding.
    fn record(&mut self, bytes: usize) -> Option<u64> {
        let start = self.at + self.mark;
        let is_seen = self.mark > 0 && start <= self.header.bytes.len() as u64;
        if is_seen && self.header.get::<u32>(self.at as usize) as usize != bytes {
            return None;
        }
        self.at = (start + self.mark).checked_add(bytes as u64).filter(|end| *end < 1 << 60)?;
        Some(start)
    }

    /// A record of positive integers.
    fn sizes(&mut self, count: usize) -> Option<Vec<usize>> {
        let start = self.record(count.checked_mul(self.integer_size())?)? as usize;
        let size = |n: usize| match self.is_text {
            true => self.header.get::<f64>(start + 8 * n),
            false => self.header.get::<i32>(start + 4 * n).into(),
        };
        (0..count).map(size).map(|x| (x >= 1.0 && x.fract() == 0.0).then_some(x as usize)).collect()
    }

    fn blocks(&mut self, content: Content, is_multiple: bool, real: usize) -> Option<Vec<Block>> {
        let count = if is_multiple { self.sizes(1)?[0] } else { 1 };
        let each = if content == Content::Functions { 4 } else { 3 };
        let sizes = self.sizes(count.checked_mul(each)?)?;
        let block = |sizes: &[usize]| {
            let (arrays, blanking) = match content {
                Content::Grid => (3, 0),
                Content::BlankedGrid => (3, self.integer_size()),
                Content::Solution => self.record(4 * real).map(|_| (5, 0))?,
                Content::Functions => (Some(sizes[3]).filter(|n| *n < 1 << 12)?, 0),
            };
            let shape = [sizes[0], sizes[1], sizes[2]];
            let bytes = product(&[product(&shape).ok()?, arrays * real + blanking]).ok()?;
            Some(Block { shape, arrays, start: self.record(bytes)? })
        };
        sizes.chunks(each).map(block).collect()
    }
}

/// The ways in which a file can hold one of these contents, the closest fit first.
pub(super) fn readings(path: &Path, contents: [Content; 2], job: &Job) -> Result<Vec<Reading>> {
    let (mut stream, mut bytes) = (Stream::new(path, 0), Vec::new());
    stream.open()?.take(HEADER).read_to_end(&mut bytes)?;
    let is_text = !bytes.iter().take(16).any(|byte| *byte < 9);
    let mut length = stream.length()?;
    if is_text {
        stream.coding = Coding::Text(SampleType::F64);
        length = 8 * Words::new(reader(path, 0)?).count(usize::MAX, job)? as u64;
        bytes.clear();
        stream.open()?.take(HEADER).read_to_end(&mut bytes).map_err(crate::errors::failure)?;
    }
    let mut found = Vec::new();
    for way in 0..32 {
        let [big_endian, has_marks, is_double, is_multiple, is_second] =
            [0, 1, 2, 3, 4].map(|bit| way >> bit & 1 == 1);
        if is_text && (big_endian != cfg!(target_endian = "big") || has_marks || !is_double) {
            continue;
        }
        let (content, real) = (
            contents[usize::from(is_second)],
            if is_double { SampleType::F64 } else { SampleType::F32 },
        );
        let header = Fields { bytes: &bytes, big_endian };
        let mut walk = Walk { header, is_text, mark: 4 * u64::from(has_marks), at: 0 };
        let blocks = walk.blocks(content, is_multiple, real.size());
        if let Some((blocks, slack)) = blocks.zip(length.checked_sub(walk.at)) {
            found.push(Reading {
                content,
                real,
                big_endian,
                blocks,
                slack,
                stream: stream.clone(),
            });
        }
    }
    // Some writers pad a file to a whole disk block.
    found.retain(|reading| reading.slack <= (length / 64).min(8192));
    found.sort_by_key(|reading| reading.slack);
    Ok(found)
}
