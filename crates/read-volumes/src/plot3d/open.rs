//! Pairs a solution with its grid, and opens one stored or derived quantity as a volume.

use std::path::Path;
use std::sync::Arc;

use octweave_base::{Context, Error, Job, Result, message, option, pages};
use octweave_volume::{Description, Placement, PlaneReader, PlaneSource, SampleType};

use super::layout::{FileContent, FileLayout, possible_layouts};
use crate::flat::FlatSamples;
use crate::samples::{for_each_number, require_memory_for_points, to_numbers, write_samples};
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

fn points(grid: &FileLayout, block: usize, job: &Job) -> Result<Placement> {
    let count = grid.blocks[block].shape.iter().product();
    require_memory_for_points(count, job)?;
    let (mut points, mut n) = (pages::zeroed::<[f64; 3]>(count)?, 0);
    for_each_number(&grid.array(block, 0).0, grid.real, grid.big_endian, 3 * count, job, |x| {
        points[n % count][n / count] = x;
        n += 1;
    })?;
    Ok(Placement::Curvilinear(Arc::new(points)))
}

fn array(layout: &FileLayout, block: usize, array: usize, job: &Job) -> Result<VolumeFile> {
    let (stream, kind) = layout.array(block, array);
    let description = Description::new(layout.blocks[block].shape, kind);
    FlatSamples::new(stream, layout.big_endian).open(
        "PLOT3D",
        description,
        &VolumeOptions::default(),
        job,
    )
}

/// A layout for the grid and one for the solution, such that their blocks have the same shapes.
fn matching_layouts(grid: &Path, path: &Path, job: &Job) -> Result<(FileLayout, FileLayout)> {
    let unfit = |what| {
        Error::input(format!(
            "this is not a whole 3D PLOT3D {what} file: no layout fits its length"
        ))
        .with_hint("each block's arrays must be in one record, not one for each plane or array")
    };
    let grids =
        possible_layouts(grid, [FileContent::Grid, FileContent::BlankedGrid], job).in_file(grid)?;
    let mut solutions =
        possible_layouts(path, [FileContent::Solution, FileContent::Functions], job)?;
    if grids.is_empty() || solutions.is_empty() {
        return Err(if grids.is_empty() {
            unfit("grid").in_file(grid)
        } else {
            unfit("solution or function")
        });
    }
    let shapes =
        |layout: &FileLayout| Vec::from_iter(layout.blocks.iter().map(|block| block.shape));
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
    let (grid, solution) = matching_layouts(grid_path, path, job)?;
    let block = options.chosen_frame(grid.blocks.len())?;
    let arrays = solution.blocks[block].arrays;
    let names: Vec<_> = match solution.content {
        FileContent::Solution => QUANTITIES.map(str::to_owned).into(),
        _ => (0..arrays).map(|n| format!("function{n}")).collect(),
    };
    let chosen = options.chosen_variable(&names, 0)?;
    let formula = chosen.checked_sub(arrays).map(|n| FORMULAS[n]);
    let used = if formula.is_some() { 0..arrays } else { chosen..chosen + 1 };
    let mut inputs: Vec<_> =
        used.map(|n| array(&solution, block, n, job)).collect::<Result<_>>()?;
    let is_blanked = grid.content == FileContent::BlankedGrid;
    if is_blanked {
        inputs.push(array(&grid, block, 3, job)?);
    }
    let mut file = if inputs.len() == 1 {
        inputs.remove(0)
    } else {
        let (description, formula) = (inputs[0].description.clone(), formula.unwrap_or(|q| q[0]));
        VolumeFile::new("PLOT3D", description, DerivedSource { inputs, formula, is_blanked })
    };
    file.description.placement = points(&grid, block, job).in_file(grid_path)?;
    (file.frames, file.files) = (grid.blocks.len(), vec![path.to_owned(), grid_path.to_owned()]);
    Ok(file.with_variables(names, chosen))
}

/// A quantity computed from several arrays. If there is blanking it is the last input, and 0 in it
/// means no data.
struct DerivedSource {
    inputs: Vec<VolumeFile>,
    formula: Formula,
    is_blanked: bool,
}

impl PlaneSource for DerivedSource {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        let readers = self.inputs.iter().map(|input| input.source.open()).collect::<Result<_>>()?;
        Ok(Box::new(DerivedReader { source: self, readers }))
    }

    fn least_memory(&self) -> u64 {
        (self.inputs.len() as u64 + 1)
            * (2 * self.inputs[0].description.plane_bytes() as u64 + (1 << 17))
    }
}

struct DerivedReader<'a> {
    source: &'a DerivedSource,
    readers: Vec<Box<dyn PlaneReader + 'a>>,
}

impl PlaneReader for DerivedReader<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let DerivedSource { inputs, formula, is_blanked } = self.source;
        let kind: SampleType = inputs[0].description.kind;
        for out in planes.chunks_exact_mut(inputs[0].description.plane_bytes()) {
            let mut columns = Vec::new();
            for (reader, input) in self.readers.iter_mut().zip(inputs) {
                let mut bytes = vec![0; input.description.plane_bytes()];
                reader.read(&mut bytes)?;
                columns.push(to_numbers(&bytes, input.description.kind));
            }
            let value = |n: usize| {
                let mut q = [0.0; 6];
                q.iter_mut().zip(&columns).for_each(|(q, column)| *q = column[n]);
                if *is_blanked && q[columns.len() - 1] == 0.0 { f64::NAN } else { formula(&q) }
            };
            write_samples((0..columns[0].len()).map(value), kind, out);
        }
        Ok(())
    }

    fn skip(&mut self, count: usize, scratch: &mut [u8]) -> Result<()> {
        self.readers.iter_mut().try_for_each(|reader| reader.skip(count, scratch))
    }
}
