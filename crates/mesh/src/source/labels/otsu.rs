//! Otsu's threshold: the one that leaves the greatest variance between the two classes.

use octweave_base::{Error, Job, Result};
use octweave_volume::{Sample, with_sample};

use super::settings::Labels;

/// Enough for every value of 16 bits to have its own.
const BINS: usize = 1 << 16;

#[derive(Clone, Copy)]
struct Bin {
    count: f64,
    sum: f64,
    least: f64,
}

impl Labels<'_> {
    /// Passes on each finite value in the box.
    fn for_each_value(&self, job: &Job, mut each: impl FnMut(f64)) -> Result<()> {
        let (description, count) =
            (&self.description, self.shape().iter().map(|n| *n as u64).product());
        let progress = job.progress("threshold", count);
        self.voxels.scan(self.part.clone(), (BINS * size_of::<Bin>()) as u64, job, &mut |bytes| {
            with_sample!(description.kind, T => {
                let values = bytemuck::cast_slice::<_, T>(bytes).iter().map(|x| description.scaling.value(x.to_f64()));
                values.filter(|value| value.is_finite()).for_each(&mut each);
            });
            progress.add((bytes.len() / description.kind.size()) as u64)
        })
    }

    /// The least value of the upper class. It reads the image twice.
    pub fn otsu(&self, job: &Job) -> Result<f64> {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        self.for_each_value(job, |value| (low, high) = (low.min(value), high.max(value)))?;
        // Halves, so that no difference overflows.
        let (scale, mut bins) = (
            (BINS - 1) as f64 / (high / 2.0 - low / 2.0),
            vec![Bin { count: 0.0, sum: 0.0, least: high }; BINS],
        );
        if !(scale > 0.0 && scale.is_finite()) {
            return Err(Error::input(
                "all voxels have one value, so Otsu's method finds no threshold",
            ));
        }
        self.for_each_value(job, |value| {
            let place = (value / 2.0 - low / 2.0) * scale;
            let bin = &mut bins[((place + 0.5) as usize).min(BINS - 1)];
            *bin =
                Bin { count: bin.count + 1.0, sum: bin.sum + place, least: bin.least.min(value) };
        })?;
        bins.retain(|bin| bin.count > 0.0);
        let (all, whole) =
            bins.iter().fold((0.0, 0.0), |(count, sum), bin| (count + bin.count, sum + bin.sum));
        let (mut below, mut sum, mut best) = (0.0, 0.0, (0.0, high));
        for [bin, next] in bins.array_windows() {
            (below, sum) = (below + bin.count, sum + bin.sum);
            let variance =
                below * (all - below) * (sum / below - (whole - sum) / (all - below)).powi(2);
            best = if variance > best.0 { (variance, next.least) } else { best };
        }
        Ok(best.1)
    }
}
