//! The cells and faces of a leaf with some pattern, worked out once.

use octweave_base::vector::Vector;

use crate::batch::{Cells, EDGES, Order};
use crate::frame::Frame;
use crate::patterns::{Pattern, Spot, eighth};
use crate::quality::{Cosines, mean};

/// A face that lies on a side of the leaf.
pub(super) struct Outer {
    pub side: usize,
    /// The eighth of the leaf that it belongs to, if the side is split.
    pub eighth: usize,
    /// In the leaf's edges.
    pub centre: Vector,
    /// Its simplex, and the corner opposite it.
    pub simplex: [u32; 2],
    /// Or the polygon's nodes.
    pub nodes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Template {
    /// Each node's place in quarters of the leaf's edge, and whether it is the middle of a simplex's edge.
    pub places: Vec<([u8; 3], bool)>,
    /// The nodes of each simplex in turn.
    pub nodes: Vec<u8>,
    pub cells: usize,
    pub faces: Vec<Outer>,
    pub cosines: Cosines,
}

fn in_edges(spot: &Spot) -> Vector {
    spot.map(|half| f64::from(half) / 2.0)
}

impl Template {
    pub fn new(pattern: Pattern, cells: Cells, frame: &Frame) -> Self {
        let mut template = Self::default();
        match cells {
            Cells::Simplices(order) => template.add_simplices(pattern, order, frame),
            Cells::Polyhedra => template.add_polygons(pattern, frame),
        }
        template
    }

    /// The node halfway between two points, which may be the same.
    fn node(&mut self, a: Spot, b: Spot) -> u8 {
        let place = ([0, 1, 2].map(|axis| a[axis] + b[axis]), a != b);
        let number = self.places.iter().position(|own| *own == place).unwrap_or(self.places.len());
        self.places.resize(self.places.len().max(number + 1), place);
        number as u8
    }

    fn add_face(&mut self, spots: &[Spot], side: usize, simplex: [u32; 2], nodes: Vec<u8>) {
        let centre = mean(&Vec::from_iter(spots.iter().map(in_edges)));
        self.faces.push(Outer { side, eighth: eighth(spots), centre, simplex, nodes });
    }

    fn add_simplices(&mut self, pattern: Pattern, order: Order, frame: &Frame) {
        let dimension = frame.domain.dimension();
        let all = match dimension {
            2 => Vec::from_iter(pattern.triangles(4).into_iter().map(|[a, b, c]| vec![a, c, b])),
            _ => pattern.tetrahedra().iter().map(|corners| corners.to_vec()).collect(),
        };
        for mut corners in all {
            corners.swap(1, if frame.domain.is_mirrored() { 2 } else { 1 });
            let mut nodes = Vec::from_iter(corners.iter().map(|spot| self.node(*spot, *spot)));
            nodes.resize(order.width(dimension), 0);
            for edge in order.edges(dimension) {
                let [a, b] = EDGES[*edge].map(|end| corners[end]);
                nodes[dimension + 1 + edge] = self.node(a, b);
            }
            for opposite in 0..=dimension {
                let mut face = corners.clone();
                face.remove(opposite);
                let is_on =
                    |side: &usize| face.iter().all(|at| at[side / 2] == *side as u8 % 2 * 2);
                if let Some(side) = (0..2 * dimension).find(is_on) {
                    self.add_face(&face, side, [self.cells as u32, opposite as u32], Vec::new());
                }
            }
            let points = Vec::from_iter(corners.iter().map(|spot| frame.stretched(in_edges(spot))));
            (self.cosines, self.cells) = (self.cosines.with(Cosines::of(&points)), self.cells + 1);
            self.nodes.extend(nodes);
        }
    }

    fn add_polygons(&mut self, pattern: Pattern, frame: &Frame) {
        let mut all = Vec::new();
        for side in if frame.domain.dimension() == 2 { 4..6 } else { 0..6 } {
            all.extend(pattern.polygons(side).into_iter().map(|ring| (side, ring)));
        }
        if frame.domain.dimension() == 2 {
            // A wall hangs from each edge of the front.
            let front = all[1].1.clone();
            for (n, a) in front.iter().enumerate() {
                let (b, below) = (front[(n + 1) % front.len()], |[x, y, _]: Spot| [x, y, 0]);
                let axis = usize::from(a[1] == b[1]);
                all.push((2 * axis + usize::from(a[axis] / 2), vec![*a, below(*a), below(b), b]));
            }
        }
        for (side, mut ring) in all {
            if frame.domain.is_mirrored() {
                ring.reverse();
            }
            let nodes = ring.iter().map(|spot| self.node(*spot, *spot)).collect();
            self.add_face(&ring, side, [0; 2], nodes);
        }
        self.cells = 1;
    }
}
