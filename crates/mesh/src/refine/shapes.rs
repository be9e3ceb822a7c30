//! Shapes to refine around, and their padding.

use std::sync::Arc;

use octweave_base::{Error, Result};
use octweave_geometry::{AnyScene, Bounds, with_scene};
use octweave_tree::{Cell, Domain};

use super::rule::borders;

/// A closed set of points, in world coordinates.
#[derive(Clone, Debug)]
pub enum Shape {
    /// All of space.
    Everywhere,
    /// The surface of a sphere, or a circle: its centre and radius.
    Shell(Vec<f64>, f64),
    /// A solid sphere, or a disc: its centre and radius.
    Ball(Vec<f64>, f64),
    /// A solid box: its least and greatest corners.
    Box(Vec<f64>, Vec<f64>),
    /// Points, lines and triangles. Of a polygon or a closed surface, only the outline counts.
    Facets(Arc<AnyScene>),
}

/// How many cells of each level surround a shape, with the finest level first.
#[derive(Clone, Debug, Default)]
pub struct Padding {
    /// For each level, the cells along each axis.
    cells: Vec<[f64; 3]>,
    /// The number of axes that were given, unless all have the same cells.
    axes: Option<usize>,
}

impl Padding {
    /// As many on every level.
    pub fn each(cells: f64) -> Self {
        Self::by_level(&[cells; 32])
    }

    /// As many along every axis.
    pub fn by_level(cells: &[f64]) -> Self {
        Self { cells: cells.iter().map(|cells| [*cells; 3]).collect(), axes: None }
    }

    /// A row for each level, with a number for each axis.
    pub fn by_axis(rows: &[impl AsRef<[f64]>]) -> Self {
        let rows = || rows.iter().map(AsRef::as_ref);
        let cells = rows().map(|row| [0, 1, 2].map(|axis| row.get(axis).copied().unwrap_or(0.0)));
        // Rows of different lengths fit no domain.
        let axes = rows().map(<[f64]>::len).reduce(|a, b| if a == b { a } else { 0 });
        Self { cells: cells.collect(), axes }
    }
}

/// The side of a closed shape that is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Void {
    /// The leaves whose centres are strictly inside it.
    Inside,
    /// Those whose centres are outside it, and outside every other such shape.
    Outside,
}

/// The padded bounds of a brick's cells: four intervals along each axis.
pub(crate) struct BrickBounds {
    pub low: [[f64; 4]; 3],
    pub high: [[f64; 4]; 3],
}

impl BrickBounds {
    #[inline(always)]
    pub fn cell<const D: usize>(&self, at: [usize; 3]) -> Bounds<D> {
        let ends = |all: &[[f64; 4]; 3]| std::array::from_fn(|axis| all[axis][at[axis]]);
        Bounds { min: ends(&self.low), max: ends(&self.high) }
    }
}

/// Splits every cell below a level whose closed box meets a shape.
#[derive(Clone, Debug)]
pub struct Refine {
    /// Where.
    pub shape: Shape,
    /// The level of the leaves there.
    pub level: u8,
    /// The longest edge that they may have. If it is given, it decides the level.
    pub size: Option<f64>,
    /// How far around the shape each level reaches.
    pub padding: Padding,
    /// What the shape leaves out.
    pub void: Option<Void>,
}

impl Refine {
    /// Refines on the shape alone, and leaves nothing out.
    pub fn new(shape: Shape, level: u8) -> Self {
        Self { shape, level, size: None, padding: Padding::default(), void: None }
    }

    /// The grandchildren of a cell. Each is grown by the padding of all the levels below it, so a
    /// cell's box holds its children's.
    #[inline(always)]
    pub(crate) fn boxes(&self, domain: &Domain, cell: Cell) -> BrickBounds {
        let (mut boxes, below) = (
            BrickBounds { low: [[0.0; 4]; 3], high: [[0.0; 4]; 3] },
            i32::from(self.level) - cell.level - 2,
        );
        for axis in 0..domain.dimension() {
            let widths = self.padding.cells.iter().take(below as usize).enumerate();
            let finest: f64 = widths.map(|(up, cells)| cells[axis] * f64::from(1u32 << up)).sum();
            let at = borders(domain, cell, axis);
            let margin = if finest > 0.0 {
                domain.offset(axis, axis, self.level.into(), finest)
            } else {
                0.0
            };
            for n in 0..4 {
                (boxes.low[axis][n], boxes.high[axis][n]) = (at[n] - margin, at[n + 1] + margin);
            }
        }
        boxes
    }

