//! Cuts a mesh's arrays into parts: equal ranges of elements, each with its own node ids.
//!
//! Each rank takes some consecutive parts, a batch at a time. It finds the nodes that they need
//! (`survey`), learns from the other ranks which of those are shared (`sharing`), and streams the
//! mesh's rows into their files (`fill`). Only runs of ids go to the temporary folder.

mod fill;
mod ids;
mod parts;
mod sharing;
mod survey;

pub(crate) use fill::PartArrays;
pub(crate) use parts::{Partition, is_part_name, part_name, validate_parts};
