//! Pairs within a distance, and each object's nearest other, by branch and bound.

use octweave_base::parallel::{for_each, for_each_of};
use octweave_base::{Job, Result};
use octweave_geometry::{Bounds, Closest, Point, Scene, lift};

use crate::Relation;
use crate::limits::{squared_limit, useful_threads, validate_memory};
use crate::relate::{point_inside_other, relate};

/// Two objects that are near each other. In 2D, z is 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// Their numbers, the lower first.
    pub objects: [u32; 2],
    /// The distance between them when filled: zero if one is inside the other.
    pub distance: f64,
    /// The distance between their outlines.
    pub gap: f64,
    /// The relation of the first to the second.
    pub relation: Relation,
    /// The outlines' closest points.
    pub points: [[f64; 3]; 2],
}

/// The nearest filled object to another, or to a point. In 2D, z is 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nearest {
    /// The nearest object's number.
    pub object: u32,
    /// How far it is.
    pub distance: f64,
    /// The closest points: first on the object or point asked about, then on the nearest object.
    pub points: [[f64; 3]; 2],
}

/// The number of objects in one thread's task.
fn objects_per_task<const D: usize>(scene: &Scene<D>) -> usize {
    (scene.objects().count() / 128).clamp(1, 256)
}

/// Every pair whose distance is at most `within`, sorted by object. Outlines within `tolerance`
/// count as touching.
pub fn pairs<const D: usize>(
    scene: &Scene<D>,
    within: f64,
    tolerance: f64,
    job: &Job,
) -> Result<Vec<Pair>> {
    let (count, step, limit) =
        (scene.objects().count(), objects_per_task(scene), squared_limit(within.max(tolerance)));
    let progress = job.progress("pairs", count as u64);
    let search = |found: &mut Vec<Pair>, task: usize| {
        for a in (task * step..count).take(step).map(|object| object as u32) {
            scene.each_neighbour(scene.object(a), &mut { limit }, &mut |b, _| {
                found.extend((b > a).then(|| pair(scene, [a, b], limit, tolerance)).flatten());
            });
            validate_memory(scene, (3 * size_of_val(&found[..]) * job.threads) as u64, job)?;
            progress.add(1)?;
        }
        Ok(())
    };
    let mut all =
        for_each(useful_threads(scene, job), count.div_ceil(step), || Ok(Vec::new()), search)?
            .concat();
    all.sort_unstable_by_key(|pair| pair.objects);
    Ok(all)
}

/// Describes two objects, unless they are apart with a squared gap of `limit` or more.
fn pair<const D: usize>(
    scene: &Scene<D>,
    objects: [u32; 2],
    limit: f64,
    tolerance: f64,
) -> Option<Pair> {
    let near = scene.gap(objects, limit, 0.0);
    let do_meet = near.is_some_and(|near| near.squared == 0.0);
    let is_joined = do_meet || point_inside_other(scene, objects).is_some();
    let closest = near.or_else(|| is_joined.then(|| scene.gap(objects, f64::INFINITY, 0.0))?)?;
    let gap = closest.squared.sqrt();
    let relation = match is_joined {
        true => relate(scene, objects, do_meet),
        false if gap <= tolerance => Relation::Touches,
        false => Relation::Apart,
    };
    Some(Pair {
        objects,
        distance: if is_joined { 0.0 } else { gap },
        gap,
        relation,
        points: closest.points.map(lift),
    })
}

/// The closest points of two filled objects, if the square of their distance is below `limit`.
fn closest<const D: usize>(scene: &Scene<D>, objects: [u32; 2], limit: f64) -> Option<Closest<D>> {
    let near = scene.gap(objects, limit, 0.0);
    let may_nest = near.is_none_or(|near| near.squared > 0.0)
        && scene.object(objects[0]).bounds.meets(&scene.object(objects[1]).bounds);
    let inside = may_nest.then(|| point_inside_other(scene, objects)).flatten();
    inside.map(|point| Closest { squared: 0.0, points: [point; 2] }).or(near)
}

