//! The nearest object to each point of a lattice. Blocks that have one owner are filled whole.

use octweave_base::vector::{Vector, length, sub};
use octweave_geometry::{Bounds, Scene};

use crate::voronoi::planar::rounding;

/// The first and the last index along each axis.
pub type IndexBlock = [[u32; 2]; 3];

/// A regular lattice of points over a box.
pub struct Lattice<'a> {
    pub scene: &'a Scene<3>,
    pub bounds: Bounds<3>,
    /// The steps along each axis. There is one point more.
    pub steps: [u32; 3],
    /// Distances that differ by less than this are a tie. Otherwise rounding errors would decide
    /// between coplanar faces.
    pub slack: f64,
}

impl<'a> Lattice<'a> {
    pub fn new(scene: &'a Scene<3>, bounds: Bounds<3>, steps: [u32; 3]) -> Self {
        let slack = 4.0 * rounding(&bounds.union(&scene.root().bounds));
        Self { scene, bounds, steps, slack }
    }

    /// The objects that have facets.
    pub fn objects(&self) -> Vec<u32> {
        let all = self.scene.objects();
        (0..all.count() as u32).filter(|object| !all.range(*object as usize).is_empty()).collect()
    }

    pub fn point(&self, index: [u32; 3]) -> Vector {
        let Bounds { min, max } = self.bounds;
        [0, 1, 2].map(|axis| match (index[axis], self.steps[axis]) {
            (at, steps) if at >= steps => max[axis],
            (at, steps) => min[axis] + (max[axis] - min[axis]) * f64::from(at) / f64::from(steps),
        })
    }

    /// The distance from an object's outline, capped at `most` and negative inside, and the closest
    /// point.
    pub fn signed_distance(&self, object: u32, point: Vector, most: f64) -> (f64, Vector) {
        let found = self.scene.outline_near(object, point, most * most);
        let (distance, closest) = found.map_or((most, point), |(square, at)| (square.sqrt(), at));
        let is_inside = self.scene.is_filled(object) && self.scene.cast(object, point).0;
        (if is_inside { -distance } else { distance }, closest)
    }

    /// Those of the candidates that may own a point of a block, the owner of its centre first.
    pub fn possible_owners(&self, block: IndexBlock, candidates: &[u32]) -> Vec<u32> {
        let [low, high] = [0, 1].map(|end| self.point(block.map(|range| range[end])));
        let centre = [0, 1, 2].map(|axis| low[axis].midpoint(high[axis]));
        let (radius, mut least) = (0.5 * length(sub(high, low)), f64::INFINITY);
        let (mut near, spread) =
            (Vec::with_capacity(candidates.len().min(16)), 2.0 * (radius + self.slack));
        for object in candidates {
            let most = least + spread;
            if self.scene.object(*object).bounds.squared_gap(&Bounds::at(centre)) < most * most {
                let signed_distance = self.signed_distance(*object, centre, most).0;
                least = least.min(signed_distance.max(0.0));
                near.extend((signed_distance < most).then_some((*object, signed_distance)));
            }
        }
        let tied = near
            .iter()
            .copied()
            .filter(|(_, signed_distance)| *signed_distance <= least + self.slack);
        let (owner, own) = tied
            .reduce(|best, other| if self.scene.wins_tie(other.0, best.0) { other } else { best })
            .expect("some candidate is the nearest");
        let rivals = near.into_iter().filter(|(other, signed_distance)| {
            let (farthest, nearest) =
                ((own + radius).max(0.0), (signed_distance - radius).max(0.0));
            let lead = if self.scene.wins_tie(owner, *other) { 0.0 } else { self.slack };
            radius > 0.0 && *other != owner && nearest < farthest + lead
        });
        [owner].into_iter().chain(rivals.map(|rival| rival.0)).collect()
    }

    /// The owners of a block's points, with x running fastest.
    pub fn owners(&self, block: IndexBlock, candidates: &[u32]) -> Vec<u32> {
        let mut owners = vec![0; indices(block).len()];
        self.fill(block, candidates, &mut |index, owner| owners[place(block, index)] = owner);
        owners
    }

    fn fill(&self, block: IndexBlock, candidates: &[u32], set: &mut impl FnMut([u32; 3], u32)) {
        match &self.possible_owners(block, candidates)[..] {
            [owner] => indices(block).for_each(|index| set(index, *owner)),
            rivals => parts(block).for_each(|part| self.fill(part, rivals, set)),
        }
    }
}

/// The indices in a block, with x running fastest.
pub fn indices(block: IndexBlock) -> impl ExactSizeIterator<Item = [u32; 3]> {
    let [x, y, z] = block.map(|[first, last]| (last - first + 1) as usize);
    (0..x * y * z).map(move |n| {
        let offsets = [n % x, n / x % y, n / (x * y)];
        [0, 1, 2].map(|axis| block[axis][0] + offsets[axis] as u32)
    })
}

/// The position of an index in the order of [`indices`].
pub fn place(block: IndexBlock, index: [u32; 3]) -> usize {
    block.iter().zip(index).rev().fold(0, |place, ([first, last], at)| {
        place * (last - first + 1) as usize + (at - first) as usize
    })
}

/// A block halved along each axis that has more than one index.
pub fn parts(block: IndexBlock) -> impl Iterator<Item = IndexBlock> {
    let part = move |child: usize| {
        [0, 1, 2].map(|axis| {
            let [first, last] = block[axis];
            [[first, first.midpoint(last)], [first.midpoint(last) + 1, last]][child >> axis & 1]
        })
    };
    (0..8).map(part).filter(|part| part.iter().all(|[first, last]| first <= last))
}
