//! Maps Voronoi regions to other coordinates, such as those of a map projection.

use octweave_base::{Job, Resources, Result};

use super::budget::MemoryBudget;
use super::planar::{Point2, bounds_of, closest_on_segment, distance, mix};
use super::tiling::{Border, Region, borders_of, retile};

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
    let mapped = retile(&borders, regions.len(), &MemoryBudget { job: &job, taken: 0 })?;
    let labelled = |(mapped, own): (Region, &Region)| Region {
        neighbours: own.neighbours.clone(),
        object: own.object,
        enclosure: own.enclosure,
        ..mapped
    };
    Ok(Some(mapped.into_iter().zip(regions).map(labelled).collect()))
}

fn borders(regions: &[Region], map: &impl Fn(Point2) -> Option<Point2>) -> Option<Vec<Border>> {
    let edges = borders_of(regions.iter().map(|region| region.polygons.iter().flatten()));
    let images: Vec<_> = edges.iter().map(|edge| map(edge.ends[0])).collect::<Option<_>>()?;
    let (least, mut borders) = (OF_EXTENT * bounds_of(images).longest().1, Vec::new());
    for Border { ends: [from, to], owners } in edges {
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
