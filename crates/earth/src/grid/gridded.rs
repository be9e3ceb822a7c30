//! Variables on one grid, and views that reorder, crop or convert them without copying.

use std::ops::Range;

use octweave_base::{Message, Result};
use octweave_volume::{Axis, ReadBox, Samples, offset};

use crate::Variable;

/// Variables on one grid.
pub struct Gridded {
    /// x east, y north and z up, in metres.
    pub axes: [Axis; 3],
    /// Whether x and y are still in degrees.
    pub is_in_degrees: bool,
    /// Whether it is a 1D profile, which has no extent of its own in x and y.
    pub is_layered: bool,
    /// The variables, in SI units.
    pub variables: Vec<Variable>,
    /// What had to be assumed or left out.
    pub warnings: Vec<Message>,
    /// The advice that would turn it over, unless the user has said which way is up.
    pub turn_over: Option<Message>,
}

pub(crate) fn variable(name: &str, samples: Box<dyn Samples>) -> Variable {
    Variable { name: name.to_owned(), stored: false, samples }
}

impl Gridded {
    pub(crate) fn new(axes: [Axis; 3], is_in_degrees: bool, variables: Vec<Variable>) -> Self {
        Self {
            axes,
            is_in_degrees,
            is_layered: false,
            variables,
            warnings: Vec::new(),
            turn_over: None,
        }
    }

    /// The samples along each axis.
    pub fn shape(&self) -> [usize; 3] {
        self.axes.each_ref().map(|axis| axis.coordinates().len())
    }

    /// The least and the greatest corner.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        [0, 1].map(|end| self.axes.each_ref().map(|axis| axis.ends()[end]))
    }

    /// Replaces each variable's samples.
    pub(crate) fn change(
        &mut self,
        mut change: impl FnMut(&str, Box<dyn Samples>) -> Result<Box<dyn Samples>>,
    ) -> Result<()> {
        for old in std::mem::take(&mut self.variables) {
            let samples = change(&old.name, old.samples)?;
            self.variables.push(Variable { samples, ..old });
        }
        Ok(())
    }

    /// Makes an axis of some of its samples, each with a new coordinate. They may repeat.
    pub(crate) fn pick(&mut self, axis: usize, samples: Vec<(usize, f64)>) -> Result<()> {
        let (indices, coordinates): (Vec<_>, _) = samples.into_iter().unzip();
        let is_same = indices.iter().copied().eq(0..self.shape()[axis]);
        self.axes[axis] = Axis::new(coordinates)?;
        self.change(|_, inner| match is_same {
            true => Ok(inner),
            false => Ok(Box::new(Picked { inner, axis, indices: indices.clone() })),
        })
    }

    /// An axis's samples, as [`Self::pick`] takes them.
    pub(crate) fn along(&self, axis: usize) -> Vec<(usize, f64)> {
        self.axes[axis].coordinates().iter().copied().enumerate().collect()
    }

    /// Keeps only the samples that the stretch from `low` to `high` draws on.
    pub(crate) fn crop(&mut self, axis: usize, [low, high]: [f64; 2]) -> Result<()> {
        let first = self.axes[axis].locate(low).sample.min(self.shape()[axis] - 2);
        let last = self.axes[axis].locate(high).above().max(first + 1);
        self.pick(axis, self.along(axis)[first..=last].to_vec())
    }

    /// For samples at the centres of cells: continues the outer ones to their cells' far faces.
    pub(crate) fn pad_cells(&mut self) -> Result<()> {
        (0..3).try_for_each(|axis| {
            let all = self.along(axis);
            let beyond = |end: usize, next: usize| (end, 1.5 * all[end].1 - 0.5 * all[next].1);
            let (first, last) = (beyond(0, 1), beyond(all.len() - 1, all.len() - 2));
            self.pick(axis, [&[first], &all[..], &[last]].concat())
        })
    }
}

/// A view of chosen indices along one axis.
struct Picked {
    inner: Box<dyn Samples>,
    axis: usize,
    indices: Vec<usize>,
}

impl Samples for Picked {
    fn open(&self, memory: u64) -> Result<ReadBox<'_>> {
        let (mut read, mut part, axis) = (self.inner.open(memory)?, Vec::new(), self.axis);
        Ok(Box::new(move |ranges, out| {
            let shape = ranges.each_ref().map(Range::len);
            out.resize(shape.iter().product(), 0.0);
            let (block, mut done) = (shape[..axis].iter().product::<usize>(), 0);
            // Each run of neighbours is one box of the inner array.
            for run in self.indices[ranges[axis].clone()].chunk_by(|a, b| *b == a + 1) {
                let mut inner = ranges.clone();
                inner[axis] = run[0]..run[0] + run.len();
                read(&inner, &mut part)?;
                let rows = out.chunks_mut(block * shape[axis]).zip(part.chunks(block * run.len()));
                rows.for_each(|(to, from)| to[block * done..][..from.len()].copy_from_slice(from));
                done += run.len();
            }
            Ok(())
        }))
    }

    fn least_memory(&self) -> u64 {
        self.inner.least_memory()
    }
}

/// Samples with a function applied, which also gets each one's index along z.
pub(crate) fn mapped(
    inner: Box<dyn Samples>,
    change: impl Fn(f64, usize) -> f64 + Send + Sync + 'static,
) -> Box<dyn Samples> {
    Box::new(Mapped(inner, change))
}

/// A view that applies a function to each sample.
struct Mapped<F>(Box<dyn Samples>, F);

impl<F: Fn(f64, usize) -> f64 + Send + Sync> Samples for Mapped<F> {
    fn open(&self, memory: u64) -> Result<ReadBox<'_>> {
        let mut read = self.0.open(memory)?;
        Ok(Box::new(move |ranges, out| {
            read(ranges, out)?;
            let plane = offset(ranges.each_ref().map(Range::len), [0, 0, 1]);
            for (values, z) in out.chunks_mut(plane).zip(ranges[2].clone()) {
                values.iter_mut().for_each(|value| *value = self.1(*value, z));
            }
            Ok(())
        }))
    }

    fn least_memory(&self) -> u64 {
        self.0.least_memory()
    }
}
