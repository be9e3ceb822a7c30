//! The height of the ground, from a netCDF grid, a table or an Esri ASCII grid.

use std::path::Path;

use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Job, Message, Result, message, option};
use octweave_geometry::Projection;
use octweave_volume::{Axis, Samples, survey};

use super::netcdf::{NetCdfModel, is_netcdf_file};
use crate::grid::spilled::SpilledArray;
use crate::read::table::heights;
use crate::source::topography::Topography;
use crate::{DepthFrom, Gridded, ModelSettings};

const FILL_GAPS: &str = "fill the gaps in its file first";

/// The model's horizontal extent, which the topography must cover.
pub(crate) struct Site<'a> {
    /// Its ends along each axis.
    pub ends: [[f64; 2]; 3],
    pub projection: Option<&'a Projection>,
    /// Whether its file was in degrees.
    pub is_geographic: bool,
}

fn in_metres(path: &Path, site: &Site, job: &Job) -> Result<Gridded> {
    let mut grid = match is_netcdf_file(path) {
        true => NetCdfModel::open(path, &ModelSettings::default())?.heights(site.is_geographic)?,
        false => heights(path, site.is_geographic, job)?,
    };
    grid.pick(2, vec![(0, 0.0), (0, 1.0)])?;
    if grid.is_in_degrees {
        let projection =
            site.projection.ok_or_else(|| {
                Error::input("the topography is in degrees, and the model is not").with_hint(
                    message!["say with ", option("projection"), " which map the model is in"],
                )
            })?;
        grid.check_degrees()?;
        grid.flatten(projection, Some([0, 1].map(|end| site.ends.map(|ends| ends[end]))), None)?;
    }
    Ok(grid)
}

/// The heights are read three times over, and projecting them is slow.
fn spill(samples: &dyn Samples, [nx, ny, _]: [usize; 3], job: &Job) -> Result<Box<dyn Samples>> {
    let least = job.reserve + (8 << 20) + 2 * samples.least_memory();
    let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
    let (spilled, progress, rows) =
        (SpilledArray::new(job), job.progress("read", ny as u64), ((1 << 16) / nx).max(1));
    let (mut read, mut heights) = (samples.open(samples.least_memory() + spare / 2)?, Vec::new());
    for y in (0..ny).step_by(rows) {
        read(&[0..nx, y..(y + rows).min(ny), 0..1], &mut heights)?;
        spilled.push(&heights)?;
        progress.add(rows as u64)?;
    }
    Ok(spilled.array(move |y, _| nx * y))
}

/// The ground over a site, and its least and greatest height.
pub(crate) fn read(
    path: &Path,
    site: &Site,
    settings: &ModelSettings,
    job: &Job,
    warnings: &mut Vec<Message>,
) -> Result<(Topography, [f64; 2])> {
    let mut grid = in_metres(path, site, job)?;
    for (axis, name) in ["x", "y"].into_iter().enumerate() {
        // Samples at the centres of pixels stop short of the edge.
        let (has, needs, slack) = (grid.axes[axis].ends(), site.ends[axis], grid.widest_step(axis));
        if has[0] - slack > needs[0] || has[1] + slack < needs[1] {
            let [a, b, c, d] = [has[0], has[1], needs[0], needs[1]].map(|x| rounded(x, 9));
            let what = format!(
                "the topography covers {name} from {a} to {b} m, and the mesh from {c} to {d} m"
            );
            return Err(Error::input(what)
                .with_hint(message!["check its units, or mesh a part with ", option("box")]));
        }
        grid.crop(axis, needs)?;
    }
    let (shape, samples) = (grid.shape(), grid.variables.remove(0).samples);
    let samples = spill(&*samples, shape, job)?;
    let found = survey(&*samples, [shape[0], shape[1], 1], job)?;
    let is_sane = |range: &[f64; 2]| found.missing == 0 && range.iter().all(|z| z.abs() < 1e30);
    let heights = found.range.filter(is_sane).ok_or_else(|| {
        let count = grouped(found.missing.max(1));
        Error::input(format!(
            "the topography has no height at {count} of its samples over the mesh"
        ))
    })?;
    let is_missing =
        |height: &f64| settings.missing_value.is_some_and(|value| value as f32 == *height as f32);
    if let Some(height) = heights.into_iter().find(is_missing) {
        return Err(Error::input(format!(
            "the topography has the missing value {height} over the mesh"
        ))
        .with_hint(FILL_GAPS));
    }
    // The usual marks of no data, and anything past the Mariana Trench or Everest.
    let is_odd = |height: &f64| *height == -9999.0 || !(-11e3..=9e3).contains(height);
    if let Some(height) = heights.into_iter().find(is_odd) {
        let height = rounded(height, 6);
        warnings.push(format!("the ground reaches z = {height} m, which may mean no data or wrong units; {FILL_GAPS}").into());
    }
    warnings.append(&mut grid.warnings);
    if settings.depth_from.is_none() {
        warnings.push(
            message![
                "depths are taken to count from sea level; ",
                option("depth_from").word("sea"),
                " or ground settles it"
            ]
            .to_owned(),
        );
    }
    let lifts_model = settings.depth_from == Some(DepthFrom::Ground);
    if !lifts_model && heights[1] > site.ends[2][1] {
        let [ground, top] = [heights[1], site.ends[2][1]].map(|z| rounded(z, 6));
        warnings.push(
            format!(
                "the ground rises to z = {ground} m, but the model and so the mesh end at {top} m"
            )
            .into(),
        );
    }
    Ok((Topography { axes: grid.axes, samples, lifts_model }, heights))
}

/// The axes and the heights, x fastest, of the ground over a mesh that has these ends.
pub fn ground(
    path: &Path,
    ends: [[f64; 2]; 3],
    projection: Option<&Projection>,
    job: &Job,
    warnings: &mut Vec<Message>,
) -> Result<([Axis; 2], Vec<f64>)> {
    let site = Site { ends, projection, is_geographic: projection.is_some() };
    let settings =
        ModelSettings { depth_from: Some(DepthFrom::Ground), ..ModelSettings::default() };
    let (Topography { axes: [x, y, _], samples, .. }, _) =
        read(path, &site, &settings, job, warnings)?;
    let ([nx, ny], mut heights) = ([&x, &y].map(|axis| axis.coordinates().len()), Vec::new());
    let least = job.reserve + 16 * (nx * ny) as u64;
    if least > job.memory {
        return Err(job.too_small(least));
    }
    samples.open(1 << 20)?(&[0..nx, 0..ny, 0..1], &mut heights)?;
    Ok(([x, y], heights))
}
