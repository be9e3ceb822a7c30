//! Air, water and no-data regions of a model.
//!
//! A separate grid holds the speed that sizes elements. At a void sample it is the huge value
//! [`VOID`]. The least speed in a cell is therefore that of its solid part, and a cell that is all
//! void never splits.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::Result;
use octweave_volume::{Grid, ReadBox, Samples, TileReader};

use super::topography::Topography;

/// The value of a sample that lies beyond a model's footprint, and so is void.
pub const OUTSIDE: f64 = 1.234_567e300;

/// The speed at a void sample. Any share of it outweighs a real one.
pub(crate) const VOID: f64 = 1e38;

/// What the fields hold at a void sample, where it never has any weight.
pub(crate) const FILLER: f64 = 1.0;

/// How air, water and no-data regions are meshed: as void or as fluid. By default they are refused.
#[derive(Default)]
pub struct VoidPolicy {
    /// Whether samples without data are void.
    pub voids_gaps: bool,
    /// Whether samples whose Vs is 0 are void.
    pub voids_water: bool,
    /// Whether they are a fluid, which Vp sizes.
    pub has_fluid: bool,
    /// Whether some samples may be [`OUTSIDE`].
    pub has_outside: bool,
    /// Whether the domain is only a part of the grid.
    pub is_part: bool,
    /// The ground, above which all is void.
    pub ground: Option<Topography>,
    /// The files that it came from, which no output may replace.
    pub files: Vec<PathBuf>,
}

impl VoidPolicy {
    /// Whether the speed that sizes elements is not simply Vs.
    pub(crate) fn has_own_speed(&self) -> bool {
        self.voids_gaps || self.voids_water || self.has_fluid || self.has_outside
    }
}

/// The speed that sizes elements: Vs in a solid, Vp in a fluid, and [`VOID`] elsewhere.
pub(crate) struct Speeds<'a> {
    pub void_policy: &'a VoidPolicy,
    pub vs: &'a dyn Samples,
    /// Vp, for a fluid.
    pub vp: Option<&'a dyn Samples>,
    /// The other variables in which a gap makes a void.
    pub others: Vec<&'a dyn Samples>,
    /// The bits of the least Vp in the fluid. Positive floats sort as their bits do.
    pub slowest_fluid: AtomicU64,
}

impl Samples for Speeds<'_> {
    fn open(&self, memory: u64) -> Result<ReadBox<'_>> {
        let each = memory / (1 + self.vp.iter().len() + self.others.len()) as u64;
        let (mut vs, mut vp) = (self.vs.open(each)?, self.vp.map(|vp| vp.open(each)).transpose()?);
        let mut others =
            self.others.iter().map(|other| other.open(each)).collect::<Result<Vec<_>>>()?;
        let (&VoidPolicy { voids_gaps, voids_water, .. }, mut values) =
            (self.void_policy, Vec::new());
        Ok(Box::new(move |ranges, speeds| {
            vs(ranges, speeds)?;
            if let Some(vp) = &mut vp {
                vp(ranges, &mut values)?;
                for (speed, vp) in speeds.iter_mut().zip(&values).filter(|(vs, _)| **vs == 0.0) {
                    *speed = *vp;
                    self.slowest_fluid.fetch_min(vp.to_bits(), Ordering::Relaxed);
                }
            }
            for speed in speeds.iter_mut() {
                if *speed == OUTSIDE || voids_gaps && speed.is_nan() || voids_water && *speed == 0.0
                {
                    *speed = VOID;
                }
            }
            for other in &mut others {
                other(ranges, &mut values)?;
                let void_test = speeds.iter_mut().zip(&values).filter(|(_, value)| value.is_nan());
                void_test.for_each(|(speed, _)| *speed = VOID);
            }
            Ok(())
        }))
    }
}

/// A variable with a function applied to each sample that is not void.
pub(crate) struct Masked<'a> {
    pub samples: &'a dyn Samples,
    pub speeds: Option<&'a Grid>,
    pub change: fn(f64) -> f64,
}

/// Vs as its grid holds it when there is a fluid, whose own Vs of 0 is set element by element.
pub(crate) fn dried(vs: f64) -> f64 {
    if vs == 0.0 { FILLER } else { vs }
}

impl Samples for Masked<'_> {
    fn open(&self, memory: u64) -> Result<ReadBox<'_>> {
        let (mut read, mut speeds) = (self.samples.open(memory)?, Vec::new());
        let mut tiles = self.speeds.map(|grid| TileReader::new(grid, 0));
        Ok(Box::new(move |ranges, out| {
            read(ranges, out)?;
            out.iter_mut().for_each(|value| *value = (self.change)(*value));
            let Some(tiles) = &mut tiles else { return Ok(()) };
            tiles.copy(ranges, &mut speeds);
            let voids = out.iter_mut().zip(&speeds).filter(|(_, speed)| **speed == VOID);
            voids.for_each(|(value, _)| *value = FILLER);
            tiles.check()
        }))
    }
}
