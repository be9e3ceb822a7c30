//! Reads one rank's blocks of a stored mesh: their elements' cells, materials and nodes.

use std::ops::Range;
use std::sync::Mutex;

use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{Job, Result};
use octweave_comm::Group;
use octweave_mesh::{Boundary, Connectivity, NamedSets};
use octweave_store::{Block, DecodedBlock, Store};
use octweave_tree::{Cell, Wanted};
use rustc_hash::FxHashMap;

use super::materials::{Material, MaterialRule};
use crate::body::shown;
use crate::statics::grid::{Nodes, UNNUMBERED};
use crate::statics::problem::FaceSet;

/// How the stored mesh is spread over the ranks.
pub(crate) struct Share {
    blocks: Range<u64>,
    /// The ids of this rank's elements.
    pub elements: Range<u64>,
    /// The id of each rank's first node, and the number of all.
    nodes: Vec<u64>,
}

/// A rank's elements, in the database's order.
pub(super) struct Elements {
    pub cells: Vec<Cell>,
    pub materials: Vec<Material>,
    /// For each element and each set that was asked for, a bit for each side that is in it.
    pub exposed: Vec<u8>,
}

/// Their corners. The anchored nodes here are all that the rank has heard of, whether it uses them or not.
pub(super) struct Corners {
    pub corners: Vec<[u32; 8]>,
    /// The masters are in the database's order.
    pub nodes: Nodes,
    /// The ids of the anchored nodes, and of the hanging ones.
    pub ids: [Vec<u64>; 2],
}

/// The id of a hanging node, and then those of its masters, padded with -1.
type HangingRow = [i64; 5];

/// Numbers nodes by their ids: a rank's own first, and then others as they turn up.
struct Register {
    own: Range<u64>,
    others: Mutex<FxHashMap<u64, u32>>,
}

impl Register {
    #[inline]
    fn number(&self, id: u64) -> u32 {
        if self.own.contains(&id) {
            return (id - self.own.start) as u32;
        }
        let mut others = self.others.lock().unpoisoned();
        let next = (self.own.end - self.own.start) as u32 + others.len() as u32;
        *others.entry(id).or_insert(next)
    }
}

impl Share {
    /// Gives all ranks about as many elements, in whole blocks. All ranks call.
    pub fn new(store: &Store, group: &Group) -> Result<Self> {
        let (all, block) = (
            store.counts(),
            store.block_of_element(store.counts().elements * group.rank as u64 / group.size as u64),
        );
        let Block { numbers, before, .. } = group.agree(block)?;
        let mut starts = group.all_gather(if group.rank == 0 {
            [0; 3]
        } else {
            [numbers.start, before.elements, before.nodes]
        });
        starts.push([store.blocks(None), all.elements, all.nodes]);
        let (start, end) = (starts[group.rank], starts[group.rank + 1]);
        Ok(Self {
            blocks: start[0]..end[0],
            elements: start[1]..end[1],
            nodes: starts.iter().map(|at| at[2]).collect(),
        })
    }

    /// The rank whose blocks have a node.
    pub fn home(&self, node: u64) -> usize {
        self.nodes.partition_point(|start| *start <= node) - 1
    }

    /// The ids of the nodes in a rank's blocks.
    pub fn nodes_of(&self, rank: usize) -> Range<u64> {
        self.nodes[rank]..self.nodes[rank + 1]
    }

    pub(super) fn read_elements(
        &self,
        store: &Store,
        rule: &MaterialRule,
        listed: &[FaceSet],
        job: &Job,
    ) -> Result<Elements> {
        let (count, domain) =
            ((self.elements.end - self.elements.start) as usize, &store.header().domain);
        let named = NamedSets::of(store.header());
        let wanted =
            listed.iter().map(|set| set.among(&named.names())).collect::<Result<Vec<_>>>()?;
        let mut all = Elements {
            cells: vec![Cell::default(); count],
            materials: vec![Material::default(); count],
            exposed: vec![0; count * wanted.len()],
        };
        let blocks = self
            .blocks
            .clone()
            .map(|number| store.block(None, number))
            .collect::<Result<Vec<_>>>()?;
        let (mut cells, mut materials, mut exposed) =
            (&mut all.cells[..], &mut all.materials[..], &mut all.exposed[..]);
        // Each block keeps its own outcome, so that the error is always the first element's.
        let mut outcomes = vec![Ok(()); blocks.len()];
        let tasks = blocks.iter().zip(&mut outcomes).map(|(block, outcome)| {
            let rows = ..block.counts.elements as usize;
            let parts = cells
                .split_off_mut(rows)
                .zip(materials.split_off_mut(rows))
                .zip(exposed.split_off_mut(..rows.end * wanted.len()));
            (block, parts.unwrap_or_default(), outcome)
        });
        let progress = job.progress("read", blocks.len() as u64);
        let state = || (DecodedBlock::default(), Boundary::new(store));
        parallel::for_each_of(
            job.threads,
            tasks,
            state,
            |(decoded, boundary), (block, ((cells, materials), exposed), outcome)| {
                decoded.read(store, block)?;
                for (row, cell) in decoded.cells().enumerate() {
                    cells[row] = cell;
                    match rule.of(decoded, row) {
                        Ok(material) => materials[row] = material,
                        Err(error) => {
                            *outcome = Err(error.at(shown(&domain.point(cell.octant(), [0.5; 3]))));
                            break;
                        }
                    }
                    for face in if wanted.is_empty() { &[] } else { boundary.faces(cell)? } {
                        // Those are a mirrored element's sides with x reversed.
                        let side = face.side ^ usize::from(domain.is_mirrored() && face.side < 2);
                        for set in named.of_face(domain, (decoded, row), cell, *face) {
                            if let Some(place) = wanted.iter().position(|own| *own == set) {
                                exposed[row * wanted.len() + place] |= 1 << side;
                            }
                        }
                    }
                }
                progress.add(1)
            },
        )?;
        outcomes.into_iter().collect::<Result<()>>().map(|()| all)
    }

