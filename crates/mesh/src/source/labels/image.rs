//! A label image divided into cubic bricks of voxels, with a pyramid of coarser cells above them.

use octweave_base::{Extent, Result, Spill};
use octweave_volume::{offset, positions};

use super::cube::{HEIGHT, SIDE, child_corner, sum};
use super::packed::Packer;

/// The summary of one image brick, or of a larger cell made of several.
#[derive(Clone, Copy, Default)]
pub(super) struct PyramidCell {
    /// The labels at its lower corner and at its centre.
    pub corner: u32,
    pub centre: u32,
    pub is_mixed: bool,
    /// The sum of its grey samples, as they are stored.
    pub sum: f64,
}

/// One image brick: its summary, and where its labels and grey samples are stored.
#[derive(Clone, Copy, Default)]
pub(super) struct ImageBrick {
    pub node: PyramidCell,
    /// Its packed labels, if it is mixed.
    pub labels: Extent,
    /// Its grey samples, if they differ and an element needs them.
    pub greys: Extent,
}

impl ImageBrick {
    pub fn uniform(label: u32) -> Self {
        Self {
            node: PyramidCell { corner: label, centre: label, ..PyramidCell::default() },
            ..Self::default()
        }
    }

    /// Takes the packer's voxels as its labels.
    #[inline(always)]
    pub fn set_labels(&mut self, packer: &mut Packer, spill: &Spill) -> Result<()> {
        [self.node.corner, self.node.centre] = packer.pack();
        self.node.is_mixed = !packer.bytes.is_empty();
        self.labels = keep(&packer.bytes, spill)?;
        Ok(())
    }
}

pub(super) fn keep(bytes: &[u8], spill: &Spill) -> Result<Extent> {
    let offset = if bytes.is_empty() { 0 } else { spill.push(bytes)? };
    Ok(Extent { offset, length: bytes.len() as u32 })
}

/// All bricks and their pyramid. Outside the image, every label and grey sample is 0.
pub(super) struct Image {
    pub shape: [usize; 3],
    /// The bricks along each axis, and all of them with x fastest.
    pub grid: [usize; 3],
    pub bricks: Vec<ImageBrick>,
    /// The cells of each height above a brick's, up to one that holds everything.
    pyramid: Vec<Vec<PyramidCell>>,
    pub spill: Spill,
}

impl Image {
    /// An image of label 0.
    pub fn new(shape: [usize; 3], spill: Spill) -> Self {
        let grid = shape.map(|n| n.div_ceil(SIDE));
        let bricks = vec![ImageBrick::default(); grid.iter().product()];
        Self { shape, grid, bricks, pyramid: Vec::new(), spill }
    }

    /// The memory of the bricks and the pyramid. A long, thin image has a node for each brick.
    pub fn index_bytes(shape: [usize; 3]) -> u64 {
        let bricks: u64 = shape.iter().map(|n| n.div_ceil(SIDE) as u64).product();
        bricks * (size_of::<ImageBrick>() + size_of::<PyramidCell>()) as u64
    }

    /// The place of the cell of a height that holds a voxel, unless that is beyond the image.
    #[inline]
    pub fn place(&self, height: usize, voxel: [usize; 3]) -> Option<usize> {
        let last = [0, 1, 2].map(|axis| (self.shape[axis] - 1) >> height);
        let at = voxel.map(|n| n >> height);
        (0..3).all(|axis| at[axis] <= last[axis]).then(|| offset(last.map(|n| n + 1), at))
    }

    /// The cell that holds a voxel, at the height of a brick or above.
    pub fn node(&self, height: usize, voxel: [usize; 3]) -> PyramidCell {
        self.place(height, voxel).map_or_else(PyramidCell::default, |place| match height - HEIGHT {
            0 => self.bricks[place].node,
            above => self.pyramid[above - 1][place],
        })
    }

    pub fn raise_pyramid(&mut self) {
        let top = self.shape.map(|n| n.next_power_of_two().ilog2() as usize);
        for height in HEIGHT + 1..=top.into_iter().fold(0, usize::max) {
            let merge = |at: [usize; 3]| {
                let corner = at.map(|n| n << height);
                let children: [PyramidCell; 8] = std::array::from_fn(|child| {
                    self.node(height - 1, child_corner(corner, child, 1 << (height - 1)))
                });
                let first = children[0].corner;
                PyramidCell {
                    corner: first,
                    centre: children[7].corner,
                    is_mixed: children.iter().any(|node| node.is_mixed || node.corner != first),
                    sum: sum(children.map(|node| node.sum)),
                }
            };
            let nodes = positions([0; 3], self.shape.map(|n| n.div_ceil(1 << height))).map(merge);
            self.pyramid.push(nodes.collect());
        }
    }
}
