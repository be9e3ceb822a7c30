//! Keeps the search for crossings quick where many long segments converge, as the borders of points on a circle do.
//!
//! The boxes of such a fan all overlap at its narrow end. Stretches that grow shorter towards that end are nearly
//! parallel, and their boxes are not.

use rustc_hash::FxHashMap;

use super::planar::{Point2, bounds_of, distance, key, mix};

/// A fan has more long segments than this with an end in one square of a grid.
const MANY: usize = 64;

/// The squares along the grid's side, and the least of them that a long segment spans.
const SQUARES: f64 = 256.0;
const LONG: f64 = 16.0;

/// The same numbered segments, with those of fans cut into stretches. Those that share the very same end stay whole, as
/// the tree knows not to compare them there.
pub fn cut_fans(mut segments: Vec<([Point2; 2], u32)>) -> Vec<([Point2; 2], u32)> {
    let bounds = bounds_of(segments.iter().flat_map(|own| own.0));
    let (side, mut squares) = (bounds.longest().1 / SQUARES, FxHashMap::<_, Vec<_>>::default());
    for (place, (ends, _)) in segments
        .iter()
        .enumerate()
        .filter(|(_, (ends, _))| distance(ends[0], ends[1]) > LONG * side)
    {
        for end in 0..2 {
            // The grid is off-centre, because symmetric objects have their junctions in the middle.
            let square =
                [0, 1].map(|axis| ((ends[end][axis] - bounds.min[axis]) / side + 0.4873) as u32);
            squares.entry(square).or_default().push((place, end, ends[end]));
        }
    }
    for fan in squares.values_mut().filter(|fan| fan.len() > MANY) {
        let middle = fan.len() / 2;
        let centre = [0, 1].map(|axis| {
            fan.select_nth_unstable_by(middle, |a, b| a.2[axis].total_cmp(&b.2[axis])).1.2[axis]
        });
        fan.sort_unstable_by_key(|own| key(own.2));
        for &(place, end, tip) in
            fan.chunk_by(|a, b| a.2 == b.2).filter(|same| same.len() <= MANY).flatten()
        {
            // One that was cut at its other end no longer has this one.
            for _ in 0..if segments[place].0[end] == tip { 12 } else { 0 } {
                let (ends, number) = segments[place];
                if distance(tip, ends[1 - end]) > 16.0 * distance(tip, centre) {
                    let cut = mix(tip, ends[1 - end], 0.125);
                    segments[place].0[1 - end] = cut;
                    segments.push(([cut, ends[1 - end]], number));
                }
            }
        }
    }
    segments
}
