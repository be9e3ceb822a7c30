//! The Voronoi regions of objects in the plane: runs the steps in turn.

use std::sync::atomic::{AtomicUsize, Ordering};

use octweave_base::parallel::for_each_of;
use octweave_base::{Error, Job, Result, message, option};
use octweave_geometry::{Bounds, Ring, Scene};

use super::budget::MemoryBudget;
use super::buffer::Buffer;
use super::clip::{Clip, default_clip};
use super::enclosures::{Enclosures, scene_of};
use super::gather::gather;
use super::planar::NONE;
use super::precision::check;
use super::ties::Ties;
use super::tiling::{Region, borders_of, retile, tile_noded};
use super::{chains, join, junctions, trace};

/// An enclosure with more segments than this gets all threads. Smaller ones get one each.
const LARGE: usize = 8192;

/// What regions cover, and how they are drawn.
#[derive(Clone, Copy)]
pub struct RegionOptions<'a> {
    /// By default this is the enclosures' polygons, or else a box a little larger than all else.
    pub clip: Option<&'a Clip>,
    /// Polygons, or lines that bound them.
    pub enclosures: Option<&'a Scene<2>>,
    /// How far a border may be from the true one.
    pub precision: f64,
    /// How far a region may reach from its object.
    pub max_distance: Option<f64>,
    /// Who gets the wedge at a shared corner.
    pub ties: Ties,
}

/// The rings of an object's region, or of an empty enclosure.
#[derive(Default)]
struct Plot {
    object: Option<u32>,
    enclosure: Option<u32>,
    rings: Vec<Ring>,
}

impl RegionOptions<'_> {
    /// With nothing but a precision.
    pub fn new(precision: f64) -> Self {
        Self { clip: None, enclosures: None, precision, max_distance: None, ties: Ties::default() }
    }

    /// Whether the enclosures are given as polygons alone.
    pub fn has_blocks(&self) -> bool {
        self.enclosures.is_some_and(|given| given.parts().iter().all(|part| part.is_wall))
    }

    /// The box around all regions.
    pub fn bounds(&self, scene: &Scene<2>) -> Bounds<2> {
        let (own, reach) = (scene.root().bounds, 1.01 * self.max_distance.unwrap_or(0.0));
        let around = default_clip(scene).union(&own.widened(reach));
        match (self.clip, self.enclosures) {
            (Some(clip), _) => clip.bounds(),
            (None, Some(given)) if self.has_blocks() => given.root().bounds,
            (None, Some(given)) => around.union(&default_clip(given)),
            (None, None) => around,
        }
    }
}

/// Each object's region, in their order. Together they tile the clip, and their borders are within the precision of the
/// true ones. An object in several enclosures has a region in each, and the empty enclosures come last.
pub fn regions(scene: &Scene<2>, options: &RegionOptions, job: &Job) -> Result<Vec<Region>> {
    if options.max_distance.is_some_and(|distance| !(distance > 0.0 && distance < 1e58)) {
        return Err(Error::argument(message![
            option("max_distance"),
            " must be a positive number"
        ]));
    }
    let default = Clip::Box(options.bounds(scene));
    check(scene, &default.bounds(), options.precision)?;
    let clip = options.clip.unwrap_or(&default);
    let polygons = if let Clip::Polygons(polygons) = clip { Some(&**polygons) } else { None };
    let budget = MemoryBudget {
        job,
        taken: [Some(scene), polygons, options.enclosures]
            .iter()
            .flatten()
            .map(|own| own.bytes())
            .sum(),
    };
    let buffer = options
        .max_distance
        .map(|distance| Buffer::new(distance, options.precision, &budget))
        .transpose()?;
    let mut plots = match options.enclosures {
        Some(given) => {
            let enclosures = Enclosures::new(
                given,
                if options.has_blocks() { options.clip } else { Some(clip) },
                &budget,
            )?;
            enclosed(scene, &enclosures, options, &budget)?
        }
        None => {
            let mut all = nearest_ground(scene, clip, options, &budget)?;
            all.iter_mut().zip(0..).for_each(|(region, object)| region.object = Some(object));
            if buffer.is_none() {
                return Ok(all);
            }
            all.into_iter()
                .map(|region| Plot {
                    object: region.object,
                    enclosure: None,
                    rings: region.polygons.concat(),
                })
                .collect()
        }
    };
    if let Some(buffer) = buffer {
        let (held, count) = (AtomicUsize::new(0), plots.len());
        plots = gather(job, "buffering", count, |number, limited| {
            let Plot { object, enclosure, ref rings } = plots[number];
            let near = object
                .filter(|_| !rings.is_empty())
                .map(|object| buffer.limit(scene, object, rings));
            let rings = near.unwrap_or_else(|| rings.clone());
            let segments = held.fetch_add(rings.iter().map(Vec::len).sum(), Ordering::Relaxed);
            limited.push(Plot { object, enclosure, rings });
            budget.validate(segments)
        })?;
    }
    combine(plots, scene.objects().count(), &budget)
}

