//! Fills the gaps in a model, with a value or from the nearest sample.
//!
//! The nearest sample is found exactly, one axis at a time, by the lower envelope of parabolas
//! (Felzenszwalb and Huttenlocher's distance transform). Only one plane is in memory at a time.

use octweave_base::message::OptionValue;
use octweave_base::{Error, Job, Result, message, option};
use octweave_volume::{Axis, Samples, survey};

use super::gridded::{Gridded, mapped};
use super::spilled::SpilledArray;
use crate::settings::field_name;
use crate::source::void_policy::OUTSIDE;
use crate::{ModelSettings, NoData};

fn is_gap(value: f64) -> bool {
    value.is_nan() || value == OUTSIDE
}

fn filled(samples: Box<dyn Samples>, value: f64) -> Box<dyn Samples> {
    mapped(samples, move |old, _| if is_gap(old) { value } else { old })
}

pub(crate) fn fill(gridded: &mut Gridded, settings: &ModelSettings, job: &Job) -> Result<()> {
    let (axes, shape) = (gridded.axes.clone(), gridded.shape());
    let gaps = |samples: &dyn Samples| {
        let found = survey(samples, shape, job)?;
        Ok::<_, Error>(found.missing > 0 || found.range.is_some_and(|range| range[1] == OUTSIDE))
    };
    match &settings.no_data {
        None | Some(NoData::Void) => Ok(()),
        Some(NoData::Nearest) => gridded.change(|_, samples| match gaps(&*samples)? {
            true => nearest(&*samples, &axes, job),
            false => Ok(samples),
        }),
        Some(NoData::Value(value)) => {
            for variable in gridded.variables.iter().filter(|variable| variable.name != "vs") {
                if gaps(&*variable.samples)? {
                    let name = variable.name.escape_debug().to_string();
                    let advice = OptionValue::Entry(
                        name.clone(),
                        OptionValue::Literal("VALUE,...".to_owned()).into(),
                    );
                    gridded.warnings.push(message![
                        format!("the gaps in {name} are filled with {value}; "),
                        option("no_data").with(advice),
                        " gives each variable its own value"
                    ]);
                }
            }
            gridded.change(|_, samples| Ok(filled(samples, *value)))
        }
        Some(NoData::Values(values)) => {
            let is_read = |name: &str| gridded.variables.iter().any(|v| v.name == field_name(name));
            if let Some((name, _)) = values.iter().find(|(name, _)| !is_read(name)) {
                return Err(Error::argument(message![
                    option("no_data"),
                    format!(" names {name}, which is not read from the model")
                ]));
            }
            gridded.change(|name, samples| {
                Ok(match values.iter().rfind(|(given, _)| field_name(given) == name) {
                    Some((_, value)) => filled(samples, *value),
                    None => samples,
                })
            })
        }
    }
}

/// The squared distance to the nearest sample found so far, and its value.
type Nearest = [f64; 2];

/// Lets each point of a line, `stride` apart in `points`, take from any other of that line.
fn sweep(axis: &Axis, points: &mut [Nearest], stride: usize) {
    let line = || axis.coordinates().iter().copied().enumerate().map(|(n, x)| (n * stride, x));
    if line().all(|(at, _)| points[at][0] == 0.0) {
        return;
    }
    // Each parabola of the envelope: where it starts to be lowest, its vertex, and its point.
    let mut envelope: Vec<(f64, f64, Nearest)> = Vec::new();
    for (at, x) in line().filter(|(at, _)| points[*at][0].is_finite()) {
        let crossing = |(_, vertex, other): &(f64, f64, Nearest)| {
            x.midpoint(*vertex) + (points[at][0] - other[0]) / (2.0 * (x - vertex))
        };
        while envelope.pop_if(|last| crossing(last) <= last.0).is_some() {}
        envelope.push((envelope.last().map_or(f64::NEG_INFINITY, crossing), x, points[at]));
    }
    let mut lowest = 0;
    for (at, x) in line().take_while(|_| !envelope.is_empty()) {
        while envelope.get(lowest + 1).is_some_and(|next| next.0 < x) {
            lowest += 1;
        }
        let (_, vertex, [squared, value]) = envelope[lowest];
        if points[at][0] > 0.0 {
            points[at] = [squared + (x - vertex) * (x - vertex), value];
        }
    }
}

fn nearest(samples: &dyn Samples, axes: &[Axis; 3], job: &Job) -> Result<Box<dyn Samples>> {
    let [nx, ny, nz] = axes.each_ref().map(|axis| axis.coordinates().len());
    let least =
        job.reserve + (8 << 20) + 2 * samples.least_memory() + 24 * (nx * ny.max(nz)) as u64;
    let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
    let (planes, progress) = (SpilledArray::new(job), job.progress("fill", (nz + ny) as u64));
    let (mut read, mut values) = (samples.open(samples.least_memory() + spare / 2)?, Vec::new());
    let (mut plane, rows) = (Vec::with_capacity(nx * ny), ((1 << 15) / nx).max(1));
    for z in 0..nz {
        plane.clear();
        for y in (0..ny).step_by(rows) {
            read(&[0..nx, y..(y + rows).min(ny), z..z + 1], &mut values)?;
            plane.extend(
                values
                    .iter()
                    .map(|x| if is_gap(*x) { [f64::INFINITY, f64::NAN] } else { [0.0, *x] }),
            );
        }
        plane.chunks_mut(nx).for_each(|row| sweep(&axes[0], row, 1));
        (0..nx).for_each(|x| sweep(&axes[1], &mut plane[x..], nx));
        planes.push(plane.as_flattened())?;
        progress.add(1)?;
    }
    drop(plane);
    let (result, mut bytes) = (SpilledArray::new(job), Vec::new());
    for y in 0..ny {
        values.clear();
        values.reserve_exact(2 * nx * nz);
        (0..nz).try_for_each(|z| {
            planes.read(2 * nx * (y + ny * z), 2 * nx, &mut bytes, &mut values)
        })?;
        let wall = values.as_chunks_mut().0;
        (0..nx).for_each(|x| sweep(&axes[2], &mut wall[x..], nx));
        result.push(&Vec::from_iter(wall.iter().map(|[_, value]| *value)))?;
        progress.add(1)?;
    }
    Ok(result.array(move |y, z| nx * (z + nz * y)))
}
