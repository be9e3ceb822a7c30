//! Point sources: where they act, with what, and when.

use std::f64::consts::{PI, SQRT_2, TAU};

use octweave_base::text::rounded;
use octweave_base::vector::{Matrix, Vector, add, length, scale};
use octweave_base::{Message, message, option};

/// A Gaussian's centre comes this many sigmas after the start, unless it is given.
pub(super) const LEAD: f64 = 5.0;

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

/// How a source rises from 0 to 1.
#[derive(Clone, Debug)]
pub(crate) enum History {
    /// At a rate that is a Gaussian.
    Gaussian { time: f64, sigma: f64 },
    /// At a rate that is linear between samples. Each has the rate, and its integral so far.
    Sampled { start: f64, interval: f64, samples: Vec<[f64; 2]> },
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

/// What the headers of seismograms say about the sources.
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
}

impl History {
    /// A history with these rates at even intervals. There is none if they add up to nothing.
    pub fn of_rates(start: f64, interval: f64, rates: &[f64]) -> Option<Self> {
        let mut samples: Vec<[f64; 2]> = Vec::with_capacity(rates.len() + 1);
        for rate in rates.iter().chain(&[0.0]) {
            let sum = samples.last().map_or(0.0, |[before, sum]| sum + (before + rate) / 2.0);
            samples.push([*rate, sum]);
        }
        let total = Some(samples.last()?[1]).filter(|total| total.is_normal())?;
        samples.iter_mut().for_each(|sample| *sample = sample.map(|x| x / total));
        Some(Self::Sampled { start, interval, samples })
    }

    /// The share of its full strength that the source has at a time.
    pub fn at(&self, t: f64) -> f64 {
        match self {
            Self::Gaussian { time, sigma } => match (t - time) / (sigma * SQRT_2) {
                ..-6.0 => 0.0,
                x => libm::erfc(-x) / 2.0,
            },
            Self::Sampled { start, .. } if t <= *start => 0.0,
            Self::Sampled { start, interval, samples } => {
                let at = (t - start) / interval;
                let Some([[rate, sum], [next, _]]) =
                    samples.get(at as usize..).and_then(<[_]>::first_chunk)
                else {
                    return 1.0;
                };
                sum + at.fract() * (rate + at.fract() * (next - rate) / 2.0)
            }
        }
    }

    /// When it is centred, or when its samples start.
    pub fn time(&self) -> f64 {
        let (Self::Gaussian { time, .. } | Self::Sampled { start: time, .. }) = self;
        *time
    }

    /// The amplitude spectrum of its rate, which is 1 at zero frequency.
    fn spectrum(&self, frequency: f64) -> f64 {
        match self {
            Self::Gaussian { sigma, .. } => libm::exp(-2.0 * (PI * sigma * frequency).powi(2)),
            Self::Sampled { interval, samples, .. } => {
                let turn = TAU * frequency * interval;
                let (sine, cosine) = libm::sincos(turn);
                let horner = |[x, y]: [f64; 2], sample: &[f64; 2]| {
                    [x * cosine - y * sine + sample[0], x * sine + y * cosine]
                };
                let [real, imaginary] = samples.iter().fold([0.0; 2], horner);
                // The lines between the samples damp high frequencies by this factor.
                libm::hypot(real, imaginary) * (2.0 - 2.0 * cosine) / (turn * turn)
            }
        }
    }

    /// The memory that it takes beyond its own size.
    pub fn bytes(&self) -> usize {
        if let Self::Sampled { samples, .. } = self { size_of_val(&samples[..]) } else { 0 }
    }
}

impl Action {
    fn size(&self) -> f64 {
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

/// Signs that the sources do not suit the mesh or the duration.
pub(super) fn warnings(sources: &[Source], resolved: f64, duration: f64) -> Vec<Message> {
    let total: f64 = sources.iter().map(|source| source.action.size()).sum();
    let mean = |of: &dyn Fn(&History) -> f64| {
        sources.iter().map(|source| source.action.size() * of(&source.history)).sum::<f64>() / total
    };
    let percent = |share: f64| rounded(100.0 * share, 2);
    let mut warnings = Vec::new();
    // Several frequencies, since one may fall in a notch of a slip rate's spectrum.
    let unresolved = [1.0, 1.2, 1.5]
        .map(|factor| mean(&|history| history.spectrum(factor * resolved)))
        .into_iter()
        .fold(0.0, f64::max);
    if unresolved > 0.1 {
        let remedy = match sources[0].history {
            History::Gaussian { .. } => {
                message!["use ", option("sigma").literal(rounded(0.5 / resolved, 2))]
            }
            History::Sampled { .. } => "low-pass the results".into(),
        };
        let (resolved, share) = (rounded(resolved, 3), percent(unresolved));
        warnings.push(message![
            format!("the mesh resolves {resolved} Hz, where the source's spectrum is still {share}% of its peak: "),
            remedy,
            ", or mesh with a higher ",
            option("fmax")
        ]);
    }
    let [before, by_the_end] = [0.0, duration].map(|t| mean(&|history| history.at(t)));
    if before > 1e-3 {
        let share = percent(before);
        warnings.push(format!("{share}% of the source comes before time 0, so it starts with a jolt; a time should be {LEAD} times its sigma").into());
    }
    if by_the_end < 0.95 {
        warnings.push(message![
            format!("only {}% of the source comes within the ", percent(by_the_end)),
            option("duration")
        ]);
    }
    warnings
}
