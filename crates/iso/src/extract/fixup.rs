//! The last step of a piece: the positions and normals that depend on other threads' vertices.

use octweave_base::Result;
use octweave_base::parallel::for_each_of;
use octweave_base::vector::{Vector, add, cross, scale, sub, unit};
use octweave_surface::{Piece, narrow, widen};

use super::emit::Deferred;
use super::vertices::UNKNOWN;

/// For each vertex without a gradient: its number, and the sum of its triangles' area vectors.
pub(super) type NormalSums = Vec<(u32, Vector)>;

/// Puts each loop's centre at the mean of its vertices, and gives the vertices without a gradient
/// their triangles' normal. `seam` carries those sums from one piece's last plane to the next
/// piece's first, so that where the pieces are cut changes nothing.
pub(super) fn fix_up(
    piece: &mut Piece,
    layers: &mut [Deferred],
    seam: &mut NormalSums,
    threads: usize,
) -> Result<()> {
    for layer in layers.iter_mut() {
        for (centre, cell) in &layer.centres {
            let ring =
                piece.triangles[cell.clone()].iter().filter(|triangle| triangle[0] == *centre);
            let (mut point, mut normal, mut count) = ([0.0; 3], [0.0; 3], 0.0);
            for vertex in ring.map(|triangle| triangle[1] as usize) {
                point = add(point, piece.points.get(vertex));
                normal =
                    piece.normals.get(vertex).map_or(normal, |other| add(normal, widen(*other)));
                count += 1.0;
            }
            piece.points.set(*centre as usize, scale(point, 1.0 / count));
            if let Some(own) = piece.normals.get_mut(*centre as usize) {
                *own = unit(normal).map_or(UNKNOWN, narrow);
                layer.has_unknowns |= *own == UNKNOWN;
            }
        }
    }
    if piece.normals.is_empty() {
        return Ok(());
    }
    // A layer's upper plane is the next one's lower.
    let needed = (0..layers.len())
        .filter(|n| layers[*n].has_unknowns || layers[n.saturating_sub(1)].has_unknowns);
    let mut found: Vec<_> = needed
        .map(|n| (&piece.triangles[layers[n].triangles.clone()], NormalSums::new()))
        .collect();
    for_each_of(
        threads,
        found.iter_mut(),
        || (),
        |(), (triangles, sums)| {
            *sums = around_unknowns(piece, triangles);
            Ok(())
        },
    )?;
    let mut sums = std::mem::take(seam);
    sums.extend(found.into_iter().flat_map(|(_, sums)| sums));
    for (vertex, sum) in totals(sums) {
        // Only cells that have collapsed to nothing leave a vertex without a direction.
        piece.normals[vertex as usize] = unit(sum).map_or([0.0, 0.0, 1.0], narrow);
        seam.extend(vertex.checked_sub(piece.own as u32).map(|next| (next, sum)));
    }
    Ok(())
}

/// The sums over these triangles, for the vertices whose normal is still [`UNKNOWN`].
fn around_unknowns(piece: &Piece, triangles: &[[u32; 3]]) -> NormalSums {
    let mut sums = NormalSums::new();
    for triangle in triangles {
        for vertex in triangle.iter().filter(|vertex| piece.normals[**vertex as usize] == UNKNOWN) {
            let [a, b, c] = triangle.map(|vertex| piece.points.get(vertex as usize));
            sums.push((*vertex, cross(sub(b, a), sub(c, a))));
        }
    }
    totals(sums)
}

/// Adds up each vertex's entries, in the order that they came.
fn totals(mut sums: NormalSums) -> NormalSums {
    sums.sort_by_key(|entry| entry.0);
    sums.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        if is_same {
            kept.1 = add(kept.1, next.1);
        }
        is_same
    });
    sums.shrink_to_fit();
    sums
}
