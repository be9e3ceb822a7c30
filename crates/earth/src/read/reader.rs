//! What the reader of every format offers.

use octweave_base::{Job, Result};

use super::catalogue::{Catalogue, Pick};
use crate::Gridded;

/// A model whose header has been read.
pub(crate) trait Reader {
    /// The name of its format.
    fn format(&self) -> &'static str;

    /// Its variables and axes.
    fn catalogue(&self) -> &Catalogue;

    /// The entries of the catalogue that are properties, in groups that share a grid.
    fn properties(&self) -> Vec<Vec<usize>>;

    /// Some variables, on the grid of the first.
    fn read(&self, picks: &[Pick], job: &Job) -> Result<Gridded>;
}
