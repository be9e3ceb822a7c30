//! Building meshes, from each kind of source.

pub(crate) mod cell_file;
pub(crate) mod labels;
pub(crate) mod mesher;
pub(crate) mod model;
pub(crate) mod model_keys;
pub(crate) mod part;
pub(crate) mod recipe;
pub(crate) mod recipe_file;
pub(crate) mod rule;
