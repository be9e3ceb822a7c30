//! Cross-sections of triangles by a plane, and the joining of segments into polylines.

use std::collections::HashMap;

use octweave_base::Result;
use octweave_base::vector::{Vector, mix};
use octweave_geometry::{Objects, Scene};

use crate::SlicePlane;

pub type Point2 = [f64; 2];

impl SlicePlane {
    pub(super) fn project(self, point: Vector) -> Point2 {
        self.axes().map(|axis| point[axis])
    }

    /// The segment in which a triangle crosses the plane. A corner in the plane counts as below, so
    /// closed surfaces give rings.
    pub(super) fn cut(self, corners: [Vector; 3]) -> Option<[Point2; 2]> {
        let height = |point: Vector| point[self.normal] - self.at;
        let mut ends = (0..3).filter_map(|corner| {
            let (a, b) = (corners[corner], corners[(corner + 1) % 3]);
            // From below, so that both triangles at an edge get the same point.
            let (low, high) = if height(a) > 0.0 { (b, a) } else { (a, b) };
            (height(low) <= 0.0 && height(high) > 0.0)
                .then(|| self.project(mix(low, high, height(low) / (height(low) - height(high)))))
        });
        Some([ends.next()?, ends.next()?])
    }

    /// The cross-section of each object, under the same number.
    pub fn section(self, scene: &Scene<3>) -> Result<Scene<2>> {
        let mut objects = Objects::default();
        for object in 0..scene.objects().count() {
            objects.begin();
            let (mut walls, mut lines) = (Vec::new(), Vec::new());
            for part in &scene.parts()[scene.objects().range(object)] {
                if part.is_wall {
                    walls.extend(self.cut(part.facet));
                } else if part.facet.iter().all(|corner| corner[self.normal] == self.at) {
                    let [a, b, c] = part.facet.map(|corner| self.project(corner));
                    lines.extend([[a, b], [b, c], [c, a]]);
                } else {
                    lines.extend(self.cut(part.facet));
                }
            }
            join_segments(&walls).iter().try_for_each(|ring| objects.add_ring(ring, false))?;
            lines.iter().try_for_each(|line| objects.add_line(line))?;
        }
        Scene::new(objects, 1)
    }
}

/// Joins segments at equal ends into polylines. If an even number meet everywhere, these are rings.
pub fn join_segments(segments: &[[Point2; 2]]) -> Vec<Vec<Point2>> {
    let key = |point: Point2| point.map(|x| (x + 0.0).to_bits());
    let mut ends = HashMap::<_, Vec<usize>>::new();
    for (end, point) in segments.as_flattened().iter().enumerate() {
        ends.entry(key(*point)).or_default().push(end);
    }
    let (mut lines, mut is_used) = (Vec::new(), vec![false; segments.len()]);
    for first in 0..segments.len() {
        let mut next = (!is_used[first]).then_some(2 * first);
        lines.extend(next.map(|_| vec![segments[first][0]]));
        while let (Some(end), Some(line)) = (next, lines.last_mut()) {
            let point = segments[end / 2][1 - end % 2];
            is_used[end / 2] = true;
            line.push(point);
            let here = ends.entry(key(point)).or_default();
            next = std::iter::from_fn(|| here.pop()).find(|end| !is_used[end / 2]);
        }
    }
    lines
}
