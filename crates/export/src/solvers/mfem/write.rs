//! Chooses between the two forms of an MFEM file: a tree, or a list of roots.

use octweave_base::Result;
use octweave_mesh::is_solid;

use super::{list, tree};
use crate::Exporter;

/// Writes the mesh, with the sets as attributes and the face sets as boundary attributes.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_elements()?;
    if is_solid(export.store.header()) { tree::write(export) } else { list::write(export) }
}
