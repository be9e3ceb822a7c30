//! Searches among objects whose boxes overlap though they do not, such as contours or long slanted roads.
//!
//! A scene's own tree would visit all of them, so such a scene gets a second one, of oriented boxes.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use crate::facet::{project, segment};
use crate::scene::Tangle;
use crate::{
    Bounds, BvhNode, Location, OrientedBox, OrientedTree, Point, Probe, Scene, between, to_point,
};

/// An object is crowded if its box meets this many more boxes than it has facets.
const CROWD: usize = 32;

/// The objects that are tried, to tell whether any is crowded.
const SAMPLES: usize = 256;

impl<const D: usize> Scene<D> {
    fn is_crowded(&self, node: &BvhNode<D>) -> bool {
        let (mut room, mut limit) = (CROWD + self.places(node).len(), f64::MIN_POSITIVE);
        self.nearest_first(self.root(), &node.bounds, &mut limit, &mut |_, limit| {
            room -= 1;
            *limit = if room == 0 { 0.0 } else { *limit };
        });
        room == 0
    }

    fn oriented_box(&self, object: u32) -> Option<OrientedBox> {
        let parts = &self.parts()[self.objects().range(object as usize)];
        OrientedBox::of(parts.iter().map(|part| segment(&part.facet)))
            .filter(|_| self.is_filled(object))
    }

    fn tangle(&self) -> Option<&Tangle> {
        let build = || {
            let objects = 0..self.objects().count() as u32;
            let mut samples = objects.clone().step_by(objects.len() / SAMPLES + 1);
            let is_needed = D == 2
                && objects.len() > CROWD
                && samples.any(|object| self.is_crowded(self.object(object)));
            is_needed.then(|| Tangle {
                facets: OrientedTree::new(
                    self.parts().iter().map(|part| segment(&part.facet)).zip(0..),
                ),
                fillings: OrientedTree::new(
                    objects.filter_map(|own| Some((self.oriented_box(own)?.corners(), own))),
                ),
            })
        };
        self.tangle.get_or_init(|| build().map(Box::new)).as_deref()
    }

    /// Visits each object that may be nearer to a node of one object than a limit, given by its square. The visitor may
    /// lower the limit.
    pub fn each_neighbour(
        &self,
        node: &BvhNode<D>,
        limit: &mut f64,
        visit: &mut impl FnMut(u32, &mut f64),
    ) {
        match self.tangle().filter(|_| self.is_crowded(node)) {
            Some(tangle) => self.each_tangled(tangle, node, limit, visit),
            None => self.nearest_first(self.root(), &node.bounds, limit, visit),
        }
    }

    fn each_tangled(
        &self,
        tangle: &Tangle,
        node: &BvhNode<D>,
        limit: &mut f64,
        visit: &mut dyn FnMut(u32, &mut f64),
    ) {
        let mut seen = FxHashSet::from_iter([node.object]);
        let mut offer = |other: u32, limit: &mut f64, is_near: &dyn Fn(f64) -> bool| {
            if !seen.contains(&other) && is_near(*limit) {
                seen.insert(other);
                visit(other, limit);
            }
        };
        let holds = |object: u32, point: Point<D>| self.locate(object, point) == Location::Inside;
        for own in &self.parts()[self.places(node)] {
            let probe = Probe::new(segment(&own.facet));
            tangle.facets.nearest_first(
                &|bounds| bounds.squared_gap(&probe),
                limit,
                &mut |_, place, limit| {
                    let other = &self.parts()[place as usize];
                    offer(other.object, limit, &|limit| {
                        between(&own.facet, &other.facet, limit).is_some()
                    });
                },
            );
            if own.is_first {
                tangle.each_filling(project(own.facet[0], 2), &mut |other| {
                    offer(other, limit, &|_| holds(other, own.facet[0]))
                });
            }
        }
        // What lies inside it is as near to a side of its box as the box is wide.
        let Some([a, b, c, _]) = self.oriented_box(node.object).map(|bounds| bounds.corners())
        else {
            return;
        };
        let (side, width) = (Probe::new([a, b]), Bounds::at(b).squared_gap(&Bounds::at(c)));
        let _: ControlFlow<()> = tangle.facets.search(
            |bounds| bounds.squared_gap(&side) <= width,
            |_, place| {
                let other = &self.parts()[place as usize];
                if other.is_first {
                    offer(other.object, limit, &|_| holds(node.object, other.facet[0]));
                }
                ControlFlow::Continue(())
            },
        );
    }

    /// Visits the objects whose outlines may be nearer to a point than a limit, some more than once.
    pub(crate) fn each_outline_near(
        &self,
        point: Point<D>,
        limit: &mut f64,
        visit: &mut impl FnMut(u32, &mut f64),
    ) {
        let Some(tangle) = self.tangle() else {
            return self.nearest_first(self.root(), &Bounds::at(point), limit, visit);
        };
        tangle.facets.nearest_first(
            &|bounds| bounds.squared_gap_to(project(point, 2)),
            limit,
            &mut |_, place, limit| {
                let part = &self.parts()[place as usize];
                if to_point(&part.facet, point).0 <= *limit {
                    visit(part.object, limit);
                }
            },
        );
    }

    /// Visits the objects that may hold a point, some more than once.
    pub(crate) fn each_possible_holder(&self, point: Point<D>, visit: &mut impl FnMut(u32)) {
        let Some(tangle) = self.tangle() else {
            return self.each_object_near(&Bounds::at(point), 0.0, visit);
        };
        tangle.each_filling(project(point, 2), visit);
        self.each_outline_near(point, &mut { f64::MIN_POSITIVE }, &mut |object, _| visit(object));
    }
}

impl Tangle {
    fn each_filling(&self, point: Point<2>, visit: &mut dyn FnMut(u32)) {
        let _: ControlFlow<()> = self.fillings.search(
            |bounds| bounds.squared_gap_to(point) == 0.0,
            |_, object| {
                visit(object);
                ControlFlow::Continue(())
            },
        );
    }
}
