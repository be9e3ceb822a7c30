//! A scan as a surface: where its trilinear values cross a threshold, or the smoothed walls between its labels.

use octweave_base::pages::zeroed;
use octweave_base::vector::{Matrix, Vector, add, dot, dual, sub};
use octweave_base::{Error, Job, Result, message, option};
use octweave_geometry::Bounds;
use octweave_mesh::Voxels;
use octweave_volume::{Description, Placement, Sample, apply, steps, with_sample};

use super::implicit::Field;
use crate::frame::Frame;

/// A volume in memory.
pub struct Image {
    /// Labels, or the bits of each value less the threshold, in the file's order.
    samples: Vec<u32>,
    shape: [usize; 3],
    /// The first sample's place in the world, and what turns a vector from there into indices.
    origin: Vector,
    duals: Matrix,
    has_labels: bool,
}

impl Image {
    /// Reads a volume. Without a threshold its values are labels.
    pub fn read(
        voxels: &dyn Voxels,
        description: &Description,
        threshold: Option<f64>,
        job: &Job,
    ) -> Result<Self> {
        let Placement::Regular(map) = &description.placement else {
            return Err(Error::input("a mesh can be fitted only to a volume on a regular grid"));
        };
        let count: usize = description.shape.iter().product();
        let least = job.reserve + 4 * count as u64 + (64 << 20);
        let mut samples =
            if least > job.memory { Err(job.too_small(least)) } else { zeroed(count) }?;
        let mut rest = &mut samples[..];
        let encode = |value: f64| match threshold {
            Some(threshold) if value.is_nan() => Ok((-1.0 - threshold.abs() as f32).to_bits()),
            // A value at the threshold is inside, as it is for the mesher.
            Some(threshold) => Ok(((value - threshold).clamp(-1e30, 1e30) as f32 + 0.0).to_bits()),
            None if value.fract() == 0.0 => Ok(value as i64 as u32),
            None => Err(Error::input(format!("the value {value} is no label"))
                .with_hint(message!["give a grey image's threshold with ", option("fit_value")])),
        };
        voxels.scan(description.shape.map(|n| 0..n), 4 * count as u64, job, &mut |bytes| {
            let own =
                rest.split_off_mut(..bytes.len() / description.kind.size()).unwrap_or_default();
            with_sample!(description.kind, T => {
                for (to, from) in own.iter_mut().zip(bytemuck::cast_slice::<_, T>(bytes)) {
                    *to = encode(description.scaling.value(from.to_f64()))?;
                }
            });
            Ok(())
        })?;
        Ok(Self {
            samples,
            shape: description.stored_shape(),
            origin: apply(map, [0.0; 3]),
            duals: description.reorder(dual(&steps(map))),
            has_labels: threshold.is_none(),
        })
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        4 * self.samples.len() as u64
    }

    pub(super) fn placed(&self, frame: &Frame) -> PlacedImage<'_> {
        let origin = self.duals.map(|dual| dot(dual, sub(frame.to_world([0.0; 3]), self.origin)));
        let units =
            [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|unit| frame.stretched(unit));
        PlacedImage {
            image: self,
            origin,
            rows: self.duals.map(|dual| units.map(|unit| dot(dual, unit))),
        }
    }
}

/// An image with the map from a lattice to its indices.
pub(super) struct PlacedImage<'a> {
    image: &'a Image,
    origin: Vector,
    rows: Matrix,
}

impl PlacedImage<'_> {
    fn indices(&self, at: Vector) -> Vector {
        add(self.origin, self.rows.map(|row| dot(row, at)))
    }

    /// Passes on the samples around a point with their weights: two along each axis, or three for labels, whose
    /// indicators a quadratic B-spline smooths. The image goes on unchanged beyond its faces.
    #[inline]
    fn around(&self, at: Vector, mut each: impl FnMut(u32, f64)) {
        let (Image { samples, shape, has_labels, .. }, indices) = (self.image, self.indices(at));
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let first = if *has_labels { indices[axis] - 0.5 } else { indices[axis] }.floor();
            let t = indices[axis] - first - if *has_labels { 0.5 } else { 0.0 };
            let weights = match has_labels {
                true => [(1.0 - t) * (1.0 - t) / 2.0, 0.5 + t * (1.0 - t), t * t / 2.0],
                false => [1.0 - t, t, 0.0],
            };
            [0, 1, 2].map(|n| (((first + n as f64) as usize).min(shape[axis] - 1), weights[n]))
        });
        let count = if *has_labels { 3 } else { 2 };
        for (z, y) in z[..count].iter().flat_map(|z| y[..count].iter().map(move |y| (z, y))) {
            let row = &samples[(z.0 * shape[1] + y.0) * shape[0]..];
            x[..count].iter().for_each(|x| each(row[x.0], x.1 * y.1 * z.1));
        }
    }
}

impl Field for PlacedImage<'_> {
    fn labels(&self, at: Vector) -> [u32; 2] {
        if !self.image.has_labels {
            return if self.excess(at, [1, 0]) >= 0.0 { [1, 0] } else { [0, 1] };
        }
        let (mut found, mut count) = ([(0, 0.0); 27], 0);
        self.around(at, |label, weight| {
            let place = found[..count].iter().position(|own| own.0 == label).unwrap_or(count);
            (found[place], count) = ((label, found[place].1 + weight), count.max(place + 1));
        });
        found[..count].sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        [found[0].0, found[1.min(count - 1)].0]
    }

    fn excess(&self, at: Vector, [own, other]: [u32; 2]) -> f64 {
        let mut sum = 0.0;
        if self.image.has_labels {
            self.around(at, |label, weight| {
                sum += weight * f64::from(i8::from(label == own) - i8::from(label == other));
            });
            return sum;
        }
        self.around(at, |bits, weight| sum += weight * f64::from(f32::from_bits(bits)));
        if own == 1 { sum } else { -sum }
    }

    fn is_mixed(&self, Bounds { min, max }: &Bounds<3>) -> bool {
        let Image { samples, shape, has_labels, .. } = self.image;
        let corner = |n: usize| self.indices([0, 1, 2].map(|a| [min, max][n >> a & 1][a]));
        let reach = (0..8).fold(Bounds::EMPTY, |all, n| all.union(&Bounds::at(corner(n))));
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let within = |index: f64| (index as usize).min(shape[axis] - 1);
            within(reach.min[axis] + 1e-6)..within((reach.max[axis] - 1e-6).ceil()) + 1
        });
        let row = |y: usize, z: usize| &samples[(z * shape[1] + y) * shape[0]..][x.clone()];
        // Of a grey value only the sign counts.
        let (first, mask) = (row(y.start, z.start)[0], if *has_labels { !0 } else { 1 << 31 });
        let differs = |row: &[u32]| row.iter().fold(0, |all, own| all | own ^ first) & mask != 0;
        z.into_iter().any(|z| y.clone().any(|y| differs(row(y, z))))
    }
}
