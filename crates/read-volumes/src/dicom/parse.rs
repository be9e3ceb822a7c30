//! Parses the data elements that describe an image, and locates its pixels without reading them.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use octweave_base::{Error, Result};
use octweave_text::decode;

use crate::errors::read_error;
use crate::header::BinaryFields;
use crate::input::SkipRead;
use crate::stream::{ByteStream, Encoding};

const SYNTAX: u32 = 0x0002_0010;
const SHARED_GROUPS: u32 = 0x5200_9229;
const FRAME_GROUPS: u32 = 0x5200_9230;
const PIXELS: [u32; 3] = [0x7fe0_0010, 0x7fe0_0008, 0x7fe0_0009];
/// A table from stored to physical values. Only its presence is noted.
pub(super) const MODALITY_LUT: u32 = 0x0028_3000;
const ITEM: u32 = 0xfffe_e000;
const ENDS: [u32; 2] = [0xfffe_e00d, 0xfffe_e0dd];
const UNDEFINED: u32 = u32::MAX;
/// The functional groups that matter: frame content, position, orientation, measures, rescale and
/// segment. The last is the detector of a nuclear medicine image, which has its position.
const GROUPS: [u32; 7] =
    [0x0020_9111, 0x0020_9113, 0x0020_9116, 0x0028_9110, 0x0028_9145, 0x0062_000a, 0x0054_0022];

/// The most frames in a file.
pub(super) const MAX_FRAMES: usize = 1 << 18;

/// Values by tag.
pub(super) type Elements = HashMap<u32, Vec<u8>>;

/// Where a run of bytes starts, and its length.
pub(super) type Span = [u64; 2];

/// What is kept of one DICOM file.
pub(super) struct Dataset {
    /// The top-level elements, merged with those of the shared functional groups.
    pub elements: Elements,
    /// Each frame's functional groups.
    pub frames: Vec<Elements>,
    pub big_endian: bool,
    pub syntax: String,
    /// The stream that `spans` are offsets into.
    pub stream: ByteStream,
    /// One span for uncompressed pixels, or one for each compressed fragment. Empty if the file has
    /// no image.
    pub spans: Vec<Span>,
    pub is_encapsulated: bool,
    pub is_float: bool,
    /// Whether the pixels are stored as 16-bit words, whatever their own size.
    pub is_in_words: bool,
}

struct ElementParser {
    input: Box<dyn SkipRead>,
    at: u64,
    is_explicit: bool,
    big_endian: bool,
    frames: Vec<Elements>,
    /// Roughly the memory that the elements so far would take. It is limited, because a small
    /// deflated file may hold any number of them.
    memory: u64,
}

/// An element's tag, its length, and its value representation if that is explicit.
struct ElementHeader(u32, u32, Option<[u8; 2]>);

impl ElementParser {
    fn bytes(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.input.read_exact(&mut bytes).map_err(read_error)?;
        self.at += count as u64;
        self.memory += count as u64;
        Ok(bytes)
    }

    fn skip_bytes(&mut self, count: u32) -> Result<Span> {
        self.input.skip_bytes(count.into()).map_err(read_error)?;
        self.at += u64::from(count);
        Ok([self.at - u64::from(count), count.into()])
    }

    /// The next element's header, unless the file ends here.
    fn header(&mut self) -> Result<Option<ElementHeader>> {
        let mut bytes = [0; 8];
        self.memory += 32;
        if self.memory > 256 << 20 || self.frames.len() > MAX_FRAMES {
            return Err(Error::limit("a file may have 262,144 frames, and 256 MiB of elements"));
        }
        if self.input.read(&mut bytes[..1]).map_err(read_error)? == 0 {
            return Ok(None);
        }
        self.input.read_exact(&mut bytes[1..]).map_err(read_error)?;
        self.at += 8;
        let fields = BinaryFields { bytes: &bytes, big_endian: self.big_endian };
        let tag = u32::from(fields.get::<u16>(0)) << 16 | u32::from(fields.get::<u16>(2));
        let length = match &bytes[4..6] {
            _ if !self.is_explicit || tag >> 16 == 0xfffe => fields.get(4),
            [b'O', _] | b"SQ" | b"SV" | b"UC" | b"UN" | b"UR" | b"UT" | b"UV" => {
                BinaryFields { bytes: &self.bytes(4)?, ..fields }.get(0)
            }
            _ => fields.get::<u16>(6).into(),
        };
        Ok(Some(ElementHeader(tag, length, self.is_explicit.then_some([bytes[4], bytes[5]]))))
    }

    fn nested_header(&mut self) -> Result<ElementHeader> {
        self.header()?.ok_or_else(|| Error::input("the file is cut short"))
    }

