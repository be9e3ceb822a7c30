//! Gives labels back the volume that decimation has cut off.
//!
//! Each label presses on its vertices, along the gradient of its volume. Its pressure is a step of Newton's method.

use octweave_base::vector::{Vector, add, cross, dot, scale, sub};
use octweave_base::{Job, Result};

use super::decimate::Decimator;

const STEPS: usize = 40;

/// Restoring ends within the first share of a volume, and a label that stays past the second is counted.
const TOLERANCE: [f64; 2] = [0.004, 0.02];

impl Decimator {
    /// Replaces `found` with each label at a vertex, and the gradient of its volume in the frame's units.
    fn gradients(&self, vertex: u32, found: &mut Vec<(usize, Vector)>) {
        let local = |vertex: u32| self.frame.local(self.vertices[vertex as usize].point);
        found.clear();
        for (triangle, [b, c]) in self.rims(vertex) {
            let normal = cross(sub(local(b), local(vertex)), sub(local(c), local(vertex)));
            for (side, sign) in self.sides[triangle as usize].into_iter().zip([1.0, -1.0]) {
                let (label, share) = (side as usize, scale(normal, sign / 6.0));
                match found.iter_mut().find(|own| own.0 == label) {
                    Some(own) => own.1 = add(own.1, share),
                    None => found.push((label, share)),
                }
            }
        }
    }

    /// Each label's volume, and the sum of its squared gradients.
    fn measure(&self, labels: usize) -> Vec<[f64; 2]> {
        let (mut all, mut found) = (vec![[0.0; 2]; labels], Vec::new());
        for (vertex, own) in (0..).zip(&self.vertices) {
            self.gradients(vertex, &mut found);
            for (label, gradient) in &found {
                // A volume is cubic in the coordinates, so it is a third of this sum.
                all[*label][0] += dot(self.frame.local(own.point), *gradient) / 3.0;
                all[*label][1] += dot(*gradient, *gradient);
            }
        }
        all
    }

    /// Each label's volume, in the frame's units.
    pub(super) fn volumes(&self, labels: usize) -> Vec<f64> {
        self.measure(labels).into_iter().map(|[volume, _]| volume).collect()
    }

    /// Moves each vertex as far as the pressures ask, or as far as no triangle turns over.
    fn inflate(&mut self, pressures: &[f64]) {
        let mut found = Vec::new();
        for vertex in 0..self.vertices.len() as u32 {
            self.gradients(vertex, &mut found);
            let pushes = found.iter().map(|(label, gradient)| scale(*gradient, pressures[*label]));
            let (push, from) = (pushes.fold([0.0; 3], add), self.vertices[vertex as usize].point);
            let is_fair = |to: &Vector| {
                self.rims(vertex).all(|(_, rim)| {
                    let [b, c] = rim.map(|other| self.vertices[other as usize].point);
                    self.frame.may_move([from, *to], b, c)
                })
            };
            let tries = [1.0, 0.5, 0.25].into_iter().filter(|_| push != [0.0; 3]);
            let mut places = tries
                .map(|share| self.frame.stored(add(self.frame.local(from), scale(push, share))));
            self.vertices[vertex as usize].point = places.find(is_fair).unwrap_or(from);
        }
    }

    /// Returns how many labels stay far from these volumes.
    pub(super) fn restore(&mut self, volumes: &[f64], job: &Job) -> Result<usize> {
        let (progress, mut step) = (job.progress("volumes", STEPS as u64), 0);
        loop {
            let (mut pressures, mut misfits) = (vec![0.0; volumes.len()], [0; 2]);
            for (label, [volume, weight]) in
                self.measure(volumes.len()).into_iter().enumerate().skip(1)
            {
                let lack = volumes[label] - volume;
                let is_off = TOLERANCE.map(|share| lack.abs() > share * volumes[label].abs());
                (0..2).for_each(|n| misfits[n] += usize::from(is_off[n]));
                // Both sides of a wall push it, so a full step would overshoot.
                pressures[label] = if weight > 0.0 { 0.6 * lack / weight } else { 0.0 };
            }
            if misfits[0] == 0 || step == STEPS {
                return Ok(misfits[1]);
            }
            self.inflate(&pressures);
            progress.add(1)?;
            step += 1;
        }
    }
}
