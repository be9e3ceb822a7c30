//! Enclosures: the blocks that streets or borders cut out of the plane, and the objects in each.

use std::ops::ControlFlow;

use octweave_base::{Error, Result};
use octweave_geometry::{
    Bounds, Location, Objects, Scene, Winding, meet, meets_box, orient2, overlay, signed_area,
};

use super::budget::MemoryBudget;
use super::clip::Clip;
use super::gather::gather;
use super::planar::{NONE, Point2, distance, mix, step, sub, unit};
use super::tiling::{Border, Region, tile};
use crate::tree::objects_in;

/// A polygon is in each enclosure that has more than this share of its area. So a wall that reaches a little way over
/// a street wins no ground there. The share is momepy's.
const LEAST_SHARE: f64 = 0.05;

/// Areas that do not overlap.
pub struct Enclosures {
    pub areas: Vec<Region>,
    /// The same as objects.
    scene: Scene<2>,
}

/// Some regions as objects.
pub fn scene_of<'a>(regions: impl Iterator<Item = &'a Region>, threads: usize) -> Result<Scene<2>> {
    let mut objects = Objects::default();
    for region in regions {
        objects.begin();
        for (place, ring) in region.polygons.iter().flat_map(|polygon| polygon.iter().enumerate()) {
            objects.add_ring(ring, place > 0)?;
        }
    }
    Scene::new(objects, threads)
}

impl Enclosures {
    /// Of polygons alone, each is an enclosure, and the smaller has what two share. Otherwise each face between all the
    /// lines is one. All are cut to the clip. If lines end at a box's edge, what lies around them is the last.
    pub fn new(given: &Scene<2>, clip: Option<&Clip>, budget: &MemoryBudget) -> Result<Self> {
        let lines = given
            .parts()
            .iter()
            .map(|part| part.facet)
            .chain(clip.into_iter().flat_map(Clip::outline));
        let borders = Vec::from_iter(lines.map(|ends| Border { ends, owners: [NONE; 2] }));
        let (are_polygons, mut faces) = (given.parts().iter().all(|part| part.is_wall), 0..);
        let owner_of = |sample, _| match clip.is_none_or(|clip| clip.holds(sample)) {
            true if are_polygons => given.holder(sample).unwrap_or(NONE),
            true => faces.next().unwrap_or(NONE),
            false => NONE,
        };
        let mut areas = tile(
            &borders,
            if are_polygons { given.objects().count() } else { 0 },
            owner_of,
            budget,
        )?;
        if let Some(Clip::Box(Bounds { min, .. })) = clip.filter(|_| !are_polygons) {
            areas.sort_by_key(|area| area.polygons.iter().any(|polygon| polygon[0][0] == *min));
        }
        if areas.iter().all(|area| area.polygons.is_empty()) {
            return Err(Error::input("no enclosure lies in the clip"));
        }
        Ok(Self { scene: scene_of(areas.iter(), budget.job.threads)?, areas })
    }

    /// The objects in each enclosure, in order.
    pub fn members(&self, objects: &Scene<2>, budget: &MemoryBudget) -> Result<Vec<Vec<u32>>> {
        let all =
            gather(budget.job, "placing objects", objects.objects().count(), |object, found| {
                found.extend(
                    self.holders(objects, object as u32)
                        .into_iter()
                        .map(|own| [own, object as u32]),
                );
                Ok(())
            })?;
        let mut members = vec![Vec::new(); self.areas.len()];
        all.into_iter().for_each(|[enclosure, object]| members[enclosure as usize].push(object));
        Ok(members)
    }

