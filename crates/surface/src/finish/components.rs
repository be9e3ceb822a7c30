//! Finds a sheet's connected components, its **shells**, and keeps the largest.

use octweave_base::vector::{Vector, add, cross, dot, length, mix, sub};
use octweave_base::{Job, ProgressCounter, Result};

use super::arrays::{renumbering, retain};
use crate::measure::TriangleSums;
use crate::{EMPTY_BOUNDS, Piece, Points, Surface, union};

/// Each vertex's shell, and the number of shells, by union-find. `progress` counts triangles.
pub(super) fn shells(piece: &Piece, progress: &ProgressCounter) -> Result<(Vec<u32>, usize)> {
    // A forest in which no vertex has a parent later than itself.
    let mut parents: Vec<u32> = (0..piece.own as u32).collect();
    for triangles in piece.triangles.chunks(1 << 16) {
        for triangle in triangles {
            let [a, b, c] = triangle.map(|vertex| root(&mut parents, vertex));
            [a, b, c].into_iter().for_each(|root| parents[root as usize] = a.min(b).min(c));
        }
        progress.add(triangles.len() as u64)?;
    }
    let mut count = 0;
    for vertex in 0..parents.len() {
        let parent = parents[vertex] as usize;
        parents[vertex] = if parent == vertex { count } else { parents[parent] };
        count += u32::from(parent == vertex);
    }
    Ok((parents, count as usize))
}

#[inline(always)]
fn root(parents: &mut [u32], mut vertex: u32) -> u32 {
    while parents[vertex as usize] != vertex {
        parents[vertex as usize] = parents[parents[vertex as usize] as usize];
        vertex = parents[vertex as usize];
    }
    vertex
}

/// What a shell's size is judged by.
#[derive(Clone, Copy)]
struct ShellExtent {
    bounds: [Vector; 2],
    /// Measured from the middle of the bounds.
    sums: TriangleSums,
    /// Twice the area of its openings, as a vector.
    opening: Vector,
}

impl ShellExtent {
    /// The enclosed volume, which exceeds that of any cavity in the shell. For an open shell it is
    /// an estimate.
    fn size(&self) -> f64 {
        if self.sums.is_closed() {
            return self.sums.volume.abs();
        }
        // The greatest cone with its tip in the bounds, or else a slab, for a shell that is flat.
        let extent = sub(self.bounds[1], self.bounds[0]);
        let cone = self.sums.volume.abs() + dot(self.opening.map(f64::abs), extent) / 12.0;
        cone.max((0.01 * length(extent).powi(3)).min(0.05 * self.sums.area * self.sums.area.sqrt()))
    }
}

/// The shell that encloses the most volume.
fn largest(piece: &Piece, labels: &[u32], count: usize, progress: &ProgressCounter) -> Result<u32> {
    let mut shells =
        vec![
            ShellExtent { bounds: EMPTY_BOUNDS, sums: TriangleSums::default(), opening: [0.0; 3] };
            count
        ];
    for (vertex, label) in labels.iter().enumerate() {
        let bounds = &mut shells[*label as usize].bounds;
        *bounds = union(*bounds, [piece.points.get(vertex); 2]);
    }
    for triangles in piece.triangles.chunks(1 << 16) {
        for triangle in triangles {
            let shell = &mut shells[labels[triangle[0] as usize] as usize];
            let [a, b, c] = triangle.map(|vertex| piece.points.get(vertex as usize));
            let middle = mix(shell.bounds[0], shell.bounds[1], 0.5);
            shell.sums = shell.sums.plus(TriangleSums::of(*triangle, [a, b, c], middle));
            shell.opening = add(shell.opening, cross(sub(b, a), sub(c, a)));
        }
        progress.add(triangles.len() as u64)?;
    }
    // Equal bodies are told apart by place, and not by rounding or the order of their triangles.
    let rank = |label: &usize| (shells[*label].size() as f32, shells[*label].bounds);
    let order = |a: &usize, b: &usize| rank(a).partial_cmp(&rank(b)).unwrap_or(a.cmp(b));
    Ok((0..count).max_by(order).unwrap_or(0) as u32)
}

impl Surface {
    /// Keeps of each sheet only the shell that encloses the most volume, and so drops islands and
    /// fills cavities. Returns how many shells were removed.
    pub fn keep_largest_component(&mut self, job: &Job) -> Result<u64> {
        let (progress, mut dropped) = (job.progress("finding components", 2 * self.triangles()), 0);
        // A shell has at least three vertices.
        self.map_sheets([8 + size_of::<ShellExtent>() as u64 / 3, 0], job, |mut piece| {
            let (labels, count) = shells(&piece, &progress)?;
            let winner = largest(&piece, &labels, count, &progress)?;
            let is_kept = |vertex: usize| labels[vertex] == winner;
            let numbers = renumbering(piece.own, is_kept);
            piece.triangles.retain_mut(|triangle| {
                let stays = is_kept(triangle[0] as usize);
                *triangle = triangle.map(|vertex| numbers[vertex as usize]);
                stays
            });
            piece.triangles.shrink_to_fit();
            retain(&mut piece.normals, is_kept);
            match &mut piece.points {
                Points::Single(points) => retain(points, is_kept),
                Points::Double(points) => retain(points, is_kept),
            }
            piece.own = piece.points.count();
            dropped += count as u64 - 1;
            Ok(piece)
        })?;
        Ok(dropped)
    }
}
