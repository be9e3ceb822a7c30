//! Faces, lines and points that index shared vertices, as in OBJ, PLY and glTF.

use octweave_base::{Error, Result};

use crate::collector::Collector;
use crate::triangulate::{clip_ears, flatten};

type Vertex = [f64; 3];

/// Converts a vertex number that counts from `base` to an index. Fails unless that is below
/// `count`.
#[inline]
pub(crate) fn vertex_index(number: f64, count: usize, base: usize) -> Result<u32> {
    let place = number - base as f64;
    if place >= 0.0 && place < count as f64 && f64::from(place as u32) == place {
        return Ok(place as u32);
    }
    Err(Error::input(format!(
        "the index {number} is out of range: there are {count} vertices, numbered from {base}"
    )))
}

/// One object's triangles, lines and points, as vertex indices that are all in range.
#[derive(Default)]
pub(crate) struct MeshElements {
    triangles: Vec<[u32; 3]>,
    /// The corners of lines, one line after another, and where each ends.
    corners: Vec<u32>,
    ends: Vec<usize>,
}

impl MeshElements {
    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty() && self.ends.is_empty()
    }

    /// Adds a line, or one point.
    pub fn add_line(&mut self, corners: &[u32], out: &mut Collector) -> Result<()> {
        self.corners.extend_from_slice(corners);
        self.ends.push(self.corners.len());
        out.charge_transient(8 + 28 * corners.len())
    }

    pub fn add_triangle(&mut self, corners: [u32; 3], out: &mut Collector) -> Result<()> {
        self.triangles.push(corners);
        out.charge_transient(12)
    }

    /// Adds a triangle strip, without the degenerate triangles that join its runs.
    pub fn add_strip(&mut self, corners: &[u32], out: &mut Collector) -> Result<()> {
        for (place, &[a, b, c]) in corners.array_windows().enumerate() {
            if a != b && b != c && a != c {
                self.add_triangle(if place % 2 == 0 { [a, b, c] } else { [b, a, c] }, out)?;
            }
        }
        Ok(())
    }

    /// Adds a face of n corners as n - 2 triangles, so that all its edges are kept.
    pub fn add_face(
        &mut self,
        corners: &[u32],
        vertices: &[Vertex],
        out: &mut Collector,
    ) -> Result<()> {
        match *corners {
            [] => Ok(()),
            [_] | [_, _] => self.add_line(corners, out),
            [a, b, c] => self.add_triangle([a, b, c], out),
            _ => {
                out.budget.validate(64 * corners.len())?;
                let flat = flatten(corners.iter().map(|corner| vertices[*corner as usize]));
                clip_ears(&flat, |ear, steps| {
                    out.budget.spend(steps, "a large face crosses itself or winds too tightly")?;
                    self.add_triangle(ear.map(|place| corners[place]), out)
                })
            }
        }
    }

    /// Adds all elements to the collector's current object.
    pub fn emit(&self, vertices: &[Vertex], out: &mut Collector) -> Result<()> {
        let at = |corner: u32| vertices[corner as usize];
        out.add_surface(self.triangles.iter().map(|corners| corners.map(at)))?;
        let (mut start, mut line) = (0, Vec::new());
        for end in &self.ends {
            line.clear();
            line.extend(
                self.corners[std::mem::replace(&mut start, *end)..*end].iter().copied().map(at),
            );
            out.add_line(&line)?;
        }
        Ok(())
    }
}

/// Adds each vertex as a point.
pub(crate) fn emit_cloud(vertices: &[Vertex], out: &mut Collector) -> Result<()> {
    vertices.chunks(1).try_for_each(|point| out.add_line(point))
}
