//! The entities of a family, and tables about them for one degree.
//!
//! An entity has a coordinate from 0 to 4 on each axis. At an even one it is a point along that
//! axis, and at an odd one it spans a child. Its position `x + 5 * y + 25 * z` is also its bit in
//! a mask. A root's holder has one child, so its coordinates end at 2.
//!
//! A *piece* is the entities inside one edge or face of the split cell, or inside the cell. They
//! are shared with the same neighbours, so they have one owner, and all hang or none does. The
//! split cell's corners are in no piece, since they are entities of the family above.

use octweave_tree::bits;

use super::lobatto;
use crate::tree::window::{VIEW, step};

const STRIDES: [usize; 3] = [1, 5, 25];

pub fn coordinates(entity: usize) -> [usize; 3] {
    [entity % 5, entity / 5 % 5, entity / 25]
}

/// The entity at a child's lower corner. Twice that is the split cell's corner of the same number.
#[inline(always)]
pub const fn corner(child: usize) -> usize {
    2 * (child & 1) + 5 * (child & 2) + 25 * (child >> 1 & 2)
}

fn mask_where(test: impl Fn([usize; 3]) -> bool) -> u128 {
    (0..125).filter(|entity| test(coordinates(*entity))).map(|entity| 1 << entity).sum()
}

pub fn each(mask: u128) -> impl Iterator<Item = usize> {
    bits::each(mask as u64).chain(bits::each((mask >> 64) as u64).map(|bit| bit + 64))
}

pub struct Piece {
    /// The cells of the view that share it.
    pub around: u64,
    /// Its entities that have nodes.
    pub entities: Vec<u8>,
    /// The vertex in its middle.
    pub middle: u8,
    /// The same place as an entity of the family above, counted from the split cell's corner, and
    /// the middle one among that entity's nodes.
    pub coarser: (u8, u32),
}

/// The pieces of a family, or of a holder.
pub struct Layout {
    pub pieces: Vec<Piece>,
    /// The entities of all pieces.
    pub counted: u128,
    /// What to add to an entity's position here to get its position in each neighbour.
    pub shifts: [i8; 64],
    /// For each of a view's nine rows and each set of its cells, the entities shared with them.
    rows: [[u128; 8]; 9],
}

impl Layout {
    /// `span` is the greatest coordinate. `nodes` has the number of nodes in each entity.
    fn new(span: usize, dimension: usize, nodes: &[u32; 125]) -> Self {
        let planes = [0, 1, 2].map(|axis| [0, span].map(|end| mask_where(|at| at[axis] == end)));
        let shared = |position: usize| {
            let on = |axis: usize| match step(position)[axis] {
                0 => u128::MAX,
                step => planes[axis][usize::from(step > 0)],
            };
            on(0) & on(1) & on(2)
        };
        let mut pieces = Vec::new();
        for sides in (0..3usize.pow(dimension as u32)).map(|n| [n % 3, n / 3 % 3, n / 9]) {
            let side_of = |at: usize| usize::from(at > 0) + usize::from(at >= span);
            let inside =
                mask_where(|at| at.map(side_of) == sides && at.iter().all(|at| *at <= span));
            let entities: Vec<_> =
                each(inside).filter(|at| nodes[*at] > 0).map(|at| at as u8).collect();
            let coarser = (0..3).map(|axis| sides[axis] * STRIDES[axis]).sum::<usize>();
            if !entities.is_empty() && (span == 2 || sides.contains(&1)) {
                let around = bits::each(VIEW).filter(|at| shared(*at) & inside != 0);
                pieces.push(Piece {
                    around: around.map(|position| 1 << position).sum(),
                    entities,
                    middle: (coarser * span / 2) as u8,
                    coarser: (coarser as u8, nodes[coarser] / 2),
                });
            }
        }
        let shift = |position: usize| {
            let moved = (0..3).map(|axis| step(position)[axis] * STRIDES[axis] as i32).sum::<i32>();
            (-moved * span as i32) as i8
        };
        let row = |row: usize| {
            let cells = [0, 1, 2].map(|x| shared(x + 4 * (row % 3) + 16 * (row / 3)));
            std::array::from_fn(|set| bits::each(set as u8).fold(0, |all, x| all | cells[x]))
        };
        Self {
            counted: pieces.iter().flat_map(|piece| &piece.entities).map(|at| 1 << at).sum(),
            pieces,
            shifts: std::array::from_fn(shift),
            rows: std::array::from_fn(row),
        }
    }

