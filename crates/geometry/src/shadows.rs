//! Trees over the shadows that triangles cast along z, which is the way that rays run.
//!
//! CAD programs make a cylinder or a cone of long, thin triangles. Once it is tilted, a ray meets the boxes of a
//! fixed share of them, however many they are. It meets only a few of their shadows' oriented boxes.

use crate::facet::{project, triangle};
use crate::{Bounds, OrientedTree, Point, Scene};

/// The shadows pay once a ray meets so many more triangles' boxes than triangles.
const FALSE_HITS: f64 = 12.0;

/// A triangle's shadow, with its longest edge first.
fn shadow(corners: [Point<3>; 3]) -> [Point<2>; 3] {
    let mut corners = corners.map(|corner| project(corner, 2));
    let length = |edge: &usize| {
        let (from, to) = (corners[*edge], corners[(edge + 1) % 3]);
        (to[0] - from[0]).abs() + (to[1] - from[1]).abs()
    };
    let longest = (0..3).max_by(|a, b| length(a).total_cmp(&length(b)));
    corners.rotate_left(longest.unwrap_or(0));
    corners
}

impl<const D: usize> Scene<D> {
    /// Makes [`Self::locate`] take logarithmic time among long, slanted triangles too. It is worth calling
    /// before more points are located than there are triangles.
    pub fn prepare_for_rays(&self) {
        let footprint =
            |bounds: Bounds<D>| (bounds.max[0] - bounds.min[0]) * (bounds.max[1] - bounds.min[1]);
        let tree = |object: u32| {
            let places = self.objects().range(object as usize);
            let corners = |place: usize| triangle(&self.parts()[place].facet);
            let empty_area = places.clone().map(|place| {
                let [a, b, c] = corners(place);
                let twice = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
                footprint(Bounds::of(&self.parts()[place].facet)) - 0.5 * twice.abs()
            });
            (empty_area.sum::<f64>() > FALSE_HITS * footprint(self.object(object).bounds)).then(
                || {
                    (
                        object,
                        OrientedTree::new(
                            places.map(|place| (shadow(corners(place)), place as u32)),
                        ),
                    )
                },
            )
        };
        let solids =
            (0..self.objects().count() as u32).filter(|object| D == 3 && self.is_filled(*object));
        self.shadows.get_or_init(|| solids.filter_map(tree).collect());
    }

    /// The tree of an object's shadows, if it has one.
    #[inline(always)]
    pub(crate) fn shadows_of(&self, object: u32) -> Option<&OrientedTree<3>> {
        let all = self.shadows.get()?;
        all.binary_search_by_key(&object, |own| own.0).ok().map(|place| &all[place].1)
    }
}
