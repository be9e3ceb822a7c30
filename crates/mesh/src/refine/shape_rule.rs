//! Finds the cells that a shape meets, a brick at a time.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f64x4};
use fearless_simd_macros::simd;
use octweave_base::{Error, Result};
use octweave_geometry::AnyScene;
use octweave_tree::{Cell, Domain, bits};

use super::facets::FacetEvaluator;
use super::rule::{Evaluator, RefineFlags, Rule, row_bits};
use super::shapes::{BrickBounds, Refine, Shape};

impl Rule for Refine {
    fn evaluator<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Evaluator + Send + 'a>> {
        self.fit(domain)?;
        let refine = Self { level: self.level_in(domain)?, ..self.clone() };
        Ok(match &self.shape {
            Shape::Facets(scenes) => match &**scenes {
                AnyScene::Flat(scene) => Box::new(FacetEvaluator::new(scene, refine, domain)),
                AnyScene::Solid(scene) => Box::new(FacetEvaluator::new(scene, refine, domain)),
            },
            _ => Box::new((refine, domain, Level::new())),
        })
    }

    fn is_nested(&self) -> bool {
        true
    }
}

impl Evaluator for (Refine, &Domain, Level) {
    fn evaluate(&mut self, cell: Cell, _asked: u64) -> RefineFlags {
        let (ref refine, domain, simd) = *self;
        let to_go = i32::from(refine.level) - (cell.level + 2);
        let boxes = || refine.boxes(domain, cell);
        let split = match &refine.shape {
            _ if to_go <= 0 => 0,
            Shape::Everywhere => !0,
            Shape::Shell(center, radius) => {
                dispatch!(simd, s => sphere(s, &boxes(), center, *radius, true))
            }
            Shape::Ball(center, radius) => {
                dispatch!(simd, s => sphere(s, &boxes(), center, *radius, false))
            }
            Shape::Box(min, max) => {
                let BrickBounds { low, high } = boxes();
                (0..min.len()).fold(!0, |cells, axis| {
                    let meeting = (0..4)
                        .filter(|n| low[axis][*n] <= max[axis] && min[axis] <= high[axis][*n]);
                    cells & meeting.map(|n| bits::plane(axis, n)).sum::<u64>()
                })
            }
            Shape::Facets(_) => unreachable!("facets have an evaluator of their own"),
        };
        RefineFlags { split, deeper: if to_go > 1 { !0 } else { 0 } }
    }
}

/// The grandchildren whose nearest point is in the sphere and, if it is `hollow`, whose farthest
/// is not inside. Squared distances are sums of one term for each axis.
#[simd]
fn sphere<S: Simd>(simd: S, boxes: &BrickBounds, center: &[f64], radius: f64, hollow: bool) -> u64 {
    let zero = f64x4::splat(simd, 0.0);
    let (mut near, mut far) = ([zero; 3], [zero; 3]);
    for (axis, center) in center.iter().enumerate().take(3) {
        let below = f64x4::load_array(simd, boxes.low[axis]) - *center;
        let above = f64x4::load_array(simd, boxes.high[axis]) - *center;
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

impl Refine {
    /// The warning for a shape that misses a domain.
    pub fn miss(&self, domain: &Domain) -> Option<&'static str> {
        self.misses(domain).then_some(match domain.dimension() {
            2 => "the shape lies outside the domain",
            _ => "the shape lies outside the domain, or only touches its top; z is up, so depths are negative",
        })
    }

    /// Whether the shape meets no root of a domain that it fits, or only stands on its top.
    pub(crate) fn misses(&self, domain: &Domain) -> bool {
        if let Shape::Facets(scenes) = &self.shape
            && let AnyScene::Solid(scene) = &**scenes
        {
            let rise: f64 = domain.edges().iter().map(|edge| edge[2].max(0.0)).sum();
            let (top, bounds) = (domain.origin()[2] + rise, &scene.root().bounds);
            if bounds.min[2] >= top && bounds.max[2] > top {
                return true;
            }
        }
        let whole = Domain::affine(domain.origin(), domain.edges(), &[1; 3][..domain.dimension()]);
        let bare = Self::new(self.shape.clone(), 1);
        // The root is the first grandchild of the cell two levels above it.
        let meets = |whole: &Domain| {
            Ok::<_, Error>(
                bare.evaluator(whole)?.evaluate(Cell { index: [0; 3], level: -2 }, 1).split & 1,
            )
        };
        whole.and_then(|whole| meets(&whole)).is_ok_and(|met| met == 0)
    }
}
