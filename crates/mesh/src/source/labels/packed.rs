//! A brick of labels as a small octree that is searched without unpacking.
//!
//! The first byte is the width of a label: 1, 2 or 4. Nodes follow, the root first. Each has a byte
//! that marks the children with two labels, two bytes for the node of the first of those (the others
//! follow it), and the label at each child's centre.

use octweave_base::Lanes;
use octweave_tree::bits;

use super::cube::{BrickPyramid, HEIGHT, SIDE, VOXELS, child_corner};

/// The labels of a cell's eight children, and which children hold more than one.
#[derive(Clone, Copy, Default)]
pub(super) struct ChildLabels {
    /// The label at each one's centre.
    pub labels: [u32; 8],
    /// Those that hold two labels.
    pub mixed: u8,
}

impl ChildLabels {
    pub fn uniform(label: u32) -> Self {
        Self { labels: [label; 8], mixed: 0 }
    }
}

/// Packs bricks, one after another.
pub(super) struct Packer {
    /// The bits that any of a cell's labels has, and those that all have. They differ if it is mixed.
    any: BrickPyramid<u32>,
    all: BrickPyramid<u32>,
    /// The mixed cells, by corner and height, in the order of their nodes.
    queue: Vec<([u8; 3], u8)>,
    pub bytes: Vec<u8>,
}

impl Packer {
    pub fn new(z_fastest: bool) -> Self {
        let cube = || BrickPyramid::new(z_fastest);
        Self { any: cube(), all: cube(), queue: Vec::new(), bytes: Vec::new() }
    }

    /// The labels to pack next.
    pub fn voxels(&mut self) -> &mut [u32] {
        &mut self.any.heights[0]
    }

    /// Whether any label has its highest bit set, once they are packed.
    pub fn has_high_bit(&self) -> bool {
        self.any.heights[HEIGHT][0] >> 31 == 1
    }

    /// Leaves `bytes` empty if all labels are one. Returns those at the corner and at the centre.
    #[inline(always)]
    pub fn pack(&mut self) -> [u32; 2] {
        self.any.raise(|[a, b, c, d, e, f, g, h]| (a | c | e | g) | (b | d | f | h));
        // Both pyramids stand on the same voxels.
        std::mem::swap(&mut self.any.heights[0], &mut self.all.heights[0]);
        self.all.raise(|[a, b, c, d, e, f, g, h]| (a & c & e & g) & (b & d & f & h));
        std::mem::swap(&mut self.any.heights[0], &mut self.all.heights[0]);
        self.bytes.clear();
        match self.any.heights[HEIGHT][0] {
            any if any == self.all.heights[HEIGHT][0] => {}
            0..0x100 => self.write::<1>(),
            0x100..0x1_0000 => self.write::<2>(),
            _ => self.write::<4>(),
        }
        [0, SIDE / 2].map(|at| self.any.heights[0][self.any.place(0, [at; 3])])
    }

    fn write<const WIDTH: usize>(&mut self) {
        let Self { any, all, queue, bytes } = self;
        let children = |height: usize| {
            let [x, y, z] = any.strides(height);
            [0, x, y, x + y, z, x + z, y + z, x + y + z]
        };
        queue.clear();
        queue.push(([0; 3], HEIGHT as u8));
        bytes.push(WIDTH as u8);
        let mut done = 0;
        while let Some(&(corner, height)) = queue.get(done) {
            let (corner, below) = (corner.lanes(usize::from), usize::from(height) - 1);
            let (first, mut mixed) = (queue.len() as u16, 0);
            if below > 0 {
                let place = any.place(below, corner);
                for (child, step) in children(below).into_iter().enumerate() {
                    let differ =
                        any.heights[below][place + step] != all.heights[below][place + step];
                    mixed |= u8::from(differ) << child;
                }
                let corners = bits::each(mixed).map(|c| child_corner(corner, c, 1 << below));
                queue.extend(corners.map(|corner| (corner.lanes(|n| n as u8), below as u8)));
            }
            let centre = any.place(0, corner.lanes(|n| n + (1 << below) / 2));
            let mut labels = [[0; WIDTH]; 8];
            for (label, step) in labels.iter_mut().zip(children(0)) {
                label.copy_from_slice(
                    &any.heights[0][centre + (step << below)].to_le_bytes()[..WIDTH],
                );
            }
            bytes.extend_from_slice(&[mixed, first as u8, (first >> 8) as u8]);
            bytes.extend_from_slice(labels.as_flattened());
            done += 1;
        }
    }
}

/// The bytes of a packed brick.
#[derive(Clone, Copy)]
pub(super) struct Packed<'a>(pub &'a [u8]);

impl Packed<'_> {
    #[inline(always)]
    fn node(&self, node: usize) -> &[u8] {
        let size = 3 + 8 * usize::from(self.0[0]);
        &self.0[1 + node * size..][..size]
    }

    #[inline(always)]
    fn family(self, node: usize) -> ChildLabels {
        let (mixed, labels) = (self.node(node)[0], &self.node(node)[3..]);
        let children = [0, 1, 2, 3, 4, 5, 6, 7];
        let labels = match labels.len() {
            8 => children.lanes(|c: usize| labels[c].into()),
            16 => children.lanes(|c: usize| u16::from_le_bytes(labels.as_chunks().0[c]).into()),
            _ => children.lanes(|c: usize| u32::from_le_bytes(labels.as_chunks().0[c])),
        };
        ChildLabels { labels, mixed }
    }

    /// The node of a child, if that is mixed.
    #[inline(always)]
    fn below(self, node: usize, child: usize) -> Option<usize> {
        let node = self.node(node);
        let before = (node[0] & ((1 << child) - 1)).count_ones() as usize;
        (node[0] >> child & 1 == 1)
            .then(|| usize::from(u16::from_le_bytes([node[1], node[2]])) + before)
    }

    /// The children of the cell of this height that holds a voxel. The height may be 0 or less.
    #[inline]
    pub fn find(self, [x, y, z]: [usize; 3], height: i32) -> ChildLabels {
        let mut node = 0;
        for below in (height.max(0) as usize..HEIGHT).rev() {
            let child = (x >> below & 1) | (y >> below & 1) << 1 | (z >> below & 1) << 2;
            match self.below(node, child) {
                Some(next) => node = next,
                None => return ChildLabels::uniform(self.family(node).labels[child]),
            }
        }
        self.family(node)
    }

    /// Writes out every voxel's label, x fastest.
    pub fn unpack(self, voxels: &mut [u32]) {
        self.unpack_node(0, [0; 3], SIDE / 2, &mut voxels[..VOXELS]);
    }

    fn unpack_node(self, node: usize, corner: [usize; 3], side: usize, voxels: &mut [u32]) {
        for (child, label) in self.family(node).labels.into_iter().enumerate() {
            let at @ [x, y, z] = child_corner(corner, child, side);
            if let Some(below) = self.below(node, child) {
                self.unpack_node(below, at, side / 2, voxels);
                continue;
            }
            for z in z..z + side {
                (y..y + side).for_each(|y| voxels[(z * SIDE + y) * SIDE + x..][..side].fill(label));
            }
        }
    }
}
