//! The hanging nodes to mark on a slice.

use std::collections::BTreeSet;

use octweave_base::Result;
use octweave_base::vector::{Vector, length, scale, sub};
use octweave_store::{Finder, Store};
use octweave_tree::{Cell, Octant, bits};

use crate::{PlotArea, SlicePlane};

/// Smaller elements get no marks, in pixels.
const LEAST_PIXELS: f64 = 12.0;

/// Whether a corner of an element, counted in finest cells, is no corner of another that touches it.
fn hangs(store: &Store, finder: &mut Finder, node: [u64; 3]) -> Result<bool> {
    let (space, level) = (store.space(), store.space().max_level());
    for below in bits::subsets(space.axes()) {
        let index = [0, 1, 2].map(|a| node[a].wrapping_sub((below >> a & 1) as u64) as u32);
        let cell = Cell { index, level };
        if space.holds(cell)
            && let Some((other, _)) = finder.find_point((cell, 0))?
            && node.iter().any(|ticks| ticks % (1 << (level - other.level)) != 0)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The hanging nodes among the corners of each cut element's face that is nearest to the plane. They
/// are moved onto the plane along the elements' edges. Elements of a few pixels are left out.
pub fn hanging_near(store: &Store, plane: SlicePlane, frame: PlotArea) -> Result<Vec<Vector>> {
    let (domain, deepest, _lock) =
        (&store.header().domain, store.space().max_level(), store.hold()?);
    let steepness = |edge: &Vector| (edge[plane.normal] / length(*edge)).abs();
    let edges = domain.edges().iter().copied().chain([[0.0, 0.0, 1.0]]).take(3).enumerate();
    let (across, edge) =
        edges.max_by(|a, b| steepness(&a.1).total_cmp(&steepness(&b.1))).unwrap_or_default();
    let least = LEAST_PIXELS * frame.pixel()[0].max(frame.pixel()[1]);
    let is_large = |level: i32| {
        (0..domain.dimension()).all(|a| a == across || domain.cell_size(level as u8)[a] >= least)
    };
    let Some(finest) = (0..=deepest).take_while(|level| is_large(*level)).last() else {
        return Ok(Vec::new());
    };
    let levels = &store.header().tally.levels;
    if levels.iter().take(finest as usize + 1).all(|count| *count == 0) {
        return Ok(Vec::new());
    }
    let (mut finder, mut corners) = (Finder::new(store, None), BTreeSet::new());
    let along = |axis: usize| (0..frame.size[axis] as usize).step_by(LEAST_PIXELS as usize / 2);
    for (column, row) in along(1).flat_map(|row| along(0).map(move |column| (column, row))) {
        let Some((cell, _)) = store.locator().cell(plane.point(frame.centre(column, row))) else {
            continue;
        };
        let Some((element, _)) = finder.find_point((cell, 0))? else { continue };
        if element.level <= finest {
            let shift = deepest - element.level;
            let is_upper = shift > 0 && cell.index[across] >> (shift - 1) & 1 == 1;
            let face = (0..8).filter(|corner| (corner >> across & 1 == 1) == is_upper);
            corners.extend(face.map(|corner: u64| {
                [0, 1, 2].map(|a| (u64::from(element.index[a]) + (corner >> a & 1)) << shift)
            }));
        }
    }
    let mut marks = Vec::new();
    for node in corners {
        if hangs(store, &mut finder, node)? {
            let point = domain.point(Octant::new([0; 3], deepest as u8), node.map(|n| n as f64));
            marks.push(sub(
                point,
                scale(edge, (point[plane.normal] - plane.at) / edge[plane.normal]),
            ));
        }
    }
    Ok(marks)
}