/// The plain diagram in a clip.
fn nearest_ground(
    scene: &Scene<2>,
    clip: &Clip,
    options: &RegionOptions,
    budget: &MemoryBudget,
) -> Result<Vec<Region>> {
    let (outline, cover, count) = (clip.outline(), clip.bounds(), scene.objects().count());
    if scene.parts().is_empty() {
        return Ok(vec![Region::default(); count]);
    }
    budget.validate(scene.parts().len() + outline.len())?;
    // Borders are traced a little beyond the clip, so that drawing them leaves no end inside it.
    let margin = options.precision.min(cover.longest().1);
    let cover = cover.widened(margin);
    let (diagram, arcs) = trace::trace(scene, &cover, (margin, options.ties), budget)?;
    let mut all = join::join(arcs, count, budget.job)?;
    junctions::merge(&mut all, scene, diagram.slack, margin);
    let (borders, noded) = chains::draw((diagram, all), (&outline, &cover), margin, budget)?;
    let owner_of = |sample, vote: Option<u32>| match clip.holds(sample) {
        true => vote.or_else(|| Some(scene.nearest(sample)?.0)).unwrap_or(NONE),
        false => NONE,
    };
    Ok(tile_noded(&borders, noded, count, owner_of))
}

/// Divides each enclosure among its own objects.
fn enclosed(
    scene: &Scene<2>,
    enclosures: &Enclosures,
    options: &RegionOptions,
    budget: &MemoryBudget,
) -> Result<Vec<Plot>> {
    let (members, job) = (enclosures.members(scene, budget)?, budget.job);
    let objects_of = |enclosure: usize| {
        let [start, end] = [enclosure, enclosure + 1]
            .map(|own| members.partition_point(|member| (member[0] as usize) < own));
        Vec::from_iter(members[start..end].iter().map(|member| member[1]))
    };
    let (progress, held) =
        (job.progress("enclosures", enclosures.areas.len() as u64), AtomicUsize::new(0));
    let divide = |enclosure: usize, plots: &mut Vec<Plot>, job: &Job| {
        let (area, objects) = (&enclosures.areas[enclosure], objects_of(enclosure));
        let plot = |object, region: &Region| Plot {
            object,
            enclosure: Some(enclosure as u32),
            rings: region.polygons.concat(),
        };
        if objects.len() < 2 {
            plots.push(plot(objects.first().copied(), area));
        } else {
            let clip = Clip::Polygons(scene_of([area].into_iter(), 1)?.into());
            let found = nearest_ground(
                &scene.select(&objects)?,
                &clip,
                options,
                &MemoryBudget { job, ..*budget },
            )?;
            plots.extend(
                objects.iter().zip(&found).map(|(object, region)| plot(Some(*object), region)),
            );
        }
        budget.validate(held.fetch_add(
            plots.iter().flat_map(|plot| &plot.rings).map(Vec::len).sum::<usize>() / 2,
            Ordering::Relaxed,
        ))?;
        progress.add(1)
    };
    let mut all = Vec::from_iter(enclosures.areas.iter().map(|_| Vec::new()));
    let segments = |enclosure: usize| {
        objects_of(enclosure)
            .iter()
            .map(|own| scene.objects().range(*own as usize).len())
            .sum::<usize>()
    };
    let (large, small): (Vec<_>, Vec<_>) =
        all.iter_mut().enumerate().partition(|(enclosure, _)| segments(*enclosure) > LARGE);
    large.into_iter().try_for_each(|(enclosure, plots)| divide(enclosure, plots, job))?;
    let alone = job.with_threads(1).silent();
    for_each_of(
        job.threads,
        small.into_iter(),
        || (),
        |(), (enclosure, plots)| divide(enclosure, plots, &alone),
    )?;
    // The ground around the lines is no block, unless objects stand there or a clip says so.
    if options.clip.is_none() && !options.has_blocks() {
        all.pop_if(|plots| plots[0].object.is_none());
    }
    Ok(all.into_iter().flatten().collect())
}

/// Makes one tiling of plots that were drawn apart, so that neighbours know each other and share their vertices.
fn combine(plots: Vec<Plot>, objects: usize, budget: &MemoryBudget) -> Result<Vec<Region>> {
    let borders = borders_of(plots.iter().map(|plot| &plot.rings));
    let labels = Vec::from_iter(plots.into_iter().map(|plot| (plot.object, plot.enclosure)));
    let (mut all, mut has_ground) = (retile(&borders, labels.len(), budget)?, vec![false; objects]);
    for (region, (object, enclosure)) in all.iter_mut().zip(&labels) {
        let others = region.neighbours.iter().filter_map(|plot| labels[*plot as usize].0);
        region.neighbours = others.filter(|other| Some(*other) != *object).collect();
        region.neighbours.sort_unstable();
        region.neighbours.dedup();
        (region.object, region.enclosure) = (*object, *enclosure);
    }
    all.retain(|region| !region.polygons.is_empty());
    all.iter()
        .filter_map(|region| region.object)
        .for_each(|object| has_ground[object as usize] = true);
    let landless = (0..objects as u32).filter(|object| !has_ground[*object as usize]);
    all.extend(landless.map(|object| Region { object: Some(object), ..Region::default() }));
    all.sort_by_key(|region| (region.object.unwrap_or(NONE), region.enclosure));
    Ok(all)
}
