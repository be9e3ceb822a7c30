//! The object that holds a point, or is nearest to it.

use crate::{Location, Point, Scene};

impl<const D: usize> Scene<D> {
    /// The smallest object that holds a point, outline included. Ties go to the lower number.
    pub fn holder(&self, point: Point<D>) -> Option<u32> {
        let mut best: Option<u32> = None;
        self.each_possible_holder(point, &mut |object| {
            if best.is_none_or(|best| self.wins_tie(object, best))
                && self.locate(object, point) != Location::Outside
            {
                best = Some(object);
            }
        });
        best
    }

    /// The object nearest to a point, the distance, and the closest point. The distance is zero
    /// within a filling. The result is `None` only if no object has a facet.
    pub fn nearest(&self, point: Point<D>) -> Option<(u32, f64, Point<D>)> {
        if let Some(object) = self.holder(point) {
            return Some((object, 0.0, point));
        }
        let (mut best, mut limit) = (None, f64::INFINITY);
        self.each_outline_near(point, &mut limit, &mut |object, limit| {
            if let Some((squared, closest)) = self.outline_near(object, point, *limit)
                && best
                    .is_none_or(|(other, least, _)| squared < least || self.wins_tie(object, other))
            {
                (best, *limit) = (Some((object, squared, closest)), squared.next_up());
            }
        });
        best.map(|(object, squared, closest)| (object, squared.sqrt(), closest))
    }
}
