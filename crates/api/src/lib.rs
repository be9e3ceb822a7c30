//! The one interface under the Rust library, the command and the Python package.
//!
//! The types at the root are the library, which the `octweave` crate re-exports. [`commands`] has
//! typed options and reports for each command, and [`bindings`] what other languages need beyond that.

pub mod bindings;
#[allow(
    missing_docs,
    reason = "a field is the flag or the JSON field of its name, which docs/ describes"
)]
pub mod commands;
mod database;
mod file_kind;
mod forest;
mod iso;
mod mesh;
mod plot;
pub mod separate;
mod statics;
pub mod view;
mod warnings;
mod waves;

pub use database::export::{Conforming, Exported};
pub use database::export_options::{Export, Format};
pub use database::handle::Database;
pub use database::summary::Summary;
pub use database::transaction::Transaction;
pub use iso::{
    Colouring, IndexSummary, Inside, Iso, LabelSurfaces, Sheet, Surface, Vertices, View, Volume,
    VolumeReader, Walls,
};
pub use mesh::labels::LabelImage;
pub use mesh::mesher::Mesher;
pub use mesh::model::VelocityModel;
pub use mesh::part::Part;
pub use mesh::rule::Rule;
pub use octweave_base::{Error, ErrorKind, Progress, Resources, Result};
pub use octweave_comm::Ranks;
pub use octweave_earth::{DepthFrom, Layers, NoData, Vertical, Water};
pub use octweave_export::surfaces::SurfaceFormat;
pub use octweave_forest::{
    Adjacency, Change, Constraints, Faces, Fate, Forest, ForestOptions, Ghosts, Neighbours, Nodes,
    Run,
};
pub use octweave_geometry::Overlap;
pub use octweave_geometry::Projection;
pub use octweave_gpu::{Adapter, AdapterKind, Device, adapters};
pub use octweave_mesh::{Dropped, LabelCount, Node, Seconds};
pub use octweave_plot::Colormap;
pub use octweave_separate::{Nearest, Pair, Region, Relation, Ties};
pub use octweave_solve::statics::{Axis, Ends};
pub use octweave_solve::waves::Sides;
pub use octweave_store::{Column, Cursor, Field, FieldType, Hits, Record, Records, Scalar, Value};
pub use octweave_surface::{LabelMeasures, Measures};
pub use octweave_tree::{Balance, Domain, Octant};
pub use octweave_volume::SampleType;
pub use plot::Plot;
pub use separate::{
    Borders, Method, ObjectReader, Objects, Picture, Regions, Scene, SeparatingTree, Separation,
    UnresolvedPair, Voronoi,
};
pub use statics::{
    Conductance, Conduction, Deformation, Elastic, Reaction, SolveSeconds, SolveSummary,
};
pub use waves::{Seismogram, Shaking, WaveEstimate, Waves};

/// The readers that only the fuzzer calls directly.
pub mod readers {
    pub use crate::file_kind::sniff;
    pub use crate::mesh::cell_file::CellFile;
    pub use crate::mesh::recipe_file::Recipe;
}
