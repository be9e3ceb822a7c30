//! Assembles borders into valid polygons. The polygons come from one triangulation, so they cannot
//! overlap or leave gaps, whatever rounding has done to the borders.

use octweave_base::Result;
use octweave_geometry::{Bounds, orient2};
use rustc_hash::FxHashMap;

use super::arrangement::Arrangement;
use super::budget::MemoryBudget;
use super::planar::{NONE, Point2, cross, distance, sub};

/// The part of the plane that belongs to one object.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// Its connected parts: each is an anticlockwise outer ring and then its clockwise holes, and each
    /// ring ends with its first point. There are none if the object is nearest nowhere in the clip.
    pub polygons: Vec<Vec<Vec<[f64; 2]>>>,
    /// The objects whose regions share more than points with it, in ascending order.
    pub neighbours: Vec<u32>,
    /// The area of the polygons.
    pub area: f64,
}

/// A segment, with the objects on its left and right, or none.
#[derive(Clone, Copy)]
pub struct Border {
    pub ends: [Point2; 2],
    pub owners: [u32; 2],
}

/// The regions of `count` objects. `owner_of` gives a face its object or [`NONE`], from a point in
/// the face and the result of [`vote`].
pub fn tile(
    borders: &[Border],
    count: usize,
    owner_of: impl Fn(Point2, Option<u32>) -> u32,
    budget: &MemoryBudget,
) -> Result<Vec<Region>> {
    let mut regions = vec![Region::default(); count];
    if borders.is_empty() {
        return Ok(regions);
    }
    let arrangement =
        Arrangement::new(borders.iter().map(|border| border.ends), &Bounds::EMPTY, &[], budget)?;
    let votes = arrangement.samples.iter().zip(vote(&arrangement, borders));
    let mut owners: Vec<_> = votes.map(|(sample, vote)| owner_of(*sample, vote)).collect();
    if let Some(rim) = arrangement.next.iter().position(|next| *next == NONE) {
        owners[arrangement.faces[rim ^ 1] as usize] = NONE;
    }
    let owner =
        |half: u32| owners.get(arrangement.faces[half as usize] as usize).copied().unwrap_or(NONE);
    let is_border = |half: u32| owner(half) != owner(half ^ 1);
    let parts = arrangement.flood(is_border);
    let mut walk = RingWalk::new(&arrangement, is_border);
    let mut polygons = FxHashMap::default();
    for half in
        (0..arrangement.next.len() as u32).filter(|half| is_border(*half) && owner(*half) != NONE)
    {
        let region = &mut regions[owner(half) as usize];
        region.neighbours.extend(Some(owner(half ^ 1)).filter(|other| *other != NONE));
        for ring in walk.rings(half, is_border) {
            let polygon = *polygons.entry(parts[half as usize]).or_insert_with(|| {
                region.polygons.push(Vec::new());
                region.polygons.len() - 1
            });
            region.area += area(&ring);
            let rings = &mut region.polygons[polygon];
            rings.insert(if is_anticlockwise(&ring) { 0 } else { rings.len() }, ring);
        }
    }
    for region in &mut regions {
        region.neighbours.sort_unstable();
        region.neighbours.dedup();
    }
    Ok(regions)
}

/// For each face, the object that is named on its side along the greatest length of its border.
fn vote(arrangement: &Arrangement, borders: &[Border]) -> Vec<Option<u32>> {
    let mut votes = Vec::new();
    for (piece, half) in arrangement.pieces.iter().filter(|(_, half)| *half != NONE) {
        let (owners, length) = (
            borders[piece.source as usize].owners,
            distance(arrangement.start(*half), arrangement.start(half ^ 1)),
        );
        if owners != [NONE; 2] {
            votes
                .extend([0, 1].map(|side| {
                    ([arrangement.faces[*half as usize ^ side], owners[side]], length)
                }));
        }
    }
    votes.sort_by_key(|vote| vote.0);
    let mut best = vec![(0.0, None); arrangement.samples.len()];
    for same in votes.chunk_by(|a, b| a.0 == b.0) {
        let ([face, owner], length) = (same[0].0, same.iter().map(|vote| vote.1).sum());
        if length > best[face as usize].0 {
            best[face as usize] = (length, Some(owner));
        }
    }
    best.into_iter().map(|(_, owner)| owner).collect()
}

/// Follows borders around the areas on their left.
struct RingWalk<'a> {
    arrangement: &'a Arrangement,
    is_done: Vec<bool>,
    /// How many borders meet at each point.
    degrees: Vec<u32>,
    /// Each point's index in the path so far, or [`NONE`].
    places: Vec<u32>,
}

impl<'a> RingWalk<'a> {
    fn new(arrangement: &'a Arrangement, is_border: impl Fn(u32) -> bool) -> Self {
        let mut degrees = vec![0; arrangement.points.len()];
        for (point, half) in arrangement.origins.iter().zip(0..) {
            degrees[*point as usize] += u32::from(is_border(half));
        }
        Self {
            arrangement,
            is_done: vec![false; arrangement.next.len()],
            places: vec![NONE; degrees.len()],
            degrees,
        }
    }

    /// The rings of the walk from a half-edge, or none if it was walked before. A ring may not
    /// touch itself, so one is closed whenever the walk comes back to a point.
    fn rings(&mut self, mut half: u32, is_border: impl Fn(u32) -> bool) -> Vec<Vec<Point2>> {
        let (mut rings, mut path) = (Vec::new(), Vec::<usize>::new());
        while !path.is_empty() || !self.is_done[half as usize] {
            let point = self.arrangement.origins[half as usize] as usize;
            if self.places[point] != NONE {
                let ring = path.split_off(self.places[point] as usize);
                ring.iter().for_each(|point| self.places[*point] = NONE);
                rings.push(self.ring(&ring));
            }
            if std::mem::replace(&mut self.is_done[half as usize], true) {
                break;
            }
            self.places[point] = path.len() as u32;
            path.push(point);
            half = self.arrangement.next[half as usize];
            while !is_border(half) {
                half = self.arrangement.next[half as usize ^ 1];
            }
        }
        rings
    }

    /// A closed ring from its least point, without the points at which nothing turns or meets.
    fn ring(&self, path: &[usize]) -> Vec<Point2> {
        let at = |place: usize| self.arrangement.points[path[place % path.len()]];
        let is_needed = |place: &usize| {
            self.degrees[path[place % path.len()]] > 2
                || orient2(at(place - 1), at(*place), at(place + 1)) != 0.0
        };
        let mut ring: Vec<_> = (1..=path.len()).filter(is_needed).map(at).collect();
        let least = (0..ring.len())
            .fold(0, |least, place| if ring[place] < ring[least] { place } else { least });
        ring.rotate_left(least);
        ring.push(ring[0]);
        ring
    }
}

/// Exact, for a ring that starts at its least point.
fn is_anticlockwise(ring: &[Point2]) -> bool {
    orient2(ring[ring.len() - 2], ring[0], ring[1]) > 0.0
}

fn area(ring: &[Point2]) -> f64 {
    0.5 * ring
        .windows(2)
        .map(|side| cross(sub(side[0], ring[0]), sub(side[1], ring[0])))
        .sum::<f64>()
}
