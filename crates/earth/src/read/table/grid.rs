//! Sorts a table's rows, in any order, into a grid.
//!
//! The text is parsed once into a spilled array, while the distinct coordinates along each axis are
//! collected. The grid is then filled in pieces that fit in memory, each from the chunks of rows
//! whose bounds overlap it.

use std::collections::BTreeSet;

use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Job, Message, Result, message};
use octweave_volume::{Axis, offset};

use super::columns::TextModel;
use super::layout::Dialect;
use super::rows::WORKER;
use crate::Gridded;
use crate::grid::gridded::variable;
use crate::grid::spilled::SpilledArray;
use crate::grid::vertical::VerticalAxis;
use crate::read::catalogue::Pick;

/// The most coordinates along an axis.
const MAX_SAMPLES: usize = 1 << 16;

/// A table with fewer rows than this share of its grid's points holds scattered points.
const LEAST_SHARE: f64 = 0.05;

/// A run of parsed rows in the spilled array, with their bounding box.
struct Chunk {
    first: usize,
    numbers: usize,
    /// Their least and greatest coordinates.
    ends: [[f64; 3]; 2],
}

/// The chunks that one thread has parsed, and the distinct coordinates in them.
#[derive(Default)]
struct ThreadRows {
    /// The bits of the coordinates along each axis.
    coordinates: [BTreeSet<u64>; 3],
    chunks: Vec<Chunk>,
}

fn scattered(what: &str) -> Error {
    Error::input(format!("the points do not lie on a grid: {what}"))
        .with_hint("every row needs one of a few values of x, of y and of depth; is the grid rotated, or are the columns others?")
}

impl ThreadRows {
    fn add(
        &mut self,
        rows: &[f64],
        [axes, width]: [usize; 2],
        spilled: &SpilledArray,
    ) -> Result<()> {
        let mut ends = [[0.0; 3]; 2];
        for axis in (0..axes).filter(|_| !rows.is_empty()) {
            // The coordinates of a grid keep coming back, and most are found here.
            let mut recent = [u64::MAX; 4096];
            (ends[0][axis], ends[1][axis]) = (rows[axis], rows[axis]);
            for x in rows[axis..].iter().step_by(width).map(|x| x + 0.0) {
                let slot = (x.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 52) as usize;
                if std::mem::replace(&mut recent[slot], x.to_bits()) != x.to_bits() {
                    self.coordinates[axis].insert(x.to_bits());
                    (ends[0][axis], ends[1][axis]) = (ends[0][axis].min(x), ends[1][axis].max(x));
                }
            }
            if self.coordinates[axis].len() > MAX_SAMPLES {
                return Err(scattered(&format!("an axis has over {MAX_SAMPLES} values")));
            }
        }
        if !rows.is_empty() {
            self.chunks.push(Chunk { first: spilled.push(rows)?, numbers: rows.len(), ends });
        }
        Ok(())
    }
}

/// All parsed rows, and the sorted coordinates along each axis.
struct ParsedRows<'a> {
    spilled: SpilledArray,
    chunks: Vec<Chunk>,
    /// The coordinates, then the variables.
    columns: &'a [Pick],
    axes: usize,
    coordinates: [Vec<f64>; 3],
    warnings: Vec<Message>,
}