    fn holders(&self, objects: &Scene<2>, object: u32) -> Vec<u32> {
        let (parts, mut near) =
            (&objects.parts()[objects.objects().range(object as usize)], Vec::new());
        let Some(first) = parts.first().map(|part| part.facet[0]) else { return Vec::new() };
        objects_in(&self.scene, &objects.object(object).bounds, &mut near);
        if near.is_empty() {
            return Vec::from_iter(self.scene.holder(first));
        }
        let share = |enclosure: u32| match objects.size(object) > 0.0 {
            true => self.area_in(enclosure, objects, object) / objects.size(object),
            false => match parts.iter().map(|part| self.locate(enclosure, part.facet)).min() {
                Some(Location::Inside) => 1.0,
                Some(Location::Outline) => f64::MIN_POSITIVE,
                _ => 0.0,
            },
        };
        let shares =
            Vec::from_iter(near.iter().map(|own| (own.0, share(own.0))).filter(|own| own.1 > 0.0));
        let found =
            Vec::from_iter(shares.iter().filter(|own| own.1 > LEAST_SHARE).map(|own| own.0));
        // One that spans very many enclosures, or a point on a street, goes where most of it is.
        let total: f64 = shares.iter().map(|own| own.1).sum();
        let best = shares.iter().rev().max_by(|a, b| a.1.total_cmp(&b.1));
        match best
            .filter(|_| found.is_empty() && (total > LEAST_SHARE || objects.size(object) == 0.0))
        {
            Some(best) => vec![best.0],
            None => found,
        }
    }

    /// The innermost place of any point of a segment.
    fn locate(&self, enclosure: u32, segment @ [from, to]: [Point2; 2]) -> Location {
        let mut cuts = vec![0.0, 1.0];
        let _: ControlFlow<()> = self.scene.each_near(
            self.scene.object(enclosure),
            &Bounds::of(&segment),
            &mut |place| {
                let border @ [a, b] = self.scene.parts()[place].facet;
                let [near, far] = segment.map(|end| orient2(a, b, end));
                cuts.extend((near != far && meet(&segment, &border)).then(|| near / (near - far)));
                ControlFlow::Continue(())
            },
        );
        cuts.sort_by(f64::total_cmp);
        let between = cuts
            .array_windows()
            .filter(|[a, b]| b - a > 1e-9)
            .map(|[a, b]| mix(from, to, 0.5 * (a + b)));
        between.map(|point| self.scene.locate(enclosure, point)).min().unwrap_or(Location::Outside)
    }

    /// The area of an object that lies in an enclosure.
    ///
    /// Only the borders in the object's box count, however long the enclosure's outline is. Seen from a point in the box,
    /// each casts a shadow, and every shadow over a place turns it from that point's side to the other.
    fn area_in(&self, enclosure: u32, objects: &Scene<2>, object: u32) -> f64 {
        let (bounds @ Bounds { min, max }, mut borders) =
            (objects.object(object).bounds, Vec::new());
        let _: ControlFlow<()> =
            self.scene.each_near(self.scene.object(enclosure), &bounds, &mut |place| {
                borders.extend(
                    Some(self.scene.parts()[place].facet)
                        .filter(|border| meets_box(border, &bounds)),
                );
                ControlFlow::Continue(())
            });
        let eye = [mix(min, max, 0.4873)[0], mix(min, max, 0.3271)[1]];
        let reach = 2.0
            * borders
                .as_flattened()
                .iter()
                .fold(distance(min, max), |most, end| most.max(distance(*end, eye)));
        let shadow = |&[a, b]: &[Point2; 2]| {
            let [first, last] = [a, b].map(|end| unit(sub(end, eye)));
            let far = [last, unit(step(first, last, 1.0)), first].map(|way| step(eye, way, reach));
            Some([&[a, b], &far[..]].concat())
                .filter(|ring| ring.as_flattened().iter().all(|x| x.is_finite()))
        };
        let shadows = Vec::from_iter(borders.iter().filter_map(shadow));
        let shaded = overlay(&objects.rings(object), Some(&shadows), Winding::EvenOdd);
        let area = 0.5 * shaded.iter().map(|ring| signed_area(ring)).sum::<f64>();
        if self.scene.cast(enclosure, eye).0 { objects.size(object) - area } else { area }
    }
}
