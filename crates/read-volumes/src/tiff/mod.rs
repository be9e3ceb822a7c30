//! TIFF stacks, in one file or a folder. The `tiff` crate is of no use here: it refuses palettes,
//! which label maps often have, and sees one slice in ImageJ's large stacks.

mod axes;
mod calibration;
mod directory;
mod image;
mod imagej;
mod ome;
mod open;
mod page;
mod planes;
mod shaped;
mod stack;

pub(crate) use self::open::open;
