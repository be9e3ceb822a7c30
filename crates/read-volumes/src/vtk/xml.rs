//! `.vti`, `.vtr` and `.vts`. Tags are scanned here, since an XML parser would hold an inline
//! array in memory and stumble over appended bytes.

use std::io::{BufRead, Read};
use std::path::Path;

use octweave_base::text::grouped;
use octweave_base::{Error, Job, Result};
use octweave_text::decode;

use super::blocks::{Blocks, Framing};
use super::dataset::{Array, Dataset};
use crate::codec::Codec;
use crate::errors::{failure, too_short, unsupported};
use crate::header::exactly;
use crate::keys::Keys;
use crate::lines::Lines;
use crate::stream::{Coding, Stream};
use crate::{VolumeFile, VolumeOptions};

/// The next tag's name and attributes.
fn tag(lines: &mut Lines) -> Result<(String, Keys)> {
    let (mut bytes, mut is_quoted) = (Vec::new(), false);
    lines.0.skip_until(b'<')?;
    loop {
        let read = lines.0.by_ref().take(1 << 20).read_until(b'>', &mut bytes)?;
        if bytes.len() >= 1 << 20 {
            return Err(Error::limit("a tag is longer than 1 MiB"));
        }
        if read == 0 || !bytes.ends_with(b">") {
            return Err(Error::input("the file is cut short"));
        }
        is_quoted ^=
            bytes[bytes.len() - read..].iter().filter(|byte| **byte == b'"').count() % 2 == 1;
        if if bytes.starts_with(b"!--") { bytes.ends_with(b"-->") } else { !is_quoted } {
            break;
        }
    }
    let text = decode(&bytes[..bytes.len() - 1]);
    Ok((text.split_whitespace().next().unwrap_or_default().to_owned(), Keys::of_tag(&text)))
}

/// Where an inline array's text starts. Its `InformationKey`s may come first.
fn inline_start(lines: &mut Lines) -> Result<u64> {
    loop {
        let bytes = lines.0.fill_buf()?;
        let blanks = bytes.iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        if blanks > 0 {
            lines.0.consume(blanks);
        } else if bytes.starts_with(b"<I") {
            while tag(lines)?.0 != "/InformationKey" {}
        } else {
            return lines.position();
        }
    }
}

fn framing(file: &Keys) -> Result<Framing> {
    let codec = match file.get("compressor").unwrap_or_default() {
        "" => Codec::Stored,
        "vtkZLibDataCompressor" => Codec::Zlib,
        "vtkLZ4DataCompressor" => Codec::Lz4,
        "vtkLZMADataCompressor" => Codec::Xz,
        other => return Err(unsupported("compressor", other)),
    };
    let (is_wide, big_endian) =
        (file.get("header_type") == Some("UInt64"), file.get("byte_order") == Some("BigEndian"));
    Ok(Framing { codec, is_wide, big_endian })
}

/// The stream of an array's samples, once its header agrees that they take so many bytes.
fn binary_samples(framing: Framing, stream: &Stream, bytes: u64) -> Result<Stream> {
    let mut input = stream.open()?;
    let (held, located) = if framing.codec == Codec::Stored {
        let header = if framing.is_wide { 8 } else { 4 };
        (framing.number(&mut *input).map_err(failure)?, stream.clone().skipping(header))
    } else {
        let sizes = Blocks::new(input, framing).map_err(failure)?.sizes;
        let sum = |side: usize| sizes.iter().fold(0u64, |all, size| all.saturating_add(size[side]));
        if sum(0) > stream.length()? {
            return Err(too_short(bytes, stream.length()?));
        }
        let largest = sizes.iter().map(|size| size[0] + size[1]).max().unwrap_or(0);
        let memory = largest + 16 * sizes.len() as u64;
        let coding = Coding::Blocks { framing, is_base64: stream.coding == Coding::Base64, memory };
        (sum(1), stream.clone().coded(coding))
    };
    if held != bytes {
        let (held, due) = (grouped(held), grouped(bytes));
        return Err(Error::input(format!("it has {held} bytes, but the extent makes {due}")));
    }
    Ok(located)
}

/// An array of numbers. An appended one has its offset as the stream's `skip`, and no start.
fn array(path: &Path, lines: &mut Lines, keys: &Keys, on_cells: bool) -> Result<Option<Array>> {
    let Ok(kind) = keys.require("type")?.parse() else { return Ok(None) };
    let stream = match keys.require("format")? {
        "appended" => Stream::new(path, 0).skipping(keys.number("offset", 0)?),
        "ascii" => Stream::new(path, inline_start(lines)?).coded(Coding::Text(kind)),
        "binary" => Stream::new(path, inline_start(lines)?).coded(Coding::Base64),
        other => return Err(unsupported("format", other)),
    };
    let name = keys.get("Name").unwrap_or("unnamed").to_owned();
    Ok(Some(Array {
        name,
        kind,
        components: keys.number("NumberOfComponents", 1)?,
        on_cells,
        stream,
    }))
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let (mut lines, mut dataset) = (Lines::open(path)?, Dataset::default());
    let (mut file, mut grid, mut section) = (Keys::default(), Keys::default(), String::new());
    let appended = loop {
        let (name, keys) = tag(&mut lines)?;
        match name.as_str() {
            "VTKFile" => match keys.require("type")? {
                "ImageData" | "RectilinearGrid" | "StructuredGrid" => file = keys,
                other => {
                    return Err(unsupported("VTK dataset", other)
                        .with_hint("a volume is a .vti, .vtr or .vts"));
                }
            },
            "ImageData" => grid = keys,
            "Piece" if dataset.shape != [0; 3] => {
                return Err(
                    Error::input("the grid is in several pieces").with_hint("save it as one")
                );
            }
            "Piece" => {
                let extent = exactly("Extent", keys.require("Extent")?)?;
                dataset.lay_out(&grid, extent, file.require("type")? == "ImageData")?;
            }
            "PointData" | "CellData" | "Points" | "Coordinates" | "FieldData" => {
                dataset.active = dataset.active.or(keys.get("Scalars").map(str::to_owned));
                section = name;
            }
            "DataArray" if section != "FieldData" => {
                let list = if section.ends_with("Data") {
                    &mut dataset.arrays
                } else {
                    &mut dataset.geometry
                };
                list.extend(array(path, &mut lines, &keys, section == "CellData")?);
                dataset.validate()?;
            }
            "AppendedData" => {
                lines.0.skip_until(b'_')?;
                let coding = if keys.get("encoding") == Some("raw") {
                    Coding::Plain
                } else {
                    Coding::Base64
                };
                break Some((lines.position()?, coding));
            }
            "/VTKFile" => break None,
            _ => {}
        }
    };
    let framing = framing(&file)?;
    dataset.big_endian = framing.big_endian;
    let locate = |array: &Array, bytes| match (&array.stream, appended) {
        (Stream { coding: Coding::Text(_), .. }, _) => Ok(array.stream.clone()),
        (Stream { start: 0, skip, .. }, Some((start, coding))) => binary_samples(
            framing,
            &Stream::new(path, start.saturating_add(*skip)).coded(coding),
            bytes,
        ),
        (Stream { start: 0, .. }, None) => Err(Error::input("the appended data is missing")),
        (inline, _) => binary_samples(framing, inline, bytes),
    };
    dataset.open("VTK XML", &locate, options, job)
}
