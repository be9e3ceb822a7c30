//! Finds the leaf that holds a cell.

use std::ops::Range;
use std::sync::Arc;

use octweave_base::Result;
use octweave_tree::{Cell, Code, Octant, Run, bits};

use crate::{DecodedBlock, Layer, Record, Store};

/// What a tree has at a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// The cell is this element or lies in it. The number is its row in the finder's block.
    Element(Cell, usize),
    /// The cell lies in a void leaf.
    Void,
    /// The cell holds several leaves.
    Split,
}

/// Searches one layer. It remembers where it was, so nearby cells are found without a search.
pub struct Finder<'a> {
    store: &'a Store,
    layer: Layer,
    /// The block of the last search, and the index of the run that was found in it.
    block: Option<Arc<DecodedBlock>>,
    run: usize,
    /// For a finder that sweeps, the furthest block so far. Its memory serves the next one.
    front: Option<Arc<DecodedBlock>>,
}

/// The runs after the last one found that a sweep tries before it searches.
const RUNS_AHEAD: usize = 8;

impl<'a> Finder<'a> {
    /// A finder for one thread.
    pub fn new(store: &'a Store, layer: Layer) -> Self {
        Self { store, layer, block: None, run: 0, front: None }
    }

    /// A finder for very many cells in Z-order. It keeps the blocks that it passes out of the cache,
    /// since fresh memory for one costs as much as decoding it.
    pub fn sweeping(store: &'a Store, layer: Layer) -> Self {
        Self { front: Some(Arc::default()), ..Self::new(store, layer) }
    }

    fn load(&mut self, code: Code) -> Result<Arc<DecodedBlock>> {
        let (store, block) = (self.store, self.store.block_at(self.layer, code)?);
        let is_ahead = |front: &&mut Arc<DecodedBlock>| front.block.range.start <= code;
        let Some(front) = self.front.as_mut().filter(is_ahead) else {
            return store.decoded(&block);
        };
        if !front.block.range.contains(&code) {
            if let Some(cached) = store.cache.find(block.row) {
                return Ok(cached);
            }
            let Some(unshared) = Arc::get_mut(front) else { return store.decoded(&block) };
            unshared.read_to_search(store, &block).inspect_err(|_| unshared.block.range = 0..0)?;
        }
        Ok(Arc::clone(front))
    }

    /// The block of the last element found.
    #[inline]
    pub fn block(&self) -> &DecodedBlock {
        self.block.as_deref().expect("an element has been found")
    }

    /// The run of the last leaf found.
    #[inline]
    pub fn run(&self) -> Run {
        self.block().runs[self.run]
    }

    /// The words of a field in these rows of that block.
    #[inline]
    pub fn words(&self, field: usize, rows: Range<usize>) -> &[u32] {
        let size = self.store.header().fields[field].kind().words();
        &self.block().columns[field][rows.start * size..rows.end * size]
    }

    /// Looks for a cell in the run with index `place`. `None` means that no leaf of the run holds
    /// it.
    #[inline(always)]
    fn in_run(block: &DecodedBlock, place: usize, cell: Cell) -> Option<Found> {
        let run = block.runs.get(place).filter(|run| run.parent.level < cell.level)?;
        let leaf = cell.ancestor(cell.level - run.parent.level - 1);
        let bit = 1 << leaf.place();
        (leaf.ancestor(1) == run.parent && run.leaves & bit != 0).then(|| {
            match run.elements & bit {
                0 => Found::Void,
                _ => Found::Element(
                    leaf,
                    (block.starts[place] + (run.elements & (bit - 1)).count_ones()) as usize,
                ),
            }
        })
    }

    /// What there is at a cell of the domain.
    #[inline(always)]
    pub fn find(&mut self, cell: Cell) -> Result<Found> {
        if let Some(block) = &self.block {
            for place in self.run..=self.run + if self.front.is_some() { RUNS_AHEAD } else { 1 } {
                if let Some(found) = Self::in_run(block, place, cell) {
                    self.run = place;
                    return Ok(found);
                }
            }
        }
        self.search(cell)
    }

    fn search(&mut self, cell: Cell) -> Result<Found> {
        let (space, code) = (self.store.space(), self.store.space().key(cell).code());
        let block = match self.block.take().filter(|known| known.block.range.contains(&code)) {
            Some(known) => known,
            None => self.load(code)?,
        };
        self.run = block.runs.partition_point(|run| run.first().starts_by(cell)).saturating_sub(1);
        debug_assert!(space.key(block.runs[self.run].first()).code() <= code);
        Ok(Self::in_run(self.block.insert(block), self.run, cell).unwrap_or(Found::Split))
    }

