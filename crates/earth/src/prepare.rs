//! Takes a model from its reader through unit conversion and placing.

use std::sync::Arc;

use octweave_base::{Context, Job, Message, Result};
use octweave_volume::Samples;

use crate::grid::gridded;
use crate::grid::gridded::mapped;
use crate::read::reader::Reader;
use crate::read::table::add_reference;
use crate::source::void_policy::OUTSIDE;
use crate::{ModelSettings, Placed, Reading, Variable, place};

pub(crate) fn prepare(reader: &dyn Reader, settings: &ModelSettings, job: &Job) -> Result<Placed> {
    settings.check()?;
    let selection = reader.catalogue().select(settings)?;
    let mut gridded = reader.read(&selection.picks, job)?;
    gridded.warnings.extend(selection.warnings);
    if let Some(missing) = settings.missing_value {
        let is_missing = move |value: f64, factor| value as f32 == (missing * factor) as f32;
        gridded.change(|name, samples| {
            let pick = selection.picks.iter().find(|pick| pick.name == name);
            let factor = pick.map_or(1.0, |pick| pick.factor);
            Ok(mapped(samples, move |x, _| if is_missing(x, factor) { f64::NAN } else { x }))
        })?;
    }
    if let Some(path) = &settings.reference {
        add_reference(&mut gridded, &selection.picks, path, settings, job).in_file(path)?;
    }
    let mut placed = place::place(gridded, settings, job)?;
    let as_values = selection.picks.iter().filter(|pick| !pick.is_relative);
    let read = as_values.map(|pick| {
        (pick.name.clone(), reader.catalogue().name(pick.entry).to_owned(), pick.factor)
    });
    // One warning about the vertical axis is enough.
    let is_said =
        |advice: &Message| placed.gridded.warnings.iter().any(|warning| warning.ends_with(advice));
    placed.reading = Reading {
        variables: read.collect(),
        turn_over: placed.gridded.turn_over.clone().filter(|advice| !is_said(advice)),
    };
    let variables = &mut placed.gridded.variables;
    if let Some(ratio) = settings.vp_vs_ratio {
        derive_vs(variables, ratio);
    }
    let place = |name: &str| selection.stored.iter().position(|stored| stored == name);
    variables.iter_mut().for_each(|variable| variable.stored = place(&variable.name).is_some());
    variables.sort_by_key(|variable| place(&variable.name).unwrap_or(usize::MAX));
    Ok(placed)
}

fn derive_vs(variables: &mut Vec<Variable>, ratio: f64) {
    let Some(place) = variables.iter().position(|variable| variable.name == "vp") else { return };
    let vp: Arc<dyn Samples> = variables.remove(place).samples.into();
    let divided = move |vp, _| if vp == OUTSIDE { vp } else { vp / ratio };
    let both = [("vs", mapped(Box::new(vp.clone()), divided)), ("vp", Box::new(vp))];
    variables.extend(both.map(|(name, samples)| gridded::variable(name, samples)));
}
