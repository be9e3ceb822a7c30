//! Tells what kind of file an input is.

use std::path::Path;

use octweave_base::input::{extension, file_start, is_zarr_metadata};
use octweave_base::{Context, Error, Result, message, option};
use octweave_read_volumes::netcdf::is_netcdf;

use crate::mesh::cell_file::CellFile;

/// The kinds of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// An SQLite file, which may be one of ours, or a folder of shards.
    Database,
    /// netCDF 3 or 4.
    NetCdf,
    /// A CMU etree.
    Etree,
    /// A velocity model as text.
    Table,
    /// A TOML recipe.
    Recipe,
    /// A table of cells.
    CellList,
    /// A scan or a simulation, in a file or a folder of slices.
    Volume,
}

/// Goes by the first bytes where a format has a signature, and by the extension where not.
pub fn sniff(path: &Path) -> Result<FileKind> {
    identify(path).in_file(path)
}

fn identify(path: &Path) -> Result<FileKind> {
    if path.is_dir() {
        let is_sharded = octweave_store::is_sharded(path);
        return Ok(if is_sharded { FileKind::Database } else { FileKind::Volume });
    }
    let (start, extension) = (file_start(path, 16)?, extension(path));
    match (start.as_slice(), extension.as_str()) {
        _ if is_zarr_metadata(path) => {
            Err(Error::input("this is only a part of a Zarr store").with_hint("name its folder"))
        }
        ([], _) => Err(Error::input("the file is empty")),
        (b"SQLite format 3\0", _) => Ok(FileKind::Database),
        (start, _) if octweave_read_volumes::etree::Etree::starts(start) => Ok(FileKind::Etree),
        (start, extension) if is_netcdf(start, extension) => Ok(FileKind::NetCdf),
        (_, other) if other != "toml" && octweave_earth::is_model(path) => Ok(FileKind::Table),
        _ if octweave_read_volumes::is_volume(path) => Ok(FileKind::Volume),
        ([0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..], _) => {
            Err(Error::input("this is a compressed archive or a workbook")
                .with_hint("unpack it, or save it as CSV"))
        }
        (_, "toml") => Ok(FileKind::Recipe),
        (_, "csv" | "tsv" | "txt") => Ok(FileKind::CellList),
        (_, "png" | "bmp") => {
            Err(Error::input("one picture alone is not a kind of file that octweave reads")
                .with_hint("for a volume, name a folder that has a picture for each slice"))
        }
        (_, "owv") => Err(Error::input("this is not an octweave database")),
        _ => {
            Err(Error::input("this is not a kind of file that octweave reads").with_hint(message![
                "it reads volumes (raw ones with ",
                option("shape"),
                " and ",
                option("dtype"),
                "), velocity models (netCDF, or tables with a header or ",
                option("columns"),
                "), objects, etrees, recipes (.toml), cell lists (.csv, .tsv, .txt), and its own databases and results"
            ]))
        }
    }
}

/// A source's kind. A table without a header is known for a model only by the options that it is given.
pub(crate) fn kind_of(path: &Path, has_model_options: bool) -> Result<FileKind> {
    let kind = sniff(path);
    let may_be_table = match kind {
        Ok(FileKind::CellList) => has_model_options && CellFile::open(path).is_err(),
        Ok(FileKind::Volume) | Err(_) => has_model_options,
        Ok(_) => false,
    };
    if may_be_table && octweave_earth::is_text(path) { Ok(FileKind::Table) } else { kind }
}
