//! Sorts walls that do not fit in memory by label, through the temporary folder.

use bytemuck::{Pod, Zeroable};
use octweave_base::vector::Vector;
use octweave_base::{Job, Result, Sections, Spool};
use rustc_hash::FxHashMap;

use super::Walls;
use crate::{Piece, Points};

/// A vertex with its number among all, and its links.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex(Vector, [u32; 2]);

/// For each batch of labels, a section of vertices and one of triangles with their sides.
pub(super) struct Batches(Spool);

impl Batches {
    /// `batch_of` has the batch of each label but 0.
    pub fn new(walls: &Walls, batch_of: &[u32], count: usize, job: &Job) -> Result<Self> {
        let (mut spool, mut sections) = (Spool::new(job, 2 * count)?, Sections::default());
        let progress = job.progress("sorting", walls.surface.triangles());
        walls.surface.for_each(|piece, first| {
            // The last two batches that each vertex has gone to. A vertex that goes twice does no harm.
            let mut sent = vec![[u32::MAX; 2]; piece.links.len()];
            for (triangles, sides) in
                piece.triangles.chunks(1 << 12).zip(piece.sides.chunks(1 << 12))
            {
                for (triangle, sides @ [a, b]) in triangles.iter().zip(sides) {
                    let batches = sides.map(|side| (side != 0).then(|| batch_of[side as usize]));
                    for batch in batches[0]
                        .into_iter()
                        .chain(batches[1].filter(|_| batches[0] != batches[1]))
                    {
                        for vertex in triangle.map(|vertex| vertex as usize).into_iter() {
                            if !sent[vertex].contains(&batch) {
                                sent[vertex] = [batch, sent[vertex][0]];
                                let own = Vertex(
                                    piece.points.get(vertex),
                                    [first + vertex as u32, piece.links[vertex].into()],
                                );
                                sections.of(2 * batch as usize).extend(bytemuck::bytes_of(&own));
                            }
                        }
                        let [p, q, r] = triangle.map(|vertex| first + vertex);
                        sections
                            .of(2 * batch as usize + 1)
                            .extend(bytemuck::bytes_of(&[p, q, r, *a, *b]));
                    }
                }
                spool.take(&mut sections)?;
            }
            progress.add(piece.triangles.len() as u64)
        })?;
        Ok(Self(spool))
    }

    /// All walls of a batch's labels.
    pub fn take(&mut self, batch: usize) -> Result<Piece> {
        let (mut piece, mut points, mut numbers) =
            (Piece::default(), Vec::new(), FxHashMap::default());
        self.0.drain(2 * batch, |bytes| {
            for Vertex(point, [number, links]) in
                bytes.chunks(size_of::<Vertex>()).map(bytemuck::pod_read_unaligned)
            {
                numbers.entry(number).or_insert_with(|| {
                    points.push(point);
                    piece.links.push(links as u16);
                    points.len() as u32 - 1
                });
            }
            Ok(())
        })?;
        self.0.drain(2 * batch + 1, |bytes| {
            for [p, q, r, a, b] in bytes.chunks(20).map(bytemuck::pod_read_unaligned::<[u32; 5]>) {
                piece.triangles.push([p, q, r].map(|vertex| numbers[&vertex]));
                piece.sides.push([a, b]);
            }
            Ok(())
        })?;
        Ok(Piece { own: points.len(), points: Points::Double(points), ..piece })
    }
}
