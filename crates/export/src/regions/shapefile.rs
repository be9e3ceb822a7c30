//! Regions as a shapefile: the shapes, their index, a dBASE table in UTF-8, and the coordinate system.

use std::io::{self, Write};
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::text::quoted;
use octweave_base::{Error, Message, Result};
use octweave_geometry::Bounds;
use octweave_separate::Region;
use serde_json::Value;

use super::columns::{Column, Kind, columns, system, text};
use super::table::{RegionTable, bounds_of};
use crate::buffered::draft;

const POLYGON: u32 = 5;
const HEADER: usize = 100;

/// The most bytes of a text, and of each file.
const MAX_TEXT: usize = 254;
const MAX_FILE: usize = i32::MAX as usize;

/// The bytes of a region's record, after its number and length.
fn record_bytes(region: &Region) -> usize {
    match region.polygons.iter().flatten().map(|ring| 4 + 16 * ring.len()).sum() {
        0 => 4,
        rings => 44 + rings,
    }
}

/// A length or an offset, which is big-endian and counts 16-bit words.
fn words(bytes: usize) -> [u8; 4] {
    ((bytes / 2) as u32).to_be_bytes()
}

fn write_points<'a>(
    out: &mut impl Write,
    mut points: impl Iterator<Item = &'a [f64; 2]>,
) -> io::Result<()> {
    points.try_for_each(|point| out.write_all(point.map(f64::to_le_bytes).as_flattened()))
}

fn write_header(
    out: &mut impl Write,
    bytes: usize,
    Bounds { min, max }: Bounds<2>,
) -> io::Result<()> {
    out.write_all(
        &[
            &9994u32.to_be_bytes()[..],
            &[0; 20],
            &words(bytes),
            &1000u32.to_le_bytes(),
            &POLYGON.to_le_bytes(),
        ]
        .concat(),
    )?;
    write_points(
        out,
        if min[0].is_finite() { [min, max] } else { [[0.0; 2]; 2] }.iter().chain(&[[0.0; 2]; 2]),
    )
}

/// Outlines run clockwise here.
fn write_shape(out: &mut impl Write, region: &Region) -> io::Result<()> {
    let (rings, Bounds { min, max }) =
        (Vec::from_iter(region.polygons.iter().flatten()), bounds_of([region]));
    if rings.is_empty() {
        return out.write_all(&[0; 4]);
    }
    out.write_all(&POLYGON.to_le_bytes())?;
    write_points(out, [min, max].iter())?;
    let starts = rings.iter().scan(0, |end, ring| Some(std::mem::replace(end, *end + ring.len())));
    let counts = [rings.len(), rings.iter().map(|ring| ring.len()).sum()];
    counts
        .into_iter()
        .chain(starts)
        .try_for_each(|number| out.write_all(&(number as u32).to_le_bytes()))?;
    write_points(out, rings.iter().flat_map(|ring| ring.iter().rev()))
}

/// A column's type, width and decimals. Numbers keep all their digits, whatever the decimals say.
fn field(column: &Column) -> (u8, usize, u8) {
    match column.kind {
        Kind::Boolean => (b'L', 1, 0),
        // Readers take wider ones for floats.
        Kind::Integer if column.width <= 18 => (b'N', column.width.max(9), 0),
        Kind::Real => (b'N', 24, 15),
        Kind::Date => (b'D', 8, 0),
        _ => (b'C', column.width.min(MAX_TEXT), 0),
    }
}

fn write_cell(out: &mut impl Write, value: Option<&Value>, column: &Column) -> io::Result<()> {
    let (kind, width, _) = field(column);
    let Some(value) = value.filter(|value| !value.is_null()) else {
        return write!(out, "{:width$}", "");
    };
    match (kind, text(value)) {
        (b'L', _) => out.write_all(if *value == true { b"T" } else { b"F" }),
        (b'N', text) => write!(out, "{text:>width$}"),
        (b'D', text) => write!(out, "{:8}", text.replace('-', "")),
        (_, text) => {
            let kept = text.floor_char_boundary(width);
            write!(out, "{}{:2$}", &text[..kept], "", width - kept)
        }
    }
}

