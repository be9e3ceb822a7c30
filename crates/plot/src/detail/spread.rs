//! How values are spread: their range, their histogram, and an isovalue to start with.

use octweave_base::{Job, Result};
use octweave_mesh::Voxels;
use octweave_store::{DecodedBlock, Store};
use octweave_volume::{Description, Sample, with_sample};

const BINS: usize = 128;

/// About how many samples are sorted for the usual range.
const SORTED_SAMPLES: usize = 100_000;

/// The most blocks that are read for a field's range.
const SAMPLED_BLOCKS: u64 = 1024;

/// A histogram with even bins.
pub struct Spread {
    /// The least and greatest finite value.
    pub extremes: [f64; 2],
    /// The range without the thousandth of the samples at each end, if that leaves any.
    pub usual: [f64; 2],
    /// That of the bins: the extremes, unless those are far outliers. The outer bins then hold these too.
    pub range: [f64; 2],
    /// The samples in each bin.
    pub counts: Vec<u64>,
    /// Whether all values are whole numbers.
    pub is_whole: bool,
}

impl Spread {
    /// That of a volume's finite values. It spans at least `known`, where that is finite.
    pub fn of(
        volume: &Description,
        voxels: &dyn Voxels,
        known: Option<[f64; 2]>,
        job: &Job,
    ) -> Result<Option<Self>> {
        let each = |visit: &mut dyn FnMut(f64)| {
            voxels.scan(volume.shape.map(|count| 0..count), 0, job, &mut |bytes| {
                with_sample!(volume.kind, T => {
                    let values = bytemuck::cast_slice::<u8, T>(bytes).iter().map(|x| volume.scaling.value(x.to_f64()));
                    values.filter(|value| value.is_finite()).for_each(&mut *visit);
                });
                Ok(())
            })
        };
        let (mut range, mut is_whole, mut some, mut number) = (None, true, Vec::new(), 0);
        // An odd step does not keep to a few columns of the usual even rows.
        let step = (volume.shape.iter().product::<usize>() / SORTED_SAMPLES) | 1;
        known.into_iter().flatten().for_each(|end| widen(&mut range, end));
        each(&mut |value| {
            widen(&mut range, value);
            some.extend((number % step == 0).then_some(value));
            number += 1;
            is_whole &= value as i64 as f64 == value || value.abs() > 1e18;
        })?;
        let Some(extremes) = range else { return Ok(None) };
        some.sort_unstable_by(f64::total_cmp);
        let inner = some.get(some.len() / 1000..some.len() - some.len() / 1000).unwrap_or_default();
        let usual = match inner {
            [low, .., high] if low < high => [*low, *high],
            _ => extremes,
        };
        let has_outliers = usual[1] - usual[0] < (extremes[1] - extremes[0]) / 32.0;
        let range @ [low, high] = if has_outliers { usual } else { extremes };
        let bins = if is_whole { (high - low + 1.0).min(BINS as f64) as usize } else { BINS };
        // Halves, so that no difference overflows.
        let (mut counts, scale) = (vec![0; bins], bins as f64 / (high / 2.0 - low / 2.0));
        each(&mut |value| {
            counts[(((value / 2.0 - low / 2.0) * scale) as usize).min(bins - 1)] += 1
        })?;
        Ok(Some(Self { extremes, usual, range, counts, is_whole }))
    }

    /// The border between bins that parts the values best, by Otsu's measure.
    pub fn threshold(&self) -> f64 {
        let totals = |bins: std::ops::Range<usize>| {
            let weighted = |bin: usize| [1.0, bin as f64].map(|x| x * self.counts[bin] as f64);
            bins.map(weighted).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
        };
        let variance = |border: usize| {
            let [below, above] = [0..border, border..self.counts.len()].map(totals);
            (below[0] * above[0] * (below[1] / below[0] - above[1] / above[0]).powi(2)).max(0.0)
        };
        let all = Vec::from_iter((0..=self.counts.len()).map(variance));
        let best = all.iter().copied().fold(0.0, f64::max);
        // Empty bins make ties, and the middle of those is furthest from both classes.
        let ends = [all.iter().position(|v| *v == best), all.iter().rposition(|v| *v == best)];
        let share =
            ends.into_iter().flatten().sum::<usize>() as f64 / 2.0 / self.counts.len() as f64;
        let value = self.range[0] * (1.0 - share) + self.range[1] * share;
        if self.is_whole { value.floor() + 0.5 } else { value }
    }
}

#[inline]
fn widen(range: &mut Option<[f64; 2]>, value: f64) {
    if value.is_finite() {
        let [low, high] = range.get_or_insert([value; 2]);
        (*low, *high) = (low.min(value), high.max(value));
    }
}

/// The range of a store's first field, or of a node field, in blocks spread evenly over the mesh. It
/// is exact up to about two million elements.
pub fn stored_range(store: &Store, node_field: Option<usize>) -> Result<Option<[f64; 2]>> {
    let (header, count, _lock) = (store.header(), store.blocks(None), store.hold()?);
    let (mut range, mut decoded) = (None, DecodedBlock::default());
    for number in (0..count).step_by(count.div_ceil(SAMPLED_BLOCKS) as usize) {
        let block = store.block(None, number)?;
        let (field, words) = match node_field {
            Some(place) => {
                decoded.block = block;
                decoded.read_nodes(store)?;
                (&header.node_fields[place], &decoded.node_columns[place])
            }
            None => {
                decoded.read(store, &block)?;
                (&header.fields[0], &decoded.columns[0])
            }
        };
        words
            .chunks(field.kind().words())
            .for_each(|one| widen(&mut range, field.kind().number(one)));
    }
    Ok(range)
}
