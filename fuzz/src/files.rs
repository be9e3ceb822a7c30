//! Reads each outside format as far as the commands do.

use std::fs;
use std::path::Path;

use octweave_api::readers::CellFile;
use octweave_api::readers::Recipe;
use octweave_api::readers::sniff;
use octweave_api::{Axis, Conduction, Database, Elastic, Resources};
use octweave_base::pages::Buffer;
use octweave_base::{Job, Result};
use octweave_earth::Gridded;
use octweave_earth::ModelSettings;
use octweave_earth::NoData;
use octweave_geometry::Projection;
use octweave_mesh::CellList;
use octweave_read_volumes::VolumeFile;
use octweave_read_volumes::VolumeOptions;
use octweave_read_volumes::etree;
use octweave_read_volumes::etree::Etree;
use octweave_text::PointFile;

use crate::fixtures::MESH;

fn planes(file: &VolumeFile, job: &Job) -> Result<()> {
    let about = &file.description;
    let bytes = about.bytes().saturating_add(file.source.least_memory());
    if bytes > job.memory / 8 {
        return Ok(());
    }
    let (mut planes, mut plane) = (file.source.open()?, Buffer::zeroed(about.plane_bytes())?);
    let skipped = about.stored_shape()[2] / 3;
    planes.skip(skipped, &mut plane)?;
    (skipped..about.stored_shape()[2].min(skipped + 64)).try_for_each(|_| planes.read(&mut plane))
}

/// The default frame and variable, then the last ones.
fn chosen(path: &Path, options: VolumeOptions, job: &Job) -> Result<()> {
    let file = octweave_read_volumes::open(path, &options, job)?;
    planes(&file, job)?;
    if file.frames > 1 || file.variables.len() > 1 {
        let (frame, variable) = (Some(file.frames - 1), file.variables.last().cloned());
        planes(
            &octweave_read_volumes::open(path, &VolumeOptions { frame, variable, ..options }, job)?,
            job,
        )?;
    }
    Ok(())
}

pub fn volume(path: &Path, job: &Job) -> Result<()> {
    chosen(path, VolumeOptions::default(), job)
}

/// One file, or a folder of them.
pub fn slices(path: &Path, job: &Job) -> Result<()> {
    let folder = path.parent().unwrap();
    volume(if folder.read_dir()?.count() > 1 { folder } else { path }, job)
}

/// The store whose metadata is the first file.
pub fn zarr(path: &Path, job: &Job) -> Result<()> {
    volume(path.parent().unwrap(), job)
}

pub fn plot3d(path: &Path, job: &Job) -> Result<()> {
    let grid = Some(path.with_extension("xyz")).filter(|grid| grid.exists());
    chosen(path, VolumeOptions { grid, ..VolumeOptions::default() }, job)
}

pub fn netcdf(path: &Path, job: &Job) -> Result<()> {
    volume(path, job).and(model(path, job)).and(topography(path, job))
}

/// Reads each variable at the grid's two ends.
fn corners(grid: &Gridded, job: &Job) -> Result<()> {
    for variable in grid.variables.iter().filter(|v| v.samples.least_memory() < job.memory / 8) {
        let mut read = variable.samples.open(job.memory / 8)?;
        read(&grid.shape().map(|n| 0..n.min(4)), &mut Vec::new())?;
        read(&grid.shape().map(|n| n.saturating_sub(4)..n), &mut Vec::new())?;
    }
    Ok(())
}

const REGION: Option<[[f64; 3]; 2]> = Some([[0.0, 0.0, -1000.0], [1000.0, 1000.0, 0.0]]);