    /// All ranks call.
    pub(super) fn read_corners(&self, store: &Store, group: &Group, job: &Job) -> Result<Corners> {
        let register = Register { own: self.nodes_of(group.rank), others: Mutex::default() };
        let (mut corners, mut rows) = group.agree(self.connect(store, &register, job))?;
        // Each rank asks the homes of its other nodes which of those hang.
        rows.sort_unstable();
        let mut asked = vec![Vec::new(); group.size];
        register
            .others
            .lock()
            .unpoisoned()
            .keys()
            .for_each(|id| asked[self.home(*id)].push(*id as i64));
        let row_of =
            |id: &i64| rows.binary_search_by_key(id, |row| row[0]).ok().map(|place| rows[place]);
        let answers = Vec::from_iter(
            group
                .all_to_all(&asked)
                .iter()
                .map(|ids| Vec::from_iter(ids.iter().filter_map(row_of))),
        );
        rows.extend(group.all_to_all(&answers).concat());

        let (mut nodes, mut hangs) = (Nodes::default(), Vec::new());
        for row in &rows {
            let masters = [1, 2, 3, 4]
                .map(|n| register.number(row[if row[n] < 0 { n - 2 } else { n }] as u64));
            hangs.push((register.number(row[0] as u64), nodes.hang(masters)));
        }
        let mut ids = Vec::from_iter(register.own);
        let mut others = Vec::from_iter(register.others.into_inner().unpoisoned());
        others.sort_unstable_by_key(|(_, number)| *number);
        ids.extend(others.iter().map(|(id, _)| id));
        nodes.anchored = ids.len();
        if !hangs.is_empty() {
            let mut marked = vec![UNNUMBERED; ids.len()];
            hangs.iter().for_each(|(node, mark)| marked[*node as usize] = *mark);
            for node in corners.as_flattened_mut() {
                *node = if marked[*node as usize] == UNNUMBERED {
                    *node
                } else {
                    marked[*node as usize]
                };
            }
        }
        Ok(Corners { corners, nodes, ids: [ids, rows.iter().map(|row| row[0] as u64).collect()] })
    }

    /// The numbers of the elements' corners, and the ids of the rank's hanging nodes with their masters'.
    fn connect(
        &self,
        store: &Store,
        register: &Register,
        job: &Job,
    ) -> Result<(Vec<[u32; 8]>, Vec<HangingRow>)> {
        let count = (self.elements.end - self.elements.start) as usize;
        let tables = Mutex::new((vec![[0; 8]; count], Vec::new()));
        // The place of each corner in VTK's order, which the tables have.
        let order = if store.header().domain.is_mirrored() {
            [1, 0, 2, 3, 5, 4, 6, 7]
        } else {
            [0, 1, 3, 2, 4, 5, 7, 6]
        };
        let wanted =
            Wanted { elements: true, points: false, hanging: store.counts().hanging() > 0 };
        Connectivity::new(store)?.within(self.blocks.clone()).run(
            job,
            wanted,
            |batch: &mut Vec<[u32; 8]>, rows| {
                batch.clear();
                let ids = rows.tables.elements.as_chunks::<8>().0;
                batch.extend(
                    ids.iter().map(|ids| order.map(|place: usize| register.number(ids[place]))),
                );
                let (corners, hanging) = &mut *tables.lock().unpoisoned();
                corners[(rows.first_element - self.elements.start) as usize..][..batch.len()]
                    .copy_from_slice(batch);
                hanging.extend(&rows.tables.hanging);
                Ok(())
            },
        )?;
        Ok(tables.into_inner().unpoisoned())
    }
}
