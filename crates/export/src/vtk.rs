//! The XML header and the appended data that VTK's file formats share.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use octweave_base::system::write_at;
use octweave_base::text::xml_escaped;
use octweave_base::{Job, Result, Scratch, parallel};

/// What follows the appended data.
pub(crate) const FOOTER: &[u8] = b"\n</AppendedData>\n</VTKFile>\n";

/// VTK's name for the number type with this letter (`i`, `u` or `f`) and size in bytes.
pub(crate) fn type_name(letter: char, size: usize) -> String {
    let kind = match letter {
        'i' => "Int",
        'u' => "UInt",
        _ => "Float",
    };
    format!("{kind}{}", 8 * size)
}

/// The XML of a VTK file, as it is being built.
pub(crate) struct VtkXml(pub String);

impl VtkXml {
    pub fn new(kind: &str, version: &str, is_compressed: bool) -> Self {
        let compressor = if is_compressed { r#" compressor="vtkZLibDataCompressor""# } else { "" };
        Self(format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"{version}\" \
             byte_order=\"LittleEndian\" header_type=\"UInt64\"{compressor}>\n"
        ))
    }

    pub fn line(&mut self, text: &str) {
        self.0.extend([text, "\n"]);
    }

    /// Adds the tag of an array at `offset` in the appended data.
    pub fn array(&mut self, name: &str, kind: &str, [rows, width]: [u64; 2], offset: u64) {
        self.array_of(name, kind, Some(rows), width, offset);
    }

    /// As [`Self::array`], with the number of rows optional.
    pub fn array_of(&mut self, name: &str, kind: &str, rows: Option<u64>, width: u64, offset: u64) {
        let rows = rows.map_or(String::new(), |rows| format!(r#" NumberOfTuples="{rows}""#));
        let shape = format!(r#"NumberOfComponents="{width}"{rows}"#);
        self.line(&format!(
            r#"<DataArray type="{kind}" Name="{}" {shape} format="appended" offset="{offset}"/>"#,
            xml_escaped(name)
        ));
    }

    /// The whole text before the appended data, padded with spaces to at least `length`.
    pub fn before_data(self, length: usize) -> String {
        let last = "<AppendedData encoding=\"raw\">\n_";
        let spaces = " ".repeat(length.saturating_sub(self.0.len() + last.len()));
        self.0 + &spaces + last
    }
}

/// Compresses an array into a file at `start`, and returns where it ends.
///
/// The header is the number of blocks, a block's plain size, the plain size of a shorter last
/// block, and each block's compressed size. The blocks follow.
pub(crate) fn deflate(
    (scratch, plain): (&Scratch, Range<u64>),
    file: &File,
    start: u64,
    job: &Job,
) -> Result<u64> {
    const BLOCK: u64 = 1 << 18;
    let length = plain.end - plain.start;
    let (blocks, progress) = (length.div_ceil(BLOCK), job.progress("compress", length));
    write_at(file, start, bytemuck::cast_slice(&[blocks, BLOCK, length % BLOCK]))?;
    let end = AtomicU64::new(start + 8 * (3 + blocks));
    let threads = job.threads.min((job.memory.saturating_sub(job.reserve) >> 22) as usize);
    parallel::in_turns(
        threads,
        blocks as usize,
        || Ok(Vec::new()),
        |bytes, turn| {
            let block = turn.task as u64;
            bytes.resize(BLOCK.min(length - block * BLOCK) as usize, 0);
            scratch.read(plain.start + block * BLOCK, bytes)?;
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
            encoder.write_all(bytes)?;
            let packed = encoder.finish()?;
            let size = packed.len() as u64;
            write_at(file, start + 8 * (3 + block), &size.to_le_bytes())?;
            turn.take(|| Ok(write_at(file, end.fetch_add(size, Ordering::Relaxed), &packed)?))?;
            progress.add(bytes.len() as u64)
        },
    )?;
    Ok(end.into_inner())
}
