//! A source's time function, and its spectrum.

use std::f64::consts::{PI, SQRT_2, TAU};

/// A Gaussian's centre comes this many sigmas after the start, unless it is given.
pub(super) const LEAD: f64 = 5.0;

/// How a source rises from 0 to 1.
#[derive(Clone, Debug)]
pub(crate) enum History {
    /// At a rate that is a Gaussian.
    Gaussian { time: f64, sigma: f64 },
    /// At a rate that is linear between samples. Each has the rate, and its integral so far.
    Sampled { start: f64, interval: f64, samples: Vec<[f64; 2]> },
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

    /// Its samples smoothed by a Gaussian, and delayed so that it still rises from rest.
    pub fn smoothed(&self, sigma: f64) -> Option<Self> {
        let Self::Sampled { start, interval, samples } = self else { return None };
        let step = sigma.max(*interval) / 8.0;
        let (slice, reach) = (step.min(*interval), (LEAD * sigma / step).ceil());
        let slices = (samples.len() as f64 * interval / slice).ceil() as usize;
        // Each slice of the slip goes to the two new samples around it, which keeps its mean time.
        let mut slips = vec![0.0; (slices as f64 * slice / step) as usize + 2];
        for n in (0..slices).map(|n| n as f64) {
            let slip = self.at(start + (n + 1.0) * slice) - self.at(start + n * slice);
            let at = (n + 0.5) * slice / step;
            slips[at as usize] += slip * (1.0 - at.fract());
            slips[at as usize + 1] += slip * at.fract();
        }
        // That and the lines between the samples have smoothed it a little already.
        let variance = ((sigma / step).powi(2) - 1.0 / 3.0).max(1e-3);
        let gaussian = |n: usize| libm::exp(-(n as f64 - reach).powi(2) / (2.0 * variance));
        let weights = Vec::from_iter((0..=2 * reach as usize).map(gaussian));
        let mut rates = vec![0.0; slips.len() + weights.len()];
        for (n, slip) in slips.iter().enumerate() {
            rates[n..].iter_mut().zip(&weights).for_each(|(rate, weight)| *rate += slip * weight);
        }
        Self::of_rates(start + LEAD * sigma - reach * step, step, &rates)
    }

    /// The width of its Gaussian, if it is one.
    pub fn sigma(&self) -> Option<f64> {
        if let Self::Gaussian { sigma, .. } = self { Some(*sigma) } else { None }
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
    pub fn spectrum(&self, frequency: f64) -> f64 {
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
