//! Tells the formats of sources and of stations apart, by their contents.

use std::path::Path;

use octweave_base::input::file_start;
use octweave_base::{Context, Error, Result};
use octweave_geometry::Projection;

use super::lines::filled_lines;
use super::setting::Setting;
use super::stations::{self, Station};
use super::{cmt, source_table, srf};
use crate::columns::{Columns, Input};
use crate::waves::history::LEAD;
use crate::waves::sources::{Action, Event, Source};

/// The greatest force, moment or potency, in SI units. Results must fit in single precision.
const MAX_SIZE: f64 = 1e30;

fn in_input<T>(input: &Input, read: impl FnOnce() -> Result<T>) -> Result<T> {
    match input.path() {
        Some(path) => file_start(path, 0).and_then(|_| read()).in_file(path),
        None => read(),
    }
}

/// The sources that do anything, and their event.
pub(crate) fn sources(input: &Input, setting: &mut Setting) -> Result<(Vec<Source>, Event)> {
    in_input(input, || {
        let first =
            input.path().map(|path| filled_lines(path)?.take(20).collect::<Result<Vec<_>>>());
        let first: Vec<_> =
            first.transpose()?.into_iter().flatten().map(|(_, line)| line.to_lowercase()).collect();
        let has = |start: &str| first.iter().any(|line| line.starts_with(start));
        let (mut sources, mut event) = match input.path() {
            Some(path) if has("mrr") && has("half") => cmt::read(path, setting)?,
            Some(path) if srf::is_start(&first) => {
                let origin = LEAD * setting.sigma.unwrap_or(0.0);
                (srf::read(path, setting)?, Event { origin, ..Event::default() })
            }
            _ => {
                let sources = source_table::read(input, setting)?;
                let origin = sources
                    .iter()
                    .map(|source| source.history.time())
                    .fold(f64::INFINITY, f64::min);
                (sources, Event { origin, ..Event::default() })
            }
        };
        sources.retain(|source| match &source.action {
            Action::Force(force) => *force != [0.0; 3],
            Action::Moment(tensor) | Action::Potency(tensor) => *tensor != [[0.0; 3]; 3],
        });
        if let Some(huge) = sources.iter().find(|one| !(..MAX_SIZE).contains(&one.action.size())) {
            return Err(input.locate(
                Error::input("this source is far too strong; check its exponents"),
                huge.row,
            ));
        }
        let first = sources.iter().min_by(|a, b| a.history.time().total_cmp(&b.history.time()));
        let first = first
            .ok_or_else(|| Error::input("there is no source with a moment, a slip or a force"))?;
        (event.hypocentre, event.sigma) = (first.position, first.history.sigma().or(setting.sigma));
        event.epicentres =
            sources.iter().map(|source| [source.position[0], source.position[1]]).collect();
        Ok((sources, event))
    })
}

/// The stations, each with a name of its own.
pub(crate) fn stations(input: &Input, setting: &mut Setting) -> Result<Vec<Station>> {
    in_input(input, || {
        let stations = match (Columns::find(input, &stations::is_header)?, input.path()) {
            (Some(columns), _) => stations::from_table(&columns, setting)?,
            (None, Some(path)) => stations::from_specfem(path, setting)?,
            (None, None) => return Err(Error::input(stations::COLUMNS)),
        };
        stations::with_distinct_names(stations, input)
    })
}

/// Reads a file as sources, and if that fails as stations. It lets the fuzzer reach the readers without a mesh.
pub fn read_either(path: &Path) -> Result<()> {
    let (input, map) = (Input::File(path.to_owned()), Projection::equirectangular([-122.0, 47.0])?);
    let mut setting = Setting {
        projection: Some(&map),
        bounds: [[-1e4; 3], [1e4; 3]],
        ground: &|_| Ok(0.0),
        sigma: None,
        default_sigma: 1.0,
        warnings: Vec::new(),
    };
    sources(&input, &mut setting).map(drop).or_else(|_| stations(&input, &mut setting).map(drop))
}
