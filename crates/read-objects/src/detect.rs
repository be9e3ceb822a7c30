//! Tells the formats of objects apart.

use std::path::Path;

use octweave_base::input::{extension, file_start, is_zarr_metadata};
use octweave_base::{Error, Result};
use octweave_text::decode_lines;
use octweave_text::numbers::number;

use crate::geopackage::split_layer;
use crate::wkt;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ObjectFormat {
    GeoJson,
    GeoPackage,
    Wkt,
    WktTable,
    Shapefile,
    Svg,
    Polyline,
    Obj,
    Stl,
    Ply,
    Gltf,
}

/// The lines that are neither blank nor comments.
fn content(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn is_point(line: &str) -> bool {
    let words = || line.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty());
    (2..=3).contains(&words().count()) && words().all(|word| number(word).is_some())
}

fn has_wkt_cell(line: &str) -> bool {
    line.split([',', ';', '\t', '|', '"']).any(wkt::starts_geometry)
}

impl ObjectFormat {
    /// Detects the format from the signature, then from the extension, then from the first lines.
    pub fn of(path: &Path) -> Result<Self> {
        let (start, extension) = (file_start(path, 1 << 16)?, extension(path));
        Ok(match (start.as_slice(), extension.as_str()) {
            (start, _) if start.trim_ascii().is_empty() && start.len() < 84 => {
                return Err(Error::input("the file is empty"));
            }
            (_, "stl") => Self::Stl,
            ([0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..], _) => {
                return Err(Error::input("this is a compressed archive or a workbook")
                    .with_hint("unpack it, or save it as CSV"));
            }
            (_, "shx" | "dbf" | "prj" | "cpg") => {
                return Err(Error::input("this is only a part of a shapefile").with_hint("name the .shp file"));
            }
            ([b'g', b'l', b'T', b'F', ..], _) | (_, "glb" | "gltf") => Self::Gltf,
            ([b'p', b'l', b'y', b'\r' | b'\n', ..], _) | (_, "ply") => Self::Ply,
            (_, "gpkg") => Self::GeoPackage,
            (_, "shp") => Self::Shapefile,
            (_, "obj") => Self::Obj,
            (_, "svg") => Self::Svg,
            (_, "geojson" | "geojsonl" | "geojsons") => Self::GeoJson,
            _ => Self::of_text(&decode_lines(start), &extension).ok_or_else(|| {
                Error::input("this is not a kind of file that holds objects").with_hint(
                    "objects come from GeoJSON, GeoPackages, WKT (alone or in a CSV column), shapefiles, SVG, OBJ, STL, PLY, glTF, and text with \"x y\" on each line",
                )
            })?,
        })
    }

    fn of_text(text: &str, extension: &str) -> Option<Self> {
        let first = content(text).next().unwrap_or_default();
        let is_json = first.starts_with(['{', '[', '\x1e']);
        Some(match extension {
            _ if text.contains('\0') => return None,
            _ if is_json
                && ["\"features\"", "\"geometry\"", "\"coordinates\""]
                    .iter()
                    .any(|key| text.contains(key)) =>
            {
                Self::GeoJson
            }
            "json" | "jsonl" | "ndjson" => Self::GeoJson,
            "csv" | "tsv" => Self::WktTable,
            _ if wkt::starts_geometry(first.trim_start_matches('"')) => Self::Wkt,
            _ if content(text).any(has_wkt_cell) => Self::WktTable,
            "wkt" | "ewkt" => Self::Wkt,
            "txt" | "dat" | "xy" | "xyz" => Self::Polyline,
            _ if is_point(first) => Self::Polyline,
            _ => return None,
        })
    }
}

/// Whether a file holds objects, by its name and its first 64 KiB. Plain text does if all of its
/// first lines are two or three numbers, which a velocity model's may be too.
pub fn is_object_file(path: &Path) -> bool {
    let text = || decode_lines(file_start(path, 1 << 16).unwrap_or_default());
    match ObjectFormat::of(path) {
        _ if split_layer(path).1.is_some() => true,
        _ if is_zarr_metadata(path) => false,
        Ok(ObjectFormat::WktTable) => content(&text()).any(has_wkt_cell),
        Ok(ObjectFormat::Polyline) => {
            let text = text();
            content(&text).next().is_some() && content(&text).take(100).all(is_point)
        }
        other => other.is_ok(),
    }
}
