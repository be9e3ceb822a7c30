//! Turns a moment tensor into forces on nodes, to second order at any position.
//!
//! The forces are the tensor times the gradient of the shape functions at the source. One element's own
//! gradient is right only at its centre, so along each axis it is blended with those of the cells on
//! either side. A neighbour that is void, coarser or of another material is left out.

use std::f64::consts::SQRT_2;

use octweave_base::Result;
use octweave_base::vector::{Matrix, add, length, scale};
use octweave_tree::Cell;

use super::spots::{Locator, Spot};
use crate::body::Material;

// A contrast is the logarithm of the ratio of two moduli.
/// A neighbour is across an interface if its contrast is this much over twice the opposite neighbour's.
const SLIGHT: f64 = 0.02;
/// With nothing to compare it with, a contrast below this is taken for a gradient.
const MILD: f64 = 0.12;
/// A contrast above this is an interface, whatever is on the other side.
const SHARP: f64 = 0.5;

fn contrast(a: &Material, b: &Material) -> f64 {
    let of = |ratio: f64| libm::log(a.rho / b.rho * ratio * ratio).abs();
    of(a.vs / b.vs).max(of(a.vp / b.vp))
}

/// A cell that is an element or holds several, as the stencil sees it.
struct StencilCell {
    corners: Vec<Spot>,
    /// The greatest between the source's material and those in its corners.
    contrast: f64,
}

impl StencilCell {
    /// There is none if it lies in a larger element, or if a corner is void.
    fn at(locator: &mut Locator, cell: Cell, source: &Material) -> Result<Option<Self>> {
        if !locator.body.store.space().holds(cell) {
            return Ok(None);
        }
        let level = locator.body.store.space().max_level();
        let mut found = Self { corners: Vec::new(), contrast: 0.0 };
        for corner in 0..8 {
            let upper = [0, 1, 2].map(|axis| corner >> axis & 1);
            let position =
                [0, 1, 2].map(|axis| (cell.index[axis] + upper[axis]) << (level - cell.level));
            let index = [0, 1, 2].map(|axis| position[axis] - upper[axis]);
            match locator.holding(Cell { index, level })? {
                Some((element, material)) if element.level >= cell.level => {
                    found.corners.push(locator.spot_in(element, position.map(f64::from)));
                    found.contrast = found.contrast.max(contrast(&material, source));
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(found))
    }
}

fn moved(cell: Cell, steps: [i32; 3]) -> Cell {
    Cell { index: [0, 1, 2].map(|axis| cell.index[axis].wrapping_add_signed(steps[axis])), ..cell }
}

/// The cell in the middle of the stencil. Beside larger elements of the same material it is the source's
/// parent, because hanging nodes would spoil the gradients of its children.
fn middle(locator: &mut Locator, element: Cell, source: &Material) -> Result<(Cell, StencilCell)> {
    let parent = element.ancestor(1);
    for around in (0..27).filter(|_| parent.level >= 0) {
        let neighbour =
            locator.holding(moved(parent, [1, 3, 9].map(|stride| around / stride % 3 - 1)))?;
        if neighbour.is_some_and(|(_, material)| contrast(&material, source) <= MILD)
            && let Some(whole) =
                StencilCell::at(locator, parent, source)?.filter(|whole| whole.contrast <= MILD)
        {
            return Ok((parent, whole));
        }
    }
    Ok((element, StencilCell::at(locator, element, source)?.expect("an element is a whole cell")))
}

/// The nodes that a moment tensor at a spot pushes, with their forces, and its scalar moment. `moment`
/// gives the tensor, along the body's axes, in the material there.
pub(super) fn forces(
    locator: &mut Locator,
    spot: Spot,
    moment: impl FnOnce(&Material) -> Matrix,
) -> Result<(Vec<Spot>, f64)> {
    let (element, source) = locator.holding(spot.element())?.expect("a spot is in an element");
    let ((cell, own), moment) = (middle(locator, element, &source)?, moment(&source));
    let within = match cell == element {
        true => spot.within(),
        false => {
            [0, 1, 2].map(|axis| (spot.within()[axis] + f64::from(element.index[axis] & 1)) / 2.0)
        }
    };
    let edges = locator.body.domain().cell_size(cell.level as u8);
    // The nodes of the 3 × 3 × 3 cells around the source, with x fastest.
    let mut lattice: [Option<Spot>; 64] = [None; 64];
    for axis in 0..3 {
        let beside =
            |step: i32| moved(cell, [0, 1, 2].map(|other| if other == axis { step } else { 0 }));
        let sides = [
            StencilCell::at(locator, beside(-1), &source)?,
            StencilCell::at(locator, beside(1), &source)?,
        ];
        let is_used = |side: usize| {
            let most = sides[1 - side]
                .as_ref()
                .map_or(MILD, |other| (SLIGHT + 2.0 * other.contrast).min(SHARP));
            let most = if sides[1 - side].as_ref().is_some_and(|other| other.contrast > SHARP) {
                MILD
            } else {
                most
            };
            sides[side].as_ref().is_some_and(|side| side.contrast <= most + own.contrast)
        };
        let t = within[axis];
        let weights = match (is_used(0), is_used(1)) {
            (true, true) => [(1.0 - t) / 2.0, 0.5, t / 2.0],
            (true, false) => [0.5 - t, 0.5 + t, 0.0],
            (false, true) => [0.0, 1.5 - t, t - 0.5],
            (false, false) => [0.0, 1.0, 0.0],
        };
        for (step, part) in
            [sides[0].as_ref(), Some(&own), sides[1].as_ref()].into_iter().enumerate()
        {
            for (corner, spot) in part.iter().flat_map(|part| part.corners.iter().enumerate()) {
                let (mut weight, mut place) = (weights[step] / edges[axis], 0);
                for other in 0..3 {
                    let upper = corner >> other & 1;
                    weight *= if other == axis {
                        [-1.0, 1.0][upper]
                    } else {
                        [1.0 - within[other], within[other]][upper]
                    };
                    place += (if other == axis { step } else { 1 } + upper) << (2 * other);
                }
                let node = lattice[place].get_or_insert(*spot);
                node.force = add(node.force, scale(moment[axis], weight));
            }
        }
    }
    let pushed = lattice.into_iter().flatten().filter(|node| node.force != [0.0; 3]);
    Ok((pushed.collect(), length(moment.map(length)) / SQRT_2))
}
