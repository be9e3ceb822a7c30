//! Compiles the shaders.

use octweave_base::Result;
use octweave_gpu::{Gpu, Kernel};

/// Compiles the named shaders after `codes.wgsl`.
macro_rules! compile {
    ($gpu:expr, [$($name:literal),+], $constants:expr) => {
        $gpu.compile(
            &[include_str!("shaders/codes.wgsl"), $(include_str!(concat!("shaders/", $name, ".wgsl"))),+],
            $constants,
        )?
    };
}

/// Each has the shader of its name.
pub(super) struct Kernels {
    pub vertices: Kernel,
    pub sort_blocks: Kernel,
    pub merge: Kernel,
    pub scan_blocks: Kernel,
    pub scan_carry: Kernel,
    pub count_distinct: Kernel,
    pub keep_distinct: Kernel,
    /// For one round's part of the tree, and for the whole.
    pub count_splits: [Kernel; 2],
    pub conflicts: Kernel,
    pub count_samples: Kernel,
    pub samples: Kernel,
    pub masks: Kernel,
}

impl Kernels {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let [part, whole] = &[0.0, 1.0].map(|value| [("IS_WHOLE_TREE", value)]);
        Ok(Self {
            vertices: compile!(gpu, ["vertices"], &[]),
            sort_blocks: compile!(gpu, ["sort_blocks"], &[]),
            merge: compile!(gpu, ["merge"], &[]),
            scan_blocks: compile!(gpu, ["scan_blocks"], &[]),
            scan_carry: compile!(gpu, ["scan_carry"], &[]),
            count_distinct: compile!(gpu, ["count_distinct"], &[]),
            keep_distinct: compile!(gpu, ["keep_distinct"], &[]),
            count_splits: [
                compile!(gpu, ["levels", "count_splits"], part),
                compile!(gpu, ["levels", "count_splits"], whole),
            ],
            conflicts: compile!(
                gpu,
                ["levels", "owners", "children", "meeting", "conflicts"],
                part
            ),
            count_samples: compile!(gpu, ["wedges", "count_samples"], &[]),
            samples: compile!(gpu, ["owners", "wedges", "samples"], &[]),
            masks: compile!(gpu, ["levels", "owners", "children", "masks"], whole),
        })
    }
}
