//! Merges the junctions that rounding has pulled apart.
//!
//! Where four or more regions meet at one point, as for points on a circle, each three of them give
//! that point a little differently. The tiny arcs between those would become specks of regions, and
//! make neighbours of objects that share only the point.

use octweave_base::sets::DisjointSets;
use octweave_geometry::Scene;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::Arc;
use super::join::Chain;
use super::planar::{distance, key};

/// How much nearly parallel bisectors may magnify a rounding error.
const MAGNIFIED: f64 = 4096.0;

/// The least ends of short chains that make a cloud.
const CLOUD: usize = 256;

/// Contracts each chain whose arcs are all short beside the rounding, the precision and the distance to its objects.
pub fn merge(chains: &mut Vec<Chain>, scene: &Scene<2>, slack: f64, precision: f64) {
    let longest = (MAGNIFIED * slack).min(precision / 16.0);
    let (mut numbers, mut points, mut sets) =
        (FxHashMap::default(), Vec::new(), DisjointSets::default());
    let is_tiny = |&Arc { ends: [from, to], owners, .. }: &Arc| {
        let is_far = |owner: &u32| {
            scene.outline_near(*owner, from, (1e6 * distance(from, to)).powi(2)).is_none()
        };
        distance(from, to) < longest && owners.iter().all(is_far)
    };
    let ends_of = |chain: &Chain| [chain[0].ends[0], chain[chain.len() - 1].ends[1]];
    for chain in chains.iter().filter(|chain| chain.iter().all(is_tiny)) {
        let [a, b] = ends_of(chain).map(|end| {
            *numbers.entry(key(end)).or_insert_with(|| {
                points.push(end);
                sets.add()
            })
        });
        sets.join(a, b);
    }
    if points.is_empty() {
        return;
    }
    // Thousands of points on a circle have junctions that rounding has spread wider. Contracting only the closest of
    // those would drag borders across each other, so such a cloud stays as it is.
    let is_short = |chain: &&Chain| {
        chain.iter().all(|arc| distance(arc.ends[0], arc.ends[1]) < 64.0 * longest)
    };
    let cloud = Vec::from_iter(
        chains.iter().filter(is_short).filter(|chain| !chain.iter().all(is_tiny)).flat_map(ends_of),
    );
    let spread = FxHashSet::from_iter(
        cloud.iter().filter_map(|end| Some(sets.find(*numbers.get(&key(*end))?))),
    );
    numbers.retain(|_, number| cloud.len() < CLOUD || !spread.contains(&sets.find(*number)));
    chains.retain(|chain| {
        !(numbers.contains_key(&key(chain[0].ends[0])) && chain.iter().all(is_tiny))
    });
    for chain in chains {
        let ends = ends_of(chain);
        let [first, last] = ends
            .map(|end| numbers.get(&key(end)).map(|number| points[sets.find(*number) as usize]));
        // Tiny arcs beside a junction that has moved would cross their neighbours.
        if let Some(junction) = first {
            chain.drain(..chain.iter().take_while(|arc| is_tiny(arc)).count());
            chain[0].ends[0] = junction;
        }
        if let Some(junction) = last {
            let kept = chain.iter().rposition(|arc| !is_tiny(arc)).unwrap_or(0);
            chain.truncate(kept + 1);
            chain[kept].ends[1] = junction;
        }
    }
}
