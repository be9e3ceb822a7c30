//! The transform step: streams a stored mesh as tables of nodes, element connectivity and
//! hanging-node constraints.

use std::ops::Range;

use octweave_base::{Context, Error, Job, Result};
use octweave_store::{Block, Store};
use octweave_tree::{HaloSide, MeshTables, Numbering, Wanted};

use super::parts;
use super::parts::{BlockNumbers, Blocks, Halo, Part, with_halo};

/// Consecutive rows of each table, and the number of the first.
pub struct Rows<'a> {
    /// The rows.
    pub tables: &'a MeshTables,
    /// The id of the first element.
    pub first_element: u64,
    /// The id of the first node.
    pub first_node: u64,
    /// The place of the first hanging node among all that hang.
    pub first_hanging: u64,
}

/// Numbers the nodes of a stored mesh, a part at a time.
pub struct Connectivity<'a> {
    store: &'a Store,
    blocks: BlockNumbers,
}

/// Joins blocks that follow each other, but never one of `own` with one that is not.
fn stretches(blocks: &Blocks, own: &Blocks) -> Vec<Block> {
    let is_own = |block: &Block| own.contains_key(&block.numbers.start);
    let mut joined: Vec<Block> = Vec::new();
    for block in blocks.values() {
        match joined.last_mut() {
            Some(last) if last.range.end == block.range.start && is_own(last) == is_own(block) => {
                last.range.end = block.range.end;
                last.counts += block.counts;
            }
            _ => joined.push(block.clone()),
        }
    }
    joined
}

/// One thread's buffers.
pub(crate) struct NumberingBuffers<S> {
    numbering: Numbering,
    tables: MeshTables,
    state: S,
}

impl<S> NumberingBuffers<S> {
    pub fn new(store: &Store, state: S) -> Self {
        Self { numbering: Numbering::new(store.space()), tables: MeshTables::default(), state }
    }

    /// Numbers the nodes of a part and of its halo.
    pub fn number(
        &mut self,
        store: &Store,
        part: &mut Part,
        own: &Blocks,
        near: &Blocks,
    ) -> Result<()> {
        // The halo's own ids depend on what lies below it.
        part.load(store, &with_halo(store, near, HaloSide::Lower)?)?;
        self.numbering.clear();
        for stretch in stretches(near, own) {
            let end = self.numbering.add(&part.local, &stretch.range, stretch.before.nodes);
            if end != stretch.before.nodes + stretch.counts.nodes {
                return Err(miscount(store, &stretch));
            }
        }
        Ok(())
    }

    fn connect(
        &mut self,
        store: &Store,
        own: &Block,
        wanted: Wanted,
        sink: impl Fn(&mut S, &Rows) -> Result<()>,
    ) -> Result<()> {
        let domain = &store.header().domain;
        let (mut first_element, mut first_node, mut first_hanging) =
            (own.before.elements, own.before.nodes, own.before.hanging());
        self.numbering.connect(domain, &own.range, wanted, &mut self.tables, &mut |tables| {
            sink(&mut self.state, &Rows { tables, first_element, first_node, first_hanging })?;
            first_element += tables.elements.len() as u64 >> domain.dimension();
            first_node += tables.points.len() as u64;
            first_hanging += tables.hanging.len() as u64;
            Ok::<_, Error>(())
        })?;
        if wanted.hanging && first_hanging != own.before.hanging() + own.counts.hanging() {
            return Err(miscount(store, own));
        }
        Ok(())
    }
}

impl NumberingBuffers<MeshTables> {
    /// All rows of one of the blocks that were numbered.
    pub fn collect(&mut self, store: &Store, block: &Block, wanted: Wanted) -> Result<&MeshTables> {
        self.state.elements.clear();
        self.state.points.clear();
        self.state.hanging.clear();
        self.connect(store, block, wanted, |all, rows| {
            all.elements.extend(&rows.tables.elements);
            all.points.extend(&rows.tables.points);
            all.hanging.extend(&rows.tables.hanging);
            Ok(())
        })?;
        Ok(&self.state)
    }
}

/// What these tables need around a part.
pub(crate) fn halo_for(wanted: Wanted) -> Halo {
    let reach = if wanted.hanging {
        Some(HaloSide::All)
    } else {
        wanted.elements.then_some(HaloSide::Upper)
    };
    // A family's ids take up to 128 bytes, and its share of the local tree with a second ring 64.
    Halo { reach, family_bytes: 192 }
}

impl<'a> Connectivity<'a> {
    /// Fails if the tree's balance is too weak for nodes.
    pub fn new(store: &'a Store) -> Result<Self> {
        store.header().require_nodes().in_file(store.path())?;
        Ok(Self { store, blocks: (0..store.blocks(None)).into() })
    }

    /// Keeps to these blocks.
    pub fn within(self, blocks: Range<u64>) -> Self {
        self.among(blocks.into())
    }

    /// Keeps to these blocks, which need not follow each other.
    pub fn among(self, blocks: BlockNumbers) -> Self {
        Self { blocks, ..self }
    }

    /// Keeps to the blocks that hold these elements.
    pub fn around(self, elements: &Range<u64>) -> Result<Self> {
        let numbers = |element| self.store.block_of_element(element).map(|block| block.numbers);
        let blocks = if elements.is_empty() {
            0..0
        } else {
            numbers(elements.start)?.start..numbers(elements.end - 1)?.end
        };
        Ok(self.within(blocks))
    }

    /// Passes every row to `sink` once. Batches come from all threads, in no order, so each says
    /// where it belongs. A sink can keep buffers in its state.
    pub fn run<S: Default + Send>(
        &self,
        job: &Job,
        wanted: Wanted,
        sink: impl Fn(&mut S, &Rows) -> Result<()> + Sync,
    ) -> Result<()> {
        let store = self.store;
        let halo = halo_for(wanted);
        let worker = || NumberingBuffers::new(store, S::default());
        parts::for_each(
            store,
            job,
            "transform",
            self.blocks.clone(),
            halo,
            worker,
            |worker, part, own, near| {
                worker.number(store, part, own, near)?;
                stretches(own, own)
                    .iter()
                    .try_for_each(|own| worker.connect(store, own, wanted, &sink))
            },
        )?;
        Ok(())
    }
}

/// All rows of one block.
pub(crate) fn tables_of(store: &Store, block: &Block) -> Result<MeshTables> {
    let (own, _lock) = (Blocks::from([(block.numbers.start, block.clone())]), store.hold()?);
    let (mut worker, wanted) = (
        NumberingBuffers::new(store, MeshTables::default()),
        Wanted { elements: true, points: true, hanging: true },
    );
    worker.number(store, &mut Part::new(store), &own, &with_halo(store, &own, HaloSide::All)?)?;
    // A copy has no spare capacity.
    worker.collect(store, block, wanted).cloned()
}

pub(crate) fn miscount(store: &Store, block: &Block) -> Error {
    store.locate(Error::damaged("the stored counts are wrong"), "the nodes", block)
}
