//! A stored tree as the source of a balanced one. Children inherit their parent's values.

use octweave_base::{Job, Result};
use octweave_store::{DecodedBlock, Field, Finder, Found, Store};
use octweave_tree::{Balance, Cell, Domain, Octant, Run, WorldBox};

use super::memory::{MemoryNeeds, SourceBudget};
use super::traits::{LoadedSource, Sampler, Source, VoidTest};
use crate::{CellList, Plan};

/// A stored tree's elements, or those whose centres are in a box.
#[derive(Clone, Copy)]
pub(crate) struct Inherit<'a> {
    store: &'a Store,
    within: Option<WorldBox>,
}

impl<'a> Plan<'a> {
    /// The plan that balances a stored tree, or the part of it in a box. All else becomes void.
    pub fn of_stored(store: &'a Store, within: Option<WorldBox>, balance: Balance) -> Self {
        let (inherit, header) = (Inherit { store, within }, store.header());
        Self {
            balance,
            source: Some(Box::new(inherit)),
            cells: vec![Box::new(inherit)],
            max_elements: u64::MAX,
            file: Some(store.path().to_owned()),
            recipe: header.recipe.as_object().cloned().unwrap_or_default(),
            metadata: header.metadata.clone(),
            projection: header.projection.clone(),
            calibration: header.calibration.clone(),
            periodic: header.periodic,
            ..Self::new(header.domain.clone())
        }
    }
}

impl Inherit<'_> {
    fn keeps(&self, element: Octant) -> bool {
        self.within
            .is_none_or(|region| region.holds(self.store.header().domain.point(element, [0.5; 3])))
    }

    fn is_whole(&self) -> bool {
        self.within.is_none() && crate::is_solid(self.store.header())
    }
}

impl CellList for Inherit<'_> {
    fn for_each(&self, each: &mut dyn FnMut(Octant) -> Result<()>) -> Result<()> {
        if let Some(region) = self.within {
            let mut cursor = self.store.cursor_in(region);
            while let Some(batch) = cursor.next_batch()? {
                batch
                    .octants()
                    .iter()
                    .filter(|octant| self.keeps(**octant))
                    .try_for_each(|octant| each(*octant))?;
            }
            return Ok(());
        }
        let mut block = DecodedBlock::default();
        (0..self.store.blocks(None)).try_for_each(|number| {
            block.read_shape(self.store, &self.store.block(None, number)?)?;
            // One child makes its siblings exist.
            block
                .runs
                .iter()
                .filter(|run| run.elements != 0)
                .try_for_each(|run| each(run.first().octant()))
        })
    }
}

/// Looks up the old element that holds each new one, on one thread.
struct InheritedValues<'a> {
    inherit: &'a Inherit<'a>,
    finder: Finder<'a>,
}

impl Source for Inherit<'_> {
    fn fields(&self) -> Result<Vec<Field>> {
        Ok(self.store.header().fields.clone())
    }

    fn memory(&self) -> MemoryNeeds {
        let per_thread = 8 * self.store.header().block_bytes();
        MemoryNeeds { per_thread, ..MemoryNeeds::cached(self.store.index_bytes()) }
    }

    fn load(
        &self,
        _: &Domain,
        budget: &SourceBudget,
        _: &Job,
    ) -> Result<Box<dyn LoadedSource + '_>> {
        self.store.cache.reset(budget.cache());
        Ok(Box::new(*self))
    }
}

impl LoadedSource for Inherit<'_> {
    fn sampler<'a>(&'a self, _: &'a Domain, _: u8) -> Box<dyn Sampler + Send + 'a> {
        Box::new(InheritedValues { inherit: self, finder: Finder::new(self.store, None) })
    }

    fn has_voids(&self, _: &Domain) -> bool {
        !self.is_whole()
    }

    fn void_test<'a>(&'a self, _: &'a Domain) -> Option<Box<dyn VoidTest + Send + 'a>> {
        (!self.is_whole()).then(|| {
            Box::new(InheritedValues { inherit: self, finder: Finder::new(self.store, None) }) as _
        })
    }
}

impl VoidTest for InheritedValues<'_> {
    fn is_void(&mut self, leaf: Cell) -> Result<bool> {
        // A leaf that the old tree splits further holds none of the elements that are kept.
        Ok(
            !matches!(self.finder.find(leaf)?, Found::Element(element, _) if self.inherit.keeps(element.octant())),
        )
    }
}

impl Sampler for InheritedValues<'_> {
    fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()> {
        columns.iter_mut().for_each(Vec::clear);
        for run in runs.iter().take(if columns.is_empty() { 0 } else { runs.len() }) {
            let mut cells = run.cells();
            while let Some(cell) = cells.next() {
                let Found::Element(element, row) = self.finder.find(cell)? else {
                    let error =
                        octweave_base::Error::damaged("its elements do not match its header");
                    return Err(error.in_file(self.inherit.store.path()));
                };
                // Most runs are the old tree's own, and lie in one of its blocks.
                let is_same = element == cell
                    && self.finder.run() == *run
                    && run.cells().next() == Some(cell);
                let rows = if is_same { 1 + cells.by_ref().count() } else { 1 };
                for (field, column) in columns.iter_mut().enumerate() {
                    column.extend_from_slice(self.finder.words(field, row..row + rows));
                }
            }
        }
        Ok(())
    }
}
