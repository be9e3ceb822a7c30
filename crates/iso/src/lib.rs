//! Isosurfaces of volumes: extraction, the stored index, and shaded pictures.
//!
//! A [`SlabReader`] brings a volume into memory one [`Slab`] at a time, from memory, a file or a
//! [`StoredIndex`]. An [`Extraction`] turns slabs into triangles, and a [`Picture`] casts rays
//! through them. A node of the min-max octree is **active** if its range spans the [`Threshold`].

mod extract;
mod picture;
mod region;
mod slab;
mod slab_reader;
mod stored;
mod thin_slabs;
mod threshold;
mod walls;

pub use extract::{CrossingCounts, ExtractOptions, Extraction};
pub use picture::{Picture, View};
pub use region::{samples_in, samples_within};
pub use slab::{Index, Slab};
pub use slab_reader::{Samples, SlabReader};
pub use stored::{StoredIndex, write_index};
pub use threshold::Threshold;
pub use walls::{Selection, WallOptions, extract_walls, least_memory_for_walls};
