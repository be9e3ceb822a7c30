//! Divides a sheet's vertices or triangles among threads.

use std::ops::Range;

use octweave_base::parallel::{Turn, in_turns};
use octweave_base::vector::Vector;
use octweave_base::{ProgressCounter, Result};

use crate::look::Values;
use crate::{Piece, Surface};

/// The most items in a run.
const RUN: usize = 1 << 13;

/// Whether a run is of vertices or of triangles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunKind {
    /// Each vertex once.
    Vertices,
    /// The triangles.
    Triangles,
}

/// Some consecutive vertices or triangles of a piece.
pub struct Run<'a> {
    /// The piece.
    pub piece: &'a Piece,
    /// The number of the piece's first vertex in the whole surface.
    pub first: u32,
    /// The range of vertices or triangles within the piece.
    pub range: Range<usize>,
}

impl Run<'_> {
    /// The vertices of a triangle, as the whole surface numbers them.
    #[inline(always)]
    pub fn numbers(&self, triangle: usize) -> [u32; 3] {
        let [a, b, c] = self.piece.triangles[triangle];
        [a + self.first, b + self.first, c + self.first]
    }

    /// The value at a vertex.
    pub fn value(&self, values: &Values, vertex: usize) -> f32 {
        match values {
            Values::Vertices(all) => all[self.first as usize + vertex],
            Values::Volume(..) => values.at(self.piece.points.get(vertex)) as f32,
        }
    }

    /// The corners of a triangle.
    #[inline(always)]
    pub fn corners(&self, triangle: usize) -> [Vector; 3] {
        let ([a, b, c], points) = (self.piece.triangles[triangle], &self.piece.points);
        [points.get(a as usize), points.get(b as usize), points.get(c as usize)]
    }
}

impl Surface {
    /// Calls `task` for each run of a sheet, with its thread's state and a [`Turn`] for output in
    /// order. The runs do not depend on the number of threads. `progress` counts items.
    pub fn for_each_run<S: Default + Send>(
        &self,
        (sheet, items): (usize, RunKind),
        threads: usize,
        progress: &ProgressCounter,
        task: impl Fn(&mut S, &Run, Turn) -> Result<()> + Sync,
    ) -> Result<()> {
        self.for_each_batch(sheet, |batch| {
            let mut runs = Vec::new();
            for (piece, first) in batch {
                let count =
                    if items == RunKind::Vertices { piece.own } else { piece.triangles.len() };
                let ranges = (0..count).step_by(RUN).map(|start| start..count.min(start + RUN));
                runs.extend(ranges.map(|range| Run { piece, first: *first, range }));
            }
            let work = |state: &mut S, turn: Turn| {
                let run = &runs[turn.task];
                task(state, run, turn)?;
                progress.add(run.range.len() as u64)
            };
            in_turns(threads, runs.len(), || Ok(S::default()), work).map(drop)
        })
    }
}
