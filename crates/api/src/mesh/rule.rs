//! Reasons to split cells.

use std::fmt;
use std::sync::Arc;

use octweave_base::{Error, Result};
use octweave_geometry::{AnyObjects, AnyScene, Objects};
use octweave_mesh::{Closure, Padding, Refine, Shape, Void};
use octweave_tree::Octant;

/// A reason to split cells. A cell splits if any of a mesh's rules says so.
///
/// Shapes are in world coordinates, two or three as the domain has. Each splits every cell below
/// its `level` whose closed box meets it. A shape that does not fit the domain fails the build.
pub struct Rule<'a>(pub(crate) RuleKind<'a>);

/// A function of cells, a list of cells, or a shape.
pub(crate) enum RuleKind<'a> {
    Asked(Box<dyn octweave_mesh::Rule + 'a>),
    Listed(Vec<Octant>),
    Around(Refine),
}

impl<'a> Rule<'a> {
    /// Splits the cells for which `split` is true, from the roots down.
    ///
    /// It is called from all threads, in no set order and maybe more than once for a cell, so it
    /// must always give the same answer. [`Domain::point`](octweave_tree::Domain::point) places a cell.
    pub fn from_fn(split: impl Fn(Octant) -> bool + Sync + 'a) -> Self {
        Self(RuleKind::Asked(Box::new(Closure(split))))
    }

    /// Splits just enough for each of these cells to exist.
    pub fn cells(cells: impl IntoIterator<Item = Octant>) -> Self {
        Self(RuleKind::Listed(cells.into_iter().collect()))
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

    /// Refines around points, with two or three coordinates each.
    ///
    /// # Errors
    /// If a coordinate is not finite.
    pub fn points<const D: usize>(points: &[[f64; D]], level: u8) -> Result<Self> {
        Self::through(points, false, level)
    }

    /// Refines along a line through points, with two or three coordinates each.
    ///
    /// # Errors
    /// If a coordinate is not finite.
    pub fn line<const D: usize>(points: &[[f64; D]], level: u8) -> Result<Self> {
        Self::through(points, true, level)
    }

    /// Refines along the outline of a polygon in a two-dimensional domain.
    ///
    /// # Errors
    /// If a coordinate is not finite.
    pub fn polygon(corners: &[[f64; 2]], level: u8) -> Result<Self> {
        let mut objects = Objects::default();
        objects.begin();
        objects.add_ring(corners, false)?;
        Self::on(AnyObjects::Flat(objects), level)
    }

    /// Refines around a surface of triangles.
    ///
    /// # Errors
    /// If a coordinate is not finite, or a triangle names a vertex that there is not.
    pub fn surface(vertices: &[[f64; 3]], triangles: &[[u32; 3]], level: u8) -> Result<Self> {
        let mut objects = Objects::default();
        objects.begin();
        objects.add_indexed(vertices, triangles)?;
        Self::on(AnyObjects::Solid(objects), level)
    }

    /// Refines a shape until no edge is longer than `size`, in place of its level. It does nothing to
    /// a rule that is no shape.
    #[must_use]
    pub fn size(self, size: f64) -> Self {
        self.changed(|refine| refine.size = Some(size))
    }

    /// Surrounds a shape with `cells[0]` cells of its level along each axis, those with `cells[1]` of
    /// the level above, and so on. It does nothing to a rule that is no shape.
    #[must_use]
    pub fn padding(self, cells: &[f64]) -> Self {
        self.changed(|refine| refine.padding = Padding::by_level(cells))
    }

    /// The same with a number for each axis of each level, such as `[[4.0, 4.0, 2.0], [2.0, 2.0, 1.0]]`.
    #[must_use]
    pub fn padding_by_axis(self, cells: &[impl AsRef<[f64]>]) -> Self {
        self.changed(|refine| refine.padding = Padding::by_axis(cells))
    }

    /// Leaves out the leaves whose centres are inside a shape, which must be closed.
    #[must_use]
    pub fn void_inside(self) -> Self {
        self.changed(|refine| refine.void = Some(Void::Inside))
    }

    /// Leaves out the leaves whose centres are outside a closed shape, and outside all other such.
    #[must_use]
    pub fn void_outside(self) -> Self {
        self.changed(|refine| refine.void = Some(Void::Outside))
    }

    fn changed(mut self, change: impl FnOnce(&mut Refine)) -> Self {
        if let RuleKind::Around(refine) = &mut self.0 {
            change(refine);
        }
        self
    }

    fn through<const D: usize>(points: &[[f64; D]], is_line: bool, level: u8) -> Result<Self> {
        let shapes = match D {
            2 => AnyObjects::Flat(Objects::from_points(
                points.as_flattened().as_chunks().0,
                is_line,
            )?),
            3 => AnyObjects::Solid(Objects::from_points(
                points.as_flattened().as_chunks().0,
                is_line,
            )?),
            _ => return Err(Error::argument("a point has two or three coordinates")),
        };
        Self::on(shapes, level)
    }

    fn on(shapes: AnyObjects, level: u8) -> Result<Self> {
        Ok(Self::around(Shape::Facets(Arc::new(AnyScene::new(shapes, 1)?)), level))
    }

    fn around(shape: Shape, level: u8) -> Self {
        Self(RuleKind::Around(Refine::new(shape, level)))
    }
}

impl fmt::Debug for Rule<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rule").finish_non_exhaustive()
    }
}
