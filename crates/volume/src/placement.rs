//! Where a volume's samples are in the world.

use std::ops::Range;
use std::sync::Arc;

use octweave_base::vector::{Matrix, Vector, determinant, mix, sub};
use octweave_base::{Error, Result};

use crate::indexing::{offset, positions};

/// The rows of an affine map: `world[r] = m[r][0] u + m[r][1] v + m[r][2] w + m[r][3]`.
pub type Affine = [[f64; 4]; 3];

/// The position of every sample.
#[derive(Clone, Debug, PartialEq)]
pub enum Placement {
    /// An affine map of a sample's indices.
    Regular(Affine),
    /// An affine map of one coordinate from each list. Each list rises or falls throughout.
    Rectilinear(Affine, [Vec<f64>; 3]),
    /// A point for each sample, x fastest.
    Curvilinear(Arc<Vec<Vector>>),
}

/// Applies a map.
#[inline(always)]
pub fn apply(map: &Affine, [u, v, w]: Vector) -> Vector {
    let row = |r: usize| map[r][0] * u + map[r][1] * v + map[r][2] * w + map[r][3];
    [row(0), row(1), row(2)]
}

/// The world vector of a unit step along each axis.
pub fn steps(map: &Affine) -> Matrix {
    [0, 1, 2].map(|axis| map.map(|row| row[axis]))
}

impl Placement {
    /// A regular grid along the world's axes.
    pub fn aligned(origin: Vector, spacing: Vector) -> Self {
        Self::Regular(aligned(origin, spacing))
    }

    /// A grid along the world's axes, with these coordinates. It is regular if they are evenly
    /// spaced to within single precision.
    pub fn from_axes(axes: [Vec<f64>; 3]) -> Self {
        let origin = axes.each_ref().map(|axis| axis.first().copied().unwrap_or(0.0));
        let spacing = axes.each_ref().map(|axis| match axis[..] {
            [first, .., last] => (last - first) / (axis.len() - 1) as f64,
            _ => 1.0,
        });
        let is_even = |a: usize| {
            let deviation = |n: usize, x: f64| (origin[a] + n as f64 * spacing[a] - x).abs();
            axes[a].iter().enumerate().all(|(n, x)| deviation(n, *x) <= 1e-4 * spacing[a].abs())
        };
        match (0..3).all(is_even) {
            true => Self::aligned(origin, spacing),
            false => Self::Rectilinear(aligned([0.0; 3], [1.0; 3]), axes),
        }
    }

    /// Fails unless this fits a grid of that shape, with finite numbers and no zero or flat
    /// spacing.
    pub fn check(&self, shape: [usize; 3]) -> Result<()> {
        let (map, axes) = match self {
            Self::Regular(map) => (map, &[][..]),
            Self::Rectilinear(map, axes) => (map, &axes[..]),
            Self::Curvilinear(points) if points.len() != shape.iter().product::<usize>() => {
                return Err(Error::input("the grid does not have one point for each sample"));
            }
            Self::Curvilinear(points) => {
                let bad = points.iter().position(|point| !point.iter().all(|x| x.abs() < 1e100));
                let refuse = |n| Err(Error::input(format!("grid point {n} is not finite")));
                return bad.map_or(Ok(()), refuse);
            }
        };
        if !map.as_flattened().iter().all(|x| x.abs() < 1e100)
            || !determinant(&steps(map)).is_normal()
        {
            return Err(Error::input("the spacing or orientation is zero, flat or not finite"));
        }
        for ((axis, size), name) in axes.iter().zip(shape).zip(["first", "second", "third"]) {
            let is_ordered = axis.is_sorted_by(|a, b| a < b) || axis.is_sorted_by(|a, b| a > b);
            if axis.len() != size || !is_ordered || !axis.iter().all(|x| x.abs() < 1e100) {
                return Err(Error::input(format!(
                    "the {name} axis needs {size} finite coordinates that never repeat or turn back"
                )));
            }
        }
        Ok(())
    }

    /// The position of a sample.
    #[inline]
    pub fn point(&self, shape: [usize; 3], at: [usize; 3]) -> Vector {
        match self {
            Self::Regular(map) => apply(map, [at[0] as f64, at[1] as f64, at[2] as f64]),
            Self::Rectilinear(map, [x, y, z]) => apply(map, [x[at[0]], y[at[1]], z[at[2]]]),
            Self::Curvilinear(points) => points[offset(shape, at)],
        }
    }

    /// The position at `share` of the way from a sample to the next along an axis.
    #[inline]
    pub fn between(&self, shape: [usize; 3], at: [usize; 3], axis: usize, share: f64) -> Vector {
        let mut next = at;
        next[axis] += 1;
        mix(self.point(shape, at), self.point(shape, next), share)
    }

