//! Merges the junctions that rounding has pulled apart.
//!
//! Where four or more regions meet at one point, as for points on a circle, each three of them give
//! that point a little differently. The tiny arcs between those would become specks of regions, and
//! make neighbours of objects that share only the point.

use octweave_base::sets::DisjointSets;
use octweave_geometry::Scene;
use rustc_hash::FxHashMap;

use super::cell::Arc;
use super::planar::{distance, key};
use super::trace::Diagram;

/// How much nearly parallel bisectors may magnify a rounding error.
const MAGNIFIED: f64 = 4096.0;

/// Contracts each arc that is short beside the rounding, the precision and the nearest object.
pub fn merge(diagram: &mut Diagram, scene: &Scene<2>, precision: f64) {
    let longest = (MAGNIFIED * diagram.slack).min(precision / 16.0);
    let (mut numbers, mut points, mut sets) =
        (FxHashMap::default(), Vec::new(), DisjointSets::default());
    for &Arc { ends: ends @ [from, to], owners, .. } in &diagram.arcs {
        let length = distance(from, to);
        if from != to
            && length < longest
            && owners.iter().all(|owner| scene.outline_near(*owner, from, (1e6 * length).powi(2)).is_none())
        {
            let [a, b] = ends.map(|end| {
                *numbers.entry(key(end)).or_insert_with(|| {
                    points.push(end);
                    sets.add()
                })
            });
            sets.join(a, b);
        }
    }
    for end in diagram.arcs.iter_mut().flat_map(|arc| &mut arc.ends).filter(|_| !points.is_empty())
    {
        *end = numbers.get(&key(*end)).map_or(*end, |number| points[sets.find(*number) as usize]);
    }
}
