//! A source whose field values come from a function, called for each leaf.

use octweave_base::{Job, Result};
use octweave_store::Field;
use octweave_tree::{Cell, Domain, Run};

use super::memory::{MemoryNeeds, SourceBudget};
use super::traits::{LoadedSource, Sampler, Source};

/// Appends the words of a leaf's value to each field's column.
pub type Compute<'a> = Box<dyn Fn(Cell, &mut [Vec<u32>]) + Sync + 'a>;

/// Fields, and the function that gives them.
pub struct Computed<'a> {
    /// The fields.
    pub fields: Vec<Field>,
    /// Their values.
    pub compute: Compute<'a>,
}

impl Source for Computed<'_> {
    fn fields(&self) -> Result<Vec<Field>> {
        Ok(self.fields.clone())
    }

    fn memory(&self) -> MemoryNeeds {
        MemoryNeeds::NONE
    }

    fn load(&self, _: &Domain, _: &SourceBudget, _: &Job) -> Result<Box<dyn LoadedSource + '_>> {
        Ok(Box::new(self))
    }
}

impl LoadedSource for &Computed<'_> {
    fn sampler<'a>(&'a self, _: &'a Domain, _: u8) -> Box<dyn Sampler + Send + 'a> {
        Box::new(*self)
    }
}

impl Sampler for &Computed<'_> {
    fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()> {
        columns.iter_mut().for_each(Vec::clear);
        runs.iter().flat_map(|run| run.cells()).for_each(|leaf| (self.compute)(leaf, columns));
        Ok(())
    }
}
