//! Writers of meshes, surfaces, regions and tables, with one module for each format.
//!
//! Most mesh writers take an [`Exporter`], which holds their options and unfinished files. A writer
//! whose format orders data differently from the mesh first appends to the numbered sections of a
//! `Spool`, a buffer that spills to disk, and then copies them out in the format's order.

mod arrays;
mod buffered;
pub mod clearances;
pub mod conforming;
pub mod csv;
pub mod etree;
mod exporter;
pub mod htg;
mod netcdf;
pub mod npy;
mod partition;
pub mod regions;
pub mod side_files;
pub mod solvers;
pub mod surfaces;
mod vtk;
pub mod vtu;
pub mod waves;

pub use exporter::{Exporter, WriterOptions};
