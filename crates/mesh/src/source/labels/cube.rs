//! The voxels of one image brick as a dense array, with coarser copies that combine 2×2×2 cells.

use octweave_base::Lanes;
use octweave_volume::Sample;

/// A brick has `1 << HEIGHT` voxels a side. A cell's height counts the levels down to a voxel.
pub(super) const HEIGHT: usize = 5;
pub(super) const SIDE: usize = 1 << HEIGHT;
pub(super) const VOXELS: usize = SIDE * SIDE * SIDE;

/// The shape and strides of a brick's voxels within a larger array of samples.
#[derive(Clone, Copy)]
pub(super) struct VoxelWindow {
    /// Its samples in a row, rows and planes.
    pub size: [usize; 3],
    /// Its first sample.
    pub start: usize,
    /// The steps to the next row and the next plane.
    pub strides: [usize; 2],
}

impl VoxelWindow {
    /// Samples that follow each other.
    pub fn compact(size: [usize; 3]) -> Self {
        Self { size, start: 0, strides: [size[0], size[0] * size[1]] }
    }

    /// The row at `y` in the plane `z`.
    #[inline(always)]
    pub fn row<T>(self, samples: &[T], y: usize, z: usize) -> &[T] {
        &samples[self.start + y * self.strides[0] + z * self.strides[1]..][..self.size[0]]
    }

    /// Fills a cube with what `convert` makes of the samples, and with zeros beyond the image.
    #[inline(always)]
    pub fn fill<T: Sample, U: Copy + Default>(
        self,
        samples: &[T],
        cube: &mut [U],
        mut convert: impl FnMut(T) -> U,
    ) {
        if self.size != [SIDE; 3] {
            cube.fill(U::default());
        }
        for z in 0..self.size[2] {
            for y in 0..self.size[1] {
                let (row, out) = (self.row(samples, y, z), &mut cube[(z * SIDE + y) * SIDE..]);
                match row.first_chunk::<SIDE>() {
                    Some(whole) => out[..SIDE].copy_from_slice(&whole.lanes(&mut convert)),
                    None => out.iter_mut().zip(row).for_each(|(to, from)| *to = convert(*from)),
                }
            }
        }
    }
}

/// A pyramid over one image brick: a value for each voxel at height 0, and for each cell of 2^h
/// voxels a side at height h.
pub(super) struct BrickPyramid<T> {
    pub heights: [Vec<T>; HEIGHT + 1],
    /// Whether z varies fastest, as it did in the image.
    z_fastest: bool,
}

impl<T: Copy + Default> BrickPyramid<T> {
    pub fn new(z_fastest: bool) -> Self {
        Self { heights: std::array::from_fn(|h| vec![T::default(); VOXELS >> (3 * h)]), z_fastest }
    }

    /// The steps along x, y and z among the cells of a height.
    #[inline(always)]
    pub fn strides(&self, height: usize) -> [usize; 3] {
        let side = SIDE >> height;
        if self.z_fastest { [side * side, side, 1] } else { [1, side, side * side] }
    }

    /// The place of the cell of this height that holds a voxel.
    #[inline(always)]
    pub fn place(&self, height: usize, voxel: [usize; 3]) -> usize {
        let strides = self.strides(height);
        (0..3).map(|axis| ((voxel[axis] % SIDE) >> height) * strides[axis]).sum()
    }

    /// Works out each height from the one below.
    #[inline(always)]
    pub fn raise(&mut self, combine: impl Fn([T; 8]) -> T + Copy) {
        let [h0, h1, h2, h3, h4, h5] = &mut self.heights;
        halve::<T, 32>(h0, h1, combine);
        halve::<T, 16>(h1, h2, combine);
        halve::<T, 8>(h2, h3, combine);
        halve::<T, 4>(h3, h4, combine);
        halve::<T, 2>(h4, h5, combine);
    }
}

/// Combines each family of a cube with `N` cells a side.
#[inline(always)]
fn halve<T: Copy + Default, const N: usize>(
    fine: &[T],
    coarse: &mut [T],
    of: impl Fn([T; 8]) -> T,
) {
    let rows = fine.as_chunks::<N>().0;
    for (row, out) in coarse.chunks_exact_mut(N / 2).enumerate() {
        let first = 2 * (row / (N / 2) * N + row % (N / 2));
        let [a, b, c, d] = [&rows[first], &rows[first + 1], &rows[first + N], &rows[first + N + 1]];
        for x in 0..N / 2 {
            let (l, r) = (2 * x, 2 * x + 1);
            out[x] = of([a[l], a[r], b[l], b[r], c[l], c[r], d[l], d[r]]);
        }
    }
}

/// A family's sum. Swapping x and z only swaps the sides of additions, so that both memory orders
/// round alike.
#[inline(always)]
pub(super) fn sum(c: [f64; 8]) -> f64 {
    ((c[0] + c[2]) + (c[5] + c[7])) + ((c[1] + c[4]) + (c[3] + c[6]))
}

/// The corner of a child, from that of its parent and the child's own side.
#[inline(always)]
pub(super) fn child_corner(corner: [usize; 3], child: usize, side: usize) -> [usize; 3] {
    [0, 1, 2].lanes(|axis: usize| corner[axis] + (child >> axis & 1) * side)
}
