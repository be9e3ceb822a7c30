//! Lists of cells that a tree must have.

use octweave_base::Result;
use octweave_tree::Octant;

/// Cells that the tree must have. They are streamed, so a list may be larger than memory.
pub trait CellList: Sync {
    /// Passes each cell to `each`, and adds the cell's place in the list to its errors.
    fn for_each(&self, each: &mut dyn FnMut(Octant) -> Result<()>) -> Result<()>;

    /// What was doubtful in the list, once it has been read.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

impl CellList for Vec<Octant> {
    fn for_each(&self, each: &mut dyn FnMut(Octant) -> Result<()>) -> Result<()> {
        self.iter().copied().try_for_each(each)
    }
}
