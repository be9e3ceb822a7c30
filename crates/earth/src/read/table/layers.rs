//! 1D models: a row for each layer or each depth.

use std::path::Path;

use octweave_base::text::rounded;
use octweave_base::{Error, Job, Message, Result, message, option};
use octweave_volume::{Axis, Samples};

use super::columns::TextModel;
use super::heading::is_thickness;
use super::layout::Dialect;
use crate::grid::gridded::{mapped, variable};
use crate::grid::spilled::SpilledArray;
use crate::read::catalogue::Pick;
use crate::{Gridded, Layers, ModelSettings};

const MAX_ROWS: usize = 1 << 16;

/// In metres. A last layer that is thicker, or has no thickness, is the half-space.
const MAX_DEPTH: f64 = 1e8;

/// A jump is a ramp of this many metres, just above the interface.
const JUMP: f64 = 1e-6;

/// Heights from the top down, each with the row that gives its values. A height repeats at a jump.
type Knots = Vec<(f64, usize)>;

/// Each row holds from its own height down to the next.
fn steps(tops: &[f64], bottom: f64) -> Knots {
    let bottoms = tops[1..].iter().chain([&bottom]);
    let layers = tops.iter().zip(bottoms).enumerate();
    layers.flat_map(|(row, (top, bottom))| [(*top, row), (*bottom, row)]).collect()
}

/// Rising heights, in which only the first and the last row of a jump remain.
fn ramps(knots: &Knots) -> Vec<(usize, f64)> {
    let mut rising = Vec::new();
    for same in knots.chunk_by(|a, b| a.0 - b.0 < 4.0 * JUMP).rev() {
        let (upper, lower) = (same[0], same[same.len() - 1]);
        rising.push((lower.1, lower.0));
        if upper.1 != lower.1 && upper.0 != knots[0].0 {
            rising.push((upper.1, lower.0 + JUMP));
        }
    }
    if let [(row, z)] = rising[..] {
        rising.insert(0, (row, z - 1.0));
    }
    rising
}

impl TextModel {
    fn thickness(&self) -> Option<usize> {
        self.layout.columns.iter().position(|column| is_thickness(&column.name))
    }

    fn knots_of_thicknesses(&self, thicknesses: &[f64]) -> Result<Knots> {
        if self.vertical.is_some() {
            return Err(Error::argument(message![
                option("vertical"),
                " needs a column of depths, not of thicknesses"
            ]));
        }
        if self.layers == Some(Layers::Linear) {
            return Err(Error::argument(message![
                option("layers").word("linear"),
                " needs a column of depths, not of thicknesses"
            ]));
        }
        let (mut tops, mut bottom) = (Vec::new(), 0.0);
        for (row, thickness) in thicknesses.iter().enumerate() {
            let is_last = row + 1 == thicknesses.len();
            let thickness =
                if is_last && !(..MAX_DEPTH).contains(thickness) { 0.0 } else { *thickness };
            if !(0.0..MAX_DEPTH).contains(&thickness) {
                return Err(Error::input(format!(
                    "layer {} has the thickness {thickness:?} m",
                    row + 1
                )));
            }
            tops.push(bottom);
            bottom -= thickness;
        }
        Ok(steps(&tops, bottom))
    }

    fn knots_of_depths(
        &self,
        column: usize,
        mut heights: Vec<f64>,
        warnings: &mut Vec<Message>,
    ) -> Result<Knots> {
        warnings.extend(self.vertical_axis(column).to_heights(&mut heights));
        let mut knots: Knots = heights.iter().copied().zip(0..).collect();
        if heights.first() < heights.last() {
            knots.reverse();
        }
        if let Some(pair) = knots.windows(2).find(|pair| pair[0].0 < pair[1].0) {
            let [a, b] = [0, 1].map(|n| rounded(-pair[n].0, 9));
            return Err(Error::input(format!(
                "the depths are out of order: {b} m comes after {a} m"
            )));
        }
        let is_plain = self.layout.dialect != Dialect::TauP && knots.len() > 1;
        if self.layers.is_none() && is_plain && knots.windows(2).all(|pair| pair[0].0 > pair[1].0) {
            warnings.push(message![
                "values are taken to change evenly between the rows; ",
                option("layers").word("step"),
                " or linear settles it"
            ]);
        }
        if self.layers == Some(Layers::Step) {
            let tops: Vec<_> = knots.iter().map(|knot| knot.0).collect();
            let stepped = steps(&tops, tops[tops.len() - 1]);
            return Ok(stepped.into_iter().map(|(z, row)| (z, knots[row].1)).collect());
        }
        Ok(knots)
    }

