//! Assembles borders into valid polygons. They are the faces of one subdivision, so they cannot
//! overlap or leave gaps, whatever rounding has done to the borders.

use octweave_base::Result;
use octweave_base::sets::DisjointSets;
use octweave_geometry::{Ring, orient2};

use super::budget::MemoryBudget;
use super::noding::Noded;
use super::planar::{NONE, Point2, cross, distance, key, sub};
use super::subdivision::{OUTSIDE, Subdivision};
use rustc_hash::FxHashMap;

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
    /// Its object. An empty enclosure has none.
    pub object: Option<u32>,
    /// The enclosure that it is in, if there are enclosures and it has any polygons.
    pub enclosure: Option<u32>,
}

/// A segment, with the objects on its left and right, or none.
#[derive(Clone, Copy)]
pub struct Border {
    pub ends: [Point2; 2],
    pub owners: [u32; 2],
}

/// The regions of at least `count` objects. `owner_of` gives a face its object or [`NONE`], from a point in the face and
/// the result of [`vote`].
pub fn tile(
    borders: &[Border],
    count: usize,
    owner_of: impl FnMut(Point2, Option<u32>) -> u32,
    budget: &MemoryBudget,
) -> Result<Vec<Region>> {
    Noded::new(borders.iter().map(|border| border.ends), budget)
        .map(|noded| tile_noded(borders, noded, count, owner_of))
}

/// The regions that borders name on their sides.
pub fn retile(borders: &[Border], count: usize, budget: &MemoryBudget) -> Result<Vec<Region>> {
    tile(borders, count, |_, vote| vote.unwrap_or(NONE), budget)
}

/// The edges of each region's rings, which have it on their left. An edge of two regions comes once, from its lesser end.
pub fn borders_of<'a>(
    regions: impl Iterator<Item = impl IntoIterator<Item = &'a Ring>>,
) -> Vec<Border> {
    let (mut all, mut own) = (Vec::<Border>::new(), FxHashMap::default());
    for (rings, region) in regions.zip(0..) {
        for (from, to) in rings
            .into_iter()
            .flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)))
            .filter(|(a, b)| a != b)
        {
            let (ends, side) = if to < from { ([*to, *from], 1) } else { ([*from, *to], 0) };
            // An edge is forgotten once it has both its sides, which keeps the map small.
            let place = own.remove(&ends.map(key)).unwrap_or_else(|| {
                own.insert(ends.map(key), all.len());
                all.push(Border { ends, owners: [NONE; 2] });
                all.len() - 1
            });
            all[place].owners[side] = region;
        }
    }
    all
}

/// As [`tile`], for borders that have been noded.
pub fn tile_noded(
    borders: &[Border],
    noded: Noded,
    count: usize,
    mut owner_of: impl FnMut(Point2, Option<u32>) -> u32,
) -> Vec<Region> {
    let graph = Subdivision::new(noded);
    let votes = graph.samples().into_iter().zip(vote(&graph, borders)).zip(0..);
    let owners =
        Vec::from_iter(votes.map(
            |((sample, vote), face)| if face == OUTSIDE { NONE } else { owner_of(sample, vote) },
        ));
    let named =
        owners.iter().filter(|owner| **owner != NONE).max().map_or(0, |owner| *owner as usize + 1);
    let mut regions = vec![Region::default(); count.max(named)];
    let owner = |half: u32| owners[graph.faces[half as usize] as usize];
    let is_border = |half: u32| owner(half) != owner(half ^ 1);
    let mut parts = DisjointSets::new(owners.len());
    for [a, b] in
        graph.faces.as_chunks().0.iter().filter(|[a, b]| owners[*a as usize] == owners[*b as usize])
    {
        parts.join(*a, *b);
    }
    let mut walk = RingWalk::new(&graph, is_border);
    let mut polygons = FxHashMap::default();
    for half in (0..graph.next.len() as u32).filter(|half| is_border(*half) && owner(*half) != NONE)
    {
        let region = &mut regions[owner(half) as usize];
        region.neighbours.extend(Some(owner(half ^ 1)).filter(|other| *other != NONE));
        for ring in walk.rings(half, is_border) {
            let polygon =
                *polygons.entry(parts.find(graph.faces[half as usize])).or_insert_with(|| {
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
    regions
}

/// For each face, the object that is named on its side along the greatest length of its border. A side that names none
/// counts for half, as a neighbour's own border may run along it.
fn vote(graph: &Subdivision, borders: &[Border]) -> Vec<Option<u32>> {
    // Most faces get one name alone, which is added up here.
    let (mut first, mut votes) = (vec![None; graph.face_count], Vec::new());
    for (source, half) in
        graph.pieces.iter().filter(|piece| borders[piece.0 as usize].owners != [NONE; 2])
    {
        let length = distance(graph.start(*half), graph.start(half ^ 1));
        for (side, owner) in borders[*source as usize].owners.into_iter().enumerate() {
            let (face, weight) = (
                graph.faces[*half as usize ^ side],
                if owner == NONE { 0.5 * length } else { length },
            );
            match first[face as usize].get_or_insert((0.0, owner)) {
                (sum, named) if *named == owner => *sum += weight,
                _ => votes.push(([face, owner], weight)),
            }
        }
    }
    votes.sort_by_key(|vote| vote.0);
    for same in votes.chunk_by(|a, b| a.0 == b.0) {
        let ([face, owner], length) = (same[0].0, same.iter().map(|vote| vote.1).sum());
        let best = &mut first[face as usize];
        *best = best.filter(|best| best.0 >= length).or(Some((length, owner)));
    }
    first.into_iter().map(|best| best.map(|(_, owner)| owner)).collect()
}

/// Follows borders around the areas on their left.
struct RingWalk<'a> {
    graph: &'a Subdivision,
    is_done: Vec<bool>,
    /// How many borders meet at each point.
    degrees: Vec<u32>,
    /// Each point's index in the path so far, or [`NONE`].
    places: Vec<u32>,
}

impl<'a> RingWalk<'a> {
    fn new(graph: &'a Subdivision, is_border: impl Fn(u32) -> bool) -> Self {
        let mut degrees = vec![0; graph.points.len()];
        for (point, half) in graph.origins.iter().zip(0..) {
            degrees[*point as usize] += u32::from(is_border(half));
        }
        Self {
            graph,
            is_done: vec![false; graph.next.len()],
            places: vec![NONE; degrees.len()],
            degrees,
        }
    }

    /// The rings of the walk from a half-edge, or none if it was walked before. A ring may not
    /// touch itself, so one is closed whenever the walk comes back to a point.
    fn rings(&mut self, mut half: u32, is_border: impl Fn(u32) -> bool) -> Vec<Vec<Point2>> {
        let (mut rings, mut path) = (Vec::new(), Vec::<usize>::new());
        while !path.is_empty() || !self.is_done[half as usize] {
            let point = self.graph.origins[half as usize] as usize;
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
            half = self.graph.next[half as usize];
            while !is_border(half) {
                half = self.graph.next[half as usize ^ 1];
            }
        }
        rings
    }

    /// A closed ring from its least point, without the points at which nothing turns or meets.
    fn ring(&self, path: &[usize]) -> Vec<Point2> {
        let at = |place: usize| self.graph.points[path[place % path.len()]];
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
