//! A part as a surface. Label 1 is inside it.

use std::ops::ControlFlow;

use octweave_base::Result;
use octweave_base::vector::{Vector, length, sub};
use octweave_geometry::{Bounds, Objects, Scene, meets_box};
use rustc_hash::FxHashMap;

use super::features::Features;
use super::part::{Part, pierces};
use super::surface::{On, Surface, Vertex};
use crate::frame::Frame;

pub(super) struct Facets<'a> {
    part: &'a Part,
    frame: Frame,
    /// The triangles in the lattice, with an object for each patch.
    patches: Scene<3>,
    /// The part's object that each patch belongs to.
    objects: Vec<u32>,
    features: Features,
}

impl<'a> Facets<'a> {
    pub fn new(part: &'a Part, frame: &Frame, size: f64, threads: usize) -> Result<Self> {
        let triangles = Vec::from_iter(part.triangles());
        let (mut features, firsts) = Features::find(&triangles, frame, size);
        let mut order = Vec::from_iter(0..triangles.len());
        order.sort_by_key(|triangle| firsts[*triangle]);
        let (mut patches, mut objects, mut numbers) =
            (Objects::default(), Vec::new(), FxHashMap::default());
        for patch in order.chunk_by(|a, b| firsts[*a] == firsts[*b]) {
            numbers.insert(firsts[patch[0]], objects.len() as u32);
            objects.push(triangles[patch[0]].1);
            patches.begin();
            patches.add_surface(
                patch.iter().map(|n| triangles[*n].0.map(|at| frame.to_lattice(at))),
            )?;
        }
        let Features { corners, chains } = &mut features;
        let lists = corners
            .iter_mut()
            .map(|own| &mut own.1)
            .chain(chains.iter_mut().map(|own| &mut own.patches));
        lists.flatten().for_each(|patch| *patch = numbers[patch]);
        Ok(Self {
            part,
            frame: frame.clone(),
            patches: Scene::new(patches, threads)?,
            objects,
            features,
        })
    }

    fn patches_of<'b>(&'b self, on: &'b On) -> &'b [u32] {
        match on {
            On::Nothing => &[],
            On::Patch(patch) => std::slice::from_ref(patch),
            On::Chain(chain, _) => &self.features.chains[*chain as usize].patches,
            On::Corner(corner) => &self.features.corners[*corner as usize].1,
        }
    }
}

impl Surface for Facets<'_> {
    fn label(&self, at: Vector) -> u32 {
        self.part.solid().holder(self.frame.to_world(at)).is_some().into()
    }

    fn meets(&self, bounds: &Bounds<3>) -> bool {
        let scene = &self.patches;
        let mut test = |n: usize| match meets_box(&scene.parts()[n].facet, bounds) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        scene.each_near(scene.root(), bounds, &mut test).is_break()
    }

    fn nearest(&self, vertex: &Vertex, reach: f64) -> Option<(Vector, u32)> {
        let (scene, own, mut best) = (&self.patches, self.patches_of(&vertex.on), None);
        scene.nearest_first(
            scene.root(),
            &Bounds::at(vertex.at),
            &mut (reach * reach),
            &mut |patch, limit| {
                if (own.is_empty() || own.contains(&patch))
                    && let Some((squared, point)) = scene.outline_near(patch, vertex.at, *limit)
                {
                    (best, *limit) = (Some((point, patch)), squared);
                }
            },
        );
        let stays = |(point, _): &(Vector, u32)| length(sub(vertex.locked(*point), *point)) < 1e-9;
        best.filter(stays).map(|(point, patch)| (vertex.locked(point), patch))
    }

    fn is_smooth(&self) -> bool {
        self.objects.len() == 1
    }

    /// An edge is cut where it passes a patch an odd number of times, unless one of its ends is on that patch.
    fn crossing(&self, [a, b]: [&Vertex; 2]) -> Option<(f64, u32)> {
        let (scene, bounds) = (&self.patches, Bounds::at(a.at).union(&Bounds::at(b.at)));
        let (mut shares, mut best) = (Vec::new(), None::<(f64, u32)>);
        scene.each_object_near(&bounds, 0.0, &mut |patch| {
            if [a, b].iter().any(|end| self.patches_of(&end.on).contains(&patch)) {
                return;
            }
            shares.clear();
            let _: ControlFlow<()> = scene.each_near(scene.object(patch), &bounds, &mut |n| {
                shares.extend(pierces([a.at, b.at], &scene.parts()[n].facet));
                ControlFlow::Continue(())
            });
            // Through a triangle's edge it passes two triangles at once.
            shares.sort_by(f64::total_cmp);
            shares.dedup_by(|a, b| *a - *b < 1e-7);
            let middle = shares.get(shares.len() / 2).filter(|_| shares.len() % 2 == 1);
            let is_better =
                |own: &&f64| best.is_none_or(|best| (**own - 0.5).abs() < (best.0 - 0.5).abs());
            best = middle.filter(is_better).map(|share| (*share, patch)).or(best);
        });
        best
    }

    fn share_a_patch(&self, [a, b]: [On; 2]) -> bool {
        self.patches_of(&a).iter().any(|patch| self.patches_of(&b).contains(patch))
    }

    fn features(&self) -> Option<&Features> {
        Some(&self.features)
    }

    fn object(&self, patch: u32) -> Option<usize> {
        Some(self.objects[patch as usize] as usize)
    }
}
