//! Turns the depth buffer into pixels, under three lamps.

use octweave_base::pages::zeroed;
use octweave_base::parallel::for_each_of;
use octweave_base::vector::{Vector, add, dot, mix, scale};
use octweave_base::{Job, Result};
use octweave_surface::{Look, linear, srgb};

use super::Picture;
use super::depth_buffer::{Hit, SUPERSAMPLING};
use super::occlusion::Occlusion;

/// The direction to each lamp along the camera's axes, and its colour: a warm key light, a cool
/// fill light, and one at the camera.
const LAMPS: [(Vector, Vector); 3] = [
    ([-0.52, -0.58, -0.627], [0.88, 0.83, 0.76]),
    ([0.85, 0.15, -0.505], [0.08, 0.11, 0.17]),
    ([0.0, 0.0, -1.0], [0.09, 0.09, 0.09]),
];

/// The half vector of the specular highlight: halfway between the key light and the camera.
const HALF_VECTOR: Vector = [-0.288, -0.322, -0.902];

/// The background at the top and at the bottom, in linear light.
const BACKDROP: [Vector; 2] = [[0.040, 0.048, 0.066], [0.010, 0.012, 0.018]];

/// A pixel's samples.
pub(super) const SAMPLES: [[usize; 2]; 4] = [[0, 0], [1, 0], [0, 1], [1, 1]];

/// A look, with its colours in linear light.
pub(super) struct Paints<'a> {
    look: &'a Look,
    sheets: Vec<Vector>,
    bytes: Vec<f64>,
}

impl<'a> Paints<'a> {
    pub fn new(look: &'a Look, sheets: usize) -> Self {
        Self {
            look,
            sheets: (0..sheets).map(|sheet| look.light(sheet)).collect(),
            bytes: (0..=255).map(linear).collect(),
        }
    }
}

impl Picture {
    /// The light that a hit sends to the camera.
    #[inline(always)]
    pub(super) fn light(&self, at: [usize; 2], hit: &Hit, paints: &Paints) -> Vector {
        let colour = match &paints.look.shade {
            Some(shade) => shade
                .colour(shade.values.at(self.point(at, hit)))
                .map(|byte| paints.bytes[usize::from(byte)]),
            None => paints.sheets[hit.sheet],
        };
        let sky = [0.06 - 0.03 * hit.normal[1]; 3];
        let lamps =
            LAMPS.iter().map(|(toward, light)| scale(*light, dot(*toward, hit.normal).max(0.0)));
        let (diffuse, highlight) =
            (lamps.fold(sky, add), 0.14 * dot(HALF_VECTOR, hit.normal).max(0.0).powi(40));
        let side = if hit.is_back { 0.55 } else { 1.0 };
        [0, 1, 2].map(|part| (colour[part] * diffuse[part] + highlight) * side)
    }

    /// Red, green and blue bytes in sRGB, row by row from the top. `pixel` gets its place and its background.
    pub(super) fn encode(
        &self,
        job: &Job,
        pixel: impl Fn([usize; 2], Vector) -> Vector + Sync,
    ) -> Result<Vec<u8>> {
        let (width, height) = (self.view.width as usize, self.view.height as usize);
        let bytes = Vec::from_iter((0..4096).map(|step| srgb((f64::from(step) / 4095.0).powi(2))));
        let mut pixels = zeroed::<[u8; 3]>(width * height)?;
        for_each_of(
            job.threads,
            pixels.chunks_mut(width).enumerate(),
            || (),
            |(), (y, row)| {
                let backdrop = mix(BACKDROP[0], BACKDROP[1], y as f64 / height as f64);
                for (x, own) in row.iter_mut().enumerate() {
                    *own = pixel([x, y], backdrop)
                        .map(|part| bytes[((part as f32).sqrt() * 4095.0).min(4095.0) as usize]);
                }
                Ok(())
            },
        )?;
        Ok(pixels.into_flattened())
    }

    /// The pixels of so many opaque sheets.
    pub fn pixels(&self, look: &Look, sheets: usize, job: &Job) -> Result<Vec<u8>> {
        if !self.depth_buffer.is_unallocated() {
            // Rays through slabs were all cast, and must give the same picture as those that were chosen.
            self.interpolate(job, &|_| {})?;
        }
        let (paints, occlusion) =
            (Paints::new(look, sheets), Occlusion::new(&self.depth_buffer, job)?);
        self.encode(job, |[x, y], backdrop| {
            let sample = |[i, j]: [usize; 2]| {
                let at = [SUPERSAMPLING * x + i, SUPERSAMPLING * y + j];
                let lit =
                    |hit: Hit| scale(self.light(at, &hit, &paints), occlusion.at(at, hit.depth));
                self.depth_buffer.hit(at).map_or(backdrop, lit)
            };
            match self.depth_buffer.is_smooth([SUPERSAMPLING * x, SUPERSAMPLING * y], SUPERSAMPLING)
            {
                true => sample(SAMPLES[0]),
                false => scale(SAMPLES.into_iter().map(sample).fold([0.0; 3], add), 0.25),
            }
        })
    }
}
