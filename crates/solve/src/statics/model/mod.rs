//! From a stored mesh and the user's choices to a grid that is held and loaded.

mod held;
mod materials;
mod pieces;
mod pins;
mod read;
mod specimen;
mod supports;

pub(super) use held::{Holding, Model};
pub(super) use materials::MaterialRule;
pub(super) use specimen::Specimen;
pub(super) use supports::Support;
