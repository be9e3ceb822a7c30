//! The angles and volumes of cells.

use octweave_base::Message;
use octweave_base::vector::{Vector, cross, dot, length, sub};

use crate::batch::{EDGES, FACES};

/// What was made.
#[derive(Clone, Debug, Default)]
pub struct Measures {
    /// The cells.
    pub cells: u64,
    /// The nodes, but for the middles that are numbered apart.
    pub nodes: u64,
    /// Those middles.
    pub middles: u64,
    /// The volume or the area of all cells.
    pub volume: f64,
    /// That of each element set, if fitting has changed it.
    pub set_volumes: Vec<f64>,
    /// The least and the greatest angle between two faces of a simplex, in degrees.
    pub angles: Option<[f64; 2]>,
    /// The greatest distance of the boundary from the surface that it was fitted to.
    pub distance: Option<f64>,
    /// What may not be as the user meant.
    pub warnings: Vec<Message>,
}

/// The least and the greatest cosine of some angles.
#[derive(Clone, Copy)]
pub(crate) struct Cosines([f64; 2]);

impl Default for Cosines {
    fn default() -> Self {
        Self([1.0, -1.0])
    }
}

impl Cosines {
    /// Those between the sides of a triangle, or between the faces of a tetrahedron.
    #[inline]
    pub fn of(corners: &[Vector]) -> Self {
        let normal = |n: usize| match corners.len() {
            3 => sub(corners[(n + 2) % 3], corners[(n + 1) % 3]),
            _ => area(FACES[n].map(|corner| corners[corner])),
        };
        let normals = [0, 1, 2, 3].map(normal).map(|normal| (normal, length(normal)));
        let pairs = EDGES[..3 * (corners.len() - 2)].iter().map(|pair| pair.map(|n| normals[n]));
        pairs
            .map(|[a, b]| Self([-dot(a.0, b.0) / (a.1 * b.1); 2]))
            .fold(Self::default(), Self::with)
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        Self([self.0[0].min(other.0[0]), self.0[1].max(other.0[1])])
    }

    /// The least and the greatest angle, to a billionth of a degree.
    pub fn degrees(self) -> [f64; 2] {
        [self.0[1], self.0[0]].map(|cosine| (cosine.acos().to_degrees() * 1e9).round() / 1e9)
    }
}

/// A triangle's normal, times twice its area.
#[inline(always)]
pub(crate) fn area([a, b, c]: [Vector; 3]) -> Vector {
    cross(sub(b, a), sub(c, a))
}

/// Six times a tetrahedron's signed volume.
#[inline(always)]
pub(crate) fn volume([a, b, c, d]: [Vector; 4]) -> f64 {
    dot(area([a, b, c]), sub(d, a))
}

/// The least sine of a tetrahedron's dihedral angles. It is negative if the tetrahedron is inverted.
#[inline]
pub(crate) fn quality([a, b, c, d]: [Vector; 4]) -> f64 {
    let square = |vector: Vector| dot(vector, vector);
    let [ab, ac, ad, bc, bd, cd] =
        [sub(b, a), sub(c, a), sub(d, a), sub(c, b), sub(d, b), sub(d, c)];
    // The squares of the faces opposite each corner.
    let [p, q, r, s] = [
        square(cross(bc, bd)),
        square(cross(ac, ad)),
        square(cross(ab, ad)),
        square(cross(ab, ac)),
    ];
    // A sine is the volume times an edge over the two faces at it, or times the other two over all four.
    let least = (square(ab) * p * q)
        .min(square(ac) * p * r)
        .min(square(ad) * p * s)
        .min(square(bc) * q * r)
        .min(square(bd) * q * s)
        .min(square(cd) * r * s);
    let sine = dot(cross(ab, ac), ad) * (least / (p * q * r * s)).sqrt();
    if sine.is_finite() { sine } else { 0.0 }
}

/// The mean of some points.
#[inline]
pub(crate) fn mean(points: &[Vector]) -> Vector {
    [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}
