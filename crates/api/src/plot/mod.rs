//! Pictures of slices.

pub(crate) mod bounds;
mod draw;
mod options;
mod subject;
pub use self::draw::Plot;
pub use self::options::SliceOptions;
pub(crate) use self::subject::choose;