impl ParsedRows<'_> {
    fn count(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.numbers).sum::<usize>() / self.columns.len()
    }

    fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(Vec::len)
    }

    /// Joins coordinates that differ only by rounding, if the grid would otherwise have gaps.
    fn settle(&mut self) -> Result<()> {
        let points = |shape: [usize; 3]| shape.iter().map(|n| *n as f64).product::<f64>();
        if points(self.shape()) > self.count() as f64 {
            for all in &mut self.coordinates {
                let span = all[all.len() - 1] - all[0];
                all.dedup_by(|next, kept| *next - *kept < 1e-6 * span);
            }
        }
        let [x, y, z] = self.shape();
        if let Some(axis) = (0..self.axes).find(|axis| self.shape()[*axis] < 2) {
            let name = self.columns[axis].name.escape_debug();
            return Err(Error::input(format!(
                "every row has the same {name}, and a grid needs two or more"
            )));
        }
        if (self.count() as f64) < LEAST_SHARE * points([x, y, z]) {
            let rows = grouped(self.count() as u64);
            return Err(scattered(&format!(
                "{rows} rows have {x} × {y} × {z} different coordinates"
            )));
        }
        Ok(())
    }

    /// The sample of a coordinate. On an even axis the first guess is right.
    #[inline]
    fn index(&self, axis: usize, x: f64) -> usize {
        let all = &self.coordinates[axis];
        let (first, last) = (all[0], all.len() - 1);
        let guess = ((x - first) / (all[last] - first) * last as f64 + 0.5) as usize;
        if all.get(guess) == Some(&x) {
            guess
        } else {
            all.partition_point(|known| *known <= x) - 1
        }
    }

    /// Puts the rows from the grid's point `start` on into `window`, as whole lines along x of each
    /// variable in turn. Returns how many points they filled.
    fn scatter(&self, start: usize, window: &mut [f64], job: &Job) -> Result<usize> {
        let (shape, variables) = (self.shape(), self.columns.len() - self.axes);
        let (mut is_filled, mut filled) = (vec![false; window.len() / variables], 0);
        let (mut bytes, mut rows, mut at) = (Vec::new(), Vec::new(), [0; 3]);
        let progress = job.progress("sort", self.chunks.len() as u64);
        for chunk in &self.chunks {
            let [low, high] =
                chunk.ends.map(|end| offset(shape, [0, 1, 2].map(|a| self.index(a, end[a]))));
            progress.add(1)?;
            if high < start || low >= start + is_filled.len() {
                continue;
            }
            rows.clear();
            self.spilled.read(chunk.first, chunk.numbers, &mut bytes, &mut rows)?;
            for row in rows.chunks_exact(self.columns.len()) {
                (0..self.axes).for_each(|axis| at[axis] = self.index(axis, row[axis]));
                let point = offset(shape, at).wrapping_sub(start);
                let Some(is_filled) = is_filled.get_mut(point) else { continue };
                let first = (point - at[0]) * variables + at[0];
                for (value, new) in
                    window[first..].iter_mut().step_by(shape[0]).zip(&row[self.axes..])
                {
                    if *is_filled && *value != *new && !(value.is_nan() && new.is_nan()) {
                        return Err(self.clash(row));
                    }
                    *value = *new;
                }
                filled += usize::from(!std::mem::replace(is_filled, true));
            }
        }
        Ok(filled)
    }

    fn clash(&self, row: &[f64]) -> Error {
        let coordinate = |(column, x): (&Pick, &f64)| {
            format!("{} = {}", column.name.escape_debug(), rounded(x / column.factor, 12))
        };
        let place = Vec::from_iter(self.columns.iter().zip(&row[..self.axes]).map(coordinate));
        Error::input(format!("two rows give different values at {}", place.join(", ")))
            .with_hint("for a jump, give the second row a slightly different depth")
    }

    /// The grid in a spilled array, and the points that had a row.
    fn sort(&self, job: &Job) -> Result<(SpilledArray, usize)> {
        let ([nx, ny, nz], variables) = (self.shape(), self.columns.len() - self.axes);
        let room = (job.memory.saturating_sub(job.reserve + WORKER) / 2).clamp(1 << 20, 1 << 30);
        let lines = (room as usize / (nx * (8 * variables + 1))).max(1);
        let (grid, mut window, mut filled) = (SpilledArray::new(job), Vec::new(), 0);
        for first in (0..ny * nz).step_by(lines) {
            window.clear();
            window.resize(lines.min(ny * nz - first) * nx * variables, f64::NAN);
            filled += self.scatter(first * nx, &mut window, job)?;
            grid.push(&window)?;
        }
        Ok((grid, filled))
    }
}

