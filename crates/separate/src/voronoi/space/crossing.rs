//! Where the border between two objects crosses an edge of the lattice.

use octweave_base::vector::{Vector, scale, sub, unit};

use super::lattice::Lattice;

/// The tolerance of a crossing, as a fraction of its edge.
const TOLERANCE: f64 = 1.0 / 4096.0;

/// The point where a border crosses an edge of the lattice.
pub struct Crossing {
    /// The edge's lower end, and its axis.
    pub index: [u32; 3],
    pub axis: usize,
    /// The owners of its lower and its upper end.
    pub owners: [u32; 2],
    pub point: Vector,
    /// The border's normal, with either sign. It is zero if it is not known.
    pub normal: Vector,
}

impl Lattice<'_> {
    /// Finds the crossing on an edge by Newton's method, with bisection whenever a step would leave
    /// the bracket.
    pub fn crossing(&self, index: [u32; 3], axis: usize, owners: [u32; 2]) -> Crossing {
        let (mut point, mut next, mut normal) = (self.point(index), index, [0.0; 3]);
        next[axis] += 1;
        // `ends` starts with the end whose owner wins ties.
        let winner = usize::from(self.scene.wins_tie(owners[1], owners[0]));
        let mut ends = [winner, 1 - winner].map(|end| self.point([index, next][end])[axis]);
        let tolerance = TOLERANCE * (ends[1] - ends[0]).abs();
        point[axis] = ends[0].midpoint(ends[1]);
        for round in 0..20 {
            let (excess, slope) = self.excess([owners[winner], owners[1 - winner]], point);
            let at = point[axis];
            ends[usize::from(excess > 0.0)] = at;
            // Where the two tie, the slope is only rounding, and says nothing of the border.
            let is_tie = slope.iter().all(|x| x.abs() < 1e-6);
            normal = unit(slope).filter(|_| !is_tie).unwrap_or(normal);
            let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
            let guess = at - excess / slope[axis];
            let is_sound =
                !is_tie && round < 8 && (low - tolerance..=high + tolerance).contains(&guess);
            point[axis] = if is_sound { guess.clamp(low, high) } else { low.midpoint(high) };
            if (point[axis] - at).abs() <= tolerance {
                break;
            }
        }
        Crossing { index, axis, owners, point, normal }
    }

    /// A function that is positive where the one that loses ties is the nearer, and its gradient.
    /// Inside the loser, its zero is the winner's outline.
    fn excess(&self, pair: [u32; 2], point: Vector) -> (f64, Vector) {
        let [winner, loser] = pair.map(|object| {
            let (signed_distance, closest) = self.signed_distance(object, point, f64::INFINITY);
            (
                signed_distance,
                scale(unit(sub(point, closest)).unwrap_or_default(), signed_distance.signum()),
            )
        });
        let loser = if loser.0 > 0.0 { loser } else { (0.0, [0.0; 3]) };
        (winner.0 - loser.0 - self.slack, sub(winner.1, loser.1))
    }
}
