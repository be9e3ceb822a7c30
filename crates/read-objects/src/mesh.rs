//! Faces, lines and points that share vertices, and the cutting of faces into triangles.

use octweave_base::{Error, Result};

use crate::collector::Collector;
use crate::triangulate::{clip_ears, flatten};

type Vertex = [f64; 3];

/// A vertex's number, which must be one of `count`. The file counts from `base`.
#[inline]
pub(crate) fn index(number: f64, count: usize, base: usize) -> Result<u32> {
    let place = number - base as f64;
    if place >= 0.0 && place < count as f64 && f64::from(place as u32) == place {
        return Ok(place as u32);
    }
    Err(Error::input(format!(
        "the index {number} is out of range: there are {count} vertices, numbered from {base}"
    )))
}

/// One object's elements. Every index has been checked.
#[derive(Default)]
pub(crate) struct Elements {
    triangles: Vec<[u32; 3]>,
    /// The corners of lines, one line after another, and where each ends.
    corners: Vec<u32>,
    ends: Vec<usize>,
}

impl Elements {
    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty() && self.ends.is_empty()
    }

    /// Adds a line, or one point.
    pub fn add_line(&mut self, corners: &[u32], out: &mut Collector) -> Result<()> {
        self.corners.extend_from_slice(corners);
        self.ends.push(self.corners.len());
        out.hold(8 + 28 * corners.len())
    }

    pub fn add_triangle(&mut self, corners: [u32; 3], out: &mut Collector) -> Result<()> {
        self.triangles.push(corners);
        out.hold(12)
    }

    /// Adds a strip of triangles, without those that only join its runs.
    pub fn add_strip(&mut self, corners: &[u32], out: &mut Collector) -> Result<()> {
        for (place, &[a, b, c]) in corners.array_windows().enumerate() {
            if a != b && b != c && a != c {
                self.add_triangle(if place % 2 == 0 { [a, b, c] } else { [b, a, c] }, out)?;
            }
        }
        Ok(())
    }

    /// Adds a face as two triangles fewer than it has corners, so that all its edges stay.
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

    /// Passes everything on to the current object.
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