    /// The box around a shape that has an inside.
    pub(crate) fn extent(&self) -> Option<[Vec<f64>; 2]> {
        match &self.shape {
            Shape::Everywhere => None,
            Shape::Shell(center, radius) | Shape::Ball(center, radius) => {
                Some([-radius, *radius].map(|reach| center.iter().map(|x| x + reach).collect()))
            }
            Shape::Box(min, max) => Some([min.clone(), max.clone()]),
            Shape::Facets(scenes) => Some(
                with_scene!(&**scenes, scene => [scene.root().bounds.min, scene.root().bounds.max].map(Vec::from)),
            ),
        }
    }

    /// The level of the leaves on the shape, in this domain.
    pub fn level_in(&self, domain: &Domain) -> Result<u8> {
        let (level, deepest) = (self.level, domain.max_level());
        let longest = |level: u8| domain.cell_size(level).into_iter().fold(0.0, f64::max);
        let fault = match self.size {
            None if level <= deepest => return Ok(level),
            None => format!("level {level} is below this domain's deepest, {deepest}"),
            Some(size) if !(size > 0.0 && size.is_finite()) => {
                format!("size must be a length above 0, not {size}")
            }
            // A size that was typed as an edge's length must not miss it by rounding.
            Some(size) => {
                match (0..=deepest).find(|level| longest(*level) <= size * (1.0 + 1e-9)) {
                    Some(level) => return Ok(level),
                    None => format!(
                        "size {size:e} is below this domain's smallest cell, {:e}",
                        longest(deepest)
                    ),
                }
            }
        };
        Err(Error::argument(fault))
    }

    /// Fails unless the shape and the level make sense in this domain.
    pub fn fit(&self, domain: &Domain) -> Result<()> {
        self.level_in(domain)?;
        if self.padding.axes.is_some_and(|axes| axes != domain.dimension()) {
            return Err(Error::argument(format!(
                "padding by axis needs {} numbers for each level",
                domain.dimension()
            )));
        }
        if !self.padding.cells.as_flattened().iter().all(|cells| (0.0..=1e9).contains(cells)) {
            return Err(Error::argument("padding counts cells, from 0 to 1e9"));
        }
        let is_closed = match &self.shape {
            Shape::Facets(scenes) => scenes.is_filled(),
            shape => !matches!(shape, Shape::Everywhere),
        };
        if self.void.is_some() && !is_closed {
            return Err(Error::argument(
                "only a closed shape has an inside and an outside to make void",
            )
            .with_hint(
                "every edge of a surface must be in two triangles, and in 2D it must be a polygon",
            ));
        }
        let point = |name: &str, point: &[f64]| {
            if point.len() != domain.dimension() || !point.iter().all(|x| x.is_finite()) {
                return Err(Error::argument(format!(
                    "{name} needs {} finite numbers",
                    domain.dimension()
                )));
            }
            if !domain.is_box() {
                return Err(Error::argument(
                    "shapes need a domain whose edges run along x, y and z",
                ));
            }
            Ok(())
        };
        match &self.shape {
            Shape::Everywhere => Ok(()),
            Shape::Facets(scenes) if scenes.dimension() != domain.dimension() => {
                Err(Error::argument(format!(
                    "the shape has {} dimensions, and the domain {}",
                    scenes.dimension(),
                    domain.dimension()
                )))
            }
            Shape::Facets(_) => point("", &[0.0; 3][..domain.dimension()]),
            Shape::Shell(_, radius) | Shape::Ball(_, radius) if !(0.0..1e150).contains(radius) => {
                Err(Error::argument("radius must be finite and not negative"))
            }
            Shape::Shell(center, _) | Shape::Ball(center, _) => point("center", center),
            Shape::Box(min, max) if min.iter().zip(max).any(|(min, max)| min > max) => {
                Err(Error::argument("the box's min is above its max"))
            }
            Shape::Box(min, max) => point("min", min).and(point("max", max)),
        }
    }
}
