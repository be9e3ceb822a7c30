//! The precision of the borders: its default, and what rounding allows.

use octweave_base::{Error, Result, message, option};
use octweave_geometry::{Bounds, Scene};

use super::clip::default_clip;
use super::planar::rounding;
use crate::clearance::nearest_apart;

/// 1/4096 of the objects' longest extent in the plane, and 1/64 of it in space.
pub fn default_precision<const D: usize>(scene: &Scene<D>) -> f64 {
    let clip = default_clip(scene);
    let extent = Some(scene.root().bounds.longest().1).filter(|extent| *extent > 0.0);
    let precision = extent.unwrap_or(clip.longest().1) / if D == 2 { 4096.0 } else { 64.0 };
    precision.max(2.0 * finest(&clip))
}

/// The median length of the objects' boxes, from a sample. A point is as large as the gap to its nearest other.
pub fn typical_size<const D: usize>(scene: &Scene<D>) -> Option<f64> {
    let objects = 0..scene.objects().count() as u32;
    let size = |object: u32| match scene.object(object).bounds.longest().1 {
        0.0 => nearest_apart(scene, object).map(|found| found.distance),
        size => (size > 0.0).then_some(size),
    };
    let mut sizes =
        Vec::from_iter(objects.clone().step_by(objects.len() / 256 + 1).filter_map(size));
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len().saturating_sub(1) / 2).copied()
}

/// 1/256 of the typical size in the plane and 1/8 of it in space, unless the default is finer.
pub fn auto_precision<const D: usize>(scene: &Scene<D>) -> f64 {
    let own =
        typical_size(scene).map_or(f64::INFINITY, |size| size / if D == 2 { 256.0 } else { 8.0 });
    own.max(2.0 * finest(&default_clip(scene))).min(default_precision(scene))
}

/// The finest precision that coordinates in a box allow.
fn finest<const D: usize>(bounds: &Bounds<D>) -> f64 {
    (256.0 * rounding(bounds)).max(1e-30)
}

/// Fails if the clip is empty or not finite, or the precision is not one that the coordinates
/// allow.
pub fn check<const D: usize>(scene: &Scene<D>, clip: &Bounds<D>, precision: f64) -> Result<()> {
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
