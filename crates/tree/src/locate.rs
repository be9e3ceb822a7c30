//! From world coordinates back to cells.

use octweave_base::{Error, Lanes, Result};

use crate::{AddressSpace, Cell, Domain};

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].lanes(|n| a[(n + 1) % 3] * b[(n + 2) % 3] - a[(n + 2) % 3] * b[(n + 1) % 3])
}

#[inline(always)]
fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Finds the finest cell that holds a point.
#[derive(Clone, Debug)]
pub struct Locator {
    domain: Domain,
    level: i32,
    /// The number of finest cells along each axis.
    cell_counts: [f64; 3],
    /// The rows of the matrix that converts an offset from the origin to finest cells.
    inverse: [[f64; 3]; 3],
    /// The world axis along which each edge runs, unless the domain is tilted or sheared.
    world_axes: Option<[usize; 3]>,
    /// More than rounding can move a position or a face, in finest cells.
    slack: f64,
}

/// A closed box in world coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WorldBox {
    min: [f64; 3],
    max: [f64; 3],
}

impl WorldBox {
    /// Checks the corners against a domain's dimension. They may be infinite.
    pub fn new(domain: &Domain, min: &[f64], max: &[f64]) -> Result<Self> {
        let axes = domain.dimension();
        if min.len() != axes || max.len() != axes {
            return Err(Error::argument(format!(
                "a box in {axes} dimensions needs {axes} numbers for each corner"
            )));
        }
        if !min.iter().zip(max).all(|(min, max)| min <= max) {
            return Err(Error::argument(format!(
                "the box's first corner {min:?} must not be above its second {max:?}"
            )));
        }
        let pad = |corner: &[f64]| {
            [0, 1, 2].map(|axis| corner.get(axis).map_or(0.0, |x| x.clamp(-1e100, 1e100)))
        };
        Ok(Self { min: pad(min), max: pad(max) })
    }

    /// Whether it holds a point.
    pub fn holds(&self, point: [f64; 3]) -> bool {
        (0..3).all(|axis| self.min[axis] <= point[axis] && point[axis] <= self.max[axis])
    }
}

impl Locator {
    /// Prepares for a domain.
    pub fn new(domain: &Domain) -> Self {
        let level = domain.max_level().into();
        let cell_counts = AddressSpace::new(domain).last(level).map(|last| f64::from(last) + 1.0);
        let edges =
            [0, 1, 2].map(|axis| domain.edges().get(axis).copied().unwrap_or([0.0, 0.0, 1.0]));
        let volume = dot(edges[0], cross(edges[1], edges[2]));
        let inverse = [0, 1, 2].map(|a| {
            cross(edges[(a + 1) % 3], edges[(a + 2) % 3]).map(|x| x / volume * cell_counts[a])
        });
        let is_aligned = edges.iter().all(|edge| edge.iter().filter(|x| **x != 0.0).count() == 1);
        let world_axes =
            is_aligned.then(|| edges.map(|edge| edge.iter().position(|x| *x != 0.0).unwrap_or(0)));
        let farthest = |world: usize| {
            edges.iter().fold(domain.origin()[world].abs(), |sum, edge| sum + edge[world].abs())
        };
        let reach = inverse.map(|row| dot(row.map(f64::abs), [0, 1, 2].map(farthest)));
        let slack = 64.0 * f64::EPSILON * reach[..domain.dimension()].iter().sum::<f64>();
        Self { domain: domain.clone(), level, cell_counts, inverse, world_axes, slack }
    }

    /// A point's position counted in finest cells, up to rounding.
    #[inline(always)]
    pub fn position(&self, point: [f64; 3]) -> [f64; 3] {
        let offset = [0, 1, 2].lanes(|axis| point[axis] - self.domain.origin()[axis]);
        self.inverse.lanes(|row| dot(row, offset))
    }

    /// The finest cell whose half-open box holds a point, and the axes on which the point lies
    /// exactly on that cell's lower face. The domain's upper faces belong to the cells below them.
    #[inline(always)]
    pub fn cell(&self, point: [f64; 3]) -> Option<(Cell, usize)> {
        let mut position = self.position(point);
        if self.domain.dimension() == 2 {
            position[2] = 0.5;
        }
        let index = position.lanes(|cells| cells as u32);
        let is_clear = [0, 1, 2].lanes(|axis| {
            let from_middle = (position[axis] - f64::from(index[axis]) - 0.5).abs();
            (from_middle < 0.5 - self.slack) & (position[axis] < self.cell_counts[axis])
        });
        match is_clear {
            [true, true, true] => Some((Cell { index, level: self.level }, 0)),
            _ => self.cell_near_face(point),
        }
    }

