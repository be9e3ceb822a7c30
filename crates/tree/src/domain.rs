//! The domain: a block of root cells, and its affine map to world coordinates.

use octweave_base::{Error, Result};

use crate::Octant;

/// A block of root cells in two or three dimensions, and its place in the world.
#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    dimension: usize,
    roots: [u32; 3],
    origin: [f64; 3],
    edges: [[f64; 3]; 3],
}

/// Root counts past this would leave fewer than seven levels.
const MAX_ROOTS: u32 = 1 << 24;

impl Domain {
    /// The box from `min` to `max`, cut into `roots`. Each has two numbers, or each three.
    ///
    /// # Errors
    /// If the lengths differ, the box is empty or not finite, or a root count is 0 or over 2^24.
    pub fn new(min: &[f64], max: &[f64], roots: &[u32]) -> Result<Self> {
        if min.len() != max.len() || !(2..=3).contains(&min.len()) {
            return Err(Error::argument("min and max must both have two numbers, or both three"));
        }
        if !min.iter().zip(max).all(|(min, max)| min < max) {
            return Err(Error::argument(format!(
                "min {min:?} must be below max {max:?} on every axis"
            )));
        }
        let mut origin = [0.0; 3];
        let mut edges = [[0.0; 3]; 3];
        for axis in 0..min.len() {
            origin[axis] = min[axis];
            // Rounding must not leave `max` outside.
            let length = max[axis] - min[axis];
            edges[axis][axis] =
                if min[axis] + length < max[axis] { length.next_up() } else { length };
        }
        Self::affine(origin, &edges[..min.len()], roots)
    }

    /// The domain that spans two or three `edges` from `origin`. It may be rotated, sheared or
    /// mirrored. Index i runs along the first edge.
    ///
    /// # Errors
    /// If the edges span no volume or are not finite, or a root count is 0 or over 2^24.
    pub fn affine(origin: [f64; 3], edges: &[[f64; 3]], roots: &[u32]) -> Result<Self> {
        let dimension = edges.len();
        if !(2..=3).contains(&dimension) {
            return Err(Error::argument("a domain has two or three dimensions"));
        }
        if roots.len() != dimension {
            let given = roots.len();
            return Err(Error::argument(format!("{given} root counts for {dimension} dimensions")));
        }
        if !roots.iter().all(|count| (1..=MAX_ROOTS).contains(count)) {
            return Err(Error::argument(format!("each root count must be from 1 to {MAX_ROOTS}")));
        }
        if dimension == 2 && edges.iter().chain([&origin]).any(|vector| vector[2] != 0.0) {
            return Err(Error::argument("a domain of two dimensions must lie in the plane z = 0"));
        }
        let mut domain = Self { dimension, roots: [1; 3], origin, edges: [[0.0; 3]; 3] };
        domain.roots[..dimension].copy_from_slice(roots);
        domain.edges[..dimension].copy_from_slice(edges);
        if !origin.iter().all(|x| x.is_finite()) || !domain.signed_volume().is_normal() {
            return Err(Error::argument("the domain must have a finite size above zero"));
        }
        Ok(domain)
    }

    /// 2 or 3.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The roots along each edge. In two dimensions the third is 1.
    #[inline]
    pub fn roots(&self) -> [u32; 3] {
        self.roots
    }

    /// The corner at which all indices are 0.
    #[inline]
    pub fn origin(&self) -> [f64; 3] {
        self.origin
    }

    /// The vectors along the whole domain's two or three edges.
    pub fn edges(&self) -> &[[f64; 3]] {
        &self.edges[..self.dimension]
    }

    /// The deepest level: 31, less the levels that the roots use up.
    pub fn max_level(&self) -> u8 {
        let widest = self.roots.into_iter().max().unwrap_or(1);
        31 - widest.next_power_of_two().ilog2() as u8
    }

    /// The world position of a point in an octant. `within` runs from 0 to 1 along each of the
    /// octant's edges, so `[0.5; 3]` gives the centre.
    #[inline]
    pub fn point(&self, octant: Octant, within: [f64; 3]) -> [f64; 3] {
        let mut point = self.origin;
        for axis in 0..self.dimension {
            let cells = f64::from(octant.index[axis]) + within[axis];
            for world in 0..3 {
                point[world] += self.offset(axis, world, octant.level().into(), cells);
            }
        }
        point
    }

    /// The lengths of the edges of an octant at `level`. In two dimensions the third is 0.
    pub fn cell_size(&self, level: u8) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            let [x, y, z] = self.edges[axis];
            x.hypot(y).hypot(z) * Self::in_roots(level.into(), 1.0) / f64::from(self.roots[axis])
        })
    }

    /// Converts a position from cells of `level` to roots. The factor 2^-level is exact.
    #[inline(always)]
    fn in_roots(level: i32, cells: f64) -> f64 {
        cells * f64::from_bits(((1023 - level) as u64) << 52)
    }

    fn signed_volume(&self) -> f64 {
        let [a, b, c] = self.edges;
        let [x, y, z] = if self.dimension == 2 { [0.0, 0.0, 1.0] } else { c };
        x * (a[1] * b[2] - a[2] * b[1])
            + y * (a[2] * b[0] - a[0] * b[2])
            + z * (a[0] * b[1] - a[1] * b[0])
    }
}

/// For the engine's own crates.
#[doc(hidden)]
impl Domain {
    /// Whether i, j and k form a left-handed frame.
    pub fn is_mirrored(&self) -> bool {
        self.signed_volume() < 0.0
    }

    /// Whether i, j and k run along +x, +y and +z: no rotation, shear or mirroring.
    pub fn is_box(&self) -> bool {
        (0..self.dimension).all(|axis| {
            let edge = self.edges[axis];
            edge[axis] > 0.0 && edge[(axis + 1) % 3] == 0.0 && edge[(axis + 2) % 3] == 0.0
        })
    }

    /// One coordinate of [`Self::point`] in a box, for a position counted in cells of `level`.
    #[inline(always)]
    pub fn coordinate(&self, axis: usize, level: i32, cells: f64) -> f64 {
        self.origin[axis] + self.offset(axis, axis, level, cells)
    }

    /// The displacement along the axis `world` from moving `cells` cells of `level` along an edge.
    #[inline(always)]
    pub fn offset(&self, axis: usize, world: usize, level: i32, cells: f64) -> f64 {
        self.edges[axis][world] * Self::in_roots(level, cells) / f64::from(self.roots[axis])
    }
}
