//! Numbered objects, each a set of facets.

use std::ops::Range;

use octweave_base::pages::with_room;
use octweave_base::vector::{determinant, sub};
use octweave_base::{Error, Result};

use crate::{Facet, Point, orient2};

/// A facet of an object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part<const D: usize> {
    /// Its corners.
    pub facet: Facet<D>,
    /// The object's number.
    pub object: u32,
    /// Whether it bounds the object's filling. A ray from a point counts the walls that it crosses
    /// to tell whether the point is filled.
    pub is_wall: bool,
    /// Whether it may start a connected component of the outline. Each component has at least one
    /// such facet.
    pub is_first: bool,
}

/// Objects, numbered from 0 as they are begun. One may have no facets.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Objects<const D: usize> {
    pub(crate) parts: Vec<Part<D>>,
    /// Each object's first part.
    starts: Vec<usize>,
    /// The area or volume of each.
    pub(crate) sizes: Vec<f64>,
    /// For each, whether neighbouring triangles of its walls all face the same way. Its shells
    /// then fill their union, less those that face inward. Otherwise they alternate.
    pub(crate) is_oriented: Vec<bool>,
    /// The first part of each hole in a polygon, rising.
    pub(crate) holes: Vec<usize>,
}

/// Objects in either dimension.
#[derive(Clone, Debug, PartialEq)]
pub enum AnyObjects {
    /// Points, lines and polygons.
    Flat(Objects<2>),
    /// Points, lines and surfaces in space.
    Solid(Objects<3>),
}

impl AnyObjects {
    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        if matches!(self, Self::Flat(_)) { 2 } else { 3 }
    }

    /// How many objects there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Flat(objects) => objects.count(),
            Self::Solid(objects) => objects.count(),
        }
    }
}

/// Beyond these, the products in the exact tests could overflow or underflow.
const LARGEST: f64 = 1e60;
const SMALLEST: f64 = 1e-60;

/// The most facets, so that they and the nodes above them have 32-bit numbers.
const MAX_FACETS: usize = 1 << 30;

/// A chain of more points than this is worth huge pages, as faulting in small ones takes longer than filling them.
const LONG_CHAIN: usize = 1 << 15;

/// Checks a point. A coordinate too small for the exact tests becomes zero.
fn validate<const D: usize>(mut point: Point<D>) -> Result<Point<D>> {
    for x in &mut point {
        if x.is_nan() || x.abs() > LARGEST {
            return Err(Error::input(format!(
                "a coordinate is {x:?}; it must be a number within ±1e60"
            )));
        }
        *x = if x.abs() < SMALLEST { 0.0 } else { *x };
    }
    Ok(point)
}

impl<const D: usize> Objects<D> {
    /// One object: a line through the points, or else the points alone.
    pub fn from_points(points: &[Point<D>], is_line: bool) -> Result<Self> {
        let mut objects = Self::default();
        objects.begin();
        points
            .chunks(if is_line { points.len().max(1) } else { 1 })
            .try_for_each(|line| objects.add_line(line))?;
        Ok(objects)
    }

    /// An object for each run of facets, with no size.
    pub(crate) fn of_runs<'a>(runs: impl Iterator<Item = &'a [Part<D>]>) -> Self {
        let mut all = Self::default();
        for (run, object) in runs.zip(0..) {
            all.begin();
            all.parts.extend(run.iter().map(|part| Part { object, ..*part }));
        }
        all
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// The facets of all, object by object.
    pub fn parts(&self) -> &[Part<D>] {
        &self.parts
    }

    /// The indices in [`Self::parts`] of an object's facets.
    pub fn range(&self, object: usize) -> Range<usize> {
        self.starts[object]..self.starts.get(object + 1).copied().unwrap_or(self.parts.len())
    }

    /// Starts the next object. Facets are always added to the last one begun.
    pub fn begin(&mut self) {
        self.starts.push(self.parts.len());
        self.sizes.push(0.0);
        self.is_oriented.push(D == 3);
    }

    fn push(&mut self, facet: Facet<D>, is_wall: bool, is_first: bool) -> Result<()> {
        if self.parts.len().max(self.count()) >= MAX_FACETS {
            return Err(Error::limit("there are more than 2^30 facets or objects"));
        }
        let object = self.count().checked_sub(1).expect("an object has been begun") as u32;
        self.parts.push(Part { facet, object, is_wall, is_first });
        Ok(())
    }

    fn add_size(&mut self, size: f64) {
        *self.sizes.last_mut().expect("an object has been begun") += size;
    }

    fn add_chain(&mut self, points: &[Point<D>], is_ring: bool) -> Result<()> {
        let Some((first, rest)) = points.split_first() else { return Ok(()) };
        let closing = (rest.is_empty() || is_ring && rest.last() != Some(first)).then_some(first);
        let mut from = validate(*first)?;
        if points.len() > LONG_CHAIN && self.parts.is_empty() {
            self.parts = with_room(2 * points.len());
        }
        self.parts.reserve(points.len());
        for (n, to) in rest.iter().chain(closing).enumerate() {
            let mut facet = [validate(*to)?; D];
            facet[0] = std::mem::replace(&mut from, facet[0]);
            self.push(facet, is_ring, n == 0)?;
        }
        Ok(())
    }

    /// Adds a line through these points, which has no filling even if it closes. One point is a point.
    pub fn add_line(&mut self, points: &[Point<D>]) -> Result<()> {
        self.add_chain(points, false)
    }
}

