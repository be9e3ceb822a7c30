//! Reads a table as a velocity model or as topography.

use std::path::Path;

use octweave_base::{Error, Job, Result, message, option};
use octweave_text::axis_named;

use super::columns::TextModel;
use super::layout::{Dialect, TableLayout};
use super::{esri, heading};
use crate::read::catalogue::{Catalogue, Pick};
use crate::read::reader::Reader;
use crate::{Gridded, ModelSettings};

/// Whether a file is a table that says by itself that it is a model.
pub fn is_model(path: &Path) -> bool {
    TableLayout::find(path, None).is_ok_and(|layout| {
        let has = |name: &str| layout.columns.iter().any(|column| column.name == name);
        let has_speed = layout.columns.iter().any(|column| heading::is_speed(&column.name));
        (has_speed || layout.dialect == Dialect::GeoCsv)
            && !["i", "j", "level"].into_iter().all(has)
    })
}

impl Reader for TextModel {
    fn format(&self) -> &'static str {
        match self.layout.dialect {
            Dialect::GeoCsv => "GeoCSV",
            Dialect::Specfem(_) => "SPECFEM3D tomography",
            Dialect::Ucvm | Dialect::UcvmJson => "UCVM query",
            Dialect::TauP => "TauP",
            Dialect::Plain if self.is_layered() => "1D table",
            Dialect::Plain => "table",
        }
    }

    fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn properties(&self) -> Vec<Vec<usize>> {
        let is_property = |place: &usize| {
            let column = &self.layout.columns[*place];
            let is_axis = axis_named(&column.name).is_some() || heading::is_thickness(&column.name);
            !(column.name.is_empty() || column.is_word || is_axis)
        };
        vec![(0..self.layout.columns.len()).filter(is_property).collect()]
    }

    fn read(&self, picks: &[Pick], job: &Job) -> Result<Gridded> {
        if self.is_layered() {
            return self.profile(picks, job);
        }
        if self.layers.is_some() {
            return Err(Error::argument(message![
                option("layers"),
                " is for 1D tables, and this has x and y"
            ]));
        }
        self.grid(Some(self.require_axis(2)?), picks, job)
    }
}

/// A grid of heights, with one sample along z. Without a header, a table has x, y and the height.
pub(crate) fn heights(path: &Path, is_geographic: bool, job: &Job) -> Result<Gridded> {
    if let Some(grid) = esri::read(path, is_geographic, job)? {
        return Ok(grid);
    }
    let mut layout = TableLayout::find(path, None)?;
    if layout.columns.iter().all(|column| column.name.is_empty()) {
        layout = TableLayout::find(path, Some(&["x", "y", "z"].map(str::to_owned))).map_err(
            |error| error.with_hint("topography needs the columns x,y,z or lon,lat,elevation"),
        )?;
    }
    let mut table = TextModel::new(layout, &ModelSettings::default())?;
    let only = table.properties().concat().try_into().ok().map(|[only]: [usize; 1]| only);
    let height = table.require_axis(2).or_else(|error| only.ok_or(error))?;
    let entries = [table.require_axis(0)?, table.require_axis(1)?, height];
    let assumed = table.catalogue.assume_for_ground(entries, is_geographic);
    let mut pick = table.length(height)?;
    pick.factor *= if table.is_down(height) == Some(true) { -1.0 } else { 1.0 };
    let mut grid = table.grid(None, &[pick], job)?;
    grid.warnings.extend(assumed);
    Ok(grid)
}
