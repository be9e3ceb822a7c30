//! What the points examined so far prove about two objects.

use octweave_geometry::{Location, Point, Scene};

/// Three facts that together decide the relation. Each can only become true.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    pub interiors_meet: bool,
    /// Whether each object has a point outside the other.
    pub escapes: [bool; 2],
}

impl Evidence {
    pub const ALL: Self = Self { interiors_meet: true, escapes: [true; 2] };

    /// Takes in a point, given its location relative to each object.
    pub fn observe(&mut self, places: [Location; 2]) {
        self.interiors_meet |= places == [Location::Inside; 2];
        for n in 0..2 {
            self.escapes[n] |= places[n] != Location::Outside && places[1 - n] == Location::Outside;
        }
    }

    /// Takes in a point of the outline of `pair[of]`. If that is in the other's filling, so are
    /// points on both sides of the outline.
    pub fn observe_vertex<const D: usize>(
        &mut self,
        scene: &Scene<D>,
        pair: [u32; 2],
        of: usize,
        vertex: Point<D>,
    ) {
        match scene.locate(pair[1 - of], vertex) {
            Location::Inside => (self.interiors_meet, self.escapes[1 - of]) = (true, true),
            Location::Outside => self.escapes[of] = true,
            Location::Outline => {}
        }
    }

    /// Whether the objects are known to overlap, which no further point can change.
    pub fn is_complete(&self) -> bool {
        self.interiors_meet && self.escapes == [true; 2]
    }
}
