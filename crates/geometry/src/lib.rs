//! Segments in two dimensions and triangles in three: exact tests, distances and containment.
//!
//! Whether two things meet, and whether a point is inside, are exact for any `f64` coordinates in
//! the range that [`Objects`] accepts. Distances are rounded, but are zero only where things meet.
//!
//! A *facet* is a segment or a triangle. An object's *outline* is all its facets. Its *walls* are
//! those that belong to a polygon or a closed surface, and its *filling* is the interior that they
//! enclose.

mod any_scene;
mod bodies;
mod bounds;
mod chains;
mod distance;
mod exact;
mod facet;
mod inside;
mod nearest;
mod objects;
mod oriented;
mod overlap;
mod overlay;
mod projection;
mod scene;
mod search;
mod shadows;
mod tangle;
mod union;

pub use any_scene::AnyScene;
pub use bounds::Bounds;
pub use distance::{Closest, between, to_point};
pub use exact::{meet, meets_box, orient2, orient3};
pub use facet::{Facet, Point, key, lift};
pub use inside::Location;
pub use objects::{AnyObjects, Objects, Part};
pub use oriented::{OrientedBox, OrientedTree, Probe};
pub use overlap::Overlap;
pub use overlay::{Ring, Winding, count_crossings, overlay, signed_area};
pub use projection::{Projection, degree_lengths, longitude_near, unwrap_longitudes};
pub use scene::{BvhNode, Scene};
