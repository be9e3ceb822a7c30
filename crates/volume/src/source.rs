//! A volume as a file gives it: a description, then planes of samples in their own type.

use std::fmt;

use octweave_base::text::grouped;
use octweave_base::{Error, Result};

use crate::{Placement, SampleType};

/// The linear map from a stored sample to its physical value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaling {
    /// The factor, which is finite and not zero.
    pub slope: f64,
    /// What is added after it.
    pub intercept: f64,
}

impl Scaling {
    /// Samples are their own values.
    pub const NONE: Self = Self { slope: 1.0, intercept: 0.0 };

    /// A stored sample's value.
    #[inline(always)]
    pub fn value(self, stored: f64) -> f64 {
        stored * self.slope + self.intercept
    }
}

/// Which ways x, y and z point in a patient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Anatomy {
    /// Right, anterior, superior, as in NIfTI.
    Ras,
    /// Left, posterior, superior, as in DICOM.
    Lps,
}

impl fmt::Display for Anatomy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Ras { "RAS" } else { "LPS" })
    }
}

/// Everything about a volume but its samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    /// The samples along the grid's axes, which are called x, y and z.
    pub shape: [usize; 3],
    /// Their type.
    pub kind: SampleType,
    /// Whether z varies fastest in memory and x slowest, as in NumPy's C order. If not, x is
    /// fastest.
    pub z_fastest: bool,
    /// The map from stored samples to physical values.
    pub scaling: Scaling,
    /// Their positions in the world.
    pub placement: Placement,
    /// The world's convention, for a scan that has one.
    pub space: Option<Anatomy>,
    /// The world's unit of length, if known: `m`, `cm`, `mm`, `um`, `nm`, `angstrom` or `km`, or
    /// else the file's own word.
    pub units: Option<String>,
}

impl Description {
    /// The most samples along an axis.
    pub const MAX_SIDE: usize = 1 << 24;
    /// The most samples in a plane, so that an index into one fits 32 bits with room to spare.
    pub const MAX_PLANE: usize = 1 << 30;

    /// Plain values, x fastest, one unit apart.
    pub fn new(shape: [usize; 3], kind: SampleType) -> Self {
        Self {
            shape,
            kind,
            z_fastest: false,
            scaling: Scaling::NONE,
            placement: Placement::aligned([0.0; 3], [1.0; 3]),
            space: None,
            units: None,
        }
    }

    /// Fails if the shape is empty or absurd, or the rest does not fit it. After this the sizes
    /// below do not overflow.
    pub fn check(&self) -> Result<()> {
        let [rows, columns, _] = self.stored_shape();
        let size = self.shape.map(|n| n.to_string()).join(" × ");
        if self.shape.contains(&0) {
            return Err(Error::input(format!("the volume is empty: its shape is {size}")));
        }
        if self.shape.iter().any(|n| *n > Self::MAX_SIDE) || rows * columns > Self::MAX_PLANE {
            return Err(Error::limit(format!(
                "a volume of {size} samples is past the limits of {} along an axis and {} in a plane",
                grouped(Self::MAX_SIDE as u64),
                grouped(Self::MAX_PLANE as u64)
            )));
        }
        if !(self.scaling.slope.is_normal() && self.scaling.intercept.is_finite()) {
            return Err(Error::input("the scaling of the values is zero or not finite"));
        }
        self.placement.check(self.shape)
    }

    /// Permutes a triple from the grid's order of axes to the order in memory, or back.
    #[inline(always)]
    pub fn reorder<T>(&self, [a, b, c]: [T; 3]) -> [T; 3] {
        if self.z_fastest { [c, b, a] } else { [a, b, c] }
    }

    /// The shape in memory: the samples in a row, the rows in a plane, and the planes.
    pub fn stored_shape(&self) -> [usize; 3] {
        self.reorder(self.shape)
    }

    /// The bytes of a plane.
    pub fn plane_bytes(&self) -> usize {
        let [columns, rows, _] = self.stored_shape();
        columns * rows * self.kind.size()
    }

    /// The bytes of all samples.
    pub fn bytes(&self) -> u64 {
        self.plane_bytes() as u64 * self.stored_shape()[2] as u64
    }
}

/// Reads a volume's planes from the first to the last.
pub trait PlaneReader {
    /// Fills `planes`, which is aligned for any sample, with the next whole planes in this
    /// machine's byte order. Reading the last plane verifies a checksum, if the file has one.
    fn read(&mut self, planes: &mut [u8]) -> Result<()>;

    /// Skips `count` planes. `room` is scratch space for one plane, for a reader that cannot seek.
    fn skip(&mut self, count: usize, room: &mut [u8]) -> Result<()> {
        (0..count).try_for_each(|_| self.read(room))
    }
}

/// Samples that can be read any number of times.
pub trait PlaneSource: Send + Sync {
    /// Starts at the first plane. Errors name the file.
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>>;

    /// Whether opening it and skipping planes cost next to nothing, so that threads may read it apart.
    fn can_seek(&self) -> bool {
        false
    }

    /// The memory that reading takes beside the planes, such as that of a compressed slice.
    fn least_memory(&self) -> u64 {
        0
    }
}
