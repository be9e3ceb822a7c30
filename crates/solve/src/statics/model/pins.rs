//! Which rigid motions some prescribed components leave free. The arithmetic is exact.

use bytemuck::{Pod, Zeroable};

/// The places at which each component of a rigid body's displacement is held.
///
/// Along a line in its own direction a component does not change. So each has a place across that direction,
/// and three places that are not in a line say all that there is to say.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Pins {
    places: [[[u32; 2]; 3]; 3],
    counts: [u32; 3],
}

/// A rigid motion that is not held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Freedom {
    /// Along this axis.
    Slides(usize),
    Turns,
}

fn difference(a: [u32; 2], b: [u32; 2]) -> [i128; 2] {
    [0, 1].map(|n| i128::from(a[n]) - i128::from(b[n]))
}

impl Pins {
    fn add_across(&mut self, component: usize, place: [u32; 2]) {
        let (known, count) = (&mut self.places[component], &mut self.counts[component]);
        let ([a, b], [c, d]) = (difference(known[1], known[0]), difference(place, known[0]));
        if [true, place != known[0], a * d != b * c, false][*count as usize] {
            known[*count as usize] = place;
            *count += 1;
        }
    }

    /// Holds one component at a position.
    pub(super) fn add(&mut self, component: usize, position: [u32; 3]) {
        self.add_across(component, [1, 2].map(|step| position[(component + step) % 3]));
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for c in 0..3 {
            other.places[c][..other.counts[c] as usize]
                .iter()
                .for_each(|place| self.add_across(c, *place));
        }
    }

    pub(super) fn freedom(&self) -> Option<Freedom> {
        if let Some(axis) = self.counts.iter().position(|count| *count == 0) {
            return Some(Freedom::Slides(axis));
        }
        // A turn ω must change no component between two of its places: (ω × d)[c] = 0.
        let row = |c: usize, place: usize| {
            let ([next, last], mut row) =
                (difference(self.places[c][place], self.places[c][0]), [0; 3]);
            (row[(c + 1) % 3], row[(c + 2) % 3]) = (last, -next);
            row
        };
        let rows = Vec::from_iter(
            (0..3).flat_map(|c| (1..self.counts[c] as usize).map(move |place| row(c, place))),
        );
        let spans = |a: &[i128; 3], b: &[i128; 3], c: &[i128; 3]| {
            (0..3)
                .map(|n| a[n] * (b[(n + 1) % 3] * c[(n + 2) % 3] - b[(n + 2) % 3] * c[(n + 1) % 3]))
                .sum::<i128>()
                != 0
        };
        let is_held = rows.iter().any(|a| rows.iter().any(|b| rows.iter().any(|c| spans(a, b, c))));
        (!is_held).then_some(Freedom::Turns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn freedom(held: &[(&[usize], [u32; 3])]) -> Option<Freedom> {
        let mut pins = Pins::default();
        held.iter().for_each(|(components, at)| components.iter().for_each(|c| pins.add(*c, *at)));
        pins.freedom()
    }

    #[test]
    fn a_hinge_turns_and_three_two_one_holds() {
        let (all, far): (&[usize], _) = (&[0, 1, 2], 1 << 31);
        let hinge = [(all, [0; 3]), (all, [1; 3]), (all, [far; 3])];
        assert_eq!(freedom(&hinge), Some(Freedom::Turns));
        assert_eq!(freedom(&[hinge[0], hinge[2], (all, [far, far, far - 1])]), None);
        assert_eq!(freedom(&[(all, [0; 3]), (&[1, 2], [5, 0, 0]), (&[2], [0, 5, 0])]), None);
        assert_eq!(
            freedom(&[(all, [0; 3]), (&[1, 2], [5, 0, 0]), (&[1], [0, 5, 0])]),
            Some(Freedom::Turns)
        );
        assert_eq!(freedom(&[(&[0, 2], [0; 3]), (&[0, 2], [5, 1, 0])]), Some(Freedom::Slides(1)));
    }
}
