//! Access to a slab's samples: the only steps that are compiled once for each sample type.

use fearless_simd::{Level, dispatch};
use octweave_base::Lanes;
use octweave_volume::{Sample, Scaling, with_sample};

use super::signs::{LeafMask, Signs};
use crate::threshold::InsideRange;
use crate::{Index, Slab, Threshold};

/// The number of vertices that are computed together.
pub(super) const BATCH: usize = 64;

/// A slab's samples as the signed field of [`Threshold::field`]. Offsets count samples from the
/// slab's first.
pub(super) trait SlabField: Sync {
    /// Finds the signs of a plane of the volume.
    fn signs(&self, plane: usize, signs: &mut Signs, leaf_mask: &mut Option<LeafMask>);

    /// The field at a sample: see [`Threshold::field`].
    fn at(&self, offset: usize) -> f64;

    /// Gathers the field at the ends of a batch of edges: `out[s][n]` is the field at
    /// `starts[s] + offsets[n]`. An offset that takes any start out of the slab gives arbitrary
    /// numbers.
    fn ends(&self, starts: [usize; 2], offsets: &[u32; BATCH], out: &mut [[f64; BATCH]]);

    /// Like [`Self::ends`], for the ten further samples that central differences need.
    fn neighbours(&self, starts: [usize; 10], offsets: &[u32; BATCH], out: &mut [[f64; BATCH]]);
}

/// The field of a slab, whatever its sample type.
pub(super) fn of<'a>(
    slab: &Slab<'a>,
    threshold: Threshold,
    level: Level,
) -> Box<dyn SlabField + 'a> {
    let ([width, height, _], scaling) = (slab.description.stored_shape(), slab.description.scaling);
    with_sample!(slab.description.kind, T => Box::new(TypedField::<T> {
        samples: bytemuck::cast_slice(slab.bytes),
        first: slab.planes.start,
        plane: [width, height],
        index: slab.index,
        inside_range: threshold.inside_range(scaling),
        threshold,
        scaling,
        level,
    }))
}

struct TypedField<'a, T> {
    samples: &'a [T],
    /// The slab's first plane.
    first: usize,
    /// The width and height of a plane.
    plane: [usize; 2],
    index: Option<Index<'a>>,
    inside_range: InsideRange<T>,
    threshold: Threshold,
    scaling: Scaling,
    level: Level,
}

impl<T: Sample> SlabField for TypedField<'_, T> {
    fn signs(&self, plane: usize, signs: &mut Signs, leaf_mask: &mut Option<LeafMask>) {
        let [width, height] = self.plane;
        let samples = &self.samples[(plane - self.first) * width * height..];
        let Some(index) = self.index else {
            return dispatch!(self.level, simd => signs.read(simd, samples, self.inside_range));
        };
        let leaf_mask = leaf_mask.get_or_insert_with(|| LeafMask::new(width, height));
        leaf_mask.prepare(index, self.inside_range, plane);
        dispatch!(self.level, simd => signs.read_active(simd, samples, self.inside_range, leaf_mask));
    }

    fn at(&self, offset: usize) -> f64 {
        self.threshold.field(self.samples[offset], self.scaling)
    }

    fn ends(&self, starts: [usize; 2], offsets: &[u32; BATCH], out: &mut [[f64; BATCH]]) {
        dispatch!(self.level, _ => self.gather_rows(starts, offsets, out));
    }

    fn neighbours(&self, starts: [usize; 10], offsets: &[u32; BATCH], out: &mut [[f64; BATCH]]) {
        dispatch!(self.level, _ => self.gather_rows(starts, offsets, out));
    }
}

impl<T: Sample> TypedField<'_, T> {
    #[inline(always)]
    fn gather_rows<const N: usize>(
        &self,
        starts: [usize; N],
        offsets: &[u32; BATCH],
        out: &mut [[f64; BATCH]],
    ) {
        let farthest = starts.into_iter().max().unwrap_or(0);
        let Some(last) = self.samples.len().checked_sub(farthest.saturating_add(1)) else { return };
        let (rows, mut stored) =
            (starts.lanes(|start| &self.samples[start..][..=last]), [[T::LOWEST; BATCH]; N]);
        // One vertex at a time: where rows are a power of two apart, few of them fit in the cache.
        for n in 0..BATCH {
            let at = last.min(offsets[n] as usize);
            for row in 0..N {
                stored[row][n] = rows[row][at];
            }
        }
        for (stored, out) in stored.iter().zip(out) {
            // Each arm is a loop that the compiler turns into vector instructions.
            match self.threshold {
                // A level that crosses an edge lies between two integers, so nothing overflows.
                Threshold::Value(level) if !T::IS_FLOAT && self.scaling == Scaling::NONE => {
                    for n in 0..BATCH {
                        out[n] = stored[n].to_f64() - level;
                    }
                }
                Threshold::Value(level) | Threshold::Below(level) => {
                    convert(stored, self.scaling, Threshold::Value(level), out);
                    if matches!(self.threshold, Threshold::Below(_)) {
                        out.iter_mut().for_each(|field| *field = 0.0 - *field);
                    }
                }
                Threshold::Label(label) => {
                    convert(stored, self.scaling, Threshold::Label(label), out)
                }
            }
        }
    }
}

#[inline(always)]
fn convert<T: Sample>(
    stored: &[T; BATCH],
    scaling: Scaling,
    threshold: Threshold,
    out: &mut [f64; BATCH],
) {
    for n in 0..BATCH {
        out[n] = threshold.field(stored[n], scaling);
    }
}
