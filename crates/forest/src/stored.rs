//! A forest from a database, and a database from a forest.

use std::path::Path;
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::{Context, Error, Job, Result, command, message};
use octweave_comm::Serial;
use octweave_mesh::{
    CellList, Connectivity, LoadedSource, MemoryNeeds, Plan, Sampler, Source, SourceBudget,
};
use octweave_store::{Column, DecodedBlock, Editor, Field, Store, draft_for, replace_with};
use octweave_tree::{Balance, Cell, Domain, Octant, Run, Wanted, bits};

use crate::faces::table::Faces;
use crate::forest::{Forest, check_rows};
use crate::options::ForestOptions;
use crate::ranks::cuts::Cuts;
use crate::tree::build::Leaves;
use crate::tree::families::{Tree, sibling};
use crate::tree::finder::Finder;

/// Opens or builds a stored tree, and passes it to its second argument.
type Open<'a> = &'a dyn Fn(&Job, &mut dyn FnMut(&Store) -> Result<()>) -> Result<()>;

/// The forest of a stored tree. Every rank reads it whole. `job` serves unless the options have
/// resources.
pub fn load(options: &ForestOptions, job: Option<&Job>, open: Open) -> Result<Forest> {
    Forest::make(options, job, &|job| {
        let mut leaves = None;
        open(job, &mut |store| {
            let (_lock, mut block) = (store.hold()?, DecodedBlock::default());
            if store.header().tally.levels.iter().all(|count| *count == 0) {
                return Err(Error::input("a forest needs at least one element"));
            }
            let leaves = leaves.insert(Leaves::new(options.roots(store.header().clone(), job)?));
            let progress = job.progress("read", store.blocks(None));
            (0..store.blocks(None)).try_for_each(|number| {
                block.read_shape(store, &store.block(None, number)?)?;
                leaves.add(&block.runs, job)?;
                progress.add(1)
            })
        })?;
        leaves.expect("`open` passes a store or fails").balanced(job)
    })
}

/// The faces of a stored mesh as it is, with no axis periodic. They count against the budget if
/// `is_counted`.
pub fn stored_faces(store: &Store, job: &Job, is_counted: bool) -> Result<Faces> {
    if store.header().balance == Balance::None {
        let error = Error::input("faces need a balanced tree").in_file(store.path());
        return Err(error.with_hint(message!["balance it with ", command("balance")]));
    }
    let options = ForestOptions::new().periodic([false; 3]);
    let forest = load(&options, Some(job), &|_, read| read(store))?;
    if is_counted {
        forest.check_room_for_faces()?;
    }
    forest.faces()
}

impl Forest {
    /// The forest of the database at `path`, as `Database::forest` gives it. All ranks call.
    ///
    /// # Errors
    /// If the file cannot be read or has no element, or the forest would not fit in the budget.
    pub fn open(path: impl AsRef<Path>, options: &ForestOptions) -> Result<Self> {
        load(options, None, &|_, read| read(&Store::open(path.as_ref())?))
    }

    /// Writes an ordinary database, in place of any file at `path` once it is whole. `fields` have
    /// a value for each element, and `node_fields` for each node of degree 1. A database's nodes
    /// have their own order, and a periodic one is there at both ends.
    ///
    /// All ranks call, with their own values. Rank 0 gathers these and writes.
    ///
    /// # Errors
    /// If a column has another length, two fields share a name, or the file cannot be written.
    pub fn save(
        &self,
        path: impl AsRef<Path>,
        fields: &[(&str, Column)],
        node_fields: &[(&str, Column)],
    ) -> Result<()> {
        self.save_to(path.as_ref(), fields, node_fields)
    }

    fn save_to(
        &self,
        path: &Path,
        fields: &[(&str, Column)],
        node_fields: &[(&str, Column)],
    ) -> Result<()> {
        let about = |(name, column): &(&str, Column)| format!("{name} {}", column.kind());
        let all = [fields, node_fields].map(|fields| fields.iter().map(about).collect::<Vec<_>>());
        self.group.agree_on("fields", all, octweave_store::refuse_other_format(path))?;
        let nodes = (!node_fields.is_empty()).then(|| self.nodes(1)).transpose()?;
        let (mut on_elements, mut on_corners) = (Vec::new(), Vec::new());
        for (name, column) in fields {
            let field = self.checked_field(name, column, self.len(), "elements")?;
            on_elements.push((field, self.gather_column(column, column.as_bytes(), 1)?));
        }
        for ((name, column), nodes) in node_fields.iter().zip(nodes.iter().cycle()) {
            let (field, size) = (
                self.checked_field(name, column, nodes.len(), "nodes of degree 1")?,
                column.kind().size(),
            );
            let corners = nodes
                .elements()
                .iter()
                .flat_map(|id| &column.as_bytes()[*id as usize * size..][..size]);
            let corners: Vec<u8> = corners.copied().collect();
            let per_element = self.tree.roots.family_size() as usize;
            on_corners.push((field, self.gather_column(column, &corners, per_element)?));
        }
        let write = || {
            let draft = draft_for(path)?;
            let contents = Contents { tree: &self.tree, fields: &on_elements };
            octweave_mesh::build(&contents.plan(), &self.job, &Serial, Some(draft.path()))
                .and_then(|_| attach_to_nodes(draft.path(), &on_corners, &self.job))
                .map_err(|error| error.renamed(draft.path(), path))?;
            replace_with(draft).in_file(path).map(drop)
        };
        self.group.agree(if self.group.rank == 0 { write() } else { Ok(()) })
    }