fn write_table(
    out: &mut impl Write,
    table: &RegionTable,
    columns: &[Column],
    row_bytes: usize,
) -> io::Result<()> {
    // The date is fixed, so that the same regions give the same file.
    let sizes = [33 + 32 * columns.len(), row_bytes].map(|bytes| (bytes as u16).to_le_bytes());
    out.write_all(
        &[
            &[3, 100, 1, 1],
            &(table.regions.len() as u32).to_le_bytes(),
            sizes.as_flattened(),
            &[0; 20],
        ]
        .concat(),
    )?;
    for column in columns {
        let (mut entry, (kind, width, decimals)) = ([0; 32], field(column));
        entry[..column.name.len()].copy_from_slice(column.name.as_bytes());
        (entry[11], entry[16], entry[17]) = (kind, width as u8, decimals);
        out.write_all(&entry)?;
    }
    out.write_all(b"\r")?;
    for row in table.regions.iter().map(|region| table.map(region)) {
        out.write_all(b" ")?;
        columns
            .iter()
            .try_for_each(|own| write_cell(out, row.get(&*own.key).map(|value| &**value), own))?;
    }
    out.write_all(b"\x1a")
}

pub(super) fn write(
    path: &Path,
    table: &RegionTable,
    warnings: &mut Vec<Message>,
) -> Result<Vec<Draft>> {
    let (regions, columns, system) =
        (&table.regions, columns(table, 10, &[], warnings), system(table, false, warnings).1);
    let row_bytes = 1 + columns.iter().map(|own| field(own).1).sum::<usize>();
    let bytes = HEADER + regions.iter().map(|region| 8 + record_bytes(region)).sum::<usize>();
    if columns.len() > 255 || bytes.max(row_bytes * (regions.len() + 1)) > MAX_FILE {
        return Err(Error::limit("a shapefile holds at most 255 columns and 2 GiB")
            .with_hint("end the name in .gpkg"));
    }
    for column in columns.iter().filter(|own| own.width > MAX_TEXT) {
        warnings.push(
            format!(
                "a shapefile cuts the values of {} at 254 bytes; a GeoPackage does not",
                quoted(&column.key)
            )
            .into(),
        );
    }
    for column in columns.iter().filter(|own| own.kind != Kind::Text && field(own).0 == b'C') {
        warnings.push(
            format!(
                "a shapefile has no type for the values of {}, so they are text",
                quoted(&column.key)
            )
            .into(),
        );
    }
    if system
        .as_ref()
        .is_some_and(|text| text.split('[').next().is_some_and(|kind| kind.ends_with("CRS")))
    {
        warnings.push("the coordinate system has only WKT 2, which few readers of shapefiles take; a GeoPackage keeps it".into());
    }
    for index in ["qix", "sbn"]
        .map(|ending| path.with_extension(ending))
        .iter()
        .filter(|index| index.exists())
    {
        warnings
            .push(format!("{} is the index of earlier shapes; remove it", index.display()).into());
    }
    let bounds = bounds_of(regions.iter());
    let shapes = draft(path, |out| {
        write_header(out, bytes, bounds)?;
        regions.iter().zip(1u32..).try_for_each(|(region, number)| {
            out.write_all([number.to_be_bytes(), words(record_bytes(region))].as_flattened())?;
            write_shape(out, region)
        })
    })?;
    let index = draft(&path.with_extension("shx"), |out| {
        write_header(out, HEADER + 8 * regions.len(), bounds)?;
        let mut starts = regions
            .iter()
            .map(record_bytes)
            .scan(HEADER, |at, bytes| Some([std::mem::replace(at, *at + 8 + bytes), bytes]));
        starts.try_for_each(|entry| out.write_all(entry.map(words).as_flattened()))
    })?;
    let mut all = vec![
        index,
        draft(&path.with_extension("dbf"), |out| write_table(out, table, &columns, row_bytes))?,
    ];
    // An earlier file's system must not pass for this one's, so that is emptied.
    let system = system.or_else(|| path.with_extension("prj").exists().then(String::new));
    for (ending, text) in [("cpg", Some("UTF-8".to_owned())), ("prj", system)] {
        all.extend(
            text.map(|text| {
                draft(&path.with_extension(ending), |out| out.write_all(text.as_bytes()))
            })
            .transpose()?,
        );
    }
    all.push(shapes);
    Ok(all)
}
