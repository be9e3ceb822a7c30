//! Interpolates at the centres of many families of elements.
//!
//! In a mesh finer than its model, most families near each other lie in the same few cells of the grid. The
//! samples of those are fetched once for all of them.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x8};

use crate::{Address, AxisPosition, Grid, TileReader};

/// Two places along one axis, such as those of a family's centres.
#[derive(Clone, Copy, Debug, Default)]
pub struct AddressPair {
    /// The lower and the upper.
    pub addresses: [Address; 2],
    shares: [f64; 2],
    /// The samples below both, in 32 bits each.
    samples: u64,
}

impl Grid {
    /// The addresses of two places along an axis.
    pub fn address_pair(&self, axis: usize, places: [AxisPosition; 2]) -> AddressPair {
        AddressPair {
            addresses: places.map(|place| self.address(axis, place)),
            shares: places.map(|place| place.share),
            samples: (places[0].sample as u64) << 32 | places[1].sample as u64,
        }
    }
}

const SLOTS: usize = 32;

/// For each of the edges along x of a group's cells, the values at the start and the rises to the end.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Edges([[[f64; 8]; 2]; 4]);

/// The places of some families' 2×2×2 points, for any grid of one shape.
pub struct Families {
    /// For each axis, the addresses in each distinct group of cells that holds a family.
    groups: [Vec<[Address; 2]>; 3],
    edges: Vec<Edges>,
    /// Recent groups by a hash of their samples: those samples, and the group's number from 1.
    recent: [([u64; 3], usize); SLOTS],
    count: usize,
    /// On each axis, each family's shares.
    shares: [[[f64; 2]; Self::MOST]; 3],
    group_of: [u8; Self::MOST],
}

impl Default for Families {
    fn default() -> Self {
        let (groups, edges, recent, count) = Default::default();
        Self {
            groups,
            edges,
            recent,
            count,
            shares: [[[0.0; 2]; Self::MOST]; 3],
            group_of: [0; Self::MOST],
        }
    }
}

#[inline(always)]
fn lerp<S: Simd>(a: f64x8<S>, b: f64x8<S>, share: f64x8<S>) -> f64x8<S> {
    a + share * (b - a)
}

impl Families {
    /// The most that it holds. The values of so many stay in the fastest cache.
    pub const MOST: usize = 64;

    /// Forgets them all.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.groups.iter_mut().for_each(Vec::clear);
        (self.recent, self.count) = Default::default();
    }

    /// Adds the next.
    #[inline(always)]
    pub fn push(&mut self, pairs @ [x, y, z]: [&AddressPair; 3]) {
        let sum = x
            .samples
            .wrapping_mul(16)
            .wrapping_add(y.samples.wrapping_mul(8))
            .wrapping_add(z.samples);
        let (known, group) = &mut self.recent[(sum.wrapping_add(sum >> 32) as usize) % SLOTS];
        if (known[0] ^ x.samples) | (known[1] ^ y.samples) | (known[2] ^ z.samples) != 0
            || *group == 0
        {
            for (addresses, pair) in self.groups.iter_mut().zip(pairs) {
                addresses.push(pair.addresses);
            }
            (*known, *group) = ([x.samples, y.samples, z.samples], self.groups[0].len());
        }
        for (shares, pair) in self.shares.iter_mut().zip(pairs) {
            shares[self.count] = pair.shares;
        }
        self.group_of[self.count] = (*group - 1) as u8;
        self.count += 1;
    }

    /// Writes each family's eight values, x fastest. They are those of [`TileReader::family`], to the bit.
    #[inline(always)]
    pub fn interpolate<S: Simd>(
        &mut self,
        simd: S,
        tiles: &mut TileReader,
        values: &mut [[f64; 8]],
    ) {
        let [along_x, along_y, along_z] = &self.groups;
        self.edges.resize(self.edges.len().max(along_x.len()), Default::default());
        for (((x, y), z), edges) in along_x.iter().zip(along_y).zip(along_z).zip(&mut self.edges) {
            let low = tiles.corner_lanes(simd, x, y, &z[0]);
            let high =
                if z[0].is_in_cell_of(&z[1]) { low } else { tiles.corner_lanes(simd, x, y, &z[1]) };
            for (edge, out) in edges.0.iter_mut().enumerate() {
                let (start, end) = (
                    low[2 * edge].combine(high[2 * edge]),
                    low[2 * edge + 1].combine(high[2 * edge + 1]),
                );
                *out = [start.to_array(), (end - start).to_array()];
            }
        }
        for (n, out) in values.iter_mut().enumerate().take(self.count.min(Self::MOST)) {
            let ([x0, x1], [y0, y1], [z0, z1]) =
                (self.shares[0][n], self.shares[1][n], self.shares[2][n]);
            let mut on_edges = [f64x8::load_array(simd, [x0, x1, x0, x1, x0, x1, x0, x1]); 4];
            for (value, [start, rise]) in
                on_edges.iter_mut().zip(&self.edges[usize::from(self.group_of[n])].0)
            {
                *value = f64x8::load_array(simd, *start) + *value * f64x8::load_array(simd, *rise);
            }
            let along_y = f64x8::load_array(simd, [y0, y0, y1, y1, y0, y0, y1, y1]);
            let (below, above) =
                (lerp(on_edges[0], on_edges[1], along_y), lerp(on_edges[2], on_edges[3], along_y));
            *out = lerp(below, above, f64x8::load_array(simd, [z0, z0, z0, z0, z1, z1, z1, z1]))
                .to_array();
        }
    }
}