impl TextModel {
    fn collect<'a>(&self, columns: &'a [Pick], axes: usize, job: &Job) -> Result<ParsedRows<'a>> {
        let spilled = SpilledArray::new(job);
        let add =
            |seen: &mut ThreadRows, rows: &[f64]| seen.add(rows, [axes, columns.len()], &spilled);
        let (seen, warnings) = self.layout.read_rows(columns, axes, job, add)?;
        let coordinates = [0, 1, 2].map(|axis| {
            let bits = seen.iter().flat_map(|seen| &seen.coordinates[axis]);
            let mut all: Vec<_> = bits.map(|bits| f64::from_bits(*bits)).collect();
            all.sort_by(f64::total_cmp);
            all.dedup();
            if all.is_empty() { vec![0.0] } else { all }
        });
        let chunks = seen.into_iter().flat_map(|seen| seen.chunks).collect();
        let mut rows = ParsedRows { spilled, chunks, columns, axes, coordinates, warnings };
        if let Dialect::Specfem(counts @ [x, y, z]) = self.layout.dialect
            && counts.into_iter().fold(1, usize::saturating_mul) != rows.count()
        {
            let has = grouped(rows.count() as u64);
            return Err(Error::input(format!(
                "the header promises {x} × {y} × {z} points, and the file has {has}"
            )));
        }
        rows.settle().map(|()| rows)
    }

    /// The variables on the grid of x, y and a `vertical` column. Without one it has a single plane.
    pub(super) fn grid(
        &self,
        vertical: Option<usize>,
        picks: &[Pick],
        job: &Job,
    ) -> Result<Gridded> {
        let across = [self.require_axis(0)?, self.require_axis(1)?];
        let (factors, is_in_degrees) = self.catalogue.horizontal(across)?;
        let across =
            [0, 1].map(|a| Pick::new(across[a], self.catalogue.name(across[a]), factors[a]));
        let up = vertical.map(|column| self.length(column)).transpose()?;
        let columns = [&across[..], up.as_slice(), picks].concat();
        let rows = self.collect(&columns, columns.len() - picks.len(), job)?;
        let ((spilled, filled), [nx, ny, nz], count) = (rows.sort(job)?, rows.shape(), picks.len());
        let ([x, y, mut z], mut warnings) = (rows.coordinates, rows.warnings);
        let way = vertical.map(|column| self.vertical_axis(column));
        let turn_over = way.as_ref().and_then(VerticalAxis::turn_over);
        let is_ucvm = matches!(self.layout.dialect, Dialect::Ucvm | Dialect::UcvmJson);
        match (&way, &turn_over) {
            (None, _) => z.push(1.0),
            // UCVM's output does not say whether it was asked by depth or by elevation.
            (Some(way), Some(advice)) if is_ucvm && z[0] < 0.0 => {
                way.to_heights(&mut z);
                warnings.push(message![
                    "UCVM's depths are never negative, so the model may be upside down; ",
                    advice.clone()
                ]);
            }
            (Some(way), _) => warnings.extend(way.to_heights(&mut z)),
        }
        let is_down = way.as_ref().is_some_and(VerticalAxis::is_down);
        if is_down {
            z.reverse();
        }
        if let Some(absent @ 1..) = (nx * ny * nz).checked_sub(filled) {
            let absent = grouped(absent as u64);
            warnings.push(
                format!(
                    "{absent} of the grid's {nx} × {ny} × {nz} points have no row, and so no data"
                )
                .into(),
            );
        }
        let open = |(place, pick): (usize, &Pick)| {
            let line = move |y, z| y + ny * if is_down { nz - 1 - z } else { z };
            variable(&pick.name, spilled.array(move |y, z| nx * (place + count * line(y, z))))
        };
        let (axes, variables) =
            ([Axis::new(x)?, Axis::new(y)?, Axis::new(z)?], picks.iter().enumerate().map(open));
        let mut gridded = Gridded {
            warnings,
            turn_over,
            ..Gridded::new(axes, is_in_degrees, variables.collect())
        };
        if self.layout.is_centred && up.is_some() {
            gridded.pad_cells()?;
        }
        Ok(gridded)
    }
}