    /// The model on two samples of x and of y, which have no meaning yet.
    pub(super) fn profile(&self, picks: &[Pick], job: &Job) -> Result<Gridded> {
        let vertical = self.thickness().map_or_else(|| self.require_axis(2), Ok)?;
        let columns = [&[self.length(vertical)?], picks].concat();
        let add = |all: &mut Vec<f64>, rows: &[f64]| {
            all.extend(rows);
            match all.len() > MAX_ROWS * columns.len() {
                true => Err(Error::input(format!(
                    "a table without x and y is 1D, and may have {MAX_ROWS} rows"
                ))),
                false => Ok(()),
            }
        };
        let (alone, required) = (job.with_threads(1), usize::from(self.thickness().is_none()));
        let (rows, mut warnings) = self.layout.read_rows(&columns, required, &alone, add)?;
        let rows = rows.concat();
        let first = Vec::from_iter(rows.iter().copied().step_by(columns.len()));
        let knots = match self.thickness() {
            _ if first.is_empty() => return Err(Error::input("the table has no rows")),
            Some(_) => self.knots_of_thicknesses(&first)?,
            None => self.knots_of_depths(vertical, first, &mut warnings)?,
        };
        let (spilled, width) = (SpilledArray::new(job), columns.len());
        spilled.push(&Vec::from_iter(rows.iter().flat_map(|value| [*value; 2])))?;
        let open = |(pick, place): (&Pick, usize)| {
            variable(&pick.name, spilled.array(move |_, row| 2 * (place + width * row)))
        };
        let unit = Axis::new(vec![0.0, 1.0])?;
        let along = Axis::new((0..=rows.len() / width).map(|row| row as f64).collect())?;
        let variables = picks.iter().zip(1..).map(open).collect();
        let mut gridded = Gridded::new([unit.clone(), unit, along], false, variables);
        gridded.pick(2, ramps(&knots))?;
        let turn_over = match self.thickness() {
            Some(_) => Some("list the layers from the top down".into()),
            None => self.vertical_axis(vertical).turn_over(),
        };
        Ok(Gridded { is_layered: true, warnings, turn_over, ..gridded })
    }
}

/// A profile's values at some heights.
fn values_at(samples: &dyn Samples, own: &Axis, heights: &Axis) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    samples.open(0)?(&[0..1, 0..1, 0..own.coordinates().len()], &mut values)?;
    let places = heights.coordinates().iter().map(|z| own.locate(*z));
    Ok(places
        .map(|p| values[p.sample] + p.share * (values[p.above()] - values[p.sample]))
        .collect())
}

/// Turns perturbations in percent into values, by the 1D model at `path`.
pub(crate) fn add_reference(
    gridded: &mut Gridded,
    picks: &[Pick],
    path: &Path,
    settings: &ModelSettings,
    job: &Job,
) -> Result<()> {
    let plain = ModelSettings::default();
    let table = TextModel { layers: settings.layers, ..TextModel::open(path, &plain)? };
    if !table.is_layered() {
        return Err(Error::input("a reference must be a 1D table, and this has x or y"));
    }
    let relative = picks.iter().filter(|pick| pick.is_relative);
    let wanted =
        relative.map(|pick| table.catalogue.pick(&pick.name, &plain)).collect::<Result<Vec<_>>>();
    let wanted = wanted.map_err(|error| {
        error.with_hint("a reference needs a header with units, such as depth (km),vs (km/s)")
    })?;
    if wanted.is_empty() {
        return Err(Error::argument(message![
            option("reference"),
            " is for models in percent, and no variable is"
        ])
        .with_hint(message!["if one is, say so with ", option("units").entry("vs", "%")]));
    }
    let (mut profile, heights) = (table.profile(&wanted, job)?, gridded.axes[2].clone());
    let (bottom, lowest) = (profile.axes[2].ends()[0], heights.ends()[0]);
    if lowest < bottom && table.thickness().is_none() {
        let [bottom, lowest] = [bottom, lowest].map(|z| rounded(-z, 9));
        profile.warnings.push(format!(
            "it ends at the depth {bottom} m, so its last row serves down to the model's {lowest} m"
        ).into());
    }
    let named = |warning: Message| message![format!("{}: ", path.display()), warning];
    gridded.warnings.extend(profile.warnings.drain(..).map(named));
    gridded.change(|name, samples| {
        let Some(own) = profile.variables.iter().find(|own| own.name == name) else {
            return Ok(samples);
        };
        let reference = values_at(&*own.samples, &profile.axes[2], &heights)?;
        Ok(mapped(samples, move |percent, z| reference[z] * (1.0 + percent / 100.0)))
    })
}
