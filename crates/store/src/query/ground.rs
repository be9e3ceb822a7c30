//! Finds the ground: the top of the highest element over a place.

use octweave_base::Result;
use octweave_base::vector::{add, scale, sub};
use octweave_tree::Cell;

use crate::{Finder, Found, Store};

/// A point on the top of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct Ground {
    /// The element below it.
    pub element: Cell,
    /// Its place in that element, from 0 to 1 along each edge.
    pub within: [f64; 3],
    /// Its z.
    pub height: f64,
}

impl Store {
    /// Follows the vertical line at x and y down through the voids, to the first element.
    pub fn ground(&self, finder: &mut Finder, [x, y]: [f64; 2]) -> Result<Option<Ground>> {
        if !(x.is_finite() && y.is_finite()) {
            return Ok(None);
        }
        let (domain, level) = (&self.header().domain, self.space().max_level());
        let last = self.space().last(level);
        // The line, in finest cells. It falls by more than the domain's height as t goes from 0 to 1.
        let reach: f64 = domain.edges().iter().map(|edge| 2.0 * edge[2].abs()).sum();
        let [start, end] =
            [reach, -reach].map(|dz| self.locator().position([x, y, domain.origin()[2] + dz]));
        let step = sub(end, start);
        // The values of t at which the line enters and leaves a range of cells along one axis.
        let crossings = |axis: usize, low: f64, high: f64| {
            let slack = 1e-12 * f64::from(last[axis]);
            match [low, high].map(|face| (face - start[axis]) / step[axis]) {
                [a, b] if step[axis] != 0.0 => [a.min(b), a.max(b)],
                _ if (low - slack..=high + slack).contains(&start[axis]) => [0.0, 1.0],
                _ => [1.0, 0.0],
            }
        };
        let through = |low: [f64; 3], high: [f64; 3]| {
            let all = [0, 1, 2].map(|axis| crossings(axis, low[axis], high[axis]));
            all.iter().fold([0.0f64, 1.0f64], |[a, b], [from, to]| [a.max(*from), b.min(*to)])
        };
        let [mut t, exit] = through([0.0; 3], last.map(|last| f64::from(last) + 1.0));
        // Half of a finest cell, which takes the line safely across a face.
        let nudge = 0.5 / step.iter().fold(0.0, |most, x| x.abs().max(most));
        while t + nudge < exit {
            let inside = add(start, scale(step, t + nudge));
            let index = [0, 1, 2].map(|axis| (inside[axis] as u32).min(last[axis]));
            let (finest, on_line) = (Cell { index, level }, add(start, scale(step, t)));
            let found = finder.find(finest)?;
            let leaf = finest.ancestor(level - finder.run().parent.level - 1);
            let size = 2f64.powi(level - leaf.level);
            let low = leaf.index.map(|index| f64::from(index) * size);
            if let Found::Element(element, _) = found {
                let within = [0, 1, 2].map(|axis| match on_line[axis] - low[axis] {
                    cells if step[axis] != 0.0 && cells < 0.25 => 0.0,
                    cells if step[axis] != 0.0 && cells > size - 0.25 => 1.0,
                    cells => (cells / size).clamp(0.0, 1.0),
                });
                let height = domain.point(element.octant(), within)[2];
                return Ok(Some(Ground { element, within, height }));
            }
            t = through(low, low.map(|low| low + size))[1].max(t + nudge);
        }
        Ok(None)
    }
}
