//! Reasons to split cells.

use std::fmt;

use octweave_mesh::{Closure, Refine, Shape};

use crate::Octant;

/// A reason to split cells. A cell splits if any of a mesh's rules says so.
///
/// Shapes are in world coordinates, two or three as the domain has. Each splits every cell below
/// its `level` whose closed box meets it. A shape that does not fit the domain fails the build.
pub struct Rule<'a>(pub(crate) Kind<'a>);

pub(crate) enum Kind<'a> {
    Asked(Box<dyn octweave_mesh::Rule + 'a>),
    Listed(Vec<Octant>),
}

impl<'a> Rule<'a> {
    /// Splits the cells for which `split` is true, from the roots down.
    ///
    /// It is called from all threads, in no set order and maybe more than once for a cell, so it
    /// must always give the same answer. [`Domain::point`](crate::Domain::point) places a cell.
    pub fn from_fn(split: impl Fn(Octant) -> bool + Sync + 'a) -> Self {
        Self(Kind::Asked(Box::new(Closure(split))))
    }

    /// Splits just enough for each of these cells to exist.
    pub fn cells(cells: impl IntoIterator<Item = Octant>) -> Self {
        Self(Kind::Listed(cells.into_iter().collect()))
    }

    /// Refines the whole domain.
    pub fn everywhere(level: u8) -> Self {
        Self::around(Shape::Everywhere, level)
    }

    /// Refines around the surface of a sphere, or a circle.
    pub fn shell(center: &[f64], radius: f64, level: u8) -> Self {
        Self::around(Shape::Shell(center.to_vec(), radius), level)
    }

    /// Refines a solid sphere, or a disc.
    pub fn ball(center: &[f64], radius: f64, level: u8) -> Self {
        Self::around(Shape::Ball(center.to_vec(), radius), level)
    }

    /// Refines a solid box, which may be flat.
    pub fn in_box(min: &[f64], max: &[f64], level: u8) -> Self {
        Self::around(Shape::Box(min.to_vec(), max.to_vec()), level)
    }

    fn around(shape: Shape, level: u8) -> Self {
        Self(Kind::Asked(Box::new(Refine { shape, level })))
    }
}

impl fmt::Debug for Rule<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rule").finish_non_exhaustive()
    }
}
