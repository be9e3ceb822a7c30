//! Builds meshes.

use std::fmt;
use std::path::Path;

use octweave_base::{Job, Resources, Result};
use octweave_comm::{Communicator, Serial, agree};
use octweave_mesh::{Plan, RootChoice};
use octweave_tree::{Balance, Domain, Octant};

use super::cell_file::CellFile;
use super::model::VelocityModel;
use super::recipe;
use super::rule::{Rule, RuleKind};
use crate::Summary;

/// A mesh to build: a domain, rules that split its cells, and a balance.
///
/// ```
/// use octweave::{Domain, Mesher, Rule};
///
/// let cube = Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3])?;
/// let summary = Mesher::new(cube).refine(Rule::shell(&[0.5; 3], 0.4, 8)).dry_run()?;
/// assert_eq!(summary.elements(), 592_544);
/// # Ok::<(), octweave::Error>(())
/// ```
#[must_use]
pub struct Mesher<'a> {
    pub(crate) plan: Plan<'a>,
    pub(crate) resources: Resources,
}

impl<'a> Mesher<'a> {
    /// Starts from a domain's roots.
    pub fn new(domain: Domain) -> Self {
        Self::with(Plan::new(domain))
    }

    fn with(plan: Plan<'a>) -> Self {
        Self { plan, resources: Resources::new() }
    }

    /// Starts from a velocity model, with the fewest roots that are nearly cubic. Of a netCDF file
    /// only the header is read now; a table is read, and gaps are filled.
    ///
    /// # Errors
    /// If the file cannot be read, lacks a variable, or has axes or units that are not understood.
    pub fn from_model(model: &VelocityModel) -> Result<Self> {
        Ok(Self::with(model.plan()?).resources(&model.resources))
    }

    /// Starts from a label image, with roots that are a power of two voxels a side. Its samples are
    /// read by the build.
    ///
    /// # Errors
    /// If its grid is not regular, its box holds no voxel, or a setting is out of range.
    pub fn from_labels(image: super::labels::LabelImage<'a>) -> Result<Self> {
        image.plan().map(Self::with)
    }

    /// Starts from a part, with roots of its size.
    ///
    /// # Errors
    /// If the file cannot be read, its surface is open, or a size is out of range.
    pub fn from_part(part: &super::part::Part) -> Result<Self> {
        Ok(Self::with(part.plan()?.0).resources(&part.resources))
    }

    /// Starts from a TOML recipe.
    ///
    /// # Errors
    /// If the file cannot be read, or has an unknown key or a value that makes no sense.
    pub fn from_recipe(path: impl AsRef<Path>) -> Result<Self> {
        Self::of_recipe(path.as_ref(), &Resources::new())
    }

    pub(crate) fn of_recipe(path: &Path, resources: &Resources) -> Result<Self> {
        recipe::plan(path, resources).map(|(plan, _)| Self::with(plan))
    }

    /// Starts from a table with the columns `i,j,k,level` or `i,j,level`, in the unit cube or
    /// square. Only its header is read now.
    ///
    /// # Errors
    /// If the file cannot be read or has no such header.
    pub fn from_cell_list(path: impl AsRef<Path>) -> Result<Self> {
        let cells = CellFile::open(path.as_ref())?;
        let axes = cells.dimension();
        let mut plan =
            Plan::new(Domain::new(&[0.0; 3][..axes], &[1.0; 3][..axes], &[1; 3][..axes])?);
        plan.cells.push(Box::new(cells));
        Ok(Self::with(plan.named_after(path.as_ref())))
    }

    /// The domain as it stands.
    pub fn domain(&self) -> &Domain {
        &self.plan.domain
    }

