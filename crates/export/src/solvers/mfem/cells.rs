//! Prints the cells of the refinement tree, each after its children.
//!
//! The roots take the first rows, and all other cells follow in that order. Each thread prints the subtrees that
//! lie wholly among its leaves, and one more printer joins those into the cells above them.

use octweave_base::Result;
use octweave_mesh::Boundary;
use octweave_store::Store;
use octweave_tree::{Cell, Domain};

use super::parents::ParentRows;
use super::rows::{push_cell, push_face};

/// How a domain's cells and vertices are numbered.
#[derive(Clone, Copy)]
pub(super) struct Numbers {
    roots: [u64; 3],
    /// The number of root corners along each axis.
    pub lattice: [u64; 3],
    /// The corners or children of a cell.
    pub corners: usize,
    /// The corner or child, in Z-order, at each place of VTK's order.
    order: [usize; 8],
}

impl Numbers {
    pub fn new(domain: &Domain) -> Self {
        let roots = domain.roots().map(u64::from);
        Self {
            roots,
            lattice: [0, 1, 2].map(|axis| roots[axis] + u64::from(axis < domain.dimension())),
            corners: 1 << domain.dimension(),
            order: [0, 1, 3, 2, 4, 5, 7, 6].map(|c| c ^ usize::from(domain.is_mirrored())),
        }
    }

    pub fn roots(&self) -> u64 {
        self.roots.iter().product()
    }

    /// The roots' corners take the lowest vertex ids, and the nodes follow from this one.
    pub fn first_node(&self) -> u64 {
        self.lattice.iter().product()
    }

    /// Puts what is listed in Z-order into VTK's order.
    #[inline(always)]
    pub fn ordered(&self, items: &[u64; 8]) -> [u64; 8] {
        std::array::from_fn(|place| items[self.order[place] & 7])
    }

    /// The vertex ids of a cell's corners in Z-order, given its nodes in VTK's.
    #[inline(always)]
    pub fn vertices(&self, cell: Cell, nodes: &[u64]) -> [u64; 8] {
        let (mut vertices, first) = ([0; 8], self.first_node());
        for (corner, node) in self.order.iter().zip(nodes) {
            vertices[corner & 7] = first + node;
        }
        let (within, [nx, ny, _]) = ((1 << cell.level) - 1, self.lattice);
        if cell.index.iter().all(|index| (u64::from(*index) + 1) & within <= 1) {
            for corner in 0..self.corners {
                let [i, j, k] =
                    [0, 1, 2].map(|a| u64::from(cell.index[a]) + (corner >> a & 1) as u64);
                if (i | j | k) & within == 0 {
                    let [i, j, k] = [i, j, k].map(|index| index >> cell.level);
                    vertices[corner] = i + nx * (j + ny * k);
                }
            }
        }
        vertices
    }

    /// The number of cells in a tree with so many leaves.
    pub fn cells(&self, leaves: u64) -> u64 {
        leaves + (leaves - self.roots()) / (self.corners as u64 - 1)
    }

    /// The rows before those of a leaf, which has `leaves` others before it.
    pub fn rows_before(&self, leaf: Cell, leaves: u64) -> u64 {
        let waiting: u64 = (0..leaf.level).map(|up| leaf.ancestor(up).place() as u64).sum();
        let mut roots = 0;
        for up in 0..25 {
            let above = leaf.ancestor(leaf.level).ancestor(up);
            for earlier in (0..above.place()).map(|child| above.ancestor(1).child(child)) {
                let along = |a: usize| {
                    self.roots[a].saturating_sub(u64::from(earlier.index[a]) << up).min(1 << up)
                };
                roots += (0..3).map(along).product::<u64>();
            }
        }
        // Each split cell so far has joined a family into one. What is left is whole roots, and children that wait.
        let splits = (leaves - waiting - roots) / (self.corners as u64 - 1);
        self.roots() + leaves + splits - roots
    }
}

