//! Works out a PLOT3D file's layout, which the file does not state. Each combination of byte order,
//! precision, record markers and blocks is tried against the file's length.

use std::io::Read;
use std::path::Path;

use octweave_base::{Job, Result};
use octweave_volume::SampleType;

use crate::ascii::WordReader;
use crate::header::{BinaryFields, checked_product};
use crate::input::open_at;
use crate::stream::{ByteStream, Encoding};

/// The bytes that are read as the header: enough for the sizes of 65,000 blocks.
const HEADER: u64 = 1 << 20;

/// What a PLOT3D file holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FileContent {
    Grid,
    /// A grid with an IBLANK array.
    BlankedGrid,
    /// A Q file: four free-stream numbers, then five quantities.
    Solution,
    Functions,
}

/// One grid block. Its arrays follow one another from byte `start`.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub shape: [usize; 3],
    /// How many arrays of reals there are. A grid's blanking comes after them.
    pub arrays: usize,
    start: u64,
}

/// One interpretation of a file that fits its length.
pub(super) struct FileLayout {
    pub content: FileContent,
    pub real: SampleType,
    pub big_endian: bool,
    pub blocks: Vec<Block>,
    /// The bytes that are left over.
    pub padding: u64,
    stream: ByteStream,
}

impl FileLayout {
    pub fn is_text(&self) -> bool {
        self.stream.encoding != Encoding::Plain
    }

    /// One of a block's arrays, and its type.
    pub fn array(&self, block: usize, array: usize) -> (ByteStream, SampleType) {
        let Block { shape, arrays, start } = self.blocks[block];
        let before = shape.iter().product::<usize>() * array * self.real.size();
        let kind = if array == arrays && !self.is_text() { SampleType::I32 } else { self.real };
        (self.stream.clone().skipping(start + before as u64), kind)
    }
}

/// Steps through a file's records under one assumed layout. Text is treated as an array of `f64`.
struct RecordCursor<'a> {
    header: BinaryFields<'a>,
    is_text: bool,
    /// The size of the length marker before and after each Fortran record, or 0 if there is none.
    marker_bytes: u64,
    at: u64,
}

impl RecordCursor<'_> {
    fn integer_size(&self) -> usize {
        if self.is_text { 8 } else { 4 }
    }

    /// Skips a record, and returns where its content starts. A marker that lies within the header
    /// must match `bytes`. Otherwise the extra markers of an array split over several records would
    /// be taken for padding.
    fn record(&mut self, bytes: usize) -> Option<u64> {
        let start = self.at + self.marker_bytes;
        let is_seen = self.marker_bytes > 0 && start <= self.header.bytes.len() as u64;
        if is_seen && self.header.get::<u32>(self.at as usize) as usize != bytes {
            return None;
        }
        self.at =
            (start + self.marker_bytes).checked_add(bytes as u64).filter(|end| *end < 1 << 60)?;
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

    fn blocks(
        &mut self,
        content: FileContent,
        is_multiple: bool,
        real: usize,
    ) -> Option<Vec<Block>> {
        let count = if is_multiple { self.sizes(1)?[0] } else { 1 };
        let each = if content == FileContent::Functions { 4 } else { 3 };
        let sizes = self.sizes(count.checked_mul(each)?)?;
        let block = |sizes: &[usize]| {
            let (arrays, blanking) = match content {
                FileContent::Grid => (3, 0),
                FileContent::BlankedGrid => (3, self.integer_size()),
                FileContent::Solution => self.record(4 * real).map(|_| (5, 0))?,
                FileContent::Functions => (Some(sizes[3]).filter(|n| *n < 1 << 12)?, 0),
            };
            let shape = [sizes[0], sizes[1], sizes[2]];
            let bytes =
                checked_product(&[checked_product(&shape).ok()?, arrays * real + blanking]).ok()?;
            Some(Block { shape, arrays, start: self.record(bytes)? })
        };
        sizes.chunks(each).map(block).collect()
    }
}

/// The layouts under which a file holds one of `contents`, with the least padding first.
pub(super) fn possible_layouts(
    path: &Path,
    contents: [FileContent; 2],
    job: &Job,
) -> Result<Vec<FileLayout>> {
    let (mut stream, mut bytes) = (ByteStream::new(path, 0), Vec::new());
    stream.open()?.take(HEADER).read_to_end(&mut bytes)?;
    let is_text = !bytes.iter().take(16).any(|byte| *byte < 9);
    let mut length = stream.length()?;
    if is_text {
        stream.encoding = Encoding::Text(SampleType::F64);
        length = 8 * WordReader::new(open_at(path, 0)?).count(usize::MAX, job)? as u64;
        bytes.clear();
        stream.open()?.take(HEADER).read_to_end(&mut bytes).map_err(crate::errors::read_error)?;
    }
    let mut found = Vec::new();
    for way in 0..32 {
        let [big_endian, has_markers, is_double, is_multiple, is_second] =
            [0, 1, 2, 3, 4].map(|bit| way >> bit & 1 == 1);
        if is_text && (big_endian != cfg!(target_endian = "big") || has_markers || !is_double) {
            continue;
        }
        let (content, real) = (
            contents[usize::from(is_second)],
            if is_double { SampleType::F64 } else { SampleType::F32 },
        );
        let header = BinaryFields { bytes: &bytes, big_endian };
        let mut cursor =
            RecordCursor { header, is_text, marker_bytes: 4 * u64::from(has_markers), at: 0 };
        let blocks = cursor.blocks(content, is_multiple, real.size());
        if let Some((blocks, padding)) = blocks.zip(length.checked_sub(cursor.at)) {
            found.push(FileLayout {
                content,
                real,
                big_endian,
                blocks,
                padding,
                stream: stream.clone(),
            });
        }
    }
    // Some writers pad a file to a whole disk block.
    found.retain(|layout| layout.padding <= (length / 64).min(8192));
    found.sort_by_key(|layout| layout.padding);
    Ok(found)
}
