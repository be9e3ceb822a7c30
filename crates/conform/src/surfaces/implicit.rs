//! Surfaces at which a function is zero.

use octweave_base::vector::{Vector, add, dot, length, mix, scale, sub};
use octweave_geometry::Bounds;

use super::surface::{Surface, Vertex};

/// The step of a difference quotient.
const STEP: f64 = 1e-6;

pub(super) trait Field: Sync {
    /// The label of a point's region, and that of the region nearest to it.
    fn labels(&self, at: Vector) -> [u32; 2];

    /// A function that is positive in the first of two regions, and negative in the second.
    fn excess(&self, at: Vector, labels: [u32; 2]) -> f64;

    /// Whether a box holds several regions.
    fn is_mixed(&self, bounds: &Bounds<3>) -> bool;
}

pub(super) struct Implicit<F>(pub F);

impl<F: Field> Surface for Implicit<F> {
    fn label(&self, at: Vector) -> u32 {
        self.0.labels(at)[0]
    }

    fn meets(&self, bounds: &Bounds<3>) -> bool {
        self.0.is_mixed(bounds)
    }

    /// By Newton's method.
    fn nearest(&self, vertex: &Vertex, reach: f64) -> Option<(Vector, u32)> {
        let (mut at, labels) = (vertex.at, self.0.labels(vertex.at));
        for _ in 0..12 {
            let excess = self.0.excess(at, labels);
            let slope = |axis: usize| {
                let mut beside = at;
                beside[axis] += STEP;
                (self.0.excess(beside, labels) - excess) / STEP
            };
            let gradient =
                [0, 1, 2].map(|axis| if vertex.is_locked(axis) { 0.0 } else { slope(axis) });
            let step = scale(gradient, -excess / dot(gradient, gradient));
            at = add(at, step);
            let distance = length(sub(at, vertex.at));
            if !distance.is_finite() || distance > 1.5 * reach {
                return None;
            }
            if length(step) < STEP {
                return (distance <= reach).then_some((at, 0));
            }
        }
        None
    }

    /// By false position, with a bisection after each step.
    fn crossing(&self, [a, b]: [&Vertex; 2]) -> Option<(f64, u32)> {
        let point = |share: f64| (share, self.0.excess(mix(a.at, b.at, share), [a.label, b.label]));
        let (mut low, mut high, mut last) = (point(0.0), point(1.0), 0.5);
        for step in 0..40 {
            let weight = Some(low.1 / (low.1 - high.1)).filter(|w| step % 2 == 0 && w.is_finite());
            let next = point(low.0 + (high.0 - low.0) * weight.unwrap_or(0.5).clamp(0.0, 1.0));
            if step % 2 == 0 && (next.0 - std::mem::replace(&mut last, next.0)).abs() < 1e-8 {
                break;
            }
            *(if next.1 > 0.0 { &mut low } else { &mut high }) = next;
        }
        Some((last, 0))
    }
}
