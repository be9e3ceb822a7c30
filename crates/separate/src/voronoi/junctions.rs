//! Merges the junctions that rounding has pulled apart.
//!
//! Where four or more regions meet at one point, as for points on a circle, each three of them give
//! that point a little differently. The tiny arcs between those would become specks of regions, and
//! make neighbours of objects that share only the point.

use octweave_base::sets::DisjointSets;
use octweave_geometry::Scene;
use rustc_hash::FxHashMap;

use super::join::Chain;
use super::planar::{distance, key};

/// How much nearly parallel bisectors may magnify a rounding error.
const MAGNIFIED: f64 = 4096.0;

/// Contracts each chain that is short beside the rounding, the precision and the distance to its objects.
pub fn merge(chains: &mut Vec<Chain>, scene: &Scene<2>, slack: f64, precision: f64) {
    let longest = (MAGNIFIED * slack).min(precision / 16.0);
    let (mut numbers, mut points, mut sets) =
        (FxHashMap::default(), Vec::new(), DisjointSets::default());
    chains.retain(|chain| {
        let length: f64 = chain.iter().map(|arc| distance(arc.ends[0], arc.ends[1])).sum();
        let ends @ [from, _] = [chain[0].ends[0], chain[chain.len() - 1].ends[1]];
        let is_far =
            |owner: &u32| scene.outline_near(*owner, from, (1e6 * length).powi(2)).is_none();
        let is_short = length < longest && chain[0].owners.iter().all(is_far);
        if is_short {
            let [a, b] = ends.map(|end| {
                *numbers.entry(key(end)).or_insert_with(|| {
                    points.push(end);
                    sets.add()
                })
            });
            sets.join(a, b);
        }
        !is_short
    });
    for chain in chains.iter_mut().filter(|_| !points.is_empty()) {
        for (arc, end) in [(0, 0), (chain.len() - 1, 1)] {
            let end = &mut chain[arc].ends[end];
            *end =
                numbers.get(&key(*end)).map_or(*end, |number| points[sets.find(*number) as usize]);
        }
    }
}
