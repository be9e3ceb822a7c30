//! A part: closed surfaces of triangles, whose objects may each be only a piece of one.

use std::ops::ControlFlow;
use std::sync::Arc;

use octweave_base::text::{counted, place};
use octweave_base::vector::{Vector, add, cross, dot, mix, scale, sub, unit};
use octweave_base::{Error, Result};
use octweave_geometry::{AnyScene, Bounds, Facet, Objects, Scene};
use rustc_hash::FxHashMap;

use crate::quality::{area, mean};

/// The most triangles at which the thickness is measured.
const PROBES: usize = 1 << 14;

/// A solid, with the objects that its surface is made of.
pub struct Part {
    /// Each object's name.
    pub names: Vec<String>,
    /// The closed objects, and then all open ones as one.
    pub body: Arc<AnyScene>,
    /// The objects as they were given, if that is different.
    faces: Option<Scene<3>>,
}

/// Where a segment passes through a triangle, as a share of its length.
#[inline]
pub(super) fn pierces([from, to]: [Vector; 2], [a, b, c]: &Facet<3>) -> Option<f64> {
    const SLACK: f64 = 1e-9;
    let (along, ab, ac, offset) = (sub(to, from), sub(*b, *a), sub(*c, *a), sub(from, *a));
    let (normal, turn) = (cross(ab, ac), cross(offset, along));
    let slope = -dot(along, normal);
    let [share, u, v] = [dot(offset, normal), dot(ac, turn), -dot(ab, turn)].map(|x| x / slope);
    let is_across = slope * slope > SLACK * SLACK * dot(along, along) * dot(normal, normal);
    let is_within = u >= -SLACK && v >= -SLACK && u + v <= 1.0 + SLACK;
    (is_across && is_within && share > 1e-7 && share < 1.0 - 1e-7).then_some(share)
}

/// Says where some triangles have edges that an odd number of them share.
fn open_edges(triangles: &[Facet<3>]) -> Error {
    let mut open = FxHashMap::default();
    for (n, facet) in triangles.iter().enumerate() {
        for [a, b] in [0, 1, 2].map(|side| [facet[side], facet[(side + 1) % 3]]) {
            let mut ends = [a, b].map(|end| end.map(f64::to_bits));
            ends.sort_unstable();
            if a != b && open.remove(&ends).is_none() {
                open.insert(ends, (n, mix(a, b, 0.5)));
            }
        }
    }
    let first = open.values().min_by_key(|(n, _)| *n).map_or([0.0; 3], |(_, middle)| *middle);
    let (count, first) = (counted(open.len() as u64, "edge"), place(&first));
    Error::input(format!("the surface is open along {count}, as at {first}"))
        .with_hint("it needs an inside: in a tool such as MeshLab, close its holes, merge vertices that nearly meet, and remove doubled triangles")
}

impl Part {
    /// Fails unless the objects together are closed.
    pub fn new(objects: Objects<3>, names: Vec<String>, threads: usize) -> Result<Self> {
        let (mut solids, mut open) = (Objects::default(), Vec::new());
        for parts in (0..objects.count()).map(|object| &objects.parts()[objects.range(object)]) {
            let walls = parts.iter().filter(|part| part.is_wall);
            // A line or a point repeats its last corner.
            let rest = parts.iter().filter(|part| !part.is_wall && part.facet[1] != part.facet[2]);
            open.extend(rest.map(|part| part.facet));
            solids.begin();
            solids.add_surface(walls.map(|part| part.facet))?;
        }
        let faces = (!open.is_empty()).then(|| Scene::new(objects, threads)).transpose()?;
        solids.begin();
        if !solids.add_surface(open.iter().copied())? {
            return Err(open_edges(&open));
        }
        if (0..solids.count()).all(|object| solids.range(object).is_empty()) {
            return Err(Error::input("the file has no triangles"));
        }
        Ok(Self { names, body: Arc::new(AnyScene::Solid(Scene::new(solids, threads)?)), faces })
    }

    pub(super) fn solid(&self) -> &Scene<3> {
        let AnyScene::Solid(scene) = &*self.body else {
            unreachable!("a part has three dimensions")
        };
        scene
    }

    fn objects(&self) -> &Scene<3> {
        self.faces.as_ref().unwrap_or(self.solid())
    }

    /// Each triangle, with its object.
    pub(super) fn triangles(&self) -> impl Iterator<Item = (Facet<3>, u32)> {
        let parts = self.objects().parts().iter().filter(|part| part.facet[1] != part.facet[2]);
        parts.map(|part| (part.facet, part.object))
    }

    /// The least box around it.
    pub fn bounds(&self) -> Bounds<3> {
        self.solid().root().bounds
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        self.solid().bytes() + self.faces.as_ref().map_or(0, Scene::bytes)
    }

    /// The object that is nearest to a point, if any is within some reach.
    pub fn object_near(&self, point: Vector, reach: f64) -> Option<u32> {
        let (scene, mut limit, mut best) = (self.objects(), reach * reach, None);
        scene.nearest_first(scene.root(), &Bounds::at(point), &mut limit, &mut |object, limit| {
            if let Some((squared, _)) = scene.outline_near(object, point, *limit) {
                (best, *limit) = (Some(object), squared);
            }
        });
        best
    }

    /// The place and the width of the thinnest wall or gap that is under `size`.
    pub fn thinnest(&self, size: f64) -> Option<(Vector, f64)> {
        let scene = self.solid();
        let width_at = |facet: &Facet<3>, sign: f64| {
            let (centre, normal) = (mean(facet), unit(area(*facet))?);
            let (ends, mut least) =
                ([centre, add(centre, scale(normal, sign * size))], None::<f64>);
            let bounds = Bounds::at(ends[0]).union(&Bounds::at(ends[1]));
            let _: ControlFlow<()> = scene.each_near(scene.root(), &bounds, &mut |other| {
                let other = &scene.parts()[other].facet;
                let faces_it = unit(area(*other)).is_some_and(|own| dot(own, normal).abs() > 0.9);
                let share = pierces(ends, other).filter(|share| faces_it && *share < 0.999);
                least = least.into_iter().chain(share).reduce(f64::min);
                ControlFlow::Continue(())
            });
            let middle = mix(ends[0], ends[1], least? / 2.0);
            let around =
                [-0.5, 1.5].map(|share| mix(ends[0], ends[1], share * least.unwrap_or(0.0)));
            let is_inside = |at: Vector| scene.holder(at).is_some();
            around
                .iter()
                .all(|at| is_inside(*at) != is_inside(middle))
                .then_some((middle, least? * size))
        };
        let probes = scene.parts().iter().step_by(scene.parts().len().div_ceil(PROBES));
        let widths = probes.flat_map(|part| [-1.0, 1.0].map(|sign| width_at(&part.facet, sign)));
        widths.flatten().min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