    fn checked_field(
        &self,
        name: &str,
        column: &Column,
        rows: usize,
        things: &str,
    ) -> Result<Field> {
        let checked = check_rows(column.len(), 1, rows, things)
            .map_err(|error| error.at(format!("field {name}")));
        self.group.agree(checked.and_then(|()| Field::new(name, column.kind())))
    }

    /// Brings `per_element` values of each element to rank 0.
    fn gather_column(&self, like: &Column, bytes: &[u8], per_element: usize) -> Result<Column> {
        let to = Cuts(
            (0..=self.group.size)
                .map(|rank| if rank == 0 { 0 } else { self.tree.elements })
                .collect(),
        );
        let (rows, width) = (to.range(self.group.rank).len(), per_element * like.kind().size());
        let mut all = Column::empty(like.kind());
        self.cuts.move_rows(&to, &self.group, width, bytes, all.grow(rows * per_element));
        Ok(all)
    }
}

/// Gives a stored mesh node fields, from their values at each element's corners.
fn attach_to_nodes(path: &Path, fields: &[(Field, Column)], job: &Job) -> Result<()> {
    if fields.is_empty() {
        return Ok(());
    }
    let mut store = Store::open(path)?;
    let domain = &store.header().domain;
    let (size, mirror) = (1 << domain.dimension(), usize::from(domain.is_mirrored()));
    // For each stored node, one of the corners at which it lies.
    let corners = Mutex::new(Vec::new());
    let wanted = Wanted { elements: true, ..Wanted::default() };
    Connectivity::new(&store)?.run(job, wanted, |(): &mut (), rows| {
        let mut corners = corners.lock().unpoisoned();
        for (at, id) in (rows.first_element as usize * size..).zip(&rows.tables.elements) {
            let length = corners.len().max(*id as usize + 1);
            corners.resize(length, 0);
            // VTK goes round each face, where the forest counts in binary.
            corners[*id as usize] = at ^ (at >> 1 & 1) ^ mirror;
        }
        Ok(())
    })?;
    let (corners, budget) =
        (corners.into_inner().unpoisoned(), Editor::budget(store.header(), job)?);
    let mut editor = Editor::begin(&mut store, budget, true)?;
    for (field, column) in fields {
        let bytes = column.kind().size();
        editor.attach(field, true, &mut |ids| {
            let corners = corners[ids.start as usize..ids.end as usize].iter();
            let values: Vec<u8> =
                corners.flat_map(|at| &column.as_bytes()[at * bytes..][..bytes]).copied().collect();
            Column::from_bytes(column.kind(), &values)
        })?;
    }
    editor.commit()
}

/// A tree and its fields, as the mesher takes them.
#[derive(Clone, Copy)]
struct Contents<'a> {
    tree: &'a Tree,
    fields: &'a [(Field, Column)],
}

impl<'a> Contents<'a> {
    fn plan(self) -> Plan<'a> {
        let header = &self.tree.roots.header;
        let is_void = move |leaf: Octant| Finder::new(self.tree).element(leaf.into()).is_none();
        Plan {
            balance: header.balance,
            source: Some(Box::new(self)),
            cells: vec![Box::new(self)],
            void: (self.tree.void_leaves > 0).then(|| Box::new(is_void) as _),
            metadata: header.metadata.clone(),
            projection: header.projection.clone(),
            calibration: header.calibration.clone(),
            periodic: header.periodic,
            ..Plan::new(header.domain.clone())
        }
    }
}

impl CellList for Contents<'_> {
    /// One child of each lowest family makes the whole tree exist.
    fn for_each(&self, each: &mut dyn FnMut(Octant) -> Result<()>) -> Result<()> {
        let holders = self.tree.holders().rev();
        let mut pending: Vec<(u32, Cell)> = holders.map(|at| (at, self.tree.root(at))).collect();
        while let Some((index, eldest)) = pending.pop() {
            let family = self.tree.family(index);
            if family.split == 0 {
                each(eldest.octant())?;
            }
            let below = |child| (family.below(child), sibling(eldest, child).child(0));
            pending.extend(bits::descending(family.split).map(below));
        }
        Ok(())
    }
}

impl Source for Contents<'_> {
    fn fields(&self) -> Result<Vec<Field>> {
        Ok(self.fields.iter().map(|(field, _)| field.clone()).collect())
    }

    fn memory(&self) -> MemoryNeeds {
        MemoryNeeds::NONE
    }

    fn load(&self, _: &Domain, _: &SourceBudget, _: &Job) -> Result<Box<dyn LoadedSource + '_>> {
        Ok(Box::new(*self))
    }
}

impl LoadedSource for Contents<'_> {
    fn sampler<'a>(&'a self, _: &'a Domain, _: u8) -> Box<dyn Sampler + Send + 'a> {
        Box::new(*self)
    }
}

impl Sampler for Contents<'_> {
    fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()> {
        columns.iter_mut().for_each(Vec::clear);
        let mut finder = Finder::new(self.tree);
        for run in runs {
            let Some(first) = run.cells().next().and_then(|cell| finder.element(cell)) else {
                continue;
            };
            for ((_, values), words) in self.fields.iter().zip(&mut *columns) {
                values.words_into(first as usize..first as usize + run.count(), words);
            }
        }
        Ok(())
    }
}