pub fn model(path: &Path, job: &Job) -> Result<()> {
    let mut path = path.to_owned();
    // Two dialects go by the file's name.
    if let Some(extension) = ["tvel", "nd"].get(path.metadata()?.len() as usize % 16) {
        fs::rename(&path, path.with_extension(extension))?;
        path.set_extension(extension);
    }
    sniff(&path).ok();
    let contents = octweave_earth::contents(&path, &ModelSettings::default(), job)?;
    contents.grids.iter().try_for_each(|(grid, ..)| corners(grid, job))?;
    let grid = &contents.grids[0].0;
    let is_small = grid.shape().into_iter().fold(1, usize::saturating_mul) < 1 << 14;
    let settings = ModelSettings {
        region: REGION.filter(|_| grid.is_layered),
        no_data: is_small.then_some(NoData::Nearest),
        ..ModelSettings::default()
    };
    corners(&octweave_earth::read(&path, &settings, job)?.gridded, job)
}

pub fn topography(path: &Path, job: &Job) -> Result<()> {
    let layers = path.with_file_name("layers.csv");
    fs::write(&layers, "depth (m),vs (m/s)\n0,500\n1000,900\n")?;
    let settings = ModelSettings {
        region: REGION,
        topography: Some(path.to_owned()),
        projection: Some(Projection::equirectangular([0.0; 2])?),
        ..ModelSettings::default()
    };
    octweave_earth::read(&layers, &settings, job).map(drop)
}

pub fn objects(path: &Path, job: &Job) -> Result<()> {
    let paths = [path.to_owned()];
    if octweave_read_objects::read(&paths, &octweave_read_objects::ObjectOptions::default(), job)?
        .shapes
        .count()
        < 4
    {
        let (id_field, projection) = (Some("name".into()), Some("auto".into()));
        octweave_read_objects::is_object_file(path);
        octweave_read_objects::read(
            &paths,
            &octweave_read_objects::ObjectOptions { projection, ..Default::default() },
            job,
        )
        .ok();
        octweave_read_objects::read(
            &paths,
            &octweave_read_objects::ObjectOptions { id_field, ..Default::default() },
            job,
        )?;
    }
    Ok(())
}

/// The text as a file's coordinate system, and as the projection that a user asks for.
pub fn crs(path: &Path, job: &Job) -> Result<()> {
    let text = String::from_utf8_lossy(&fs::read(path)?).into_owned();
    let paths = [path.with_extension("geojson")];
    let read = |crs: &str, projection| {
        let point = format!(r#"{{"type":"Point","crs":{crs},"coordinates":[24.9,60.2]}}"#);
        fs::write(&paths[0], point)?;
        octweave_read_objects::read(
            &paths,
            &octweave_read_objects::ObjectOptions { projection, ..Default::default() },
            job,
        )
        .map(drop)
    };
    if let Ok(projection) = text.parse::<Projection>() {
        projection.inverse([1e5, 1e6]);
    }
    read(&format!("{text:?}"), None).and(read(&text, None)).and(read("null", Some(text)))
}

/// Lists of cells, tables of points, and polylines.
pub fn table(path: &Path, job: &Job) -> Result<()> {
    let cells = CellFile::open(path).and_then(|file| file.for_each(&mut |_| Ok(())));
    let points = PointFile::open_geographic(path, 3).map(drop);
    cells
        .and(points)
        .and(octweave_read_objects::read(&[path.to_owned()], &Default::default(), job).map(drop))
}

/// A table of materials, for each solver.
pub fn materials(path: &Path, _: &Job) -> Result<()> {
    let mesh = Database::open(&*MESH)?.resources(&Resources::new().threads(1))?;
    let elastic =
        Elastic::new().material_table(path).compress(Axis::Z).max_iterations(3).solve(&mesh);
    Conduction::new(Axis::Z)
        .material_table(path)
        .max_iterations(3)
        .solve(&mesh)
        .and(elastic)
        .map(drop)
}

pub fn recipe(path: &Path, job: &Job) -> Result<()> {
    let recipe = Recipe::read(path)?;
    recipe.model(|_| Ok(()))?;
    recipe.refinements(&recipe.domain(None)?, job).map(drop)
}

pub fn etree(path: &Path, job: &Job) -> Result<()> {
    let file = Etree::open(path)?;
    file.for_each(|_, _, _| Ok(()), || Ok(()))?;
    octweave_mesh::check(&etree::import(&file, &job.scratch_file()?, job)?, job)
        .expect("an import is a sound database");
    Ok(())
}
