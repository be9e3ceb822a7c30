//! One rank's part of the body: its grid, and how that lies in the database and in the world.
//!
//! Lengths here count the edges of the mesh's smallest elements.

use octweave_base::vector::{Vector, add};
use octweave_base::{Job, Result};
use octweave_comm::Group;
use octweave_mesh::{AxisPermutation, ends};
use octweave_store::Store;

use super::materials::{Material, MaterialRule};
use super::read::{Corners, Elements, Share};
use crate::body::Frame;
use crate::statics::grid::{Grid, HANGS, Nodes, UNNUMBERED};
use crate::statics::problem::FaceSet;
use crate::statics::sharing::Sharing;

pub(crate) struct Specimen<'a> {
    pub store: &'a Store,
    pub frame: Frame,
    pub share: Share,
    pub grid: Grid,
    /// Each element's place among those that the rank has read.
    pub rows: Vec<u32>,
    /// The database's ids of the anchored nodes, and of the hanging ones.
    pub ids: [Vec<u64>; 2],
    /// Of the anchored nodes.
    pub positions: Vec<[u32; 3]>,
    /// The level of the smallest elements.
    pub finest: i32,
    /// Their edges, in the mesh's units.
    pub edges: Vector,
    /// The size of the sample. That of an image leaves out its padding.
    pub size: Vector,
    /// The face set on each side of the domain.
    sets: [usize; 6],
    /// By row.
    materials: Vec<Material>,
    /// The named sets that are no sides. Each row has a byte for each, with a bit for each of its faces in it.
    listed: Vec<FaceSet>,
    exposed: Vec<u8>,
}

