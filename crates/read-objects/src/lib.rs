//! Readers of labelled objects, from the files of maps, drawings and triangle meshes.

mod budget;
mod collector;
mod crs;
mod dbf;
mod detect;
mod files;
mod geojson;
mod gltf;
mod json;
mod mesh;
mod obj;
mod parse;
mod place;
mod ply;
mod point_tree;
mod polyline;
mod read;
mod scalar;
mod shapefile;
mod stl;
mod svg;
mod triangulate;
mod wkt;
mod wkt_table;

pub use detect::is_objects;
pub use files::{ObjectFiles, ObjectOptions};
pub use read::read;