    /// Cuts the domain into this many roots along each axis.
    ///
    /// # Errors
    /// Unless there is a count from 1 to 2^24 for each axis. A label image keeps its own roots.
    pub fn roots(mut self, roots: &[u32]) -> Result<Self> {
        if self.plan.source.as_ref().is_some_and(|source| source.root_choice() == RootChoice::Fixed)
        {
            return Err(octweave_base::Error::argument(
                "the roots of a label image are a power of two voxels a side, and cannot be chosen",
            ));
        }
        if self.plan.recipe.contains_key("outside") {
            return Err(octweave_base::Error::argument(
                "the roots of a part are cubes of its size",
            ));
        }
        self.plan.domain = Domain::affine(self.domain().origin(), self.domain().edges(), roots)?;
        self.plan.best_roots = false;
        Ok(self)
    }

    /// Searches for the nearly cubic roots that give the fewest elements. This costs up to four
    /// dry runs, and works for a velocity model with no other rule.
    pub fn best_roots(mut self) -> Self {
        self.plan.best_roots = true;
        self
    }

    /// Adds a rule.
    pub fn refine(mut self, rule: Rule<'a>) -> Self {
        match rule.0 {
            RuleKind::Asked(rule) => self.plan.rules.push(rule),
            RuleKind::Around(refine) => {
                let number = self.plan.rules.len() + 1;
                let miss = refine
                    .miss(&self.plan.domain)
                    .map(|miss| format!("rule {number}: {miss}").into());
                self.plan.warnings.extend(miss);
                self.plan.add(refine);
            }
            RuleKind::Listed(cells) => self.plan.cells.push(Box::new(cells)),
        }
        self
    }

    /// Leaves out the leaves of the balanced tree for which `is_void` is true. They are no
    /// elements, and no node hangs on them. It is called as a [`Rule::from_fn`] is.
    pub fn void(mut self, is_void: impl Fn(Octant) -> bool + Sync + 'a) -> Self {
        self.plan.void = Some(Box::new(is_void));
        self
    }

    /// Sets the balance. The default is [`Balance::Corner`].
    pub fn balance(mut self, balance: Balance) -> Self {
        self.plan.balance = balance;
        self
    }

    /// Stops every rule at this level.
    pub fn max_level(mut self, level: u8) -> Self {
        self.plan.max_level = Some(level);
        self.plan.recipe.insert("max_level".to_owned(), level.into());
        self
    }

    /// Refuses a mesh with more elements than this. The default is 20 billion.
    pub fn max_elements(mut self, elements: u64) -> Self {
        self.plan.max_elements = elements;
        self
    }

    /// Writes a folder of shards in place of one file. Under MPI the command writes one for each
    /// rank, and here there is one. [`Database::merge`](crate::Database::merge) makes a file of it.
    pub fn shards(mut self, shards: bool) -> Self {
        self.plan.shards = shards;
        self
    }

    /// Sets the threads, the memory budget and the progress callback.
    pub fn resources(mut self, resources: &Resources) -> Self {
        self.resources = resources.clone();
        self
    }

    /// Builds the mesh and stores it at `path`, which is replaced only when the new file is whole.
    ///
    /// # Errors
    /// If a source is malformed or has a value that cannot be used, the mesh is too large, the
    /// budget is too small, or a write fails.
    pub fn build(&self, path: impl AsRef<Path>) -> Result<Summary> {
        self.run(&Serial, Some(path.as_ref()))
    }

    /// Counts the elements and nodes exactly and estimates the file's size, storing nothing.
    ///
    /// # Errors
    /// As for [`Self::build`].
    pub fn dry_run(&self) -> Result<Summary> {
        self.run(&Serial, None)
    }

    pub(crate) fn run(&self, comm: &dyn Communicator, output: Option<&Path>) -> Result<Summary> {
        let job = agree(comm, Job::new(&self.resources))?;
        Ok(Summary::built(octweave_mesh::build(&self.plan, &job, comm, output)?, output.is_none()))
    }
}

impl fmt::Debug for Mesher<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mesher")
            .field("domain", self.domain())
            .field("balance", &self.plan.balance)
            .finish_non_exhaustive()
    }
}
