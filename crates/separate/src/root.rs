//! The root cell. Its side is a power of two, so the corners of all cells are exact.

use octweave_base::{Error, Result};
use octweave_geometry::{Bounds, Point};
use octweave_tree::{Cell, Domain};

/// The square or cube that a tree divides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RootCell<const D: usize> {
    origin: Point<D>,
    side: f64,
}

impl<const D: usize> RootCell<D> {
    /// The smallest root that covers a box. Its origin is the box's least corner, rounded down to a
    /// multiple of 1/256 of its side.
    pub fn around(bounds: &Bounds<D>) -> Result<Self> {
        let reach = (0..D)
            .fold(0.0, |most, axis| bounds.min[axis].abs().max(bounds.max[axis].abs()).max(most));
        if !reach.is_finite() {
            return Err(Error::input("no object has any points"));
        }
        let extent = Some(bounds.longest().1).filter(|extent| *extent > 0.0).unwrap_or(1.0);
        // Clearing the mantissa rounds down to a power of two. The lower limit from `reach` keeps
        // the origin exact.
        let mut side = f64::from_bits(extent.max(reach * 2f64.powi(-44)).to_bits() & 0x7ff << 52);
        loop {
            let origin = bounds.min.map(|x| (x / (side / 256.0)).floor() * (side / 256.0) + 0.0);
            if (0..D).all(|axis| origin[axis] + side >= bounds.max[axis]) {
                return Ok(Self { origin, side });
            }
            side *= 2.0;
        }
    }

    /// The deepest level whose corners are exact.
    pub fn deepest(&self) -> u8 {
        let reach = self.origin.iter().fold(self.side, |most, x| most.max(x.abs() + self.side));
        (0..=31).take_while(|level| self.size(*level) * 2f64.powi(53) >= reach).last().unwrap_or(0)
            as u8
    }

    /// The side of a cell at a level: `side / 2^level`, with the power built from its exponent
    /// bits.
    #[inline(always)]
    pub fn size(&self, level: i32) -> f64 {
        self.side * f64::from_bits(((1023 - level) as u64) << 52)
    }

    /// A cell's closed box.
    #[inline(always)]
    pub fn bounds(&self, cell: Cell) -> Bounds<D> {
        let (size, mut bounds) = (self.size(cell.level), Bounds::at(self.origin));
        for axis in 0..D {
            bounds.min[axis] += f64::from(cell.index[axis]) * size;
            bounds.max[axis] = bounds.min[axis] + size;
        }
        bounds
    }

    /// A point in a cell's local coordinates, which run from 0 to 1.
    pub(crate) fn to_local(self, cell: Cell, point: Point<D>) -> Point<D> {
        let (low, size) = (self.bounds(cell).min, self.size(cell.level));
        std::array::from_fn(|axis| (point[axis] - low[axis]) / size)
    }

    /// The root as a mesh's domain.
    pub fn domain(&self) -> Result<Domain> {
        Domain::new(&self.origin, &self.origin.map(|x| x + self.side), &[1; D])
    }
}
