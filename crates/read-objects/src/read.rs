//! Reads objects from files of any format.

use std::path::{Path, PathBuf};

use octweave_base::input::extension;
use octweave_base::{Context, Error, Job, Result, message, option};

use crate::collector::Collector;
use crate::detect::ObjectFormat;
use crate::{
    ObjectFiles, ObjectOptions, geojson, geopackage, gltf, obj, plane, ply, polyline, shapefile,
    stl, svg, wkt, wkt_table,
};

/// Reads the objects of all the files, which must have the same dimension.
pub fn read(paths: &[PathBuf], options: &ObjectOptions, job: &Job) -> Result<ObjectFiles> {
    if paths.is_empty() {
        return Err(Error::argument("no file of objects is given"));
    }
    let policy = plane::DegreePolicy::of(options)?;
    let paths = Vec::from_iter(paths.iter().map(|path| geopackage::split_layer(path)));
    if options.layer.is_some() && !paths.iter().any(|(path, _)| extension(path) == "gpkg") {
        return Err(Error::argument(message![option("layer"), " is for GeoPackages"]));
    }
    let bytes = paths
        .iter()
        .filter_map(|(path, _)| path.metadata().ok())
        .map(|metadata| metadata.len())
        .sum();
    let mut out = Collector::new(options, job, bytes);
    for (path, layer) in &paths {
        read_file(path, layer.or(options.layer.as_deref()), &mut out).in_file(path)?;
    }
    out.finish(&policy)
}

fn read_file(path: &Path, layer: Option<&str>, out: &mut Collector) -> Result<()> {
    let format = ObjectFormat::of(path)?;
    out.begin_file(
        path,
        matches!(
            format,
            ObjectFormat::GeoJson
                | ObjectFormat::GeoPackage
                | ObjectFormat::Shapefile
                | ObjectFormat::Wkt
                | ObjectFormat::WktTable
        ),
    );
    match format {
        ObjectFormat::GeoJson => geojson::read(path, out),
        ObjectFormat::GeoPackage => geopackage::read(path, layer, out),
        ObjectFormat::Wkt => wkt::read(path, out),
        ObjectFormat::WktTable => wkt_table::read(path, out),
        ObjectFormat::Shapefile => shapefile::read(path, out),
        ObjectFormat::Svg => svg::read(path, out),
        ObjectFormat::Polyline => polyline::read(path, out),
        ObjectFormat::Obj => obj::read(path, out),
        ObjectFormat::Stl => stl::read(path, out),
        ObjectFormat::Ply => ply::read(path, out),
        ObjectFormat::Gltf => gltf::read(path, out),
    }?;
    out.end_file()
}
