//! The Voronoi regions of objects in the plane: runs the steps in turn.

use std::sync::atomic::{AtomicUsize, Ordering};

use octweave_base::parallel::for_each_of;
use octweave_base::{Error, Job, Result};
use octweave_geometry::{Bounds, Scene};

use super::budget::MemoryBudget;
use super::buffer::Buffer;
use super::clip::{Clip, default_clip};
use super::enclosures::{Enclosures, scene_of};
use super::gather::gather;
use super::planar::NONE;
use super::precision::check;
use super::stitch::{seams, stitch};
use super::ties::Ties;
use super::tiling::{Region, borders_of, retile, tile_noded};
use super::{chains, join, junctions, trace};

/// An enclosure with more segments than this gets all threads. Smaller ones get one each.
const LARGE: usize = 8192;

/// The memory of a finished region, and of each of its points.
const REGION_BYTES: [usize; 2] = [640, 32];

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
        return Err(Error::argument("the greatest distance must be a positive number"));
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
    let steps = Steps { options, buffer };
    match options.enclosures {
        Some(given) => {
            let clip = if options.has_blocks() { options.clip } else { Some(clip) };
            let plots = steps.enclosed(scene, &Enclosures::new(given, clip, &budget)?, &budget)?;
            Ok(by_object(plots, scene.objects().count()))
        }
        None => steps.limited(scene, nearest_ground(scene, clip, options, &budget)?, &budget),
    }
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

struct Steps<'a> {
    options: &'a RegionOptions<'a>,
    buffer: Option<Buffer>,
}

impl Steps<'_> {
    /// Gives each object its region, cut to its buffer if there is one.
    fn limited(
        &self,
        scene: &Scene<2>,
        mut all: Vec<Region>,
        budget: &MemoryBudget,
    ) -> Result<Vec<Region>> {
        if let Some(buffer) = self.buffer {
            let held = AtomicUsize::new(0);
            let cut = gather(budget.job, "buffering", all.len(), |object, cut| {
                let whole = all[object].polygons.concat();
                let rings = if whole.is_empty() {
                    whole
                } else {
                    buffer.limit(scene, object as u32, &whole)
                };
                let segments = held.fetch_add(rings.iter().map(Vec::len).sum(), Ordering::Relaxed);
                cut.push(rings);
                budget.validate(segments)
            })?;
            all = retile(&borders_of(cut.iter()), all.len(), budget)?;
        }
        all.iter_mut().zip(0..).for_each(|(region, object)| region.object = Some(object));
        Ok(all)
    }

    /// Divides one enclosure among some of the scene's objects.
    fn divide(
        &self,
        scene: &Scene<2>,
        area: &Region,
        objects: &[u32],
        budget: &MemoryBudget,
    ) -> Result<Vec<Region>> {
        let whole = || vec![Region { neighbours: Vec::new(), ..area.clone() }];
        if objects.is_empty() {
            return Ok(whole());
        }
        let own = scene.select(objects)?;
        let all = match objects.len() {
            1 => whole(),
            _ => nearest_ground(
                &own,
                &Clip::Polygons(scene_of([area].into_iter(), 1)?.into()),
                self.options,
                budget,
            )?,
        };
        let mut all = self.limited(&own, all, budget)?;
        all.iter_mut().zip(objects).for_each(|(region, object)| region.object = Some(*object));
        Ok(all)
    }

    /// The regions of each enclosure in turn. Their neighbours are places in the result.
    fn enclosed(
        &self,
        scene: &Scene<2>,
        enclosures: &Enclosures,
        budget: &MemoryBudget,
    ) -> Result<Vec<Region>> {
        let (members, job) = (enclosures.members(scene, budget)?, budget.job);
        let (progress, held) =
            (job.progress("enclosures", members.len() as u64), AtomicUsize::new(0));
        let mut all = Vec::from_iter(members.iter().map(|_| Default::default()));
        let run = |(enclosure, tiling): (usize, &mut (Vec<Region>, _)), own: &Job| {
            // Each thread has its share of what the finished regions leave.
            let free = job
                .memory
                .saturating_sub(job.reserve + budget.taken + held.load(Ordering::Relaxed) as u64);
            let taken = job
                .memory
                .saturating_sub(job.reserve + free / job.threads as u64 * own.threads as u64);
            let mut regions = self.divide(
                scene,
                &enclosures.areas[enclosure],
                &members[enclosure],
                &MemoryBudget { job: own, taken },
            )?;
            regions.iter_mut().for_each(|region| region.enclosure = Some(enclosure as u32));
            let points: usize = regions
                .iter()
                .flat_map(|region| region.polygons.iter().flatten())
                .map(Vec::len)
                .sum();
            held.fetch_add(
                REGION_BYTES[0] * regions.len() + REGION_BYTES[1] * points,
                Ordering::Relaxed,
            );
            tiling.1 = seams(&regions);
            tiling.0 = regions;
            progress.add(1)
        };
        let segments = |objects: &[u32]| {
            objects.iter().map(|own| scene.objects().range(*own as usize).len()).sum::<usize>()
        };
        let (large, small): (Vec<_>, Vec<_>) = all
            .iter_mut()
            .enumerate()
            .partition(|(enclosure, _)| segments(&members[*enclosure]) > LARGE);
        large.into_iter().try_for_each(|task| run(task, job))?;
        let alone = job.with_threads(1).silent();
        for_each_of(job.threads, small.into_iter(), || (), |(), task| run(task, &alone))?;
        // The ground around the lines is no block, unless objects stand there or a clip says so.
        if self.options.clip.is_none() && !self.options.has_blocks() {
            all.pop_if(|(regions, _)| regions[0].object.is_none());
        }
        stitch(all, &MemoryBudget { job, taken: budget.taken + held.into_inner() as u64 })
    }
}

/// Puts regions in the order of their objects, and names their neighbours by those. An object with no ground gets an empty one.
fn by_object(mut all: Vec<Region>, objects: usize) -> Vec<Region> {
    let (owners, mut has_ground) =
        (Vec::from_iter(all.iter().map(|region| region.object)), vec![false; objects]);
    all.retain(|region| !region.polygons.is_empty());
    for Region { neighbours, object, .. } in &mut all {
        let others = neighbours.iter().filter_map(|place| owners[*place as usize]);
        *neighbours = others.filter(|other| Some(*other) != *object).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        object.iter().for_each(|object| has_ground[*object as usize] = true);
    }
    let landless = (0..objects as u32).filter(|object| !has_ground[*object as usize]);
    all.extend(landless.map(|object| Region { object: Some(object), ..Region::default() }));
    all.sort_by_key(|region| (region.object.unwrap_or(NONE), region.enclosure));
    all
}
