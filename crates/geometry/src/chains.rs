//! An object's outline as chains of points, from facets that a scene may have reordered.

use rustc_hash::FxHashMap;

use crate::{Facet, Point, Ring, Scene, key};

/// Joins segments end to start. Those of closed rings give closed chains.
fn link(segments: &[Facet<2>]) -> Vec<Vec<Point<2>>> {
    let runs = Vec::from_iter(segments.chunk_by(|a, b| a[1] == b[0]));
    let (mut starts, mut chains) = (FxHashMap::<_, Vec<usize>>::default(), Vec::new());
    runs.iter()
        .enumerate()
        .rev()
        .for_each(|(number, run)| starts.entry(key(run[0][0])).or_default().push(number));
    for first in runs.iter().map(|run| run[0][0]) {
        let mut chain = vec![first];
        while let Some(next) = starts.get_mut(&key(chain[chain.len() - 1])).and_then(Vec::pop) {
            chain.extend(runs[next].iter().map(|segment| segment[1]));
        }
        if chain.len() > 1 {
            chain.dedup();
            chains.push(chain);
        }
    }
    chains
}

impl Scene<2> {
    fn chains(&self, object: u32, walls_alone: bool) -> Vec<Vec<Point<2>>> {
        let parts = self.parts()[self.objects().range(object as usize)].iter();
        link(&Vec::from_iter(
            parts.filter(|part| part.is_wall || !walls_alone).map(|part| part.facet),
        ))
    }

    /// Rings that enclose an object's filling an odd number of times.
    pub fn rings(&self, object: u32) -> Vec<Ring> {
        self.chains(object, true)
    }

    /// Lines that make up all of an object's outline. No point follows itself, and a point is a line of one.
    pub fn lines(&self, object: u32) -> Vec<Vec<Point<2>>> {
        self.chains(object, false)
    }
}
