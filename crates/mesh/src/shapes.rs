//! Refinement around simple shapes.

use fearless_simd::{Level, Simd, dispatch, f64x4, prelude::*};
use fearless_simd_macros::simd;
use octweave_base::{Error, Result};
use octweave_tree::{Cell, Domain, bits};

use crate::rule::{Judge, Rule, Verdict, borders, row_bits};

/// A closed set of points, in world coordinates.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// All of space.
    Everywhere,
    /// The surface of a sphere, or a circle: its centre and radius.
    Shell(Vec<f64>, f64),
    /// A solid sphere, or a disc: its centre and radius.
    Ball(Vec<f64>, f64),
    /// A solid box: its least and greatest corners.
    Box(Vec<f64>, Vec<f64>),
}

/// Splits every cell below a level whose closed box meets a shape.
#[derive(Clone, Debug, PartialEq)]
pub struct Refine {
    /// Where.
    pub shape: Shape,
    /// The level of the leaves there.
    pub level: u8,
}

impl Refine {
    /// Fails unless the shape and the level make sense in this domain.
    pub fn fit(&self, domain: &Domain) -> Result<()> {
        if self.level > domain.max_level() {
            let (level, deepest) = (self.level, domain.max_level());
            return Err(Error::argument(format!(
                "level {level} is below this domain's deepest, {deepest}"
            )));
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

impl Rule for Refine {
    fn judge<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Judge + Send + 'a>> {
        self.fit(domain)?;
        Ok(Box::new((self, domain, Level::new())))
    }
}

impl Judge for (&Refine, &Domain, Level) {
    fn judge(&mut self, cell: Cell, _asked: u64) -> Verdict {
        let (refine, domain, simd) = *self;
        let to_go = i32::from(refine.level) - (cell.level + 2);
        let split = match &refine.shape {
            _ if to_go <= 0 => 0,
            Shape::Everywhere => !0,
            Shape::Shell(center, radius) => {
                dispatch!(simd, s => sphere(s, domain, cell, center, *radius, true))
            }
            Shape::Ball(center, radius) => {
                dispatch!(simd, s => sphere(s, domain, cell, center, *radius, false))
            }
            Shape::Box(min, max) => (0..min.len()).fold(!0, |cells, axis| {
                let at = borders(domain, cell, axis);
                let meeting = (0..4).filter(|n| at[*n] <= max[axis] && min[axis] <= at[n + 1]);
                cells & meeting.map(|n| bits::plane(axis, n)).sum::<u64>()
            }),
        };
        Verdict { split, deeper: if to_go > 1 { !0 } else { 0 } }
    }
}

/// The grandchildren whose nearest point is in the sphere and, if it is `hollow`, whose farthest
/// is not inside. Squared distances are sums of one term for each axis.
#[simd]
fn sphere<S: Simd>(
    simd: S,
    domain: &Domain,
    cell: Cell,
    center: &[f64],
    radius: f64,
    hollow: bool,
) -> u64 {
    let zero = f64x4::splat(simd, 0.0);
    let (mut near, mut far) = ([zero; 3], [zero; 3]);
    for (axis, center) in center.iter().enumerate().take(3) {
        let at = borders(domain, cell, axis);
        let below = f64x4::from_slice(simd, &at[..4]) - *center;
        let above = f64x4::from_slice(simd, &at[1..]) - *center;
        let (nearest, farthest) = (below.max(-above).max(zero), above.max(-below));
        (near[axis], far[axis]) = (nearest * nearest, farthest * farthest);
    }
    let outer = f64x4::splat(simd, radius * radius);
    let inner = if hollow { outer } else { zero };
    let mut cells = 0;
    for y in 0..4 {
        let (near_xy, far_xy) = (near[0] + near[1][y], far[0] + far[1][y]);
        for z in 0..4 {
            let meets = (near_xy + near[2][z]).simd_le(outer) & (far_xy + far[2][z]).simd_ge(inner);
            cells |= row_bits(meets.to_bitmask(), y, z);
        }
    }
    cells
}
