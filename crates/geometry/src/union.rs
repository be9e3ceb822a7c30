//! Makes the polygons of one object that overlap each other into their union.

use std::ops::ControlFlow;

use octweave_base::{Error, Result};

use crate::bodies::Chain;
use crate::{Bounds, Objects, Ring, Scene, Winding, count_crossings, overlay, signed_area};

/// The crossings allowed among one object's rings, beyond one for each segment.
const MAX_CROSSINGS: usize = 1 << 16;

/// Whether the boxes of any two outlines meet.
fn may_overlap(chains: &[Chain]) -> Result<bool> {
    let mut diagonals = Objects::default();
    diagonals.begin();
    for chain in chains.iter().filter(|chain| chain.is_ring && !chain.is_hole) {
        let bounds =
            chain.points.iter().fold(Bounds::EMPTY, |all, point| all.union(&Bounds::at(*point)));
        diagonals.add_line(&[bounds.min, bounds.max])?;
    }
    let scene = Scene::new(diagonals, 1)?;
    let boxed = |place: usize| Bounds::of(&scene.parts()[place].facet);
    Ok((0..scene.parts().len()).any(|own| {
        let meets = |other| other != own && boxed(other).meets(&boxed(own));
        let mut visit =
            |other| if meets(other) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        scene.each_near(scene.root(), &boxed(own), &mut visit).is_break()
    }))
}

/// The rings of the union, unless the polygons do not overlap.
fn union(chains: &[Chain]) -> Result<Option<Vec<Ring>>> {
    if !may_overlap(chains)? {
        return Ok(None);
    }
    let turned = |chain: &Chain| match (signed_area(&chain.points) < 0.0) == chain.is_hole {
        true => chain.points.clone(),
        false => chain.points.iter().rev().copied().collect(),
    };
    let rings: Vec<Ring> = chains.iter().filter(|chain| chain.is_ring).map(turned).collect();
    let most = MAX_CROSSINGS + rings.iter().map(Vec::len).sum::<usize>();
    count_crossings(&rings, &mut |count| match count > 8 * most {
        true => Err(Error::limit("its polygons cross each other too often to be joined")),
        false => Ok(()),
    })?;
    let joined = overlay(&rings, None, Winding::NonZero);
    let [before, after] =
        [&rings, &joined].map(|rings| rings.iter().map(|ring| signed_area(ring)).sum::<f64>());
    Ok(((before - after).abs() > 1e-9 * before.abs()).then_some(joined))
}

impl Objects<2> {
    /// The same objects, with overlapping polygons joined. A ray would take an overlap for a hole.
    pub fn joined(self) -> Result<Self> {
        let mut unions = Vec::new();
        for object in (0..self.count()).filter(|object| self.outlines(*object) > 1) {
            let rings = union(&self.chains(object))
                .map_err(|error| error.at(format_args!("object {object}")))?;
            unions.extend(rings.map(|rings| (object, rings)));
        }
        if unions.is_empty() {
            return Ok(self);
        }
        let (mut all, mut unions) = (Self::default(), unions.into_iter().peekable());
        for object in 0..self.count() {
            all.begin();
            let rings = unions.next_if(|found| found.0 == object).map(|found| found.1);
            for chain in
                self.chains(object).iter().filter(|chain| rings.is_none() || !chain.is_ring)
            {
                chain.add_to(&mut all)?;
            }
            rings
                .iter()
                .flatten()
                .try_for_each(|ring| all.add_ring(ring, signed_area(ring) < 0.0))?;
        }
        Ok(all)
    }

    fn outlines(&self, object: usize) -> usize {
        let range = self.range(object);
        let [first, end] =
            [range.start, range.end].map(|at| self.holes.partition_point(|hole| *hole < at));
        self.parts[range].iter().filter(|part| part.is_wall && part.is_first).count()
            - (end - first)
    }
}
