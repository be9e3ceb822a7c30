//! ESRI shapefiles. Each record is an object.

use std::path::{Path, PathBuf};

use octweave_base::text::quoted;
use octweave_base::{Context, Error, Result};
use octweave_geometry::signed_area;

use crate::binary::{slice, u32_at};
use crate::collector::{Collector, Properties};
use crate::crs::Crs;
use crate::dbf;
use crate::parse::Locate;
use crate::plane::ChainRole;

const HEADER: usize = 100;

/// The file of the same name with another extension, in either case.
fn sidecar(path: &Path, extension: &str) -> Option<PathBuf> {
    [extension.to_owned(), extension.to_ascii_uppercase()]
        .into_iter()
        .map(|extension| path.with_extension(extension))
        .find(|path| path.is_file())
}

/// A length or an offset, which is stored big-endian and in 16-bit words.
fn length(bytes: &[u8], at: usize) -> Result<usize> {
    Ok(2 * (u32_at(bytes, at)? as u32).swap_bytes() as usize)
}

/// A file's bytes, cut to the length that its header declares.
fn declared_bytes(bytes: &[u8]) -> Result<&[u8]> {
    if !bytes.starts_with(&9994u32.to_be_bytes()) {
        return Err(Error::input("this is not a shapefile"));
    }
    slice(bytes, 0, length(bytes, 24)?.max(HEADER))
}

/// The offset of each record. The `.shx` index is preferred, since an edited file may have gaps.
fn record_offsets(path: &Path, bytes: &[u8], out: &mut Collector) -> Result<Vec<usize>> {
    if let Some(path) = sidecar(path, "shx") {
        let index = out.bytes(&path)?;
        return declared_bytes(&index).in_file(&path)?[HEADER..]
            .chunks_exact(8)
            .map(|entry| length(entry, 0))
            .collect();
    }
    let (mut starts, mut at) = (Vec::new(), HEADER);
    while at < bytes.len() {
        starts.push(at);
        at += 8 + length(bytes, at + 4).at("feature", starts.len() - 1)?;
    }
    Ok(starts)
}

fn points(record: &[u8], at: usize, count: usize) -> Result<Vec<[f64; 2]>> {
    let numbers = slice(record, at, 16 * count)?.as_chunks::<8>().0;
    Ok(numbers.as_chunks::<2>().0.iter().map(|point| point.map(f64::from_le_bytes)).collect())
}

fn add_parts(record: &[u8], is_polygon: bool, out: &mut Collector) -> Result<()> {
    let (parts, count) = (u32_at(record, 36)?, u32_at(record, 40)?);
    let points = points(record, 44 + 4 * parts, count)?;
    let part = |number: usize| {
        let start = u32_at(record, 44 + 4 * number)?;
        let end = if number + 1 < parts { u32_at(record, 48 + 4 * number)? } else { count };
        points.get(start..end).ok_or_else(|| Error::input(format!("part {number} goes from point {start} to {end}, which is out of range: there are {count}")))
    };
    let chains = (0..parts).map(part).collect::<Result<Vec<_>>>()?;
    if !is_polygon {
        return chains.iter().try_for_each(|chain| out.add_chain(chain, ChainRole::Line));
    }
    // Holes wind opposite to the largest ring, even where a writer has reversed every ring.
    let areas: Vec<_> = chains.iter().map(|ring| signed_area(ring)).collect();
    let largest = areas.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    chains.iter().zip(areas).try_for_each(|(ring, area)| {
        out.add_chain(ring, ChainRole::of_ring((area < 0.0) == (largest < 0.0)))
    })
}

fn add_record(bytes: &[u8], start: usize, out: &mut Collector) -> Result<()> {
    let record = slice(bytes, start + 8, length(bytes, start + 4)?)?;
    // The types with z and with m are 10 and 20 higher, and start as the plain ones do.
    match u32_at(record, 0)? {
        0 => Ok(()),
        1 | 11 | 21 => out.add_chain(&points(record, 4, 1)?, ChainRole::Line),
        8 | 18 | 28 => points(record, 40, u32_at(record, 36)?)?
            .chunks(1)
            .try_for_each(|point| out.add_chain(point, ChainRole::Line)),
        3 | 13 | 23 => add_parts(record, false, out),
        5 | 15 | 25 => add_parts(record, true, out),
        31 => {
            Err(Error::input("a multipatch is not supported")
                .with_hint("convert it to OBJ or glTF"))
        }
        other => Err(Error::input(format!("{other} is no type of shape"))),
    }
}

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let bytes = out.bytes(path)?;
    let bytes = declared_bytes(&bytes)?;
    let starts = record_offsets(path, bytes, out)?;
    let mut text_of =
        |extension| sidecar(path, extension).map_or(Ok(String::new()), |path| out.text(&path));
    let (system, page) = (text_of("prj")?, text_of("cpg")?);
    if !system.trim().is_empty() {
        out.declare_crs(Crs::named(&system))?;
    }
    let encoding = dbf::encoding(&page);
    if encoding.is_none() && !page.trim().is_empty() {
        out.warn(format!(
            "the encoding {} is unknown, so text is read as UTF-8 or Windows-1252",
            quoted(page.trim())
        ));
    }
    let stored =
        sidecar(path, "dbf").map(|path| out.bytes(&path).map(|bytes| (path, bytes))).transpose()?;
    let table = stored
        .as_ref()
        .map(|(path, bytes)| dbf::DbfTable::open(bytes, encoding).in_file(path))
        .transpose()?;
    match table.as_ref().map(dbf::DbfTable::count) {
        None => out.warn("it has no .dbf file beside it, so its objects have no properties"),
        Some(rows) if rows != starts.len() => {
            return Err(Error::input(format!(
                "it has {} shapes, and its .dbf file has {rows} rows",
                starts.len()
            )));
        }
        Some(_) => {}
    }
    out.column_types.extend(table.iter().flat_map(|table| table.types.clone()));
    for (number, start) in starts.into_iter().enumerate() {
        if let Some(properties) =
            table.as_ref().map_or(Some(Properties::new()), |table| table.row(number))
        {
            add_record(bytes, start, out).at("feature", number)?;
            out.end_object("", properties)?;
        }
    }
    Ok(())
}
