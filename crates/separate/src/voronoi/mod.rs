//! The generalized Voronoi diagram: the points that are nearer to each filled object than to any
//! other.
//!
//! In the plane, the outlines are triangulated (`arrangement`), the true borders are traced through the triangles that no
//! object fills (`trace`), joined (`join`), approximated to the precision (`chains`), and cut to the clip (`tiling`).
//! `regions` runs these steps, for all objects or for each of the `enclosures`. Three dimensions have a method of their own
//! (`space`).

mod arrangement;
mod bisector;
mod budget;
mod buffer;
mod cell;
mod chains;
mod clip;
mod ears;
mod enclosures;
mod envelope;
mod fans;
mod gather;
mod join;
mod junctions;
mod marks;
mod noding;
mod planar;
mod precision;
mod regions;
mod remap;
mod sites;
mod space;
mod steiner;
mod stitch;
mod strands;
mod subdivision;
mod ties;
mod tiling;
mod trace;

pub use self::clip::{Clip, default_clip};
pub use self::precision::{auto_precision, default_precision, typical_size};
pub use self::regions::{RegionOptions, regions};
pub use self::remap::remap;
pub use self::space::{BorderMesh, borders, owners};
pub use self::ties::Ties;
pub use self::tiling::Region;
