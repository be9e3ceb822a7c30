//! Each label's size and neighbours.

use octweave_base::vector::{cross, dot, length, sub};
use octweave_base::{Job, Result};
use rustc_hash::FxHashSet;

use super::Walls;

/// One label of a segmentation.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LabelMeasures {
    /// The label.
    pub label: i128,
    /// Its voxels, with those of the labels that were merged into it.
    pub voxels: u64,
    /// What its surface encloses.
    pub volume: f64,
    /// That surface's area.
    pub area: f64,
    /// The labels but 0 with which it shares a wall, in order.
    pub neighbours: Vec<i128>,
}

impl Walls {
    /// A row for each label but 0, in order.
    pub fn table(&self, job: &Job) -> Result<Vec<LabelMeasures>> {
        let labels = &self.surface.labels;
        let row = |(label, voxels): (&i128, &u64)| LabelMeasures {
            label: *label,
            voxels: *voxels,
            ..LabelMeasures::default()
        };
        let (mut rows, mut pairs) =
            (Vec::from_iter(labels.iter().zip(&self.voxels).map(row)), FxHashSet::default());
        // The apex of each label's cones is a point of it, so that large coordinates do not cancel.
        let (mut apexes, progress) =
            (vec![None; labels.len()], job.progress("measuring", self.surface.triangles()));
        self.surface.for_each(|piece, _| {
            let mut last = [0; 2];
            for (triangle, sides) in piece.triangles.iter().zip(&piece.sides) {
                let [a, b, c] = triangle.map(|vertex| piece.points.get(vertex as usize));
                let normal = cross(sub(b, a), sub(c, a));
                for (side, sign) in sides.iter().map(|side| *side as usize).zip([1.0, -1.0]) {
                    rows[side].area += length(normal) / 2.0;
                    rows[side].volume += sign * dot(sub(a, *apexes[side].get_or_insert(a)), normal);
                }
                if std::mem::replace(&mut last, *sides) != *sides
                    && !sides.contains(&0)
                    && pairs.insert(*sides)
                {
                    (0..2).for_each(|n| {
                        rows[sides[n] as usize].neighbours.push(labels[sides[1 - n] as usize])
                    });
                }
            }
            progress.add(piece.triangles.len() as u64)
        })?;
        let finish = |place: &u32| {
            let mut row = std::mem::take(&mut rows[*place as usize]);
            row.neighbours.sort_unstable();
            LabelMeasures { volume: row.volume / 6.0, ..row }
        };
        Ok(self.order.iter().map(finish).collect())
    }
}
