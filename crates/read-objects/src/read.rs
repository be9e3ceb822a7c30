//! Reads objects from files of any format.

use std::path::{Path, PathBuf};

use octweave_base::{Context, Error, Job, Result};

use crate::collector::Collector;
use crate::detect::Format;
use crate::{
    ObjectFiles, ObjectOptions, geojson, gltf, obj, place, ply, polyline, shapefile, stl, svg, wkt,
    wkt_table,
};

/// Reads the objects of all the files, which must have the same dimension.
pub fn read(paths: &[PathBuf], options: &ObjectOptions, job: &Job) -> Result<ObjectFiles> {
    if paths.is_empty() {
        return Err(Error::argument("no file of objects is given"));
    }
    let map = place::Choice::of(options)?;
    let bytes = paths.iter().filter_map(|path| path.metadata().ok()).map(|about| about.len()).sum();
    let mut out = Collector::new(options, job, bytes);
    for path in paths {
        read_file(path, &mut out).in_file(path)?;
    }
    out.finish(&map)
}

fn read_file(path: &Path, out: &mut Collector) -> Result<()> {
    let format = Format::of(path)?;
    out.begin_file(
        path,
        matches!(format, Format::GeoJson | Format::Shapefile | Format::Wkt | Format::Table),
    );
    match format {
        Format::GeoJson => geojson::read(path, out),
        Format::Wkt => wkt::read(path, out),
        Format::Table => wkt_table::read(path, out),
        Format::Shapefile => shapefile::read(path, out),
        Format::Svg => svg::read(path, out),
        Format::Polyline => polyline::read(path, out),
        Format::Obj => obj::read(path, out),
        Format::Stl => stl::read(path, out),
        Format::Ply => ply::read(path, out),
        Format::Gltf => gltf::read(path, out),
    }?;
    out.end_file()
}
