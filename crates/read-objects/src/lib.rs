//! Readers of labelled objects, from the files of maps, drawings and triangle meshes.
//!
//! [`read()`] detects each file's format and calls its reader, which adds objects to one
//! `Collector`. 2D objects are projected at the end, when all coordinate systems are known.

mod binary;
mod budget;
mod collector;
mod crs;
mod dbf;
mod detect;
mod esri;
mod files;
mod geojson;
mod geopackage;
mod gltf;
mod json;
mod mesh;
mod obj;
mod parse;
mod plane;
mod ply;
mod point_tree;
mod polyline;
mod read;
mod shapefile;
mod stl;
mod svg;
mod triangulate;
mod wkb;
mod wkt;
mod wkt_table;

pub use detect::is_object_file;
pub use files::{ObjectFiles, ObjectOptions};
pub use geopackage::{geopackage_contents, sql_name};
pub use read::read;
