//! Resamples a grid in degrees onto an even grid in a projection's plane.

use std::ops::Range;
use std::sync::Arc;

use octweave_base::{Error, Result};
use octweave_geometry::{Projection, degree_lengths, longitude_near};
use octweave_volume::{Axis, AxisPosition, ReadBox, Samples, offset, positions};

use super::degrees::overlap;
use super::gridded::Gridded;

/// The most samples of the old grid to hold at once.
const PATCH: usize = 1 << 16;

/// The edge's values go on for this many new cells, so that whole ones cover the footprint.
const MARGIN: f64 = 1.5;

/// The mapping from the projected grid back to the grid in degrees.
struct Warp {
    projection: Projection,
    /// Longitudes and latitudes.
    old: [Axis; 2],
    new: [Axis; 2],
    /// The margin in degrees, along each axis.
    margins: [f64; 2],
    /// The value beyond the footprint, or none to continue its edge.
    outside: Option<f64>,
}

impl Warp {
    /// Where a new sample lies in the old grid.
    fn source(&self, at: [usize; 2]) -> Option<[AxisPosition; 2]> {
        let mut place =
            self.projection.inverse([0, 1].map(|a| self.new[a].coordinates()[at[a]]))?;
        let [west, east] = self.old[0].ends();
        place[0] = longitude_near(place[0], west.midpoint(east));
        let is_inside = |axis: usize| {
            let ([low, high], margin) = (self.old[axis].ends(), self.margins[axis]);
            (low - margin..=high + margin).contains(&place[axis])
        };
        (self.outside.is_none() || is_inside(0) && is_inside(1))
            .then(|| [0, 1].map(|axis| self.old[axis].locate(place[axis])))
    }
}

/// The least and greatest x and y of a grid's samples, from its border and a net within.
fn footprint(old: &[Axis; 2], projection: &Projection) -> Result<[[f64; 2]; 2]> {
    let net = |axis: usize| {
        let [low, high] = old[axis].ends();
        (0..=256).map(move |step| low + (high - low) * f64::from(step) / 256.0)
    };
    let mut ends = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
    let places = net(0).flat_map(|east| net(1).map(move |north| [east, north]));
    for point in places.filter_map(|place| projection.forward(place)) {
        ends = [0, 1].map(|a| [ends[a][0].min(point[a]), ends[a][1].max(point[a])]);
    }
    match ends.iter().all(|[low, high]| low < high) {
        true => Ok(ends),
        false => Err(Error::input("the projection does not show this part of the globe")),
    }
}

/// A model's new samples lie half as far apart as the closest old ones at the middle latitude. Those of
/// topography, which has no `outside` and is far finer than a mesh, lie as far apart.
pub(crate) fn resample(
    gridded: &mut Gridded,
    projection: &Projection,
    within: Option<[[f64; 3]; 2]>,
    outside: Option<f64>,
) -> Result<()> {
    let old = [0, 1].map(|axis| gridded.axes[axis].clone());
    let (ends, [south, north]) = (footprint(&old, projection)?, old[1].ends());
    let closest = |axis: usize| {
        let steps = old[axis].coordinates().windows(2).map(|pair| pair[1] - pair[0]);
        steps.fold(f64::INFINITY, f64::min) * degree_lengths(south.midpoint(north))[axis]
    };
    let finer = if outside.is_some() { 2.0 } else { 1.0 };
    let most = (4 * (gridded.shape()[0] + gridded.shape()[1])).max(64);
    for axis in 0..2 {
        let [low, high] = overlap(ends[axis], within, axis)?;
        let cells = (finer * (high - low) / closest(0).min(closest(1))).ceil() as usize;
        let cells = cells.max(64).min(most);
        let inner = (0..cells).map(|n| low + (high - low) * n as f64 / cells as f64);
        gridded.axes[axis] = Axis::new(inner.chain([high]).collect())?;
    }
    let new = [0, 1].map(|axis| gridded.axes[axis].clone());
    let step = gridded.widest_step(0).max(gridded.widest_step(1));
    let margins = degree_lengths(south.midpoint(north)).map(|degree| MARGIN * step / degree);
    let warp = Arc::new(Warp { projection: projection.clone(), old, new, margins, outside });
    gridded.change(|name, inner| {
        Ok(Box::new(Resampled { inner, warp: warp.clone(), keeps_zero: name == "vs" }))
    })
}

/// A variable on the projected grid, interpolated as it is read.
struct Resampled {
    inner: Box<dyn Samples>,
    warp: Arc<Warp>,
    /// Keeps Vs at 0 beside water. Blending it with rock would give a solid with almost no
    /// stiffness.
    keeps_zero: bool,
}

/// A new sample's place in a plane of the output, and in the old grid.
type Target = (usize, [AxisPosition; 2]);

impl Resampled {
    /// Fills some columns of `out`, from boxes of the old grid that are small enough.
    fn patch(
        &self,
        read: &mut ReadBox,
        targets: &mut [Target],
        layers: &Range<usize>,
        out: &mut [f64],
    ) -> Result<()> {
        let span = |axis: usize| {
            let places = || targets.iter().map(|(_, places)| places[axis]);
            let first = places().map(|place| place.sample).min().unwrap_or(0);
            first..places().map(AxisPosition::above).max().unwrap_or(0) + 1
        };
        let (ranges, mut old) = ([span(0), span(1), layers.clone()], Vec::new());
        let shape = ranges.each_ref().map(Range::len);
        if shape.iter().product::<usize>() > PATCH && targets.len() > 1 {
            let (axis, half) = (usize::from(shape[1] > shape[0]), targets.len() / 2);
            targets.select_nth_unstable_by_key(half, |(_, places)| places[axis].sample);
            let (first, second) = targets.split_at_mut(half);
            return [first, second]
                .into_iter()
                .try_for_each(|part| self.patch(read, part, layers, out));
        }
        read(&ranges, &mut old)?;
        let lerp = |a: f64, b: f64, share: f64| match self.keeps_zero && (a <= 0.0 || b <= 0.0) {
            true => a.min(b),
            false => a + share * (b - a),
        };
        for (z, plane) in out.chunks_mut(out.len() / layers.len()).enumerate() {
            for (at, [x, y]) in &*targets {
                let value =
                    |x, y| old[offset(shape, [x - ranges[0].start, y - ranges[1].start, z])];
                let row = |y| lerp(value(x.sample, y), value(x.above(), y), x.share);
                plane[*at] = lerp(row(y.sample), row(y.above()), y.share);
            }
        }
        Ok(())
    }
}

impl Samples for Resampled {
    fn open(&self, memory: u64) -> Result<ReadBox<'_>> {
        let mut read = self.inner.open(memory)?;
        Ok(Box::new(move |[xs, ys, zs], out| {
            out.clear();
            out.resize(xs.len() * ys.len() * zs.len(), self.warp.outside.unwrap_or(f64::NAN));
            let columns = positions([xs.start, ys.start, 0], [xs.end, ys.end, 1]).enumerate();
            let mut targets: Vec<_> = columns
                .filter_map(|(at, [x, y, _])| Some((at, self.warp.source([x, y])?)))
                .collect();
            self.patch(&mut read, &mut targets, zs, out)
        }))
    }

    fn least_memory(&self) -> u64 {
        self.inner.least_memory() + 32 * PATCH as u64
    }
}
