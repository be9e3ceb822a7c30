//! What all readers of text share: one decoder, one reader of delimited tables, numbers and units.

mod axes;
mod decode;
mod label_names;
pub mod numbers;
mod points;
pub mod table;
pub mod units;

pub use axes::{axis_named, is_angle};
pub use decode::{TextReader, decode, decode_lines};
pub use label_names::{LabelNames, Naming};
pub use points::PointFile;
