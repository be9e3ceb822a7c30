//! Maps Voronoi regions to other coordinates, such as those of a map projection.

use octweave_base::{Job, Resources, Result};

use super::budget::MemoryBudget;
use super::planar::{NONE, Point2, bounds_of, closest_on_segment, distance, mix};
use super::tiling::{Border, Region, tile};

/// A mapped edge is followed to within the greater of these fractions: of the whole extent, and of
/// its own length.
const OF_EXTENT: f64 = 1.0 / 4_194_304.0;
const OF_LENGTH: f64 = 1.0 / 65_536.0;

/// An edge that is still bent after so many halvings crosses a discontinuity of the map.
const MOST_HALVINGS: u32 = 30;

/// The same tiling, still valid, under a map that does not mirror. Edges that the map bends gain
/// vertices. Returns `None` if the map is undefined or discontinuous on a border.
pub fn remap(
    regions: &[Region],
    map: impl Fn(Point2) -> Option<Point2>,
) -> Result<Option<Vec<Region>>> {
    let Some(borders) = borders(regions, &map) else { return Ok(None) };
    // The regions were made within the budget, and this takes less.
    let job = Job::new(&Resources::new().threads(1))?;
    let owner_of = |_, vote: Option<u32>| vote.unwrap_or(NONE);
    tile(&borders, regions.len(), owner_of, &MemoryBudget { job: &job, taken: 0 }).map(Some)
}

fn borders(regions: &[Region], map: &impl Fn(Point2) -> Option<Point2>) -> Option<Vec<Border>> {
    // Each edge from its lesser end, and which side of it a region is on.
    let mut sides = Vec::new();
    for (region, object) in regions.iter().zip(0..) {
        for ends in region.polygons.iter().flatten().flat_map(|ring| ring.windows(2)) {
            let side = usize::from(ends[1] < ends[0]);
            sides.push(([ends[side], ends[1 - side]], side, object));
        }
    }
    sides.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("coordinates are finite"));
    let images: Vec<_> = sides.iter().map(|side| map(side.0[0])).collect::<Option<_>>()?;
    let (least, mut borders) = (OF_EXTENT * bounds_of(images).longest().1, Vec::new());
    for same in sides.chunk_by(|a, b| a.0 == b.0) {
        let mut owners = [NONE; 2];
        same.iter().for_each(|(_, side, object)| owners[*side] = *object);
        let [from, to] = same[0].0;
        let (mut from, mut stops) = ((from, map(from)?), vec![((to, map(to)?), 0)]);
        let most = least.max(OF_LENGTH * distance(from.1, stops[0].0.1));
        while let Some((to, halvings)) = stops.pop() {
            // Not the middle, which a curve shaped like an S passes through.
            let inner = mix(from.0, to.0, 0.4);
            let (image, ends) = (map(inner)?, [from.1, to.1]);
            let is_even =
                distance(image, mix(from.1, to.1, 0.4)) <= most.max(0.2 * distance(from.1, to.1));
            if is_even && closest_on_segment(ends, image).0.sqrt() <= most {
                borders.push(Border { ends, owners });
                from = to;
            } else if halvings < MOST_HALVINGS {
                stops.extend([(to, halvings + 1), ((inner, image), halvings + 1)]);
            } else {
                return None;
            }
        }
    }
    Some(borders)
}
