//! What a forest is told when it is made.

use std::fmt;
use std::sync::Arc;

use octweave_base::{Error, Job, Resources, Result};
use octweave_comm::{Group, Ranks};
use octweave_store::Header;
use octweave_tree::{AddressSpace, Balance};

use crate::tree::families::check_size;
use crate::tree::roots::Roots;

/// The settings of a new forest. Every rank must give the same, but for the resources.
#[derive(Clone, Default)]
#[must_use]
pub struct ForestOptions {
    periodic: Option<[bool; 3]>,
    balance: Option<Balance>,
    resources: Option<Resources>,
    ranks: Option<Arc<dyn Ranks>>,
}

impl ForestOptions {
    /// Corner balance, no periodic axis, and one process. A forest from a database or a mesher
    /// starts from their settings instead.
    pub fn new() -> Self {
        Self::default()
    }

    /// Joins the two ends of these axes.
    pub fn periodic(mut self, axes: [bool; 3]) -> Self {
        self.periodic = Some(axes);
        self
    }

    /// Sets the balance, which may not be [`Balance::None`]. Nodes need at least [`Balance::Edge`].
    pub fn balance(mut self, balance: Balance) -> Self {
        self.balance = Some(balance);
        self
    }

    /// Sets the threads and the memory budget of each rank.
    pub fn resources(mut self, resources: &Resources) -> Self {
        self.resources = Some(resources.clone());
        self
    }

    /// Shares the elements among these ranks. Each runs one thread, unless resources are set.
    pub fn ranks(mut self, ranks: impl Ranks + 'static) -> Self {
        self.ranks = Some(Arc::new(ranks));
        self
    }

    pub(crate) fn group(&self) -> Group {
        Group::new(self.ranks.clone())
    }

    /// The job that was asked for, or else `usual`.
    pub(crate) fn job(&self, usual: Option<&Job>) -> Result<Job> {
        if let Some(resources) = &self.resources {
            return Job::new(resources);
        }
        let job = usual.map_or_else(|| Job::new(&Resources::new()), |job| Ok(job.clone()))?;
        Ok(if self.group().size > 1 { job.with_threads(1) } else { job })
    }

    /// The roots of a described tree, with these settings in place of its own.
    pub(crate) fn roots(&self, mut header: Header, job: &Job) -> Result<Arc<Roots>> {
        if self.balance == Some(Balance::None) {
            return Err(Error::argument("a forest needs face, edge or corner balance"));
        }
        let stored = Some(header.balance).filter(|balance| *balance != Balance::None);
        header.balance = self.balance.or(stored).unwrap_or_default();
        header.periodic = self.periodic.unwrap_or(header.periodic);
        header.periodic[2] &= header.domain.dimension() == 3;
        let space = AddressSpace::new(&header.domain);
        let (ends, last) = (octweave_mesh::ends(&header), space.last(space.max_level()));
        if let Some(axis) = (0..3).find(|a| header.periodic[*a] && ends[*a] <= last[*a].into()) {
            return Err(Error::argument(format!(
                "the image does not fill its last root along {}, so that axis cannot be periodic",
                ["i", "j", "k"][axis]
            )));
        }
        let roots =
            header.domain.roots().into_iter().fold(1, |all: u64, n| all.saturating_mul(n.into()));
        check_size(job, roots.saturating_mul(Roots::BYTES) & (u64::MAX >> 1), roots, 0)?;
        Ok(Arc::new(Roots::new(header)))
    }
}

impl fmt::Debug for ForestOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ForestOptions")
            .field("periodic", &self.periodic)
            .field("balance", &self.balance)
            .finish_non_exhaustive()
    }
}
