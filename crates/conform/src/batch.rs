//! What is asked for, and the pieces in which it comes.

use octweave_base::vector::Vector;
use octweave_base::{Job, Result, Sections};
use octweave_mesh::{NamedSets, Sets};
use octweave_store::Store;

/// The nodes of a simplex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Its corners.
    Linear,
    /// Those, and then the middles of its edges in VTK's order.
    Quadratic,
    /// The same, but the middles are numbered on their own, as MFEM numbers edges.
    MiddlesApart,
}

/// The kind of cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cells {
    /// Tetrahedra, or triangles in two dimensions.
    Simplices(Order),
    /// Polyhedra, which are given by their faces. A flat mesh becomes one layer.
    Polyhedra,
}

/// The ends of a tetrahedron's edges, in VTK's order. A triangle has the first three.
pub(crate) const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];

/// The face opposite each corner of a tetrahedron, anticlockwise from outside.
pub(crate) const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

impl Order {
    /// The nodes of a simplex of this dimension.
    pub fn width(self, dimension: usize) -> usize {
        if self == Self::Linear { dimension + 1 } else { (dimension + 1) * (dimension + 2) / 2 }
    }

    /// Which of a simplex's nodes make the face opposite a corner, as a simplex of one dimension less.
    pub fn face(self, dimension: usize, opposite: usize) -> Vec<usize> {
        let mut nodes = match dimension {
            2 => vec![(opposite + 1) % 3, (opposite + 2) % 3],
            _ => FACES[opposite].to_vec(),
        };
        for [a, b] in &EDGES[..self.width(dimension - 1) - dimension] {
            let is_it = |ends: &[usize; 2]| ends.contains(&nodes[*a]) && ends.contains(&nodes[*b]);
            nodes.push(dimension + 1 + EDGES.iter().position(is_it).unwrap_or(0));
        }
        nodes
    }

    /// A simplex's edges in the order in which their middles get their numbers, which is MFEM's.
    pub(crate) fn edges(self, dimension: usize) -> &'static [usize] {
        match (self, dimension) {
            (Self::Linear, _) => &[],
            (_, 2) => &[0, 1, 2],
            _ => &[0, 2, 3, 1, 4, 5],
        }
    }
}

/// What lies on the other side of a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Beyond {
    /// A cell with a greater id.
    Cell(u64),
    /// Nothing. The face is in this one of the standard sets, and perhaps in a named one.
    Boundary(usize, Option<usize>),
    /// The front or the back of a flat mesh's layer.
    Flat,
}

/// A face of a cell.
#[derive(Clone, Copy)]
pub struct Face {
    /// The cell's place in its batch.
    pub cell: u32,
    /// The corner of a simplex that is opposite it, or the number of a polygon's nodes.
    pub side: u32,
    /// Its other side.
    pub beyond: Beyond,
}

/// Consecutive cells, with the nodes that they are the first to use.
#[derive(Default)]
pub struct Batch {
    /// The id of the first of `points`.
    pub first_node: u64,
    /// The id of the first cell.
    pub first_cell: u64,
    /// The new nodes.
    pub points: Vec<Vector>,
    /// Those that are numbered apart.
    pub middles: Vec<Vector>,
    /// The nodes of each simplex in turn, or of each of the polyhedra's faces.
    pub nodes: Vec<u64>,
    /// The simplices' boundary faces; or all faces of polyhedra, by cell and then by what is beyond.
    pub faces: Vec<Face>,
    /// The place of each cell's element set.
    pub sets: Vec<u32>,
    /// The words of each field's values on the cells.
    pub columns: Vec<Vec<u32>>,
}

impl Batch {
    /// Empties it for a mesh with so many fields, and keeps its room.
    pub(crate) fn clear(&mut self, fields: usize) {
        self.columns.resize(fields, Vec::new());
        self.columns.iter_mut().chain([&mut self.sets]).for_each(Vec::clear);
        [&mut self.points, &mut self.middles].into_iter().for_each(Vec::clear);
        self.nodes.clear();
        self.faces.clear();
    }
}

/// What to make.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// A mesh with edge or corner balance.
    pub store: &'a Store,
    /// The resources.
    pub job: &'a Job,
    /// The kind of cell.
    pub cells: Cells,
    /// The element sets.
    pub sets: &'a Sets,
    /// The face sets beyond the standard ones.
    pub named: &'a NamedSets,
}

/// Takes the batches.
pub struct Sink<'a> {
    /// Is called on any thread, in no order.
    pub encode: &'a (dyn Fn(&Batch, &mut Sections) -> Result<()> + Sync),
    /// Is then called with what that has made, in the batches' order.
    pub append: &'a mut dyn FnMut(&Batch, &mut Sections) -> Result<()>,
}