/// The nearest to `object` among those that pass `is_wanted` and have a squared distance in
/// `floor..limit`. A tie goes to the lowest number.
fn search<const D: usize>(
    scene: &Scene<D>,
    object: u32,
    [floor, mut limit]: [f64; 2],
    is_wanted: impl Fn(u32) -> bool,
) -> Option<Nearest> {
    let mut best: Option<(u32, Closest<D>)> = None;
    scene.each_neighbour(scene.object(object), &mut limit, &mut |other, limit| {
        let to_beat =
            best.filter(|(best, _)| *best < other).map_or(*limit, |(_, best)| best.squared);
        if to_beat > 0.0
            && is_wanted(other)
            && let Some(found) =
                closest(scene, [object, other], to_beat).filter(|found| found.squared >= floor)
        {
            (best, *limit) = (Some((other, found)), found.squared.next_up());
        }
    });
    best.map(|(object, found)| Nearest {
        object,
        distance: found.squared.sqrt(),
        points: found.points.map(lift),
    })
}

/// The nearest object to one, of those that are apart from it.
pub(crate) fn nearest_apart<const D: usize>(scene: &Scene<D>, object: u32) -> Option<Nearest> {
    search(scene, object, [squared_limit(0.0), f64::INFINITY], |other| other != object)
}

/// Each object's nearest neighbour. If `beyond` is given, only objects farther away than that
/// count.
pub fn nearest<const D: usize>(
    scene: &Scene<D>,
    beyond: Option<f64>,
    job: &Job,
) -> Result<Vec<Option<Nearest>>> {
    let (mut all, step) = (vec![None; scene.objects().count()], objects_per_task(scene));
    let (progress, range) = (
        job.progress("nearest", all.len() as u64),
        [beyond.map_or(0.0, squared_limit), f64::INFINITY],
    );
    for_each_of(
        useful_threads(scene, job),
        all.chunks_mut(step).enumerate(),
        || (),
        |(), (task, found)| {
            for (object, found) in ((task * step) as u32..).zip(&mut *found) {
                *found = search(scene, object, range, |other| other != object);
            }
            progress.add(found.len() as u64)
        },
    )?;
    Ok(all)
}

/// The least distance between two filled objects, if there are two.
pub fn min_clearance<const D: usize>(scene: &Scene<D>, job: &Job) -> Result<Option<f64>> {
    let (count, step) = (scene.objects().count(), objects_per_task(scene));
    let progress = job.progress("clearance", count.div_ceil(step) as u64);
    let found = for_each(
        useful_threads(scene, job),
        count.div_ceil(step),
        || Ok(f64::INFINITY),
        |least, task| {
            for object in (task * step..count).take(step).map(|object| object as u32) {
                let near = (*least > 0.0).then(|| {
                    search(scene, object, [0.0, squared_limit(*least)], |other| other > object)
                });
                *least = near.flatten().map_or(*least, |near| near.distance);
            }
            progress.add(1)
        },
    )?;
    Ok(found.into_iter().filter(|least| least.is_finite()).reduce(f64::min))
}

/// The nearest filled object to each point. A point that is not finite has none.
pub fn locate<const D: usize>(
    scene: &Scene<D>,
    points: &[[f64; 3]],
    job: &Job,
) -> Result<Vec<Option<Nearest>>> {
    let (mut all, progress) =
        (vec![None; points.len()], job.progress("distances", points.len() as u64));
    for_each_of(
        job.threads,
        points.chunks(256).zip(all.chunks_mut(256)),
        || (),
        |(), (points, found)| {
            for (point, found) in points.iter().zip(found) {
                let point: Point<D> = std::array::from_fn(|axis| point[axis]);
                let is_sane = Bounds { min: [-1e60; D], max: [1e60; D] }.holds(&Bounds::at(point));
                let near = is_sane.then(|| scene.nearest(point)).flatten();
                *found = near.map(|(object, distance, closest)| Nearest {
                    object,
                    distance,
                    points: [point, closest].map(lift),
                });
            }
            progress.add(points.len() as u64)
        },
    )?;
    Ok(all)
}
