//! Folders of PNG or BMP slices.

mod decode;
mod open;

pub(crate) use open::{is_picture, open};
