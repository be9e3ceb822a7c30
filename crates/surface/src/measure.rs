//! Area, volume and bounds.

use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::vector::{Vector, cross, dot, length, mix, sub};
use octweave_base::{Job, ProgressCounter, Result};

use crate::{EMPTY_BOUNDS, Run, RunKind, Surface, union};

/// The size of a surface, in the world's units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// The triangles' area.
    pub area: f64,
    /// The volume enclosed, less that of cavities. An open surface has none.
    pub volume: Option<f64>,
    /// The least and greatest coordinates, unless the surface is empty.
    pub bounds: Option<[Vector; 2]>,
}

/// Area, volume and closedness, as sums over triangles.
#[derive(Clone, Copy, Default)]
pub(crate) struct TriangleSums {
    pub area: f64,
    /// The signed volume of the cone from the origin.
    pub volume: f64,
    /// The sum of each directed edge's hash minus that of its reverse. It is zero on a closed
    /// surface.
    edges: u64,
}

impl TriangleSums {
    /// The terms of one triangle. An origin nearby avoids cancellation in the volume.
    #[inline(always)]
    pub fn of([i, j, k]: [u32; 3], [a, b, c]: [Vector; 3], origin: Vector) -> Self {
        let normal = cross(sub(b, a), sub(c, a));
        let edge = |from, to| hash(from, to).wrapping_sub(hash(to, from));
        Self {
            area: 0.5 * length(normal),
            volume: dot(sub(a, origin), normal) * (1.0 / 6.0),
            edges: edge(i, j).wrapping_add(edge(j, k)).wrapping_add(edge(k, i)),
        }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self {
            area: self.area + other.area,
            volume: self.volume + other.volume,
            edges: self.edges.wrapping_add(other.edges),
        }
    }

    pub fn is_closed(self) -> bool {
        self.edges == 0
    }
}

/// Mixes the bits of an edge, with SplitMix64's constants.
#[inline(always)]
pub(crate) fn hash(from: u32, to: u32) -> u64 {
    let bits = u64::from(from) << 32 | u64::from(to);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl Surface {
    /// Measures all sheets together.
    pub fn measure(&self, job: &Job) -> Result<Measures> {
        let progress = job.progress("measuring", self.vertices() + self.triangles());
        let (mut all, mut is_closed, mut bounds) = (TriangleSums::default(), true, None);
        for sheet in 0..self.values.len() {
            let Some(own) = self.bounds(sheet, job, &progress)? else { continue };
            let origin = mix(own[0], own[1], 0.5);
            let sum = |run: &Run| {
                let terms = run
                    .range
                    .clone()
                    .map(|n| TriangleSums::of(run.numbers(n), run.corners(n), origin));
                terms.fold(TriangleSums::default(), TriangleSums::plus)
            };
            let sums = self.gather((sheet, RunKind::Triangles), job, &progress, sum)?;
            let sums = sums.into_iter().fold(TriangleSums::default(), TriangleSums::plus);
            (all, is_closed) = (all.plus(sums), is_closed && sums.is_closed());
            bounds = Some(union(bounds.unwrap_or(EMPTY_BOUNDS), own));
        }
        Ok(Measures { area: all.area, volume: is_closed.then_some(all.volume), bounds })
    }

    /// The least and greatest coordinates of a sheet, unless it is empty. `progress` counts
    /// vertices.
    pub fn bounds(
        &self,
        sheet: usize,
        job: &Job,
        progress: &ProgressCounter,
    ) -> Result<Option<[Vector; 2]>> {
        let bound = |run: &Run| {
            run.range.clone().map(|n| [run.piece.points.get(n); 2]).fold(EMPTY_BOUNDS, union)
        };
        Ok(self.gather((sheet, RunKind::Vertices), job, progress, bound)?.into_iter().reduce(union))
    }

    /// A result for each run, in order.
    fn gather<T: Send>(
        &self,
        what: (usize, RunKind),
        job: &Job,
        progress: &ProgressCounter,
        find: impl Fn(&Run) -> T + Sync,
    ) -> Result<Vec<T>> {
        let found = Mutex::new(Vec::new());
        self.for_each_run(what, job.threads, progress, |(): &mut (), run, _| {
            let result = find(run);
            found.lock().unpoisoned().push(((run.first, run.range.start), result));
            Ok(())
        })?;
        let mut found = found.into_inner().unpoisoned();
        found.sort_by_key(|(place, _)| *place);
        Ok(found.into_iter().map(|(_, result)| result).collect())
    }
}
