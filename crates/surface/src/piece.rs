//! One piece of a surface: arrays of vertices, normals and triangles.

use bytemuck::cast_slice;
use octweave_base::pages::zeroed;
use octweave_base::text::grouped;
use octweave_base::vector::{Vector, sub};
use octweave_base::{Error, Result, message, option};

/// Positions in the world.
#[derive(Clone, Debug, PartialEq)]
pub enum Points {
    /// Single precision, used if it keeps all vertices apart.
    Single(Vec<[f32; 3]>),
    /// Double precision, used otherwise.
    Double(Vec<[f64; 3]>),
}

impl Default for Points {
    fn default() -> Self {
        Self::Single(Vec::new())
    }
}

impl Points {
    /// How many there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Single(points) => points.len(),
            Self::Double(points) => points.len(),
        }
    }

    /// One of them.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Vector {
        match self {
            Self::Single(points) => widen(points[index]),
            Self::Double(points) => points[index],
        }
    }

    /// Moves one of them.
    #[inline(always)]
    pub fn set(&mut self, index: usize, point: Vector) {
        match self {
            Self::Single(points) => points[index] = narrow(point),
            Self::Double(points) => points[index] = point,
        }
    }

    /// Their bytes, to be changed.
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Single(points) => bytemuck::cast_slice_mut(points),
            Self::Double(points) => bytemuck::cast_slice_mut(points),
        }
    }

    /// Their bytes, in this machine's order.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Single(points) => bytemuck::cast_slice(points),
            Self::Double(points) => bytemuck::cast_slice(points),
        }
    }
}

/// A vector in double precision.
#[inline(always)]
pub fn widen([x, y, z]: [f32; 3]) -> Vector {
    [x.into(), y.into(), z.into()]
}

/// A vector in single precision.
#[inline(always)]
pub fn narrow([x, y, z]: Vector) -> [f32; 3] {
    [x as f32, y as f32, z as f32]
}

/// Part of the surface of one threshold, with every vertex that its triangles use.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Piece {
    /// Which of the surface's values it belongs to.
    pub sheet: usize,
    /// The vertices.
    pub points: Points,
    /// How many of the vertices are its own. The rest are copies of the next piece's first
    /// vertices.
    pub own: usize,
    /// A unit vector for each vertex, pointing outside, or none at all.
    pub normals: Vec<[f32; 3]>,
    /// Three vertices each, anticlockwise when seen from outside.
    pub triangles: Vec<[u32; 3]>,
    /// In [`Walls`](crate::Walls), the labels behind and before each triangle.
    pub sides: Vec<[u32; 2]>,
    /// In walls, how each vertex is joined to the others.
    pub links: Vec<u16>,
}

impl Piece {
    /// The memory that it holds.
    pub fn bytes(&self) -> u64 {
        self.arrays().iter().map(|array| array.len() as u64).sum()
    }

    /// Appends its vertices in a form for a screen: positions from an origin in single precision, and
    /// normals in four bytes.
    pub fn compact_into(
        &self,
        origin: Vector,
        positions: &mut Vec<[f32; 3]>,
        normals: &mut Vec<[i8; 4]>,
    ) {
        match &self.points {
            Points::Single(all) => {
                positions.extend(all.iter().map(|own| narrow(sub(widen(*own), origin))))
            }
            Points::Double(all) => {
                positions.extend(all.iter().map(|own| narrow(sub(*own, origin))))
            }
        }
        normals.extend(
            self.normals.iter().map(|&[x, y, z]| [x, y, z, 0.0].map(|n| (127.0 * n) as i8)),
        );
    }

    pub(crate) fn arrays(&self) -> [&[u8]; 5] {
        let Self { points, normals, triangles, sides, links, .. } = self;
        [
            points.bytes(),
            cast_slice(normals),
            cast_slice(triangles),
            cast_slice(sides),
            cast_slice(links),
        ]
    }

    /// A piece with this many zeroed vertices, all its own, and triangles.
    pub fn zeroed(
        sheet: usize,
        [vertices, triangles]: [usize; 2],
        is_double: bool,
        has_normals: bool,
    ) -> Result<Self> {
        validate_vertex_count(vertices as u64)?;
        Ok(Self {
            sheet,
            points: match is_double {
                true => Points::Double(zeroed(vertices)?),
                false => Points::Single(zeroed(vertices)?),
            },
            own: vertices,
            normals: zeroed(if has_normals { vertices } else { 0 })?,
            triangles: zeroed(triangles)?,
            ..Self::default()
        })
    }
}

/// Fails unless the vertices can be numbered in 32 bits.
pub(crate) fn validate_vertex_count(vertices: u64) -> Result<()> {
    if vertices <= u32::MAX.into() {
        return Ok(());
    }
    let most = grouped(u32::MAX.into());
    Err(Error::limit(format!(
        "the surface has more than {most} vertices, which no format can hold"
    ))
    .with_hint(message!["extract it in parts with ", option("box")]))
}
