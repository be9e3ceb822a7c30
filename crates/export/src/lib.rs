//! Writers of meshes, surfaces, regions and tables, with one module for each format.

mod arrays;
mod buffered;
pub mod clearances;
pub mod csv;
pub mod etree;
mod exporter;
pub mod htg;
pub mod npy;
mod partition;
pub mod regions;
pub mod solvers;
pub mod surfaces;
mod vtk;
pub mod vtu;

pub use exporter::{Exporter, WriterOptions};
