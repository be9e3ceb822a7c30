//! Point sources: where they act, with what, and when.

use octweave_base::vector::{Matrix, Vector, add, length, scale};

use super::history::History;

/// What a source does at its full strength, along the world's axes.
#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// In newtons.
    Force(Vector),
    /// In newton metres.
    Moment(Matrix),
    /// A fault's area times the symmetric product of its normal and its slip. The moment is Hooke's law
    /// of that, in the mesh's material.
    Potency(Matrix),
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// The line or the row that it comes from.
    pub row: u64,
    pub position: Vector,
    pub action: Action,
    pub history: History,
}

/// A moment in UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    /// The year.
    pub year: i32,
    /// The seconds since it began.
    pub seconds: f64,
}

impl Date {
    pub(super) fn is_leap(year: i32) -> bool {
        year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
    }

    fn seconds_in(year: i32) -> f64 {
        86_400.0 * if Self::is_leap(year) { 366.0 } else { 365.0 }
    }

    /// The seconds since the start of a year that is no later than its own.
    pub(super) fn since(self, year: i32) -> f64 {
        (year..self.year).map(Self::seconds_in).sum::<f64>() + self.seconds
    }

    /// The moment so many seconds before.
    pub(super) fn earlier_by(self, seconds: f64) -> Self {
        let mut date = Self { seconds: self.seconds - seconds, ..self };
        while date.seconds < 0.0 && date.year > 1 {
            date = Self {
                year: date.year - 1,
                seconds: date.seconds + Self::seconds_in(date.year - 1),
            };
        }
        date
    }
}

/// What reports and the headers of seismograms say about the sources.
#[derive(Clone, Debug, Default)]
pub struct Event {
    /// The position of the source that acts first.
    pub hypocentre: Vector,
    /// The origin time, in seconds of the simulation.
    pub origin: f64,
    /// When the simulation starts, if the sources have a date.
    pub start: Option<Date>,
    /// Every source's x and y.
    pub epicentres: Vec<[f64; 2]>,
    /// The width of the first source's Gaussian, if it has one.
    pub sigma: Option<f64>,
    /// The sum of the sources' scalar moments, in newton metres.
    pub moment: f64,
}

impl Event {
    /// The moment magnitude, unless all sources are forces.
    pub fn magnitude(&self) -> Option<f64> {
        (self.moment > 0.0).then(|| (libm::log10(self.moment) - 9.1) / 1.5)
    }
}

impl Action {
    pub fn size(&self) -> f64 {
        match self {
            Self::Force(force) => length(*force),
            Self::Moment(tensor) | Self::Potency(tensor) => length(tensor.map(length)),
        }
    }
}

/// A fault's directions. Each angle is in degrees, as in Aki and Richards.
pub(super) struct Fault {
    /// Into the hanging wall.
    pub normal: Vector,
    along_strike: Vector,
    up_dip: Vector,
}

impl Fault {
    /// `strike` is clockwise from the world's y axis.
    pub fn new(strike: f64, dip: f64) -> Self {
        let [(east, north), (sine, cosine)] =
            [strike, dip].map(|angle| libm::sincos(angle.to_radians()));
        Self {
            normal: [sine * north, -sine * east, cosine],
            along_strike: [east, north, 0.0],
            up_dip: [-cosine * north, cosine * east, sine],
        }
    }

    /// The direction in which the hanging wall moves.
    pub fn slip(&self, rake: f64) -> Vector {
        let (sine, cosine) = libm::sincos(rake.to_radians());
        add(scale(self.along_strike, cosine), scale(self.up_dip, sine))
    }

    /// The symmetric product of the normal and a slip, times a size.
    pub fn tensor(&self, slip: Vector, size: f64) -> Matrix {
        [0, 1, 2].map(|i| {
            [0, 1, 2].map(|j| size * (self.normal[i] * slip[j] + self.normal[j] * slip[i]) / 2.0)
        })
    }
}
