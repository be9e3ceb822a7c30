//! Cuts a stored mesh into conforming cells, a few blocks at a time.

mod cutter;
mod numbering;
mod rounds;
mod templates;

pub use rounds::stream;
