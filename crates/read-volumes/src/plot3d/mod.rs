//! PLOT3D: a grid file, and a solution or function file with the values on it.

mod layout;
mod open;

pub(crate) use self::open::open;
