//! `.vti`, `.vtr` and `.vts`. Tags are scanned here, since an XML parser would hold an inline
//! array in memory and stumble over appended bytes.

use std::io::{BufRead, Read};
use std::path::Path;

use octweave_base::text::grouped;
use octweave_base::{Error, Job, Result};
use octweave_text::decode;

use super::blocks::{BinaryFormat, VtkBlocks};
use super::dataset::{DataArray, Dataset};
use crate::codec::Codec;
use crate::errors::{read_error, too_short, unsupported};
use crate::header::parse_exactly;
use crate::keys::KeyValues;
use crate::lines::HeaderLines;
use crate::stream::{ByteStream, Encoding};
use crate::{VolumeFile, VolumeOptions};

/// The next tag's name and attributes.
fn tag(lines: &mut HeaderLines) -> Result<(String, KeyValues)> {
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
    Ok((text.split_whitespace().next().unwrap_or_default().to_owned(), KeyValues::of_tag(&text)))
}

/// Where an inline array's text starts. Its `InformationKey`s may come first.
fn inline_start(lines: &mut HeaderLines) -> Result<u64> {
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

fn binary_format(file: &KeyValues) -> Result<BinaryFormat> {
    let codec = match file.get("compressor").unwrap_or_default() {
        "" => Codec::Stored,
        "vtkZLibDataCompressor" => Codec::Zlib,
        "vtkLZ4DataCompressor" => Codec::Lz4,
        "vtkLZMADataCompressor" => Codec::Xz,
        other => return Err(unsupported("compressor", other)),
    };
    let (is_wide, big_endian) =
        (file.get("header_type") == Some("UInt64"), file.get("byte_order") == Some("BigEndian"));
    Ok(BinaryFormat { codec, is_wide, big_endian })
}

/// The stream of a binary array's samples. Fails unless its header gives their size as `bytes`.
fn binary_samples(
    binary_format: BinaryFormat,
    stream: &ByteStream,
    bytes: u64,
) -> Result<ByteStream> {
    let mut input = stream.open()?;
    let (held, located) = if binary_format.codec == Codec::Stored {
        let header = if binary_format.is_wide { 8 } else { 4 };
        (binary_format.number(&mut *input).map_err(read_error)?, stream.clone().skipping(header))
    } else {
        let sizes = VtkBlocks::new(input, binary_format).map_err(read_error)?.sizes;
        let sum = |side: usize| sizes.iter().fold(0u64, |all, size| all.saturating_add(size[side]));
        if sum(0) > stream.length()? {
            return Err(too_short(bytes, stream.length()?));
        }
        let largest = sizes.iter().map(|size| size[0] + size[1]).max().unwrap_or(0);
        let memory = largest + 16 * sizes.len() as u64;
        let encoding = Encoding::VtkBlocks {
            binary_format,
            is_base64: stream.encoding == Encoding::Base64,
            memory,
        };
        (sum(1), stream.clone().encoded(encoding))
    };
    if held != bytes {
        let (held, expected) = (grouped(held), grouped(bytes));
        return Err(Error::input(format!("it has {held} bytes, but the extent makes {expected}")));
    }
    Ok(located)
}

/// Describes a `DataArray`, or gives `None` if it is not numeric. An appended array's stream has
/// `start` 0 and its offset in `skip`, until the appended data is found.
fn array(
    path: &Path,
    lines: &mut HeaderLines,
    keys: &KeyValues,
    on_cells: bool,
) -> Result<Option<DataArray>> {
    let Ok(kind) = keys.require("type")?.parse() else { return Ok(None) };
    let stream = match keys.require("format")? {
        "appended" => ByteStream::new(path, 0).skipping(keys.number("offset", 0)?),
        "ascii" => ByteStream::new(path, inline_start(lines)?).encoded(Encoding::Text(kind)),
        "binary" => ByteStream::new(path, inline_start(lines)?).encoded(Encoding::Base64),
        other => return Err(unsupported("format", other)),
    };
    let name = keys.get("Name").unwrap_or("unnamed").to_owned();
    Ok(Some(DataArray {
        name,
        kind,
        components: keys.number("NumberOfComponents", 1)?,
        on_cells,
        stream,
    }))
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let (mut lines, mut dataset) = (HeaderLines::open(path)?, Dataset::default());
    let (mut file, mut grid, mut section) =
        (KeyValues::default(), KeyValues::default(), String::new());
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
                let extent = parse_exactly("Extent", keys.require("Extent")?)?;
                dataset.set_grid(&grid, extent, file.require("type")? == "ImageData")?;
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
                let encoding = if keys.get("encoding") == Some("raw") {
                    Encoding::Plain
                } else {
                    Encoding::Base64
                };
                break Some((lines.position()?, encoding));
            }
            "/VTKFile" => break None,
            _ => {}
        }
    };
    let binary_format = binary_format(&file)?;
    dataset.big_endian = binary_format.big_endian;
    let locate = |array: &DataArray, bytes| match (&array.stream, appended) {
        (ByteStream { encoding: Encoding::Text(_), .. }, _) => Ok(array.stream.clone()),
        (ByteStream { start: 0, skip, .. }, Some((start, encoding))) => binary_samples(
            binary_format,
            &ByteStream::new(path, start.saturating_add(*skip)).encoded(encoding),
            bytes,
        ),
        (ByteStream { start: 0, .. }, None) => Err(Error::input("the appended data is missing")),
        (inline, _) => binary_samples(binary_format, inline, bytes),
    };
    dataset.open("VTK XML", &locate, options, job)
}
