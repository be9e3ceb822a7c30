//! A picture's size and viewing direction.

use octweave_base::{Error, Result};

use super::depth_buffer::SUPERSAMPLING;

/// The size of a picture, and where it is seen from. z is up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    /// Pixels across.
    pub width: u32,
    /// Pixels down.
    pub height: u32,
    /// Degrees from the front, anticlockwise when seen from above. The front is a patient's face,
    /// or else the side of least y.
    pub azimuth: f64,
    /// Degrees above the horizon.
    pub elevation: f64,
    /// The magnification. At 1 the whole volume is in view.
    pub zoom: f64,
    /// The world's point in the middle, if it is not the volume's.
    pub center: Option<[f64; 3]>,
    /// Whether it may have a legend.
    pub has_legend: bool,
}

impl Default for View {
    fn default() -> Self {
        Self {
            width: 1024,
            height: 1024,
            azimuth: 30.0,
            elevation: 20.0,
            zoom: 1.0,
            center: None,
            has_legend: true,
        }
    }
}

impl View {
    /// The most pixels along a side.
    pub const MAX_SIDE: u32 = 16_384;

    /// Fails if the size or an angle is out of range.
    pub fn check(&self) -> Result<()> {
        if ![self.width, self.height].iter().all(|side| (1..=Self::MAX_SIDE).contains(side)) {
            let most = Self::MAX_SIDE;
            return Err(Error::argument(format!(
                "a picture has 1 to {most} pixels along each side"
            )));
        }
        if !(self.azimuth.is_finite() && self.elevation.abs() <= 90.0) {
            let message = "a view needs a finite azimuth, and an elevation from -90 to 90 degrees";
            return Err(Error::argument(message));
        }
        if !(0.1..=100.0).contains(&self.zoom)
            || !self.center.iter().flatten().all(|x| x.abs() < 1e100)
        {
            return Err(Error::argument(
                "a view needs a zoom from 0.1 to 100, and a finite centre",
            ));
        }
        Ok(())
    }

    /// The memory that a picture of this size takes, with its pixels.
    pub fn bytes(&self) -> u64 {
        (u64::from(self.width) * u64::from(self.height))
            .saturating_mul((8 * SUPERSAMPLING * SUPERSAMPLING + 6) as u64)
    }
}
