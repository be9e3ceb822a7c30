//! Compiles the shaders for one simulation.

use octweave_base::Result;
use octweave_base::vector::Matrix;
use octweave_gpu::{Gpu, Kernel};

use crate::waves::chunk::BLOWN_UP;
use crate::waves::plan::Plan;

const COMMON: &str = include_str!("shaders/common.wgsl");
const LISTS: &str = include_str!("shaders/lists.wgsl");
const NODES: &str = include_str!("shaders/nodes.wgsl");
const TAPS: &str = include_str!("shaders/taps.wgsl");

/// In the order in which a step runs them.
pub(super) struct Kernels {
    pub loads: Kernel,
    pub tiles: Kernel,
    pub post: Kernel,
    pub borders: Kernel,
    pub samples: Kernel,
    pub peaks: Kernel,
}

impl Kernels {
    /// `axes` are the body's.
    pub fn new(gpu: &Gpu, plan: &Plan, [x, y, z]: &Matrix) -> Result<Self> {
        let (aspect, [even, odd]) = (plan.physics.shape.aspect, plan.physics.mechanisms);
        let limit = ("BLOWN_UP", BLOWN_UP.to_bits().into());
        let physics = [
            limit,
            ("ASPECT_X", aspect[0]),
            ("ASPECT_Y", aspect[1]),
            ("ASPECT_Z", aspect[2]),
            ("ATTENUATES", plan.outline.attenuates.into()),
            ("DECAY_0", even.decay.into()),
            ("DECAY_1", odd.decay.into()),
            ("GAIN_0", even.gain.into()),
            ("GAIN_1", odd.gain.into()),
        ];
        let compass = [
            ("EAST_X", x[0]),
            ("EAST_Y", y[0]),
            ("EAST_Z", z[0]),
            ("NORTH_X", x[1]),
            ("NORTH_Y", y[1]),
            ("NORTH_Z", z[1]),
        ];
        let tiles = [include_str!("shaders/element.wgsl"), include_str!("shaders/tiles.wgsl")];
        let on_lists = |helpers: &str, main: &str, constants: &[(&str, f64)]| {
            gpu.compile(&[COMMON, LISTS, helpers, main], constants)
        };
        Ok(Self {
            loads: on_lists("", include_str!("shaders/loads.wgsl"), &[])?,
            tiles: gpu.compile(&[COMMON, NODES, tiles[0], tiles[1]], &physics)?,
            post: on_lists("", include_str!("shaders/post.wgsl"), &[])?,
            borders: on_lists(NODES, include_str!("shaders/borders.wgsl"), &[limit])?,
            samples: on_lists(TAPS, include_str!("shaders/samples.wgsl"), &[])?,
            peaks: on_lists(TAPS, include_str!("shaders/peaks.wgsl"), &compass)?,
        })
    }
}