    /// The element that holds a point, given the finest cell there and the axes on which the point
    /// lies on that cell's lower faces. A point between a void and an element belongs to the
    /// element.
    #[inline]
    pub fn find_point(
        &mut self,
        (finest, on_face): (Cell, usize),
    ) -> Result<Option<(Cell, usize)>> {
        if on_face == 0 {
            let Found::Element(cell, row) = self.find(finest)? else { return Ok(None) };
            return Ok(Some((cell, row)));
        }
        for axes in bits::subsets(on_face) {
            let index = [0, 1, 2].map(|axis| finest.index[axis] - (axes >> axis & 1) as u32);
            if let Found::Element(cell, row) = self.find(Cell { index, ..finest })? {
                return Ok(Some((cell, row)));
            }
        }
        Ok(None)
    }

    /// The element that was just found, with its values.
    pub fn record(&self, cell: Cell, row: usize) -> Record {
        let value = |(place, field): (usize, &crate::Field)| {
            field.kind().value(self.words(place, row..row + 1))
        };
        let element = self.layer.is_none().then(|| self.block().block.before.elements + row as u64);
        Record {
            octant: cell.octant(),
            element,
            values: self.store.header().fields.iter().enumerate().map(value).collect(),
        }
    }
}

impl Store {
    /// The smallest interior octant that holds a cell.
    pub(crate) fn interior_over(&self, cell: Cell) -> Result<Option<Record>> {
        for level in
            self.header().interior.range(..=cell.level as u8).rev().map(|(level, _)| *level)
        {
            let mut finder = Finder::new(self, Some(level));
            if let Found::Element(cell, row) = finder.find(cell)? {
                return Ok(Some(finder.record(cell, row)));
            }
        }
        Ok(None)
    }

    /// The smallest stored octant that is this one or holds it.
    pub fn search_octant(&self, octant: Octant) -> Result<Option<Record>> {
        if self.header().domain.validate(octant).is_err() {
            return Ok(None);
        }
        let mut finder = Finder::new(self, None);
        match finder.find(octant.into())? {
            Found::Element(cell, row) => Ok(Some(finder.record(cell, row))),
            _ => self.interior_over(octant.into()),
        }
    }

    /// The smallest stored octant that holds a point.
    pub fn search_point(&self, point: [f64; 3]) -> Result<Option<Record>> {
        let Some(place) = self.locator().cell(point) else { return Ok(None) };
        let mut finder = Finder::new(self, None);
        match finder.find_point(place)? {
            Some((cell, row)) => Ok(Some(finder.record(cell, row))),
            None => self.interior_over(place.0),
        }
    }

    /// The element with this id.
    pub fn element(&self, id: u64) -> Result<Option<Record>> {
        if id >= self.counts().elements {
            return Ok(None);
        }
        let block = self.decoded(&self.block_of_element(id)?)?;
        let row = (id - block.block.before.elements) as usize;
        let run = block.starts.partition_point(|start| *start as usize <= row) - 1;
        let cell = block.runs[run].cells().nth(row - block.starts[run] as usize);
        let finder = Finder { block: Some(block), run, ..Finder::new(self, None) };
        Ok(cell.map(|cell| finder.record(cell, row)))
    }

    /// An octant's neighbours in the direction `step`, in Z-order: the elements that touch it and
    /// overlap the cell of its size one step away.
    pub fn neighbours(&self, octant: Octant, step: [i8; 3]) -> Result<Vec<Record>> {
        let (space, mut finder, mut found) = (self.space(), Finder::new(self, None), Vec::new());
        let index =
            [0, 1, 2].map(|axis| octant.index()[axis].wrapping_add_signed(step[axis].into()));
        let facing = |child: &usize| {
            (0..3).all(|axis| step[axis] == 0 || (child >> axis & 1 == 1) == (step[axis] < 0))
        };
        let mut open =
            Vec::from_iter(Some(Cell { index, ..octant.into() }).filter(|cell| space.holds(*cell)));
        while let Some(cell) = open.pop() {
            match finder.find(cell)? {
                // An octant inside a leaf is not that leaf's neighbour.
                Found::Element(leaf, _) if leaf.common_level(octant.into()) == leaf.level => {}
                Found::Element(leaf, row) => found.push(finder.record(leaf, row)),
                Found::Split if cell.level < space.max_level() => {
                    open.extend(
                        (0..=space.axes()).rev().filter(facing).map(|child| cell.child(child)),
                    );
                }
                _ => {}
            }
        }
        Ok(found)
    }
}
