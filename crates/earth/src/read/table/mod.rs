//! Models as text: tables of grid points in several dialects, and 1D tables of layers.

mod columns;
mod esri;
mod grid;
mod heading;
mod layers;
mod layout;
mod open;
mod rows;
mod values;
pub(crate) use self::columns::TextModel;
pub(crate) use self::layers::add_reference;
pub use self::layout::is_text;
pub(crate) use self::open::heights;
pub use self::open::is_model;