    /// The map from indices to the world. That of a rectilinear grid has the mean spacing, and is
    /// right only at the ends of each axis. A curvilinear grid has none.
    pub fn mean_affine(&self) -> Option<Affine> {
        match self {
            Self::Regular(map) => Some(*map),
            Self::Rectilinear(map, axes) => {
                let origin = apply(map, axes.each_ref().map(|axis| axis[0]));
                let step = |a: usize| match axes[a][..] {
                    [first, .., last] => (last - first) / (axes[a].len() - 1) as f64,
                    _ => 1.0,
                };
                Some([0, 1, 2].map(|r| {
                    [map[r][0] * step(0), map[r][1] * step(1), map[r][2] * step(2), origin[r]]
                }))
            }
            Self::Curvilinear(_) => None,
        }
    }

    /// Whether the grid's axes are left-handed in the world. For a curvilinear grid this goes by
    /// the sum of many cells' signed volumes, since some may be collapsed.
    pub fn is_mirrored(&self, shape: [usize; 3]) -> bool {
        if let Some(map) = self.mean_affine() {
            return determinant(&steps(&map)) < 0.0;
        }
        // The cell's mean edges, which have length even if it is a wedge.
        let volume = |[i, j, k]: [usize; 3]| {
            let mut edges = [[0.0; 3]; 3];
            let first = self.point(shape, [i, j, k]);
            for corner in positions([0; 3], [2; 3]) {
                let at = [i + corner[0], j + corner[1], k + corner[2]];
                let point = sub(self.point(shape, at), first);
                for (edge, side) in edges.iter_mut().zip(corner) {
                    (0..3).for_each(|r| edge[r] += point[r] * (2.0 * side as f64 - 1.0));
                }
            }
            determinant(&edges)
        };
        let stride = shape.map(|n| n.div_ceil(32));
        let votes = positions([0; 3], [0, 1, 2].map(|a| (shape[a] - 1).div_ceil(stride[a])));
        votes.map(|at| volume([0, 1, 2].map(|a| at[a] * stride[a]))).sum::<f64>() < 0.0
    }

    /// The least and greatest world coordinates.
    pub fn bounds(&self, shape: [usize; 3]) -> [Vector; 2] {
        let grow = |[low, high]: [Vector; 2], p: Vector| {
            [[0, 1, 2].map(|r| low[r].min(p[r])), [0, 1, 2].map(|r| high[r].max(p[r]))]
        };
        let nothing = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
        match self {
            Self::Curvilinear(points) => points.iter().copied().fold(nothing, grow),
            _ => positions([0; 3], [2; 3])
                .map(|corner| self.point(shape, [0, 1, 2].map(|a| corner[a] * (shape[a] - 1))))
                .fold(nothing, grow),
        }
    }

    /// The placement of a box of the samples.
    pub fn cropped(&self, shape: [usize; 3], part: &[Range<usize>; 3]) -> Self {
        let (low, high) = (part.each_ref().map(|r| r.start), part.each_ref().map(|r| r.end));
        match self {
            Self::Regular(map) => {
                let origin = self.point(shape, low);
                Self::Regular([0, 1, 2].map(|r| [map[r][0], map[r][1], map[r][2], origin[r]]))
            }
            Self::Rectilinear(map, axes) => {
                Self::Rectilinear(*map, [0, 1, 2].map(|a| axes[a][part[a].clone()].to_vec()))
            }
            Self::Curvilinear(points) => Self::Curvilinear(Arc::new(
                positions(low, high).map(|at| points[offset(shape, at)]).collect(),
            )),
        }
    }

    /// The same grid with the world multiplied by a factor.
    pub fn scaled(&self, factor: f64) -> Self {
        let scale = |map: &Affine| map.map(|row| row.map(|x| x * factor));
        match self {
            Self::Regular(map) => Self::Regular(scale(map)),
            Self::Rectilinear(map, axes) => Self::Rectilinear(scale(map), axes.clone()),
            Self::Curvilinear(points) => Self::Curvilinear(Arc::new(
                points.iter().map(|point| point.map(|x| x * factor)).collect(),
            )),
        }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Regular(_) => 0,
            Self::Rectilinear(_, axes) => axes.iter().map(|axis| 8 * axis.len() as u64).sum(),
            Self::Curvilinear(points) => 24 * points.len() as u64,
        }
    }
}

fn aligned(origin: Vector, spacing: Vector) -> Affine {
    let ([x, y, z], [dx, dy, dz]) = (origin, spacing);
    [[dx, 0.0, 0.0, x], [0.0, dy, 0.0, y], [0.0, 0.0, dz, z]]
}
