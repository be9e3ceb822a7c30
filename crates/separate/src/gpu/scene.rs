//! A scene on the device, in cells of the deepest level.
//!
//! A coordinate becomes an exact whole part and a fraction in single precision. So boxes compare exactly, and
//! an offset from a cell's corner is as precise on level 30 as on level 1.

use bytemuck::{Pod, Zeroable};
use octweave_base::Result;
use octweave_base::pages::zeroed;
use octweave_base::parallel::for_each_of;
use octweave_geometry::{BvhNode, Facet, Point, Scene};
use octweave_gpu::{Buffer, Gpu};

use crate::tree::ROOT;
use crate::{Contacts, RootCell};

/// What is not zero is at least this, so that no device takes it for zero.
const TINY: f64 = 1e-30;

/// The segments that a thread converts at a time.
const TASK: usize = 8192;

/// As in `codes.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Segment {
    wholes: [[u32; 2]; 2],
    fractions: [[f32; 2]; 2],
    direction: [f32; 2],
}

/// As in `conflicts.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    low: [u32; 2],
    high: [u32; 2],
    next: u32,
    object: u32,
    segments: [u32; 2],
}

pub(super) struct SceneBuffers {
    pub segments: Buffer<Segment>,
    pub nodes: Buffer<Node>,
    pub contacts: Buffer<[u32; 2]>,
}

/// The cells of the deepest level.
struct Grid {
    origin: Point<2>,
    step: f64,
}

/// `number / unit` in single precision, which is zero only if the number is.
fn ratio(number: f64, unit: f64) -> f32 {
    if number == 0.0 { 0.0 } else { (number / unit).abs().max(TINY).copysign(number) as f32 }
}

impl Grid {
    /// The whole part and the fraction of each coordinate.
    fn split(&self, point: Point<2>) -> ([u32; 2], [f32; 2]) {
        let [(x, within_x), (y, within_y)] = [0, 1].map(|axis| {
            // Grid lines are exact, but the difference from the origin may be rounded up to the next.
            let line = |whole: u32| self.origin[axis] + f64::from(whole) * self.step;
            let guess = ((point[axis] - self.origin[axis]) / self.step) as u32;
            let whole = guess - u32::from(line(guess) > point[axis]);
            (whole, ratio(point[axis] - line(whole), self.step))
        });
        ([x, y], [within_x, within_y])
    }

    fn segment(&self, [from, to]: Facet<2>) -> Segment {
        let (ends, extent) =
            ([self.split(from), self.split(to)], [to[0] - from[0], to[1] - from[1]]);
        Segment {
            wholes: ends.map(|(whole, _)| whole),
            fractions: ends.map(|(_, fraction)| fraction),
            direction: extent.map(|x| ratio(x, extent[0].abs().max(extent[1].abs()))),
        }
    }

    /// Appends a node and those below it, in depth-first order.
    fn flatten(&self, scene: &Scene<2>, node: &BvhNode<2>, all: &mut Vec<Node>) {
        let (place, (floors, fractions)) = (all.len(), self.split(node.bounds.min));
        let segments = node.children().map_or(node.facets(), |_| 0..0);
        all.push(Node {
            low: [0, 1].map(|axis| floors[axis] + u32::from(fractions[axis] > 0.0)),
            high: self.split(node.bounds.max).0,
            next: 0,
            object: node.object,
            segments: [segments.start as u32, segments.end as u32],
        });
        node.children()
            .iter()
            .flatten()
            .for_each(|child| self.flatten(scene, scene.node(*child), all));
        all[place].next = all.len() as u32;
    }
}

impl SceneBuffers {
    pub fn new(
        gpu: &Gpu,
        scene: &Scene<2>,
        contacts: &Contacts,
        (root, limit): (&RootCell<2>, i32),
        threads: usize,
    ) -> Result<Self> {
        let grid = Grid { origin: root.bounds(ROOT).min, step: root.size(limit) };
        let (mut segments, mut nodes) = (zeroed(scene.parts().len())?, Vec::new());
        let tasks = scene.parts().chunks(TASK).zip(segments.chunks_mut(TASK));
        for_each_of(
            threads,
            tasks,
            || (),
            |(), (parts, segments)| {
                parts
                    .iter()
                    .zip(segments)
                    .for_each(|(part, segment)| *segment = grid.segment(part.facet));
                Ok(())
            },
        )?;
        grid.flatten(scene, scene.root(), &mut nodes);
        let mut contacts = contacts.sorted();
        contacts.push([u32::MAX; 2]);
        Ok(Self {
            segments: gpu.upload(&segments)?,
            nodes: gpu.upload(&nodes)?,
            contacts: gpu.upload(&contacts)?,
        })
    }
}