impl Objects<2> {
    /// Adds a polygon's outline or one of its holes, either way round. It is closed if need be.
    pub fn add_ring(&mut self, points: &[Point<2>], is_hole: bool) -> Result<()> {
        self.holes.extend((is_hole && !points.is_empty()).then_some(self.parts.len()));
        self.add_chain(points, true)?;
        let area =
            points.windows(2).map(|pair| orient2(points[0], pair[0], pair[1])).sum::<f64>().abs()
                / 2.0;
        self.add_size(if is_hole { -area } else { area });
        Ok(())
    }
}

impl Objects<3> {
    /// Like [`Self::add_surface`], with triangles that number their vertices.
    pub fn add_indexed(&mut self, vertices: &[Point<3>], triangles: &[[u32; 3]]) -> Result<bool> {
        if let Some(bad) =
            triangles.as_flattened().iter().position(|vertex| *vertex as usize >= vertices.len())
        {
            let (vertex, count) = (triangles.as_flattened()[bad], vertices.len());
            return Err(Error::input(format!(
                "triangle {} has the vertex {vertex}, and there are only {count}",
                bad / 3
            )));
        }
        self.add_surface(
            triangles.iter().map(|triangle| triangle.map(|vertex| vertices[vertex as usize])),
        )
    }

    /// Adds a surface, and returns whether it is closed, and so filled. It is if every edge is in an
    /// even number of triangles. Vertices at the same place count as one.
    pub fn add_surface(&mut self, triangles: impl IntoIterator<Item = Facet<3>>) -> Result<bool> {
        let start = self.parts.len();
        // `open` is the XOR of all edges' hashes, so edges in an even number of triangles cancel.
        // The chance that an open surface gives zero is 2^-64. `recent` has the hashes of recent
        // vertices: a triangle that uses none of them may start a new component.
        // `twist` adds each hash for one direction of the edge, and subtracts it for the other.
        let (mut open, mut twist, mut recent) = (0, 0u64, [0; 1024]);
        for [a, b, c] in triangles {
            let facet = [validate(a)?, validate(b)?, validate(c)?];
            let [a, b, c] = facet.map(vertex_hash);
            for (from, to) in [(a, b), (b, c), (c, a)].into_iter().filter(|(from, to)| from != to) {
                let edge = mix(from.wrapping_add(to));
                open ^= edge;
                twist = twist.wrapping_add(if from < to { edge } else { edge.wrapping_neg() });
            }
            let is_new = |corner: u64| recent[corner as usize % 1024] != corner;
            self.push(facet, false, is_new(a) && is_new(b) && is_new(c))?;
            [a, b, c].iter().for_each(|corner| recent[*corner as usize % 1024] = *corner);
        }
        self.parts[start..].iter_mut().for_each(|part| part.is_wall = open == 0);
        if let Some(apex) = self.parts.get(start).filter(|_| open == 0).map(|part| part.facet[0]) {
            let cones = self.parts[start..]
                .iter()
                .map(|part| determinant(&part.facet.map(|corner| sub(corner, apex))));
            self.add_size(cones.sum::<f64>().abs() / 6.0);
            *self.is_oriented.last_mut().expect("an object has been begun") &= twist == 0;
        }
        Ok(open == 0)
    }
}

/// A hash of a vertex's coordinates.
#[inline]
pub(crate) fn vertex_hash(point: Point<3>) -> u64 {
    point.iter().fold(0, |hash, x| mix(hash ^ x.to_bits()))
}

/// SplitMix64's step.
#[inline]
pub(crate) fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}
