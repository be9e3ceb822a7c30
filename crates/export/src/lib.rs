//! Writers of meshes, surfaces, regions and tables, with one module for each format.
//!
//! Most mesh writers take an [`Exporter`], which holds their options and unfinished files. A writer
//! whose format orders data differently from the mesh appends to numbered sections. Those whose lengths
//! it knows go straight into the file. The others wait in a `Spool`, a buffer that spills to disk.

mod arrays;
mod assembly;
mod buffered;
pub mod clearances;
pub mod conforming;
pub mod csv;
mod digits;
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