/// A cell of the balanced tree whose rows have all been printed.
#[derive(Clone, Copy)]
pub(super) struct Subtree {
    pub cell: Cell,
    /// Its corners' vertex ids, in Z-order.
    pub vertices: [u64; 8],
    /// The rows up to its own, which is the last.
    pub rows: u64,
    /// The level and the attribute of the original tree's leaf at its upper corner.
    pub leaf: (i32, u32),
}

/// Prints cells from their leaves up.
pub(super) struct CellPrinter<'a> {
    numbers: Numbers,
    boundary: Boundary<'a>,
    /// The subtrees whose parents are yet to be printed.
    pub waiting: Vec<Subtree>,
    /// The rows of cells, and of boundary faces.
    pub texts: [Vec<u8>; 2],
    pub faces: u64,
    pub parents: ParentRows,
}

impl<'a> CellPrinter<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self {
            numbers: Numbers::new(&store.header().domain),
            boundary: Boundary::new(store),
            waiting: Vec::new(),
            texts: Default::default(),
            faces: 0,
            parents: ParentRows::default(),
        }
    }

    /// Takes the balanced tree's next leaf, whose `rows` are those before it. Returns as [`Self::join`] does.
    #[inline]
    pub fn add(&mut self, mut leaf: Subtree) -> Result<Option<u64>> {
        if leaf.cell.level == leaf.leaf.0 {
            self.print_leaf(&mut leaf)?;
        }
        self.join(leaf)
    }

    /// Takes the next subtree, and prints each cell that it completes. Returns the rows so far, or `None` if it
    /// completes a cell whose first children went to another printer.
    #[inline]
    pub fn join(&mut self, mut done: Subtree) -> Result<Option<u64>> {
        let corners = self.numbers.corners;
        while done.cell.level > 0 {
            self.waiting.push(done);
            if done.cell.place() + 1 < corners {
                break;
            }
            let Some(first) = self.waiting.len().checked_sub(corners) else { return Ok(None) };
            done.cell = done.cell.ancestor(1);
            for (corner, child) in self.waiting[first..].iter().enumerate() {
                done.vertices[corner & 7] = child.vertices[corner & 7];
            }
            if done.cell.level == done.leaf.0 {
                self.print_leaf(&mut done)?;
            } else if done.cell.level < done.leaf.0 {
                self.print_split(&mut done, first);
            }
            self.waiting.truncate(first);
        }
        Ok(Some(done.rows))
    }

    #[inline(always)]
    fn print_leaf(&mut self, leaf: &mut Subtree) -> Result<()> {
        let vertices = &self.numbers.ordered(&leaf.vertices)[..self.numbers.corners];
        if self.boundary.may_border(leaf.cell) {
            for face in self.boundary.faces(leaf.cell)? {
                push_face(&mut self.texts[1], *face, vertices);
                self.faces += 1;
            }
        }
        if leaf.cell.level > 0 {
            push_cell(&mut self.texts[0], Some(leaf.leaf.1), 0, vertices);
            leaf.rows += 1;
        }
        Ok(())
    }

    /// Prints the parent of the family that starts at this place among the waiting.
    fn print_split(&mut self, parent: &mut Subtree, first: usize) {
        let (family, all) = (&self.waiting[first..], self.numbers.corners - 1);
        // A new vertex is in the middle of the cell along the axes in `middle`, and at either end
        // along the others. It is defined as the midpoint along the first of those axes, so that
        // all cells around it name the same parents.
        for middle in 1..all + 1 {
            let axis = middle & middle.wrapping_neg();
            for child in octweave_tree::bits::subsets(all & !middle) {
                let (corner, lower, upper) =
                    ((child | middle) & 7, &family[child], &family[child | axis]);
                let ends = [lower.vertices[(corner ^ axis) & 7], upper.vertices[corner]];
                self.parents.set(lower.vertices[corner], ends);
            }
        }
        if parent.cell.level > 0 {
            let children =
                self.numbers.ordered(&std::array::from_fn(|child| family[child & all].rows - 1));
            push_cell(&mut self.texts[0], None, all, &children[..=all]);
            parent.rows += 1;
        }
    }
}
