//! Points and facets, and their conversions between two and three dimensions.

/// A point in `D` dimensions, which are 2 or 3.
pub type Point<const D: usize> = [f64; D];

/// A segment in 2D or a triangle in 3D. Its corners may repeat, to give a point or a line in space.
pub type Facet<const D: usize> = [Point<D>; D];

/// A point in three dimensions, with z = 0 if it had none.
#[inline(always)]
pub fn lift<const D: usize>(point: Point<D>) -> [f64; 3] {
    [point[0], point[1], if D == 3 { point[D - 1] } else { 0.0 }]
}

/// Projects a point along an axis, as seen from its positive side. Along z that gives x and y.
#[inline(always)]
pub(crate) fn project<const D: usize>(point: Point<D>, axis: usize) -> Point<2> {
    let point = lift(point);
    [point[(axis + 1) % 3], point[(axis + 2) % 3]]
}

/// A facet of two dimensions as a segment.
#[inline(always)]
pub(crate) fn segment<const D: usize>(facet: &Facet<D>) -> Facet<2> {
    [project(facet[0], 2), project(facet[1], 2)]
}

/// A facet of three dimensions as a triangle.
#[inline(always)]
pub(crate) fn triangle<const D: usize>(facet: &Facet<D>) -> Facet<3> {
    [lift(facet[0]), lift(facet[1]), lift(facet[D - 1])]
}

/// A point as the key of a hash map.
#[inline(always)]
pub fn key(point: Point<2>) -> [u64; 2] {
    // Round numbers end in zeros, which a multiplying hash does not spread.
    point.map(|x| (x + 0.0).to_bits()).map(|bits| bits ^ bits >> 32)
}