    /// The entities that are shared with any of these cells of the view.
    #[inline(always)]
    pub fn shared(&self, cells: u64) -> u128 {
        let row =
            |row: usize| self.rows[row][(cells >> (4 * (row % 3) + 16 * (row / 3)) & 7) as usize];
        (0..9).fold(0, |all, at| all | row(at))
    }
}

pub struct Lattice {
    pub degree: usize,
    /// That of holders, and that of other families.
    layouts: [Layout; 2],
    /// The entities with no, one, two and three odd coordinates, and the nodes in each.
    pub kinds: [(u128, u32); 4],
    /// For each set of children, the entities on them.
    pub touched: [u128; 256],
    /// For each node of an element, i fastest: its entity from the element's corner, and its place
    /// among that entity's nodes.
    pub element: Vec<(u8, u16)>,
    /// The Gauss-Lobatto points.
    pub points: Vec<f64>,
}

impl Lattice {
    pub fn new(degree: usize, dimension: usize) -> Self {
        let odd = |at: [usize; 3]| at.iter().filter(|at| *at % 2 == 1).count() as u32;
        let inside = degree - 1;
        let nodes = std::array::from_fn(|entity| (inside as u32).pow(odd(coordinates(entity))));
        let child =
            mask_where(|at| (0..3).all(|axis| at[axis] <= if axis < dimension { 2 } else { 0 }));
        let node = |node: usize| {
            let (mut entity, mut place, mut stride) = (0, 0, 1);
            for axis in 0..dimension {
                let at = node / (degree + 1).pow(axis as u32) % (degree + 1);
                entity += (usize::from(at > 0) + usize::from(at == degree)) * STRIDES[axis];
                if 0 < at && at < degree {
                    (place, stride) = (place + (at - 1) * stride, stride * inside);
                }
            }
            (entity as u8, place as u16)
        };
        Self {
            degree,
            layouts: [2, 4].map(|span| Layout::new(span, dimension, &nodes)),
            kinds: [0, 1, 2, 3].map(|n| (mask_where(|at| odd(at) == n), (inside as u32).pow(n))),
            touched: std::array::from_fn(|set| {
                bits::each(set as u8).fold(0, |all, c| all | child << corner(c))
            }),
            element: (0..(degree + 1).pow(dimension as u32)).map(node).collect(),
            points: lobatto::points(degree),
        }
    }

    /// The layout of the families whose children have this level.
    #[inline(always)]
    pub fn layout(&self, level: usize) -> &Layout {
        &self.layouts[usize::from(level > 0)]
    }

    /// The nodes in these entities.
    #[inline(always)]
    pub fn count(&self, entities: u128) -> u32 {
        if self.degree <= 2 {
            return entities.count_ones();
        }
        self.kinds.iter().map(|(kind, nodes)| (entities & kind).count_ones() * nodes).sum()
    }

    /// An entity's nodes in order, by their indices among the family's `2 * degree + 1` a side.
    pub fn nodes(&self, entity: usize) -> impl Iterator<Item = [usize; 3]> {
        let [x, y, z] = coordinates(entity).map(|at| {
            let start = at / 2 * self.degree;
            if at % 2 == 0 { start..start + 1 } else { start + 1..start + self.degree }
        });
        z.flat_map(move |k| {
            let x = x.clone();
            y.clone().flat_map(move |j| x.clone().map(move |i| [i, j, k]))
        })
    }

    /// Where such an index lies, in children from the family's corner.
    pub fn offset(&self, index: usize) -> f64 {
        (index / self.degree) as f64 + self.points[index % self.degree]
    }
}
