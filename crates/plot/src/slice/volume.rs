//! A slice of a volume: each pixel shows its nearest sample.

use octweave_base::vector::{dot, dual, sub};
use octweave_base::{Job, Result};
use octweave_mesh::Voxels;
use octweave_volume::{Affine, Description, Placement, Sample, apply, steps, with_sample};

use super::curvilinear;
use super::values::{PixelSamples, Slice};
use crate::detail::Census;

/// A plane halfway between two samples shows the later one throughout, however each pixel rounds.
const TIE: f64 = 1e-9;

/// The sample nearest to `x`, on an axis whose end samples reach half a step further.
fn nearest(x: f64, count: usize, coordinates: Option<&[f64]>) -> Option<u32> {
    let Some(all @ [first, second, ..]) = coordinates else {
        let x = x - coordinates.map_or(0.0, |only| only[0]);
        let is_within = (-0.5 - TIE..=count as f64 - 0.5 + TIE).contains(&x);
        return is_within.then(|| ((x + 0.5 + TIE) as u32).min(count as u32 - 1));
    };
    let sign = (second - first).signum();
    let below = all.partition_point(|at| sign * at <= sign * x).clamp(1, count - 1) - 1;
    let fraction = (x - all[below]) / (all[below + 1] - all[below]);
    (-0.5..=1.5).contains(&fraction).then(|| below as u32 + u32::from(fraction >= 0.5 - TIE))
}

impl Slice {
    /// Shows a volume's values, or its labels' places in a list. Only the smallest box of samples that
    /// the pixels need is read.
    pub fn cut_volume(
        &mut self,
        description: &Description,
        voxels: &dyn Voxels,
        labels: Option<&Census>,
        job: &Job,
    ) -> Result<()> {
        let mut picks = match &description.placement {
            Placement::Regular(map) => self.picks(description.shape, map, None),
            Placement::Rectilinear(map, axes) => self.picks(description.shape, map, Some(axes)),
            Placement::Curvilinear(points) => {
                curvilinear::picks(self, description.shape, points, job)?
            }
        };
        let part = [0, 1, 2].map(|axis| {
            let places = || picks.iter().map(|(at, _)| at[axis] as usize);
            places().min().unwrap_or(0)..places().max().map_or(0, |last| last + 1)
        });
        if picks.is_empty() {
            return Ok(());
        }
        let [columns, rows, planes] = description.reorder(part.clone());
        picks.iter_mut().for_each(|(at, _)| *at = description.reorder(*at));
        picks.sort_unstable_by_key(|([_, _, plane], _)| *plane);
        let (mut picks, mut first) = (&picks[..], planes.start);
        voxels.scan(part, 0, job, &mut |bytes| {
            let end = first + bytes.len() / (columns.len() * rows.len() * description.kind.size());
            let count = picks.partition_point(|([_, _, plane], _)| (*plane as usize) < end);
            for (at, pixel) in picks.split_off(..count).unwrap_or_default() {
                let [x, y, z] = at.map(|n| n as usize);
                let place = ((z - first) * rows.len() + y - rows.start) * columns.len() + x - columns.start;
                let size = description.kind.size();
                self.values[*pixel as usize] = match labels {
                    Some(labels) => labels.place_of_sample(description, &bytes[place * size..][..size]),
                    None => description.scaling.value(with_sample!(description.kind, T => bytemuck::cast_slice::<_, T>(bytes)[place].to_f64())),
                };
            }
            first = end;
            Ok(())
        })
    }

    fn picks(&self, shape: [usize; 3], map: &Affine, axes: Option<&[Vec<f64>; 3]>) -> PixelSamples {
        let (inverse, origin) = (dual(&steps(map)), apply(map, [0.0; 3]));
        let pick = |pixel: usize| {
            let width = self.frame.size[0] as usize;
            let offset =
                sub(self.plane.point(self.frame.centre(pixel % width, pixel / width)), origin);
            let along =
                |a: usize| nearest(dot(inverse[a], offset), shape[a], axes.map(|all| &*all[a]));
            Some(([along(0)?, along(1)?, along(2)?], pixel as u32))
        };
        let mut picks = Vec::with_capacity(self.values.len());
        picks.extend((0..self.values.len()).filter_map(pick));
        picks
    }
}
