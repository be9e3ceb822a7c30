//! Moves a vertex so that its worst tetrahedron improves. One on the surface slides along it.

use octweave_base::vector::{Vector, add, length, scale, sub, unit};

use super::mesh::{GOOD, Mesh};
use crate::surfaces::{On, Vertex};

/// The steps that it takes at most.
const STEPS: usize = 6;

/// The lengths that are tried for each, in the leaves' edges.
const LENGTHS: [f64; 3] = [0.15, 0.05, 0.015];

impl Mesh<'_> {
    /// The direction in which the tetrahedra near the worst improve together.
    fn uphill(&self, vertex: u32, worst: f64) -> Option<Vector> {
        let (own, mut sum) = (self.vertex(vertex), [0.0; 3]);
        for tet in self.star(vertex) {
            let now = self.rate_as_is(tet);
            if now < 1.3 * worst + 0.02 {
                let slope = |axis: usize| {
                    let mut beside = own.at;
                    beside[axis] += 1e-4 * own.size;
                    self.rate(tet, (vertex, own.locked(beside))) - now
                };
                sum = add(sum, scale([0, 1, 2].map(slope), (worst / now).powi(6)));
            }
        }
        unit(sum)
    }

    /// The place near a point to which a vertex may go.
    fn slide(&self, own: &Vertex, to: Vector) -> Option<(Vector, On)> {
        match own.on {
            On::Nothing => Some((to, own.on)),
            On::Patch(_) => {
                Some((self.surface.nearest(&Vertex { at: to, ..*own }, own.size)?.0, own.on))
            }
            On::Chain(number, arc) => {
                let chain = &self.surface.features()?.chains[number as usize];
                let arc = chain.nearest(to, [arc - own.size, arc + own.size]);
                let point = chain.at(arc);
                (length(sub(own.locked(point), point)) < 1e-9)
                    .then_some((point, On::Chain(number, arc)))
            }
            On::Corner(_) => None,
        }
    }

    pub fn smooth(&mut self, vertex: u32) {
        let own = self.vertex(vertex);
        if own.is_fixed || self.regions(vertex) > if own.on == On::Nothing { 1 } else { 2 } {
            return;
        }
        let mut worst = self.rate_move(vertex, own.at, f64::MIN);
        for _ in 0..STEPS {
            let own = self.vertex(vertex);
            let Some(direction) =
                (worst < 1.25 * GOOD).then(|| self.uphill(vertex, worst)).flatten()
            else {
                return;
            };
            let better = |length: &f64| {
                let (to, on) = self.slide(own, add(own.at, scale(direction, length * own.size)))?;
                Some((self.rate_move(vertex, to, worst), to, on))
                    .filter(|found| found.0 > worst + 1e-4)
            };
            let Some((rating, to, on)) = LENGTHS.iter().find_map(better) else { return };
            self.place(vertex, to, on);
            worst = rating;
        }
    }
}
