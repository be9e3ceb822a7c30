//! The state that every step of a build shares.

use octweave_base::{Job, Result};
use octweave_comm::Communicator;
use octweave_store::Field;
use octweave_tree::{Balance, Domain};

use crate::refine::rule::RuleSet;
use crate::{ChunkSizes, LoadedSource, Plan, Rule};

/// One build on one rank, once its roots are chosen.
pub(crate) struct Build<'a> {
    pub plan: &'a Plan<'a>,
    pub job: &'a Job,
    pub comm: &'a dyn Communicator,
    pub domain: &'a Domain,
    pub source: Option<&'a dyn LoadedSource>,
    pub fields: &'a [Field],
    pub threads: usize,
    pub sizes: ChunkSizes,
}

impl Build<'_> {
    pub fn has_nodes(&self) -> bool {
        self.plan.balance >= Balance::Edge
    }

    pub fn rule_set(&self) -> Result<RuleSet<'_>> {
        let rules = self.plan.rules.iter().map(|rule| &**rule as &dyn Rule);
        let rules: Vec<_> = rules.chain(self.source.and_then(LoadedSource::rule)).collect();
        RuleSet::new(self.domain, &rules, self.plan.deepest(self.domain))
    }
}
