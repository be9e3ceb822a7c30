//! Trilinear interpolation.
//!
//! Every path interpolates along x, then y, then z, as `a + t * (b - a)` with no fused
//! multiply-add. Values are therefore the same to the bit on every instruction set.

use fearless_simd::{Simd, f64x4, prelude::*};

use crate::{Place, Tiles};

#[inline(always)]
pub(crate) fn lerp<S: Simd>(a: f64x4<S>, b: f64x4<S>, share: f64x4<S>) -> f64x4<S> {
    a + share * (b - a)
}

impl Tiles<'_> {
    /// The value at one point.
    #[inline(always)]
    pub fn value(&mut self, at: [Place; 3]) -> f64 {
        let view = self.from(at.map(|place| place.sample));
        let [dx, dy, dz] = [0, 1, 2].map(|a| at[a].above() - at[a].sample);
        let (dy, dz) = (dy * view.strides[0], dz * view.strides[1]);
        let lerp = |a: f64, b: f64, axis: usize| a + at[axis].share * (b - a);
        let row = |first: usize| lerp(view.values[first], view.values[first + dx], 0);
        let plane = |first: usize| lerp(row(first), row(first + dy), 1);
        lerp(plane(0), plane(dz), 2)
    }

    /// The values at 2×2×2 points, given two places on each axis: the four at the lower z, x
    /// fastest, then the four at the upper.
    #[inline(always)]
    pub fn family<S: Simd>(&mut self, simd: S, [x, y, z]: &[[Place; 2]; 3]) -> [f64x4<S>; 2] {
        let mut out = [f64x4::splat(simd, 0.0); 2];
        if x[0].sample != x[1].sample || y[0].sample != y[1].sample {
            for (half, z) in out.iter_mut().zip(z) {
                let mut values = [0.0; 4];
                for lane in 0..4 {
                    values[lane] = self.value([x[lane & 1], y[lane >> 1], *z]);
                }
                *half = f64x4::load_array(simd, values);
            }
            return out;
        }
        // All eight lie in one column of cells, as they mostly do in a mesh finer than its model.
        let along_x = f64x4::load_array(simd, [x[0].share, x[1].share, x[0].share, x[1].share]);
        let along_y = f64x4::load_array(simd, [y[0].share, y[0].share, y[1].share, y[1].share]);
        let mut planes = out;
        for half in 0..2 {
            if half == 0 || z[0].sample != z[1].sample || z[0].above() != z[1].above() {
                let view = self.from([x[0].sample, y[0].sample, z[half].sample]);
                let dx = x[1].above() - x[1].sample;
                let dy = (y[1].above() - y[1].sample) * view.strides[0];
                let dz = (z[half].above() - z[half].sample) * view.strides[1];
                for (plane, first) in planes.iter_mut().zip([0, dz]) {
                    let [a, b, c, d] = [0, dx, dy, dx + dy].map(|at| view.values[first + at]);
                    let near = lerp(f64x4::splat(simd, a), f64x4::splat(simd, b), along_x);
                    let far = lerp(f64x4::splat(simd, c), f64x4::splat(simd, d), along_x);
                    *plane = lerp(near, far, along_y);
                }
            }
            out[half] = lerp(planes[0], planes[1], f64x4::splat(simd, z[half].share));
        }
        out
    }
}
