//! Velocity models: reading them, placing them in the world, and meshing them by the wavelength rule.
//!
//! [`read`] gives a [`Placed`] model. As a [`Model`] that is a source for the mesher, and so is the
//! [`Material`] of an etree.

mod grid;
mod open;
mod place;
mod prepare;
mod read;
mod region;
mod relations;
mod settings;
mod source;
pub use grid::gridded::Gridded;
pub use open::{Contents, contents, read};
pub use place::Placed;
pub use read::arrays::Arrays;
pub use read::etree::material;
pub use read::table::{is_model, is_text};
pub use read::topography::ground;
pub use relations::Derivation;
pub use settings::{DepthFrom, Layers, ModelSettings, NoData, Vertical, Water};
pub use source::material::Material;
pub use source::model::{Model, Variable};
pub use source::quality::Quality;
pub use source::reading::Reading;
pub use source::waves::WaveSettings;