    /// The same, where rounding may matter.
    fn cell_near_face(&self, point: [f64; 3]) -> Option<(Cell, usize)> {
        let position = self.position(point);
        let (mut cell, mut on_face) = (Cell { index: [0; 3], level: self.level }, 0);
        for axis in 0..self.domain.dimension() {
            let (cell_counts, guess) = (
                self.cell_counts[axis],
                (position[axis] as u32).min(self.cell_counts[axis] as u32 - 1),
            );
            let (index, is_on_face) = match self.world_axes {
                Some(world_axes) => {
                    self.snap_to_faces(axis, world_axes[axis], point[world_axes[axis]], guess)?
                }
                None if (-1e-12..=1.0 + 1e-12).contains(&(position[axis] / cell_counts)) => {
                    (guess, position[axis] == guess.into())
                }
                None => return None,
            };
            cell.index[axis] = index;
            on_face |= usize::from(is_on_face && index > 0) << axis;
        }
        Some((cell, on_face))
    }

    /// Corrects a guessed index along one axis, and says whether `x` is on that cell's lower face.
    /// It compares with the same coordinates that nodes get, so rounding never puts a point in an
    /// element whose exported corners do not hold it.
    #[inline]
    fn snap_to_faces(&self, axis: usize, world: usize, x: f64, guess: u32) -> Option<(u32, bool)> {
        let (origin, edge) = (self.domain.origin()[world], self.domain.edges()[axis][world]);
        let sign = edge.signum();
        let face = |index: u32| {
            sign * (origin + self.domain.offset(axis, world, self.level, index.into()))
        };
        let (x, lower, count) = (sign * x, face(guess), self.cell_counts[axis] as u32);
        if lower <= x && x < face(guess + 1) {
            return Some((guess, x == lower));
        }
        if !(face(0)..=face(count).max(sign * (origin + edge))).contains(&x) {
            return None;
        }
        let (mut low, mut high) = (0, count - 1);
        while low < high {
            let middle = high - (high - low) / 2;
            if face(middle) <= x { low = middle } else { high = middle - 1 }
        }
        Some((low, x == face(low)))
    }

    /// Whether a closed cell meets a box.
    pub fn meets(&self, cell: Cell, region: &WorldBox) -> bool {
        let (domain, axes) = (&self.domain, self.domain.dimension());
        let offset = |axis: usize, world, end: f64| {
            domain.offset(axis, world, cell.level, f64::from(cell.index[axis]) + end)
        };
        let overlaps = |world: usize| {
            let extreme = |pick: fn(f64, f64) -> f64| {
                (0..axes).fold(domain.origin()[world], |sum, a| {
                    sum + pick(offset(a, world, 0.0), offset(a, world, 1.0))
                })
            };
            extreme(f64::min) <= region.max[world] && region.min[world] <= extreme(f64::max)
        };
        if !(0..axes).all(overlaps) {
            return false;
        }
        if self.world_axes.is_some() {
            return true;
        }
        // Separating axis test: try the normal of every two edges of the cell and the box.
        let mut edges =
            [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0; 3], [0.0; 3], [0.0; 3]];
        let mut corner = domain.origin();
        for (axis, world) in (0..axes).flat_map(|axis| (0..3).map(move |world| (axis, world))) {
            corner[world] += offset(axis, world, 0.0);
            edges[3 + axis][world] = offset(axis, world, 1.0) - offset(axis, world, 0.0);
        }
        (0..6).flat_map(|a| (0..a).map(move |b| (a, b))).all(|(a, b)| {
            let normal = cross(edges[a], edges[b]);
            let of_cell = |pick: fn(f64, f64) -> f64| {
                dot(corner, normal)
                    + edges[3..].iter().map(|e| pick(dot(*e, normal), 0.0)).sum::<f64>()
            };
            let of_box = |pick: fn(f64, f64) -> f64| {
                (0..3)
                    .map(|n| pick(region.min[n] * normal[n], region.max[n] * normal[n]))
                    .sum::<f64>()
            };
            of_cell(f64::min) <= of_box(f64::max) && of_box(f64::min) <= of_cell(f64::max)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_never_changes_an_answer() {
        let mut random = fastrand::Rng::with_seed(4);
        for round in 0..400 {
            let axes = 2 + round % 2;
            let origin = [0; 3].map(|_| (random.f64() - 0.5) * 10f64.powi(random.i32(-3..8)));
            let mut edges =
                [0, 1, 2].map(|axis| [0, 1, 2].map(|world| f64::from(u8::from(axis == world))));
            edges
                .iter_mut()
                .for_each(|edge| *edge = edge.map(|x| x * (random.f64() * 99.0 - 40.0)));
            edges[0][1] += f64::from(u8::from(round % 5 == 0));
            let roots = [0; 3].map(|_| random.u32(1..9));
            let origin = [origin[0], origin[1], origin[2] * (axes - 2) as f64];
            let domain = Domain::affine(origin, &edges[..axes], &roots[..axes]).unwrap();
            let locator = Locator::new(&domain);
            for _ in 0..200 {
                // Corners of cells, give or take a few roundings or a few finest cells.
                let octant = crate::Octant::new([0, 1, 2].map(|a| random.u32(..=4 * roots[a])), 2);
                let nudge = [f64::EPSILON, 1e-12, 1e-9][random.usize(..3)];
                let point = domain.point(octant, [0.0; 3]);
                let point =
                    point.map(|x| x + (x.abs() + 1e-3) * nudge * f64::from(random.i8(-4..5)));
                assert_eq!(locator.cell(point), locator.cell_near_face(point), "{domain:?}");
            }
        }
    }
}
