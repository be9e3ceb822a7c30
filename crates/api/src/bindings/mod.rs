//! What the binding to another language needs beyond the library: work on memory that it owns, and
//! warnings as [`Message`]s, to spell in its own way. None of it is part of the library's interface.

mod buffers;
mod meshes;
mod scenes;
mod surfaces;
pub mod volumes;
mod walls;
pub use octweave_base::Message;
pub use octweave_base::message::{OptionName, OptionValue, Spelling};
pub use octweave_base::parallel::Unpoisoned;
pub use octweave_separate::BorderMesh;
pub use octweave_surface::{Piece, Points};
pub use octweave_volume::{
    Description, Placement, PlaneReader, PlaneSource, ReadBox, ReadChunk, Samples,
};

pub use self::buffers::{fill_field, fill_samples, fill_tables};
pub use self::meshes::{cubic_domain, model_from_arrays, stream_cells};
pub use self::scenes::{
    SceneFacts, border_arrays, border_warnings, outlines, region_warnings, scene_facts, set_crs,
    split_or_warn, tree_warnings, write_regions,
};
pub use self::surfaces::{LooseSheet, into_piece, paint, sheet_looks, surface_warnings};
pub use self::volumes::{
    VolumeFacts, chunked_source, described_volume, index_samples, volume_facts, with_samples,
};
pub use self::walls::{shared_walls, wall_facts, wall_looks, write_walls};
