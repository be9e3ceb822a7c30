//! A nearly constant Q from two relaxation mechanisms, of which each element has one (Day, 1998).
//!
//! Together they give the modulus M(ω) = Mᵤ (1 - Σ Yₗ / (1 + iωτₗ)). Elements take turns like the squares
//! of a chessboard, each with twice its mechanism's strength Y. A stress in that pattern puts no force on
//! any node, so waves meet the mean of the two and are not scattered.

use std::f64::consts::{PI, TAU};

use crate::body::Material;
use crate::operator::element::Mechanism;

/// The least Q. Below it, an element with twice the strength would relax to no stiffness at all.
pub(super) const LEAST_Q: f64 = 5.0;

// These are natural logarithms of frequencies over the middle of the band, which is from a twelfth of
// the resolved frequency up to it. They allow for the mesh: at the top of the band, it lowers a wave's Q by 3%
// along an axis, and raises it by 7% along a diagonal.
const TOP: f64 = 1.08;
/// Where the mechanisms peak, on either side.
const PEAK: f64 = 1.165;
/// Where Q is exact, on either side.
const EXACT: f64 = 1.16;

/// An element's λ and μ at infinite frequency, and by how much each mechanism lowers them.
#[derive(Clone, Copy, Default)]
pub(super) struct Unrelaxed {
    pub lame: [f64; 2],
    pub defects: [[f64; 2]; 2],
    /// Whether Qp was so high that compression alone would have gained energy.
    pub is_capped: bool,
}

/// The band of frequencies over which Q is held.
#[derive(Clone, Copy)]
pub(super) struct Band {
    /// In hertz.
    middle: f64,
    /// The frequency at which the mesh's speeds hold.
    reference: f64,
}

/// The real part of 1 / (1 + iωτ) for each mechanism, and minus its imaginary part.
fn responses(frequency: f64) -> [[f64; 2]; 2] {
    [-PEAK, PEAK]
        .map(|peak| libm::exp(frequency - peak))
        .map(|x| [1.0 / (1.0 + x * x), x / (1.0 + x * x)])
}

impl Band {
    pub fn new(resolved: f64, reference: f64) -> Self {
        Self { middle: resolved / libm::exp(TOP), reference }
    }

    /// The filters for a time step.
    pub fn mechanisms(&self, step: f64) -> [Mechanism; 2] {
        [-PEAK, PEAK].map(|peak| {
            let half = TAU * self.middle * libm::exp(peak) * step / 2.0;
            Mechanism {
                decay: ((1.0 - half) / (1.0 + half)) as f32,
                gain: (half / (1.0 + half)) as f32,
            }
        })
    }

    /// For a modulus of 1 and a loss of 1 / Q: the unrelaxed modulus, and each mechanism's share of it.
    fn fit(&self, loss: f64) -> (f64, [f64; 2]) {
        // Im M = loss × Re M at two frequencies is linear in the strengths.
        let [[a, b], [c, d]] = [-EXACT, EXACT]
            .map(|at| responses(at).map(|[real, imaginary]| imaginary + loss * real));
        let strengths = [d - b, a - c].map(|x| x * loss / (a * d - b * c));
        let [low, high] = responses(0.0);
        let [real, imaginary] =
            [0, 1].map(|part| strengths[0] * low[part] + strengths[1] * high[part]);
        // Kjartansson's (1979) law of constant Q carries the speed to the middle of the band.
        let angle = libm::atan(loss);
        let wanted = libm::pow(self.middle / self.reference, 2.0 * angle / PI)
            * libm::cos(angle / 2.0).powi(2);
        (wanted / libm::hypot(1.0 - real, imaginary), strengths)
    }

    /// Fits shear and compression apart, since neither may gain energy.
    pub fn unrelaxed(&self, material: &Material) -> Unrelaxed {
        let [lambda, mu] = material.lame();
        let bulk = lambda + 2.0 / 3.0 * mu;
        let bulk_loss = ((lambda + 2.0 * mu) / material.qp - 4.0 / 3.0 * mu / material.qs) / bulk;
        let [(bulk, of_bulk), (mu, of_mu)] =
            [(bulk, bulk_loss.clamp(0.0, 1.0 / LEAST_Q)), (mu, 1.0 / material.qs)].map(
                |(modulus, loss)| {
                    let (factor, strengths) = self.fit(loss);
                    (modulus * factor, strengths)
                },
            );
        let lame = |bulk: f64, mu: f64| [bulk - 2.0 / 3.0 * mu, mu];
        let defects = [0, 1].map(|n| lame(2.0 * of_bulk[n] * bulk, 2.0 * of_mu[n] * mu));
        // A Qp that the cap moves by a twentieth or less is within what the fit promises anyway.
        let is_capped = bulk_loss * bulk * material.qp < -0.05 * (lambda + 2.0 * mu);
        Unrelaxed { lame: lame(bulk, mu), defects, is_capped }
    }
}

/// Finds the moduli of one element after another. Neighbours often have the same material.
pub(super) struct Relaxation {
    band: Option<Band>,
    last: (Material, Unrelaxed),
}

impl Relaxation {
    /// Without a band, nothing attenuates.
    pub fn new(band: Option<Band>) -> Self {
        Self { band, last: Default::default() }
    }

    pub fn of(&mut self, material: &Material) -> Unrelaxed {
        let Some(band) = &self.band else {
            return Unrelaxed { lame: material.lame(), ..Unrelaxed::default() };
        };
        if self.last.0 != *material {
            self.last = (*material, band.unrelaxed(material));
        }
        self.last.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_holds_over_the_band_and_no_element_loses_all_its_stiffness() {
        let band = Band::new(2.0, 1.0);
        for q in [LEAST_Q, 8.0, 20.0, 100.0, 5000.0] {
            let (_, strengths) = band.fit(1.0 / q);
            assert!(strengths.iter().all(|y| (0.0..0.5).contains(y)), "{strengths:?}");
            for step in 0..=30 {
                let omega = TAU * 2.0 / 12f64.powf(f64::from(step) / 30.0);
                let (mut real, mut imaginary) = (1.0, 0.0);
                for (strength, peak) in strengths.iter().zip([-PEAK, PEAK]) {
                    let x = omega / (TAU * band.middle * peak.exp());
                    real -= strength / (1.0 + x * x);
                    imaginary += strength * x / (1.0 + x * x);
                }
                assert!((real / imaginary / q - 1.0).abs() < 0.08, "{q} is {}", real / imaginary);
            }
        }
    }
}
