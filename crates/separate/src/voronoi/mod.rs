//! The generalized Voronoi diagram: what is nearer to each filled object than to any other.
//!
//! In the plane, the outlines are triangulated (`plane`), the true borders are traced through the
//! triangles that no object fills (`trace`), drawn to the precision (`chains`), and cut to the clip
//! (`tiling`). Three dimensions have a method of their own (`space`).

mod bisector;
mod cell;
mod chains;
mod envelope;
mod flat;
mod grading;
mod noding;
mod plane;
mod remap;
mod sites;
mod space;
mod tiling;
mod trace;

use flat::{NONE, rounding};
use octweave_base::{Error, Job, Result, message, option};
use octweave_geometry::{Bounds, Scene};
pub use remap::remap;
pub use space::{Dividers, borders, owners};
use tiling::Border;

/// The part of the plane that belongs to one object.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// Its connected parts: each is an anticlockwise outer ring and then its clockwise holes, and each
    /// ring ends with its first point. There are none if the object is nearest nowhere in the clip.
    pub polygons: Vec<Vec<Vec<[f64; 2]>>>,
    /// The objects whose regions share more than points with it, in rising order.
    pub neighbours: Vec<u32>,
    /// The area of the polygons.
    pub area: f64,
}

/// The area that regions tile.
#[derive(Debug)]
pub enum Clip {
    /// A rectangle.
    Box(Bounds<2>),
    /// The union of these objects' polygons.
    Polygons(Scene<2>),
}

impl Clip {
    /// The least box around it.
    pub fn bounds(&self) -> Bounds<2> {
        match self {
            Self::Box(bounds) => *bounds,
            Self::Polygons(_) => flat::bounds_of(self.outline().into_flattened()),
        }
    }

    fn outline(&self) -> Vec<[[f64; 2]; 2]> {
        match self {
            Self::Box(Bounds { min, max }) => {
                let corners = [*min, [max[0], min[1]], *max, [min[0], max[1]]];
                (0..4).map(|side| [corners[side], corners[(side + 1) % 4]]).collect()
            }
            Self::Polygons(scene) => {
                scene.parts().iter().filter(|part| part.is_wall).map(|part| part.facet).collect()
            }
        }
    }

    fn holds(&self, point: [f64; 2]) -> bool {
        match self {
            Self::Box(bounds) => bounds.meets(&Bounds::at(point)),
            Self::Polygons(scene) => {
                let mut holds = false;
                scene.each_object_near(&Bounds::at(point), 0.0, &mut |object| {
                    holds |= scene.cast(object, point).0
                });
                holds
            }
        }
    }
}

/// The bounding box plus 5% on each side. An axis on which the objects are flat gets the margin of
/// the longest, and a single point gets a margin of 1.
pub fn default_clip<const D: usize>(scene: &Scene<D>) -> Bounds<D> {
    let mut bounds =
        if scene.parts().is_empty() { Bounds::at([0.0; D]) } else { scene.root().bounds };
    let (longest, least) = (bounds.longest().1, 65536.0 * rounding(&bounds));
    for axis in 0..D {
        let margins = [0.05 * (bounds.max[axis] - bounds.min[axis]), 0.05 * longest, 1.0];
        let margin = margins.into_iter().find(|margin| *margin > least).unwrap_or(least);
        (bounds.min[axis], bounds.max[axis]) =
            (bounds.min[axis] - margin, bounds.max[axis] + margin);
    }
    bounds
}

/// 1/4096 of the objects' longest extent in the plane, and 1/64 of it in space.
pub fn default_precision<const D: usize>(scene: &Scene<D>) -> f64 {
    let clip = default_clip(scene);
    let extent = Some(scene.root().bounds.longest().1).filter(|extent| *extent > 0.0);
    let precision = extent.unwrap_or(clip.longest().1) / if D == 2 { 4096.0 } else { 64.0 };
    precision.max(2.0 * finest(&clip))
}

/// The finest precision that coordinates in a box allow.
fn finest<const D: usize>(bounds: &Bounds<D>) -> f64 {
    (256.0 * rounding(bounds)).max(1e-30)
}

fn check<const D: usize>(scene: &Scene<D>, clip: &Bounds<D>, precision: f64) -> Result<()> {
    if !(0..D).all(|axis| {
        -1e59 < clip.min[axis] && clip.min[axis] < clip.max[axis] && clip.max[axis] < 1e59
    }) {
        return Err(Error::argument("the clip is empty or not finite").with_hint(
            "give its least coordinates and then its greatest, or a file with a polygon",
        ));
    }
    if !(precision > 0.0 && precision.is_finite()) {
        return Err(Error::argument(format!(
            "the precision is {precision}; it must be a positive number"
        )));
    }
    match finest(&clip.union(&scene.root().bounds)) {
        least if precision < least => Err(Error::limit(format!(
            "a precision of {precision:e} is lost in the rounding of these coordinates"
        ))
        .with_hint(message![
            "try ",
            option("precision").literal(format!("{:.0e}", 2.0 * least)),
            ", or a smaller clip"
        ])),
        _ => Ok(()),
    }
}

/// Keeps the steps in the plane within the memory budget.
struct Budget<'a> {
    job: &'a Job,
    /// The bytes that are in use beside them.
    taken: u64,
}

impl Budget<'_> {
    /// The most that a step holds for each of its segments.
    const SEGMENT_BYTES: u64 = 1200;

    fn validate(&self, segments: usize) -> Result<()> {
        let least = self.job.reserve + self.taken + Self::SEGMENT_BYTES * segments as u64;
        match least > self.job.memory {
            true => Err(self.job.too_small(least).with_hint(message![
                "the Voronoi regions do not fit; try more ",
                option("memory"),
                " or a coarser ",
                option("precision")
            ])),
            false => Ok(()),
        }
    }
}

/// Each object's region. Together they tile the clip, and their borders are within `precision` of
/// the true ones.
pub fn regions(scene: &Scene<2>, clip: &Clip, precision: f64, job: &Job) -> Result<Vec<Region>> {
    let outline = clip.outline();
    let cover = clip.bounds();
    let taken = if let Clip::Polygons(polygons) = clip { polygons.bytes() } else { 0 };
    check(scene, &cover, precision)?;
    let (count, budget) = (scene.objects().count(), Budget { job, taken: taken + scene.bytes() });
    if scene.parts().is_empty() {
        return Ok(vec![Region::default(); count]);
    }
    budget.validate(scene.parts().len() + outline.len())?;
    // Borders are traced a little beyond the clip, so that drawing them leaves no end inside it.
    let margin = precision.min(cover.longest().1);
    let cover = Bounds { min: cover.min.map(|x| x - margin), max: cover.max.map(|x| x + margin) };
    let mut borders: Vec<_> =
        outline.into_iter().map(|ends| Border { ends, owners: [NONE; 2] }).collect();
    let diagram = trace::trace(scene, &cover, margin, &budget)?;
    borders.extend(chains::draw(&diagram, &cover, margin, &budget)?);
    drop(diagram);
    let judge = |sample, vote: Option<u32>| match clip.holds(sample) {
        true => vote.or_else(|| Some(scene.nearest(sample)?.0)).unwrap_or(NONE),
        false => NONE,
    };
    tiling::tile(&borders, count, judge, &budget)
}
