//! Opens a model's file, to mesh it or to describe it.

use std::path::Path;

use octweave_base::{Context, Error, Job, Result, message, option};
use octweave_geometry::Projection;

use crate::prepare::prepare;
use crate::read::netcdf::{NetCdfModel, is_netcdf_file};
use crate::read::reader::Reader;
use crate::read::table::TextModel;
use crate::{Gridded, ModelSettings, Placed, place};

fn open(path: &Path, settings: &ModelSettings) -> Result<Box<dyn Reader>> {
    if !is_netcdf_file(path) {
        return Ok(Box::new(TextModel::open(path, settings)?));
    }
    if settings.columns.is_some() || settings.layers.is_some() && settings.reference.is_none() {
        return Err(Error::argument(message![
            option("columns"),
            " and ",
            option("layers"),
            " are for tables, and this is netCDF"
        ]));
    }
    Ok(Box::new(NetCdfModel::open(path, settings)?))
}

/// Reads the model at `path`. Of a netCDF file only the header is read, unless gaps are to be filled.
pub fn read(path: &Path, settings: &ModelSettings, job: &Job) -> Result<Placed> {
    open(path, settings).and_then(|file| prepare(&*file, settings, job)).in_file(path)
}

/// What a model's file holds.
pub struct Contents {
    /// The name of its format.
    pub format: &'static str,
    /// Each grid in metres, with the map that made it so and the units of its variables. They are SI
    /// where the file's are known. Vs comes first.
    pub grids: Vec<(Gridded, Option<Projection>, Vec<Option<String>>)>,
}

/// Opens every variable of a model, whatever its units.
pub fn contents(path: &Path, settings: &ModelSettings, job: &Job) -> Result<Contents> {
    let read = || {
        let reader = open(path, settings)?;
        let (catalogue, mut groups) = (reader.catalogue(), reader.properties());
        let is_other = |entry: &usize| !catalogue.name(*entry).eq_ignore_ascii_case("vs");
        groups.iter_mut().for_each(|group| group.sort_by_key(is_other));
        groups.retain(|group| !group.is_empty());
        groups.sort_by_key(|group| is_other(&group[0]));
        if groups.is_empty() {
            return Err(Error::input("no variable has three dimensions"));
        }
        let grid = |group: &Vec<usize>| {
            let (picks, units): (Vec<_>, _) = group.iter().map(|n| catalogue.as_it_is(*n)).unzip();
            let mut gridded = reader.read(&picks, job)?;
            let projection = place::map_of(&mut gridded, settings)?;
            place::project(&mut gridded, projection.as_ref(), settings, f64::NAN)?;
            Ok((gridded, projection, units))
        };
        let grids = groups.iter().map(grid).collect::<Result<_>>()?;
        Ok(Contents { format: reader.format(), grids })
    };
    read().in_file(path)
}
