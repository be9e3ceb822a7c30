//! DICOM: a folder of slices, or one file with many frames.

mod open;
mod parse;
mod pixels;
mod series;
mod slice;

pub(crate) use self::open::{is_dicom, open};
