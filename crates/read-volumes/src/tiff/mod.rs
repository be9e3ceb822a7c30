//! TIFF stacks, in one file or a folder. The `tiff` crate is of no use here: it refuses palettes,
//! which label maps often have, and sees one slice in ImageJ's large stacks.

mod directory;
mod open;
mod page;
mod stack;

pub(crate) use self::open::open;
