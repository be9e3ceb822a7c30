//! Stitches tilings together along the edges that they share, so that neighbours across a street share their vertices.
//!
//! Each tiling has cut those edges at its own junctions. Noding them all gives every side the others' cuts too. That moves
//! an edge by no more than a few rounding errors.

use octweave_base::Result;
use rustc_hash::FxHashMap;

use super::budget::MemoryBudget;
use super::noding::Noded;
use super::planar::{Point2, key};
use super::tiling::Region;

/// An edge that has a region on its left, and none of the same tiling on its right.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Seam {
    /// The region, its polygon, the ring, and the place of the edge's start in it.
    place: [u32; 4],
    ends: [Point2; 2],
}

/// The seams of one tiling, in order.
pub fn seams(regions: &[Region]) -> Vec<Seam> {
    let mut open = FxHashMap::default();
    for (own, region) in regions.iter().zip(0..) {
        for (rings, polygon) in own.polygons.iter().zip(0..) {
            for (points, ring) in rings.iter().zip(0..) {
                for (&[from, to], start) in points.array_windows().zip(0..) {
                    if open.remove(&[key(to), key(from)]).is_none() {
                        open.insert(
                            [key(from), key(to)],
                            Seam { place: [region, polygon, ring, start], ends: [from, to] },
                        );
                    }
                }
            }
        }
    }
    let mut all = Vec::from_iter(open.into_values());
    all.sort_unstable_by_key(|seam| seam.place);
    all
}

/// All regions of some tilings, each of which comes with its seams. Neighbours are places in the result, in no order.
pub fn stitch(
    tilings: Vec<(Vec<Region>, Vec<Seam>)>,
    budget: &MemoryBudget,
) -> Result<Vec<Region>> {
    let (mut all, mut seams) = (Vec::<Region>::new(), Vec::new());
    for (mut regions, mut own) in tilings {
        regions
            .iter_mut()
            .flat_map(|region| &mut region.neighbours)
            .for_each(|other| *other += all.len() as u32);
        own.iter_mut().for_each(|seam| seam.place[0] += all.len() as u32);
        all.extend(regions);
        seams.extend(own);
    }
    // Both sides of an edge have been snapped and cut.
    let noded = Noded::within(4.0, seams.iter().map(|seam| seam.ends), budget)?;
    let (mut sides, mut moved) = (FxHashMap::<_, usize>::default(), FxHashMap::default());
    // From the last, so that no insertion shifts a place that is still to come.
    for pieces in noded.pieces.chunk_by(|a, b| a.source == b.source).rev() {
        let Seam { place, ends } = seams[pieces[0].source as usize];
        let [region, polygon, ring, start] = place.map(|number| number as usize);
        let cuts = pieces[1..].iter().map(|piece| noded.segment(piece)[0]);
        all[region].polygons[polygon][ring].splice(start + 1..start + 1, cuts);
        let now = [noded.segment(&pieces[0])[0], noded.segment(&pieces[pieces.len() - 1])[1]];
        moved.extend(
            ends.into_iter()
                .zip(now)
                .filter(|(from, to)| from != to)
                .map(|(from, to)| (key(from), to)),
        );
        for [from, to] in pieces.iter().map(|piece| piece.ends).filter(|[from, to]| from != to) {
            match sides.remove(&[to, from]) {
                Some(other) => {
                    all[region].neighbours.push(other as u32);
                    all[other].neighbours.push(region as u32);
                }
                None => _ = sides.insert([from, to], region),
            }
        }
    }
    for polygons in all.iter_mut().map(|region| &mut region.polygons).filter(|_| !moved.is_empty())
    {
        for ring in polygons.iter_mut().flatten() {
            ring.iter_mut().for_each(|point| *point = *moved.get(&key(*point)).unwrap_or(point));
            ring.dedup();
        }
        polygons.retain(|rings| rings[0].len() > 3);
        polygons.iter_mut().for_each(|rings| rings.retain(|ring| ring.len() > 3));
    }
    Ok(all)
}
