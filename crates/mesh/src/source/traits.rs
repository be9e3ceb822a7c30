//! The traits through which any subject plugs into the mesher.
//!
//! A [`Source`] is loaded once, into a [`LoadedSource`]. That gives each thread its own
//! [`Sampler`] for the fields and its own [`VoidTest`].

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use octweave_base::{Job, Message, Result};
use octweave_comm::Communicator;
use octweave_store::Field;
use octweave_tree::{Cell, Domain, Run};

use super::memory::{MemoryNeeds, SourceBudget};
use crate::Rule;

/// A source's own report on the finished mesh, such as label counts. Callers downcast it.
pub type Findings = Arc<dyn Any + Send + Sync>;

/// How far a source lets the roots of its domain be changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RootChoice {
    /// Its values are tied to the roots that it came with.
    Fixed,
    /// The user may choose them.
    Free,
    /// Its rule goes by lengths and not by levels, so the best roots can be searched for.
    Searchable,
}

/// Values that cover a mesh's domain, such as a velocity model or a label image.
pub trait Source: Sync {
    /// The fields that each element will have.
    fn fields(&self) -> Result<Vec<Field>>;

    /// The memory that it needs.
    fn memory(&self) -> MemoryNeeds;

    /// The files that it reads, which the mesh must not replace.
    fn files(&self) -> &[PathBuf] {
        &[]
    }

    /// Whether the roots may be changed.
    fn root_choice(&self) -> RootChoice {
        RootChoice::Free
    }

    /// Reads and checks the values. The domain's roots may still change, but its box will not.
    fn load(
        &self,
        domain: &Domain,
        budget: &SourceBudget,
        job: &Job,
    ) -> Result<Box<dyn LoadedSource + '_>>;
}

/// A source whose values are ready. Wherever `max_level` is given, refinement stops there.
pub trait LoadedSource: Sync {
    /// One thread's sampler.
    fn sampler<'a>(&'a self, domain: &'a Domain, max_level: u8) -> Box<dyn Sampler + Send + 'a>;

    /// The fields, given those that were planned. Loading may change a type, but not its size.
    fn fields(&self, planned: Vec<Field>) -> Result<Vec<Field>> {
        Ok(planned)
    }

    /// Its own reason to split cells.
    fn rule(&self) -> Option<&dyn Rule> {
        None
    }

    /// Whether that rule can be met in this domain.
    fn is_resolved(&self, _domain: &Domain, _max_level: u8) -> bool {
        true
    }

    /// One thread's test for voids, unless the source has values everywhere.
    fn void_test<'a>(&'a self, _domain: &'a Domain) -> Option<Box<dyn VoidTest + Send + 'a>> {
        None
    }

    /// Whether [`Self::void_test`] gives a test. Override it if setting one up is costly.
    fn has_voids(&self, domain: &Domain) -> bool {
        self.void_test(domain).is_some()
    }

    /// Signs that the mesh is not what the user meant.
    fn warnings(&self, _domain: &Domain, _max_level: u8) -> Vec<Message> {
        Vec::new()
    }

    /// Looks at the stored mesh, on the first rank and before [`Self::findings`]. It may warn.
    fn inspect(&self, _mesh: &Path) -> Result<Option<Message>> {
        Ok(None)
    }

    /// The hint for a mesh that would have too many elements, if it knows a better one than usual.
    fn hint_if_too_large(&self) -> Option<Message> {
        None
    }

    /// The bytes that it has put in the temporary folder.
    fn spilled(&self) -> u64 {
        0
    }

    /// What the samplers of all ranks have found. Every rank asks, after the last element. Only if
    /// the mesh `is_stored` have the samplers seen all elements.
    fn findings(&self, _comm: &dyn Communicator, _is_stored: bool) -> Result<Option<Findings>> {
        Ok(None)
    }
}

/// Gives elements their values, on one thread.
pub trait Sampler {
    /// Replaces each column with the 32-bit words of its field's values in these elements.
    fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()>;

    /// Hands what it has measured to its source, after the last element.
    fn finish(&self) {}
}

/// Tells where a source has no values, on one thread.
pub trait VoidTest {
    /// Whether a leaf is void.
    fn is_void(&mut self, leaf: Cell) -> Result<bool>;
}
