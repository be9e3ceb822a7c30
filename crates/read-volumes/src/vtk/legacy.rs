//! Legacy `.vtk` files, up to version 5.1.

use std::io::BufRead;
use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Job, Result};
use octweave_text::decode;
use octweave_volume::SampleType;

use super::dataset::{DataArray, Dataset};
use crate::ascii::WordReader;
use crate::errors::{read_error, too_short, unsupported};
use crate::header::{checked_product, parse_exactly};
use crate::input::SkipRead;
use crate::keys::KeyValues;
use crate::lines::HeaderLines;
use crate::stream::{ByteStream, Encoding};
use crate::{VolumeFile, VolumeOptions};

fn sample_type(name: &str) -> Result<SampleType> {
    Ok(match name {
        "unsigned_char" | "bit" => SampleType::U8,
        "char" | "signed_char" => SampleType::I8,
        "unsigned_short" => SampleType::U16,
        "short" => SampleType::I16,
        "unsigned_int" => SampleType::U32,
        "int" | "vtkidtype" => SampleType::I32,
        "unsigned_long" => SampleType::U64,
        "long" => SampleType::I64,
        "float" => SampleType::F32,
        "double" => SampleType::F64,
        _ => name.trim_start_matches("vtktype").parse().map_err(|_| unsupported("type", name))?,
    })
}

/// A name, in which `%20` stands for a blank.
fn unescaped(name: &str) -> String {
    let mut parts = name.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|code| u8::from_str_radix(code, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
            None => bytes.extend(format!("%{part}").bytes()),
        }
    }
    decode(&bytes).into_owned()
}

fn size(word: &str) -> Result<usize> {
    parse_exactly("a size", word).map(|[size]| size)
}

struct LegacyParser<'a> {
    path: &'a Path,
    job: &'a Job,
    lines: HeaderLines,
    is_text: bool,
    keys: KeyValues,
    /// The tuples in the current section, and whether they are on cells.
    section: Option<(usize, bool)>,
    /// The tuple count that each section or array of coordinates declares, to check against the
    /// grid.
    declared_counts: Vec<(String, usize)>,
    dataset: Dataset,
}

