//! Reads sources and stations from the files that seismologists have.

mod cmt;
mod formats;
mod lines;
mod positions;
mod setting;
mod source_table;
mod srf;
pub(super) mod stations;

pub use formats::read_either;
pub(super) use formats::{sources, stations};
pub(super) use setting::Setting;
