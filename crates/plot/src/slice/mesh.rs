//! A slice of a stored mesh: one search for each pixel.

use octweave_base::vector::{Vector, sub};
use octweave_base::{Job, Result, parallel};
use octweave_store::{FieldType, Finder, Store};
use octweave_tree::{Cell, Code};

use super::Slice;

/// The rows of pixels in a task, and the columns of them that are sorted into Z-order together. Each block
/// under such a tile is then decoded once.
const BAND: usize = 32;
const TILE_COLUMNS: usize = 256;

/// The memory for each thread: a tile's pixels, a block, and a connection to the file.
const THREAD_BYTES: u64 = 4 << 20;

/// Edges fade out as elements shrink from the second of these sizes to the first, in pixels.
const FADE: [f64; 2] = [1.5, 8.0];

/// What a slice keeps of each pixel's element, beside its value.
#[derive(Clone, Copy, PartialEq)]
pub enum ElementMarks {
    /// Nothing.
    None,
    /// How much of the pixel its edges cover.
    Edges,
    /// Its level plus one, from which a shader can draw the edges at any zoom.
    Levels,
}

/// Computes how much of a pixel the elements' edges cover.
struct EdgeCoverage {
    /// The pixels across a finest cell, from face to face on each of the domain's axes. They are
    /// infinite for faces that the plane does not cross.
    pixels: Vector,
}

impl EdgeCoverage {
    /// The coverage from 0 to 255. `position` and the element's `side` are in units of the finest
    /// cell.
    #[inline]
    fn cover(&self, position: Vector, element: Cell, side: f64) -> u8 {
        let (mut nearest, mut size) = (f64::INFINITY, f64::INFINITY);
        for axis in (0..3).filter(|axis| self.pixels[*axis].is_finite()) {
            let within = position[axis] - f64::from(element.index[axis]) * side;
            nearest = nearest.min(within.min(side - within) * self.pixels[axis]);
            size = size.min(side * self.pixels[axis]);
        }
        let fade = ((size - FADE[0]) / (FADE[1] - FADE[0])).clamp(0.0, 1.0);
        (255.0 * fade * (1.0 - nearest).clamp(0.0, 1.0)) as u8
    }
}

impl Slice {
    /// Shows the first field of a narrowed store, or else its levels. `number` gives the value of an
    /// element's words. Only blocks that hold a pixel's centre are read.
    pub fn cut_mesh(
        &mut self,
        store: &Store,
        number: &(dyn Fn(FieldType, &[u32]) -> f64 + Sync),
        marks: ElementMarks,
        job: &Job,
    ) -> Result<()> {
        let least = job.reserve + store.index_bytes() + THREAD_BYTES;
        let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
        let threads = job.threads.min(1 + (spare / 2 / THREAD_BYTES) as usize);
        let (_lock, locator, plane, frame) =
            (store.hold_for(threads)?, store.locator(), self.plane, self.frame);
        let edges = self.edges_of(store);
        let kind = store.header().fields.first().map(|field| field.kind());
        let width = frame.size[0] as usize;
        let bands = self.values.chunks_mut(BAND * width).zip(self.edges.chunks_mut(BAND * width));
        let progress = job.progress("slice", bands.len() as u64);
        let centre = |band: usize, pixel: usize| {
            plane.point(frame.centre(pixel % width, band * BAND + pixel / width))
        };
        let task = |tile: &mut Vec<(Code, Cell, u32)>,
                    (band, (values, cover)): (usize, (&mut [f64], &mut [u8]))| {
            for first in (0..width).step_by(TILE_COLUMNS) {
                tile.clear();
                for row in 0..values.len() / width {
                    tile.extend((first..width.min(first + TILE_COLUMNS)).filter_map(|column| {
                        let (finest, _) =
                            locator.cell(plane.point(frame.centre(column, band * BAND + row)))?;
                        Some((
                            store.space().key(finest).code(),
                            finest,
                            (row * width + column) as u32,
                        ))
                    }));
                }
                // Each row is sorted already, or reversed, which this sort makes use of.
                tile.sort_by_key(|(code, ..)| *code);
                let mut finder = Finder::sweeping(store, None);
                for (finest, pixel) in tile.iter().map(|(_, cell, pixel)| (*cell, *pixel as usize))
                {
                    // On a face between layers, the lower one must not show through a void.
                    let Some((element, at)) = finder.find_point((finest, 0))? else { continue };
                    values[pixel] = kind.map_or(element.level.into(), |kind| {
                        number(kind, finder.words(0, at..at + 1))
                    });
                    cover[pixel] = match marks {
                        ElementMarks::None => 0,
                        ElementMarks::Levels => element.level as u8 + 1,
                        ElementMarks::Edges => {
                            let side = (1u64 << (finest.level - element.level)) as f64;
                            edges.cover(locator.position(centre(band, pixel)), element, side)
                        }
                    };
                }
            }
            progress.add(1)
        };
        parallel::for_each_of(threads, bands.enumerate(), Vec::new, task)?;
        Ok(())
    }

    /// Replaces the values with those that a function gives for the pixels' centres, some rows at a time.
    pub fn resample(
        &mut self,
        values_at: &impl Fn(&[Vector]) -> Result<Vec<Option<f64>>>,
    ) -> Result<()> {
        let (Self { plane, frame, values, .. }, rows) = (self, 2 * BAND);
        let width = frame.size[0] as usize;
        for (band, values) in values.chunks_mut(rows * width).enumerate() {
            let centre = |n: usize| plane.point(frame.centre(n % width, band * rows + n / width));
            let found = values_at(&Vec::from_iter((0..values.len()).map(centre)))?;
            values
                .iter_mut()
                .zip(found)
                .for_each(|(value, found)| *value = found.unwrap_or(f64::NAN));
        }
        Ok(())
    }

    fn edges_of(&self, store: &Store) -> EdgeCoverage {
        let (locator, domain) = (store.locator(), &store.header().domain);
        // A step as long as the domain keeps the difference of positions accurate.
        let reach = domain.cell_size(0).into_iter().fold(0.0, f64::max);
        let [across, down] = [0, 1].map(|side| {
            let mut point = domain.origin();
            point[self.plane.axes()[side]] += reach;
            let step = sub(locator.position(point), locator.position(domain.origin()));
            step.map(|cells| cells / reach * self.frame.pixel()[side])
        });
        let rates = [0, 1, 2].map(|axis| across[axis].hypot(down[axis]));
        let least = 1e-6 * rates.into_iter().fold(0.0, f64::max);
        EdgeCoverage {
            pixels: rates.map(|rate| if rate > least { 1.0 / rate } else { f64::INFINITY }),
        }
    }
}