impl<'a> Specimen<'a> {
    /// All ranks call. Beyond the sides, only the sets that are `named` can be asked for.
    pub(super) fn read(
        (store, frame, share): (&'a Store, Frame, Share),
        rule: &MaterialRule,
        named: &[FaceSet],
        group: &Group,
        job: &Job,
    ) -> Result<Self> {
        let (header, world) = (store.header(), AxisPermutation::new(&store.header().domain));
        let mut listed = Vec::new();
        for set in named.iter().filter(|set| set.side().is_none()) {
            listed.extend((!listed.contains(set)).then_some(*set));
        }
        let Elements { cells, materials, exposed } =
            group.agree(share.read_elements(store, rule, &listed, job))?;
        let Corners { corners, nodes, ids } = share.read_corners(store, group, job)?;
        let finest = header.tally.levels.iter().rposition(|count| *count > 0).unwrap_or(0) as i32;
        let mut specimen = Self {
            rows: Vec::from_iter(0..cells.len() as u32),
            grid: Grid { cells, corners, nodes, fixed: Vec::new(), sharing: Sharing::none(group) },
            positions: Vec::new(),
            edges: header.domain.cell_size(finest as u8),
            size: ends(header)
                .map(|end| end as f64 / 2f64.powi(store.space().max_level() - finest)),
            sets: std::array::from_fn(|side| world.side(side)),
            store,
            frame,
            share,
            ids,
            finest,
            materials,
            listed,
            exposed,
        };
        specimen.retain(&|_| true);
        specimen.place_nodes();
        Ok(specimen)
    }

    fn place_nodes(&mut self) {
        self.positions = vec![[0; 3]; self.grid.nodes.anchored];
        for (element, corners) in self.grid.corners.iter().enumerate() {
            for (corner, node) in corners.iter().enumerate().filter(|(_, node)| *node & HANGS == 0)
            {
                self.positions[*node as usize] = self.corner(element, corner);
            }
        }
        // A master may be a corner on another rank alone.
        self.grid.sharing.merge(&mut self.positions, std::cmp::max);
        for masters in &mut self.grid.nodes.hanging {
            let count = if masters[0] == masters[2] { 2 } else { 4 };
            masters[..count].sort_unstable_by_key(|node| {
                [2, 1, 0].map(|axis| self.positions[*node as usize][axis])
            });
            masters.copy_within(..4 - count, count);
        }
    }

    /// Keeps some elements, and numbers their nodes afresh. All ranks call.
    pub(super) fn retain(&mut self, keeps: &dyn Fn(usize) -> bool) {
        let Self { grid, rows, ids, positions, share, .. } = self;
        let (old, mut nodes, mut count) = (&grid.nodes, Nodes::default(), 0);
        let mut numbers = [old.anchored, old.hanging.len()].map(|count| vec![UNNUMBERED; count]);
        let [anchored, hanging] = &mut numbers;
        for element in (0..rows.len()).filter(|element| keeps(*element)) {
            let corners =
                grid.corners[element].map(|node| match hanging.get_mut((node ^ HANGS) as usize) {
                    None => nodes.number(&mut anchored[node as usize]),
                    Some(number) => {
                        if *number == UNNUMBERED {
                            let masters = old.hanging[(node ^ HANGS) as usize];
                            let masters =
                                masters.map(|master| nodes.number(&mut anchored[master as usize]));
                            *number = nodes.hang(masters);
                        }
                        *number
                    }
                });
            (grid.cells[count], grid.corners[count], rows[count]) =
                (grid.cells[element], corners, rows[element]);
            count += 1;
        }
        grid.cells.truncate(count);
        grid.corners.truncate(count);
        rows.truncate(count);
        *ids = [
            renumbered(&ids[0], anchored, nodes.anchored),
            renumbered(&ids[1], hanging, nodes.hanging.len()),
        ];
        *positions = renumbered(positions, anchored, nodes.anchored);
        let group = &grid.sharing.group;
        if group.size > 1 {
            grid.sharing = Sharing::new(group, ids[0].iter().copied().zip(0..).collect(), &|id| {
                share.home(id)
            });
        }
        grid.nodes = nodes;
    }

    pub fn group(&self) -> &Group {
        &self.grid.sharing.group
    }

    pub fn material(&self, element: usize) -> &Material {
        &self.materials[self.rows[element] as usize]
    }

    /// An element's edge.
    pub fn edge(&self, element: usize) -> u32 {
        1 << (self.finest - self.grid.cells[element].level)
    }

    /// An element's volume, in the mesh's units.
    pub fn volume(&self, element: usize) -> f64 {
        f64::from(self.edge(element)).powi(3) * self.edges.iter().product::<f64>()
    }

    pub fn corner(&self, element: usize, corner: usize) -> [u32; 3] {
        let index = self.grid.cells[element].index;
        [0, 1, 2].map(|axis| (index[axis] + (corner >> axis & 1) as u32) * self.edge(element))
    }

    /// A position in the mesh's units, along the body's axes from the domain's corner.
    pub fn offset(&self, position: [u32; 3]) -> Vector {
        [0, 1, 2].map(|axis| f64::from(position[axis]) * self.edges[axis])
    }

    /// The same in the world.
    pub fn in_world(&self, position: [u32; 3]) -> Vector {
        add(self.store.header().domain.origin(), self.frame.in_world(self.offset(position)))
    }

    /// The sample's lengths, in the mesh's units.
    pub fn lengths(&self) -> Vector {
        [0, 1, 2].map(|axis| self.size[axis] * self.edges[axis])
    }

    /// The body's axis that is nearest to one of the world's, and whether it runs against that.
    pub fn nearest_axis(&self, world: usize) -> (usize, bool) {
        let side = self.sets.iter().position(|set| *set == 2 * world).unwrap_or(0);
        (side / 2, side % 2 == 1)
    }

    /// The elements in a set of faces, each with its side: twice its axis, plus one for the upper.
    pub fn faces(&self, set: FaceSet) -> impl Iterator<Item = (usize, usize)> {
        let side = self.sets.iter().position(|own| Some(*own) == set.side()).unwrap_or(0);
        let place = self.listed.iter().position(|own| *own == set);
        let (axis, is_upper) = (side / 2, side % 2 == 1);
        let sides = move |element: usize| {
            let index = self.grid.cells[element].index[axis];
            match place {
                Some(place) => {
                    self.exposed[self.rows[element] as usize * self.listed.len() + place]
                }
                _ if is_upper => {
                    u8::from(f64::from((index + 1) * self.edge(element)) >= self.size[axis]) << side
                }
                _ => u8::from(index == 0) << side,
            }
        };
        (0..self.rows.len()).flat_map(move |element| {
            octweave_tree::bits::each(sides(element)).map(move |side| (element, side))
        })
    }

    /// The four nodes of an element's side.
    pub fn face_nodes(&self, (element, side): (usize, usize)) -> impl Iterator<Item = &u32> {
        let corners = self.grid.corners[element].iter().enumerate();
        corners
            .filter(move |(corner, _)| corner >> (side / 2) & 1 == side % 2)
            .map(|(_, node)| node)
    }
}

/// Values at their new numbers, which may be marked as hanging. Those without one are dropped.
fn renumbered<T: Copy + Default>(values: &[T], numbers: &[u32], count: usize) -> Vec<T> {
    let mut moved = vec![T::default(); if values.is_empty() { 0 } else { count }];
    for (value, number) in values.iter().zip(numbers).filter(|(_, number)| **number != UNNUMBERED) {
        moved[(number & !HANGS) as usize] = *value;
    }
    moved
}
