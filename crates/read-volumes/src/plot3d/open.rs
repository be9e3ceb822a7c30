//! Pairs a solution with its grid, and opens one stored or derived quantity as a volume.

use std::path::Path;
use std::sync::Arc;

use octweave_base::{Context, Error, Job, Result, message, option, pages};
use octweave_volume::{Description, Placement, PlaneSource, Planes, SampleType};

use super::layout::{Content, Reading, readings};
use crate::flat::FlatSamples;
use crate::samples::{for_each_number, room_for_points, store, values};
use crate::{VolumeFile, VolumeOptions};

/// The ratio of specific heats: that of air.
const GAMMA: f64 = 1.4;

/// The five quantities of a solution, then those that follow from them.
const QUANTITIES: [&str; 8] =
    ["density", "momentum_x", "momentum_y", "momentum_z", "energy", "speed", "pressure", "mach"];

type Formula = fn(&[f64]) -> f64;
const FORMULAS: [Formula; 3] =
    [speed, pressure, |q| speed(q) / (GAMMA * pressure(q) / q[0]).sqrt()];

fn speed(q: &[f64]) -> f64 {
    (q[1] * q[1] + q[2] * q[2] + q[3] * q[3]).sqrt() / q[0]
}

fn pressure(q: &[f64]) -> f64 {
    (GAMMA - 1.0) * (q[4] - 0.5 * q[0] * speed(q).powi(2))
}

fn points(grid: &Reading, block: usize, job: &Job) -> Result<Placement> {
    let count = grid.blocks[block].shape.iter().product();
    room_for_points(count, job)?;
    let (mut points, mut n) = (pages::zeroed::<[f64; 3]>(count)?, 0);
    for_each_number(&grid.array(block, 0).0, grid.real, grid.big_endian, 3 * count, job, |x| {
        points[n % count][n / count] = x;
        n += 1;
    })?;
    Ok(Placement::Curvilinear(Arc::new(points)))
}

fn array(reading: &Reading, block: usize, array: usize, job: &Job) -> Result<VolumeFile> {
    let (stream, kind) = reading.array(block, array);
    let description = Description::new(reading.blocks[block].shape, kind);
    FlatSamples::new(stream, reading.big_endian).open(
        "PLOT3D",
        description,
        &VolumeOptions::default(),
        job,
    )
}

/// The readings of the two files whose blocks agree.
fn pair(grid: &Path, path: &Path, job: &Job) -> Result<(Reading, Reading)> {
    let unfit = |what| {
        Error::input(format!(
            "this is not a whole 3D PLOT3D {what} file: no layout fits its length"
        ))
        .with_hint("each block's arrays must be in one record, not one for each plane or array")
    };
    let grids = readings(grid, [Content::Grid, Content::BlankedGrid], job).in_file(grid)?;
    let mut solutions = readings(path, [Content::Solution, Content::Functions], job)?;
    if grids.is_empty() || solutions.is_empty() {
        return Err(if grids.is_empty() {
            unfit("grid").in_file(grid)
        } else {
            unfit("solution or function")
        });
    }
    let shapes = |reading: &Reading| Vec::from_iter(reading.blocks.iter().map(|block| block.shape));
    let matched = grids.into_iter().find_map(|grid| {
        let solution = solutions.iter().position(|solution| shapes(solution) == shapes(&grid))?;
        Some((grid, solutions.swap_remove(solution)))
    });
    matched.ok_or_else(|| {
        Error::input(format!("its blocks' sizes differ from those of {}", grid.display()))
    })
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let grid_path = options.grid.as_deref().ok_or_else(|| {
        Error::argument("a PLOT3D volume is a solution with its grid").with_hint(message![
            "name the solution or function file, and give the grid with ",
            option("grid")
        ])
    })?;
    let (grid, solution) = pair(grid_path, path, job)?;
    let block = options.frame_of(grid.blocks.len())?;
    let arrays = solution.blocks[block].arrays;
    let names: Vec<_> = match solution.content {
        Content::Solution => QUANTITIES.map(str::to_owned).into(),
        _ => (0..arrays).map(|n| format!("function{n}")).collect(),
    };
    let chosen = options.variable_of(&names, 0)?;
    let formula = chosen.checked_sub(arrays).map(|n| FORMULAS[n]);
    let used = if formula.is_some() { 0..arrays } else { chosen..chosen + 1 };
    let mut inputs: Vec<_> =
        used.map(|n| array(&solution, block, n, job)).collect::<Result<_>>()?;
    let is_blanked = grid.content == Content::BlankedGrid;
    if is_blanked {
        inputs.push(array(&grid, block, 3, job)?);
    }
    let mut file = if inputs.len() == 1 {
        inputs.remove(0)
    } else {
        let (description, formula) = (inputs[0].description.clone(), formula.unwrap_or(|q| q[0]));
        VolumeFile::new("PLOT3D", description, Computed { inputs, formula, is_blanked })
    };
    file.description.placement = points(&grid, block, job).in_file(grid_path)?;
    (file.frames, file.files) = (grid.blocks.len(), vec![path.to_owned(), grid_path.to_owned()]);
    Ok(file.among(names, chosen))
}

/// A formula of several arrays. If there is blanking it comes last, and 0 in it means no data.
struct Computed {
    inputs: Vec<VolumeFile>,
    formula: Formula,
    is_blanked: bool,
}

impl PlaneSource for Computed {
    fn open(&self) -> Result<Box<dyn Planes + '_>> {
        let readers = self.inputs.iter().map(|input| input.source.open()).collect::<Result<_>>()?;
        Ok(Box::new(Computing { computed: self, readers }))
    }

    fn least_memory(&self) -> u64 {
        (self.inputs.len() as u64 + 1)
            * (2 * self.inputs[0].description.plane_bytes() as u64 + (1 << 17))
    }
}

struct Computing<'a> {
    computed: &'a Computed,
    readers: Vec<Box<dyn Planes + 'a>>,
}

impl Planes for Computing<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let Computed { inputs, formula, is_blanked } = self.computed;
        let kind: SampleType = inputs[0].description.kind;
        for out in planes.chunks_exact_mut(inputs[0].description.plane_bytes()) {
            let mut columns = Vec::new();
            for (reader, input) in self.readers.iter_mut().zip(inputs) {
                let mut bytes = vec![0; input.description.plane_bytes()];
                reader.read(&mut bytes)?;
                columns.push(values(&bytes, input.description.kind));
            }
            let value = |n: usize| {
                let mut q = [0.0; 6];
                q.iter_mut().zip(&columns).for_each(|(q, column)| *q = column[n]);
                if *is_blanked && q[columns.len() - 1] == 0.0 { f64::NAN } else { formula(&q) }
            };
            store((0..columns[0].len()).map(value), kind, out);
        }
        Ok(())
    }

    fn skip(&mut self, count: usize, room: &mut [u8]) -> Result<()> {
        self.readers.iter_mut().try_for_each(|reader| reader.skip(count, room))
    }
}