impl LegacyParser<'_> {
    /// The next line that is not blank, and not part of an array's metadata.
    fn line(&mut self) -> Result<Option<String>> {
        let mut in_metadata = false;
        while let Some(line) = self.lines.next()? {
            in_metadata =
                line.eq_ignore_ascii_case("METADATA") || (in_metadata && !line.is_empty());
            if !in_metadata && !line.is_empty() {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// Skips the strings of a field. In a binary file each starts with its length.
    fn skip_strings(&mut self, count: usize) -> Result<()> {
        for _ in 0..count {
            let first =
                *self.lines.0.fill_buf()?.first().ok_or_else(|| too_short(count as u64, 0))?;
            if self.is_text {
                self.lines.next()?;
                continue;
            }
            let mut bytes = vec![0; 8 >> (first >> 6)];
            std::io::Read::read_exact(&mut self.lines.0, &mut bytes).map_err(read_error)?;
            bytes[0] &= 0x3f;
            self.lines
                .0
                .skip_bytes(bytes.iter().fold(0, |all, byte| all << 8 | u64::from(*byte)))?;
        }
        Ok(())
    }

    /// Records where an array is, and skips its values.
    fn array(
        &mut self,
        name: &str,
        type_name: &str,
        components: usize,
        tuples: usize,
    ) -> Result<DataArray> {
        self.dataset.validate()?;
        let (count, type_name) =
            (checked_product(&[components, tuples])?, type_name.to_lowercase());
        let kind = if type_name == "color" { SampleType::U8 } else { sample_type(&type_name)? };
        let (encoding, bytes) = match (self.is_text, type_name.as_str()) {
            (true, "color") => (Encoding::ColorScalars, count),
            (true, _) => (Encoding::Text(kind), count),
            (false, "bit") => (Encoding::Bits, count.div_ceil(8)),
            (false, _) => (Encoding::Plain, count * kind.size()),
        };
        let stream = ByteStream::new(self.path, self.lines.position()?).encoded(encoding);
        if bytes as u64 > stream.length()? {
            return Err(too_short(bytes as u64, stream.length()?));
        }
        if self.is_text {
            if WordReader::new(&mut self.lines.0).count(count, self.job)? < count {
                return Err(Error::input("the file is cut short"));
            }
        } else {
            self.lines.0.skip_bytes(bytes as u64)?;
        }
        let on_cells = self.section.is_some_and(|(_, on_cells)| on_cells);
        Ok(DataArray { name: unescaped(name), kind, components, on_cells, stream })
    }

    fn attribute(&mut self, name: &str, type_name: &str, components: usize) -> Result<()> {
        let (tuples, _) = self.section.ok_or_else(|| Error::input("POINT_DATA is missing"))?;
        let array = self.array(name, type_name, components, tuples)?;
        self.dataset.arrays.push(array);
        Ok(())
    }

    fn field(&mut self) -> Result<()> {
        let line = self.line()?.ok_or_else(|| Error::input("the file is cut short"))?;
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["NULL_ARRAY"] => Ok(()),
            [_, components, tuples, kind] if kind.to_lowercase().ends_with("string") => {
                self.skip_strings(checked_product(&[size(components)?, size(tuples)?])?)
            }
            [name, components, tuples, type_name] => {
                let (components, tuples) = (size(components)?, size(tuples)?);
                let array = self.array(name, type_name, components, tuples)?;
                let fits = self.section.is_some_and(|(count, _)| count == tuples);
                self.dataset.arrays.extend(fits.then_some(array));
                Ok(())
            }
            _ => Err(Error::input(format!("{} does not describe an array", quoted(&line)))),
        }
    }

    fn statement(&mut self, line: &str) -> Result<()> {
        let words: Vec<_> = line.split_whitespace().collect();
        let keyword = words[0].to_uppercase();
        if let ("SCALARS" | "COLOR_SCALARS", [_, name, ..]) = (keyword.as_str(), &words[..]) {
            self.dataset.active.get_or_insert_with(|| unescaped(name));
        }
        match (keyword.as_str(), &words[1..]) {
            ("DATASET", [name]) if name.starts_with(['P', 'p', 'U', 'u']) => {
                return Err(Error::input("this is a mesh, not a volume on a structured grid"));
            }
            (
                "DATASET" | "DIMENSIONS" | "EXTENT" | "ORIGIN" | "SPACING" | "ASPECT_RATIO"
                | "DIRECTION",
                rest,
            ) => {
                self.keys.insert(&keyword, &rest.join(" "));
            }
            ("POINT_DATA" | "CELL_DATA", [count]) => {
                self.section = Some((size(count)?, keyword == "CELL_DATA"));
                self.declared_counts.push((keyword, size(count)?));
            }
            (
                "POINTS" | "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES",
                [count, type_name],
            ) => {
                let components = if keyword == "POINTS" { 3 } else { 1 };
                let array = self.array(&keyword, type_name, components, size(count)?)?;
                self.dataset.geometry.push(array);
                self.declared_counts.push((keyword, size(count)?));
            }
            ("SCALARS", [name, type_name, rest @ ..]) => {
                let start = self.lines.position()?;
                let next = self.line().ok().flatten().unwrap_or_default();
                if !next.to_uppercase().starts_with("LOOKUP_TABLE") {
                    std::io::Seek::seek(&mut self.lines.0, std::io::SeekFrom::Start(start))?;
                }
                self.attribute(name, type_name, size(rest.first().unwrap_or(&"1"))?)?;
            }
            ("COLOR_SCALARS", [name, count]) => self.attribute(name, "color", size(count)?)?,
            ("VECTORS" | "NORMALS", [name, type_name]) => self.attribute(name, type_name, 3)?,
            ("TENSORS", [name, type_name]) => self.attribute(name, type_name, 9)?,
            ("TENSORS6", [name, type_name]) => self.attribute(name, type_name, 6)?,
            ("GLOBAL_IDS" | "PEDIGREE_IDS", [name, type_name]) => {
                self.attribute(name, type_name, 1)?
            }
            ("TEXTURE_COORDINATES", [name, count, type_name]) => {
                self.attribute(name, type_name, size(count)?)?
            }
            ("LOOKUP_TABLE", [name, count]) => drop(self.array(name, "color", 4, size(count)?)?),
            ("FIELD", [_, count]) => (0..size(count)?).try_for_each(|_| self.field())?,
            _ => return Err(Error::input("this is not a keyword of a structured VTK file")),
        }
        Ok(())
    }

    /// The dataset, if all sizes agree.
    fn finish(mut self) -> Result<Dataset> {
        let extent = match self.keys.numbers("EXTENT")? {
            Some(extent) => extent,
            None => {
                let sizes =
                    parse_exactly::<i32, 3>("DIMENSIONS", self.keys.require("DIMENSIONS")?)?;
                let [x, y, z] = sizes.map(|size| size.saturating_sub(1));
                [0, x, 0, y, 0, z]
            }
        };
        let is_image = self.keys.require("DATASET")?.eq_ignore_ascii_case("STRUCTURED_POINTS");
        self.dataset.set_grid(&self.keys, extent, is_image)?;
        self.dataset.geometry.sort_by(|a, b| a.name.cmp(&b.name));
        let shape = self.dataset.shape;
        for (keyword, count) in self.declared_counts {
            let expected = match keyword.as_bytes()[0] {
                axis @ b'X'..=b'Z' => shape[usize::from(axis - b'X')],
                b'C' => checked_product(&shape.map(|n| (n - 1).max(1)))?,
                _ => checked_product(&shape)?,
            };
            if count != expected {
                return Err(Error::input(format!(
                    "{keyword} is {count}, but the dimensions make {expected}"
                )));
            }
        }
        Ok(self.dataset)
    }
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let mut lines = HeaderLines::open(path)?;
    if !lines.next()?.is_some_and(|line| line.to_lowercase().starts_with("# vtk")) {
        return Err(Error::input("this is not a legacy VTK file"));
    }
    lines.next()?;
    let dataset = Dataset { big_endian: true, ..Dataset::default() };
    let (keys, declared_counts) = Default::default();
    let mut parser = LegacyParser {
        path,
        job,
        lines,
        is_text: false,
        keys,
        section: None,
        declared_counts,
        dataset,
    };
    parser.is_text = match parser.line()?.unwrap_or_default().to_uppercase().as_str() {
        encoding @ ("ASCII" | "BINARY") => encoding == "ASCII",
        _ => return Err(Error::input("the third line is neither ASCII nor BINARY")),
    };
    while let Some(line) = parser.line()? {
        parser.statement(&line).map_err(|error| error.at(quoted(&line)))?;
    }
    parser.finish()?.open("VTK", &|array, _| Ok(array.stream.clone()), options, job)
}
