//! Turns the depth buffer into pixels: three lamps, and screen-space ambient occlusion.

use octweave_base::vector::{Vector, add, dot, length, mix, scale};
use octweave_surface::colour;

use super::Picture;
use super::depth_buffer::{Hit, SUPERSAMPLING};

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

/// The number of nearby samples that are tested for occluding a sample.
const TAPS: usize = 6;

impl Picture {
    /// Red, green and blue bytes in sRGB, row by row from the top.
    pub fn pixels(&self) -> Vec<u8> {
        let (width, height) = (self.view.width as usize, self.view.height as usize);
        let colours: Vec<_> = (0..2048).map(colour).collect();
        let bytes: Vec<_> = (0..4096).map(|step| srgb_byte(f64::from(step) / 4095.0)).collect();
        let (taps, mut pixels) = (self.taps(), Vec::with_capacity(3 * width * height));
        for (y, x) in (0..height).flat_map(|y| (0..width).map(move |x| (y, x))) {
            let backdrop = mix(BACKDROP[0], BACKDROP[1], y as f64 / height as f64);
            let samples = taps.iter().enumerate().map(|(n, taps)| {
                let at =
                    [SUPERSAMPLING * x + n % SUPERSAMPLING, SUPERSAMPLING * y + n / SUPERSAMPLING];
                let lit = |hit: Hit| {
                    light(&hit, colours[hit.sheet], self.ambient_visibility(at, &hit, taps))
                };
                self.depth_buffer.hit(at).map_or(backdrop, lit)
            });
            let mean =
                scale(samples.fold([0.0; 3], add), 1.0 / (SUPERSAMPLING * SUPERSAMPLING) as f64);
            pixels.extend(mean.map(|part| bytes[(part.min(1.0).sqrt() * 4095.0) as usize]));
        }
        pixels
    }

    /// The offsets to those samples: one spiral, divided among a pixel's samples.
    fn taps(&self) -> [[[isize; 2]; TAPS]; SUPERSAMPLING * SUPERSAMPLING] {
        let reach = 0.03 * self.depth_buffer.size[0].min(self.depth_buffer.size[1]) as f64;
        std::array::from_fn(|sample| {
            std::array::from_fn(|tap| {
                let n = (tap * SUPERSAMPLING * SUPERSAMPLING + sample) as f64;
                let (sin, cos) = (2.399_963 * n).sin_cos();
                let radius = 2.0
                    + reach * ((n + 1.0) / (TAPS * SUPERSAMPLING * SUPERSAMPLING) as f64).powf(1.5);
                [(radius * cos) as isize, (radius * sin) as isize]
            })
        })
    }

    /// Ambient occlusion: the fraction of the sky that a hit sees, estimated from the nearby hits
    /// above its tangent plane.
    fn ambient_visibility(&self, [x, y]: [usize; 2], hit: &Hit, taps: &[[isize; 2]; TAPS]) -> f64 {
        let [width, height] = self.depth_buffer.size;
        let far = 0.08 * width.min(height) as f64;
        let cover = |[right, down]: &[isize; 2]| {
            let at =
                [x.saturating_add_signed(*right).min(width - 1), y.saturating_add_signed(*down)];
            let step = [*right as f64, *down as f64, self.depth_buffer.depth(at) - hit.depth];
            let distance = length(step);
            let rise = dot(step, hit.normal) / distance - 0.15;
            if rise > 0.0 { rise / (1.0 + (distance / far).powi(2)) } else { 0.0 }
        };
        (1.0 - 1.9 * taps.iter().map(cover).sum::<f64>() / TAPS as f64).max(0.1)
    }
}

fn light(hit: &Hit, colour: Vector, ambient_visibility: f64) -> Vector {
    let sky = [0.06 - 0.03 * hit.normal[1]; 3];
    let lamps =
        LAMPS.iter().map(|(toward, light)| scale(*light, dot(*toward, hit.normal).max(0.0)));
    let (diffuse, highlight) =
        (lamps.fold(sky, add), 0.14 * dot(HALF_VECTOR, hit.normal).max(0.0).powi(40));
    let side = if hit.is_back { 0.55 } else { 1.0 };
    [0, 1, 2].map(|part| (colour[part] * diffuse[part] + highlight) * ambient_visibility * side)
}

/// The sRGB byte of the light whose square root is given.
fn srgb_byte(root: f64) -> u8 {
    let light = root * root;
    let level =
        if light < 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
    (255.0 * level).round() as u8
}