    /// Reads an element's value into `kept`, or skips it. Elements inside functional groups are
    /// kept as if they were not nested.
    fn value(
        &mut self,
        ElementHeader(tag, length, representation): ElementHeader,
        kept: &mut Elements,
        depth: usize,
    ) -> Result<()> {
        let is_wanted = [SHARED_GROUPS, FRAME_GROUPS, ITEM].contains(&tag) || GROUPS.contains(&tag);
        if tag == MODALITY_LUT && length > 0 {
            kept.insert(tag, Vec::new());
        }
        if !is_wanted && length != UNDEFINED {
            if matches!(tag >> 16, 2 | 8 | 0x18 | 0x20 | 0x28 | 0x54 | 0x62 | 0x3004)
                && length < 1 << 16
            {
                kept.insert(tag, self.bytes(length as usize)?);
                return Ok(());
            }
            return self.skip_bytes(length).map(|_| ());
        }
        if depth > 64 {
            return Err(Error::input("sequences are nested too deeply"));
        }
        let (end, was_explicit) = (self.at + u64::from(length), self.is_explicit);
        self.is_explicit &= representation != Some(*b"UN");
        while length == UNDEFINED || self.at < end {
            let (header, mut own) = (self.nested_header()?, Elements::new());
            if ENDS.contains(&header.0) {
                break;
            }
            if !is_wanted && header.1 != UNDEFINED {
                self.skip_bytes(header.1)?;
                continue;
            }
            self.value(
                header,
                if is_wanted && tag != FRAME_GROUPS { kept } else { &mut own },
                depth + 1,
            )?;
            if tag == FRAME_GROUPS {
                self.frames.push(own);
            }
        }
        self.is_explicit = was_explicit;
        Ok(())
    }

    /// The fragments of compressed pixels, without the table of offsets before them.
    fn fragments(&mut self) -> Result<Vec<Span>> {
        let mut spans = Vec::new();
        while let ElementHeader(ITEM, length, _) = self.nested_header()? {
            spans.push(self.skip_bytes(length)?);
        }
        if spans.len() < 2 {
            return Err(Error::input("the compressed pixels are missing"));
        }
        Ok(spans.split_off(1))
    }
}

pub(super) fn text(bytes: &[u8]) -> String {
    decode(bytes).trim_matches([' ', '\0']).to_owned()
}

fn peek(path: &Path, start: u64, count: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ByteStream::new(path, start).open()?.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The offset of the first element, or `None` if this is not DICOM. Old files have no preamble.
pub(super) fn start(path: &Path) -> Result<Option<u64>> {
    Ok(match &peek(path, 0, 132)?[..] {
        bytes if bytes.get(128..) == Some(b"DICM") => Some(132),
        [2 | 8, 0, 0..=0x16, 0, b'A'..=b'Z', b'A'..=b'Z', ..]
        | [8, 0, 0..=0x16, 0, 2..=128, 0, 0, 0, ..] => Some(0),
        _ => None,
    })
}

pub(super) fn read(path: &Path, mut start: u64) -> Result<Dataset> {
    let open = |stream: &ByteStream, is_explicit, big_endian| {
        Ok::<_, Error>(ElementParser {
            input: stream.open()?,
            at: 0,
            is_explicit,
            big_endian,
            frames: Vec::new(),
            memory: 0,
        })
    };
    let (mut meta, mut elements, first) =
        (open(&ByteStream::new(path, start), true, false)?, Elements::new(), start);
    while let Ok(Some(header @ ElementHeader(0x0002_0000..0x0003_0000, ..))) = meta.header() {
        meta.value(header, &mut elements, 0)?;
        start = first + meta.at;
    }
    let syntax = elements.get(&SYNTAX).map(|bytes| text(bytes)).unwrap_or_default();
    let (is_deflated, big_endian) =
        (syntax == "1.2.840.10008.1.2.1.99", syntax == "1.2.840.10008.1.2.2");
    // Some files do not use the transfer syntax that they declare.
    let is_explicit =
        is_deflated || matches!(peek(path, start, 6)?[..], [_, _, _, _, b'A'..=b'Z', b'A'..=b'Z']);
    let stream = ByteStream::new(path, start).encoded(if is_deflated {
        Encoding::RawDeflate
    } else {
        Encoding::Plain
    });
    let mut parser = open(&stream, is_explicit, big_endian)?;
    let (mut spans, mut is_encapsulated, mut is_float) = (Vec::new(), false, false);
    let mut is_in_words = false;
    while let Some(header @ ElementHeader(tag, length, representation)) = parser.header()? {
        if PIXELS.contains(&tag) {
            is_in_words = representation == Some(*b"OW");
            (is_encapsulated, is_float) = (length == UNDEFINED, tag != PIXELS[0]);
            spans = if is_encapsulated {
                parser.fragments()?
            } else {
                vec![parser.skip_bytes(length)?]
            };
            break;
        }
        parser.value(header, &mut elements, 0)?;
    }
    if !is_deflated && parser.at > stream.length()? {
        return Err(Error::input("the file is cut short"));
    }
    Ok(Dataset {
        elements,
        frames: parser.frames,
        big_endian,
        syntax,
        stream,
        spans,
        is_encapsulated,
        is_float,
        is_in_words,
    })
}
