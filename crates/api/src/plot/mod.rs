//! Pictures of slices.

mod draw;
mod options;
mod subject;
pub use self::draw::Plot;
pub use self::options::SliceOptions;
