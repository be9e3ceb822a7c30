//! Transform: a stored mesh as flat tables, streamed.

use octweave_base::{Error, Job, Result};
use octweave_store::{BLOCK_LEAVES, Block, Store};
use octweave_tree::{Counts, Numbering, Reach, Tables, Wanted};

use crate::parts::{self, Blocks, with_halo};

/// Consecutive rows of each table, and the number of the first.
pub struct Rows<'a> {
    /// The rows.
    pub tables: &'a Tables,
    /// The id of the first element.
    pub first_element: u64,
    /// The id of the first node.
    pub first_node: u64,
    /// The place of the first hanging node among all that hang.
    pub first_hanging: u64,
}

/// A stored tree that has nodes.
pub struct Transform<'a>(&'a Store);

/// Joins blocks that follow each other.
fn stretches(blocks: &Blocks) -> Vec<Block> {
    let mut joined: Vec<Block> = Vec::new();
    for block in blocks.values() {
        match joined.last_mut().filter(|last| last.range.end == block.range.start) {
            Some(last) => {
                last.range.end = block.range.end;
                last.counts += block.counts;
            }
            None => joined.push(block.clone()),
        }
    }
    joined
}

impl<'a> Transform<'a> {
    /// Fails if the tree's balance is too weak for nodes.
    pub fn new(store: &'a Store) -> Result<Self> {
        if store.header().has_nodes() {
            return Ok(Self(store));
        }
        let error = Error::input(format!(
            "the tree has no nodes, because its balance is {}",
            store.header().balance
        ));
        Err(error
            .in_file(store.path())
            .hint("mesh it with --balance edge or corner; CSV export needs no nodes"))
    }

    /// Passes every row to `sink` once. Batches come from all threads, in no order, so each says
    /// where it belongs. A sink can keep buffers in its state.
    pub fn run<S: Default + Send>(
        &self,
        job: &Job,
        wanted: Wanted,
        sink: impl Fn(&mut S, &Rows) -> Result<()> + Sync,
    ) -> Result<()> {
        let (store, domain) = (self.0, &self.0.header().domain);
        let reach =
            if wanted.hanging { Some(Reach::All) } else { wanted.elements.then_some(Reach::Upper) };
        let corners = 1 << domain.dimension();
        // A family's ids take 128 bytes, and its share of the window with a second ring about 64.
        let block_bytes = BLOCK_LEAVES as u64 * 192 / (corners - 1);
        let state = || (S::default(), Numbering::new(store.space()), Tables::default());
        parts::for_each(
            store,
            job,
            "transform",
            (reach, block_bytes),
            state,
            |(state, numbering, tables), part, own, near| {
                // The halo's own ids depend on what lies below it.
                part.load(store, &with_halo(store, near, Reach::Lower)?)?;
                numbering.clear();
                for stretch in stretches(near) {
                    if numbering.add(&part.window, &stretch.range, stretch.before.nodes)
                        != stretch.before.nodes + stretch.counts.nodes
                    {
                        return Err(miscount(store, &stretch));
                    }
                }
                for own in stretches(own) {
                    let (mut done, mut end) = (own.before, own.before);
                    end += own.counts;
                    numbering.connect(domain, &own.range, wanted, tables, &mut |tables| {
                        let rows = Rows {
                            tables,
                            first_element: done.elements,
                            first_node: done.nodes,
                            first_hanging: done.hanging(),
                        };
                        let [elements, nodes, hanging_edge] = [
                            tables.elements.len() / corners as usize,
                            tables.points.len(),
                            tables.hanging.len(),
                        ]
                        .map(|n| n as u64);
                        done += Counts { elements, nodes, hanging_edge, hanging_face: 0 };
                        sink(state, &rows)
                    })?;
                    if wanted.hanging && done.hanging() != end.hanging() {
                        return Err(miscount(store, &own));
                    }
                }
                Ok(())
            },
        )?;
        Ok(())
    }
}

pub(crate) fn miscount(store: &Store, block: &Block) -> Error {
    store.locate(Error::damaged("the stored counts are wrong"), "the nodes", block)
}
