//! The Voronoi regions of objects in the plane: runs the steps in turn.

use octweave_base::{Job, Result};
use octweave_geometry::{Bounds, Scene};

use super::budget::MemoryBudget;
use super::clip::Clip;
use super::planar::NONE;
use super::precision::check;
use super::tiling::{Border, Region};
use super::{chains, junctions, tiling, trace};

/// Each object's region. Together they tile the clip, and their borders are within `precision` of
/// the true ones.
pub fn regions(scene: &Scene<2>, clip: &Clip, precision: f64, job: &Job) -> Result<Vec<Region>> {
    let outline = clip.outline();
    let cover = clip.bounds();
    let taken = if let Clip::Polygons(polygons) = clip { polygons.bytes() } else { 0 };
    check(scene, &cover, precision)?;
    let (count, budget) =
        (scene.objects().count(), MemoryBudget { job, taken: taken + scene.bytes() });
    if scene.parts().is_empty() {
        return Ok(vec![Region::default(); count]);
    }
    budget.validate(scene.parts().len() + outline.len())?;
    // Borders are traced a little beyond the clip, so that drawing them leaves no end inside it.
    let margin = precision.min(cover.longest().1);
    let cover = Bounds { min: cover.min.map(|x| x - margin), max: cover.max.map(|x| x + margin) };
    let mut borders: Vec<_> =
        outline.into_iter().map(|ends| Border { ends, owners: [NONE; 2] }).collect();
    let mut diagram = trace::trace(scene, &cover, margin, &budget)?;
    junctions::merge(&mut diagram, scene, margin);
    borders.extend(chains::draw(&diagram, &cover, margin, &budget)?);
    drop(diagram);
    let owner_of = |sample, vote: Option<u32>| match clip.holds(sample) {
        true => vote.or_else(|| Some(scene.nearest(sample)?.0)).unwrap_or(NONE),
        false => NONE,
    };
    tiling::tile(&borders, count, owner_of, &budget)
}
