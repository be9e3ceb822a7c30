//! The lattice's coordinates, in which the smallest elements are unit cubes, and their map to the world.

use octweave_base::text::place;
use octweave_base::vector::{Matrix, Vector, determinant, dot, dual, scale, sub};
use octweave_mesh::{AxisPermutation, ends};
use octweave_store::Header;
use octweave_tree::{Cell, Domain, Octant};

#[derive(Clone)]
pub(crate) struct Frame {
    pub domain: Domain,
    /// The level of the smallest elements.
    pub finest: i32,
    /// Where the sample ends. That of an image leaves out its padding.
    pub ends: Vector,
    /// The face set on each side of the domain.
    pub sets: [usize; 6],
    /// The world's vector of a unit step along each axis.
    steps: Matrix,
    duals: Matrix,
}

impl Frame {
    pub fn new(header: &Header) -> Self {
        let (domain, world) = (header.domain.clone(), AxisPermutation::new(&header.domain));
        let finest = header.tally.levels.iter().rposition(|count| *count > 0).unwrap_or(0) as i32;
        let step = |axis: usize| match domain.edges().get(axis) {
            Some(edge) => scale(*edge, 0.5f64.powi(finest) / f64::from(domain.roots()[axis])),
            None => [0.0, 0.0, 1.0],
        };
        let (steps, deepest) = ([0, 1, 2].map(step), i32::from(domain.max_level()));
        Self {
            ends: ends(header).map(|end| end as f64 * 0.5f64.powi(deepest - finest)),
            sets: std::array::from_fn(|side| world.side(side)),
            duals: dual(&steps),
            domain,
            finest,
            steps,
        }
    }

    /// The edge of a cell of some level.
    #[inline]
    pub fn size(&self, level: i32) -> f64 {
        f64::from_bits(((1023 + self.finest - level) as u64) << 52)
    }

    /// That of the layer that a flat mesh becomes: the edge of its smallest elements.
    pub fn thickness(&self) -> f64 {
        self.domain.cell_size(self.finest as u8)[0]
    }

    /// The world's volume of a unit cube.
    pub fn unit_volume(&self) -> f64 {
        determinant(&self.steps).abs()
    }

    /// Whether a cell starts where the sample has ended along an axis.
    #[inline]
    pub fn is_past_end(&self, cell: Cell, axis: usize) -> bool {
        f64::from(cell.index[axis]) * self.size(cell.level) >= self.ends[axis]
    }

    #[inline]
    pub fn to_world(&self, at: Vector) -> Vector {
        self.domain.point(Octant::new([0; 3], self.finest as u8), at)
    }

    /// The world's vector between two points of the lattice.
    #[inline]
    pub fn stretched(&self, step: Vector) -> Vector {
        [0, 1, 2].map(|world| dot(step, self.steps.map(|axis| axis[world])))
    }

    pub fn to_lattice(&self, point: Vector) -> Vector {
        self.duals.map(|dual| dot(dual, sub(point, self.domain.origin())))
    }

    /// A point of the lattice, for a message.
    pub fn shown(&self, at: Vector) -> String {
        place(&self.to_world(at))
    }
}
