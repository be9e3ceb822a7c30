//! The area or the volume that two objects' fillings share.
//!
//! In space, a filling is the sum of the columns below its upward triangles, less those below its downward ones. So
//! the shared volume is a signed sum over pairs of triangles, of what lies below both. That is continuous in the
//! coordinates, and faces that coincide are no special case.

use std::ops::ControlFlow;

use octweave_base::vector::{Vector, add, clip_convex, mix, scale, sub};

use crate::{Bounds, Ring, Scene, Winding, orient2, overlay};

/// What two objects share.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overlap {
    /// Its area or volume. Points, lines and open surfaces have none.
    pub size: f64,
    /// Its centroid, if it has any size. In 2D, z is 0.
    pub center: Option<[f64; 3]>,
}

/// A size, and its moments about an origin.
type Moments = (f64, Vector);

impl Overlap {
    /// Of objects whose interiors do not meet.
    #[doc(hidden)]
    pub const NONE: Self = Self { size: 0.0, center: None };

    fn new((size, moments): Moments, origin: Vector) -> Self {
        if size > 0.0 {
            Self { size, center: Some(add(origin, scale(moments, 1.0 / size))) }
        } else {
            Self::NONE
        }
    }
}

impl Scene<2> {
    /// The area that two objects share. An object shares all of its own with itself.
    pub fn overlap(&self, [a, b]: [u32; 2]) -> Overlap {
        let other = (a != b).then(|| self.rings(b));
        let rings: Vec<Ring> = overlay(&self.rings(a), other.as_deref(), Winding::EvenOdd);
        let Some(&[x, y]) = rings.iter().flatten().next() else { return Overlap::NONE };
        let mut sum = (0.0, [0.0; 3]);
        for (p, q) in rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
            let area = 0.5 * orient2([x, y], *p, *q);
            sum = (
                sum.0 + area,
                add(sum.1, scale([p[0] - x + q[0] - x, p[1] - y + q[1] - y, 0.0], area / 3.0)),
            );
        }
        Overlap::new(sum, [x, y, 0.0])
    }
}

fn turn(a: Vector, b: Vector, c: Vector) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// The column between z = 0 and a flat, anticlockwise polygon. The middles of a triangle's edges integrate it exactly.
fn column(polygon: &[Vector]) -> Moments {
    let mut sum = (0.0, [0.0; 3]);
    for [b, c] in polygon.get(1..).unwrap_or_default().array_windows() {
        let (a, weight) = (polygon[0], turn(polygon[0], *b, *c) / 6.0);
        for [x, y, z] in [mix(a, *b, 0.5), mix(*b, *c, 0.5), mix(*c, a, 0.5)] {
            sum = (sum.0 + weight * z, add(sum.1, scale([x, y, 0.5 * z], weight * z)));
        }
    }
    sum
}

/// The column below both of two triangles, which are anticlockwise from above.
fn below_both(
    own: [Vector; 3],
    [a, b, c]: [Vector; 3],
    [shared, spare]: &mut [Vec<Vector>; 2],
) -> Moments {
    clip_convex(&own, |point| turn(a, b, point), shared);
    clip_convex(shared, |point| turn(b, c, point), spare);
    clip_convex(spare, |point| turn(c, a, point), shared);
    // A triangle that is nearly upright has an uncertain height, but covers next to no area.
    let height = |point: Vector| {
        let weights =
            [turn(b, c, point), turn(c, a, point), turn(a, b, point)].map(|own| own.max(1e-300));
        (weights[0] * a[2] + weights[1] * b[2] + weights[2] * c[2]) / weights.iter().sum::<f64>()
    };
    let whole = column(shared);
    // Where the other is the lower, its column takes the place of this one's.
    clip_convex(shared, |point| point[2] - height(point), spare);
    let higher = column(spare);
    spare.iter_mut().for_each(|point| point[2] = height(*point));
    let lower = column(spare);
    (whole.0 - higher.0 + lower.0, add(sub(whole.1, higher.1), lower.1))
}

impl Scene<3> {
    /// An object's walls that meet a box, by their places. Each has 1 if it has the filling below it, and -1 if above.
    /// A ray on each side tells which, so triangles may be wound either way.
    fn walls_in(&self, object: u32, bounds: &Bounds<3>) -> Vec<(usize, f64)> {
        let (own, mut found, mut agreement) = (self.object(object), Vec::new(), 0.0);
        let step = 1e-9 * own.bounds.longest().1
            + 64.0 * f64::EPSILON * own.bounds.min.iter().map(|x| x.abs()).sum::<f64>();
        let _: ControlFlow<()> = self.each_near(own, bounds, &mut |place| {
            let (part, [a, b, c]) = (&self.parts()[place], self.parts()[place].facet);
            if part.is_wall && turn(a, b, c) != 0.0 {
                let [x, y, z] = mix(mix(a, b, 0.4873), c, 0.3271);
                let [below, above] =
                    [z - step, z + step].map(|z| f64::from(self.cast(object, [x, y, z]).0));
                agreement += (below - above) * turn(a, b, c);
                found.push((place, below - above));
            }
            ControlFlow::Continue(())
        });
        // A wall within the filling, or of a sheet thinner than the step, goes by its winding.
        for (place, sign) in found.iter_mut().filter(|own| own.1 == 0.0) {
            let [a, b, c] = self.parts()[*place].facet;
            *sign = turn(a, b, c).signum() * agreement.signum();
        }
        found.sort_unstable_by_key(|own| own.0);
        found
    }

    /// The volume that two objects share. Where one object's shells overlap each other, that counts twice.
    pub fn overlap(&self, pair: [u32; 2]) -> Overlap {
        let [a, b] = pair.map(|object| self.object(object).bounds);
        let (low, high) =
            ([0, 1, 2].map(|n| a.min[n].max(b.min[n])), [0, 1, 2].map(|n| a.max[n].min(b.max[n])));
        let shaft = |Bounds { min, max }| Bounds {
            min: [min[0], min[1], f64::MIN],
            max: [max[0], max[1], f64::MAX],
        };
        let [own, others] =
            pair.map(|object| self.walls_in(object, &shaft(Bounds { min: low, max: high })));
        let (origin, mut sum, mut scratch) =
            (mix(low, high, 0.5), (0.0, [0.0; 3]), Default::default());
        let upright =
            |place: usize| match self.parts()[place].facet.map(|corner| sub(corner, origin)) {
                [a, b, c] if turn(a, b, c) < 0.0 => [a, c, b],
                corners => corners,
            };
        for (place, sign) in own {
            let bounds = shaft(Bounds::of(&self.parts()[place].facet));
            let _: ControlFlow<()> = self.each_near(self.object(pair[1]), &bounds, &mut |other| {
                if Bounds::of(&self.parts()[other].facet).meets(&bounds)
                    && let Ok(found) = others.binary_search_by_key(&other, |own| own.0)
                {
                    let ((size, moments), sign) = (
                        below_both(upright(place), upright(other), &mut scratch),
                        sign * others[found].1,
                    );
                    sum = (sum.0 + sign * size, add(sum.1, scale(moments, sign)));
                }
                ControlFlow::Continue(())
            });
        }
        // Rounding could put the centroid of a sliver anywhere.
        let found = Overlap::new(sum, origin);
        Overlap {
            center: found.center.map(|at| [0, 1, 2].map(|n| at[n].max(low[n]).min(high[n]))),
            ..found
        }
    }
}
