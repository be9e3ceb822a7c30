//! The pipeline: read, construct, balance, extract, store.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use octweave_base::output::protect_input;
use octweave_base::text::roughly;
use octweave_base::{Error, ErrorKind, Job, Result};
use octweave_comm::{Communicator, add_up, agree};
use octweave_store::{Field, Header, Writer};
use octweave_tree::{AddressSpace, Code, Domain};

use super::budget::Budget;
use super::construct::construct;
use super::estimate::{Estimate, balance_factor, estimate};
use super::exchange::{cut, exchange};
use super::output::Output;
use super::report::{Report, Seconds, share};
use super::spool::BrickSpool;
use super::state::Build;
use super::totals::Totals;
use super::{extract, roots};
use crate::{LoadedSource, MemoryNeeds, Plan, RootChoice, Source};

/// Builds the mesh that `plan` asks for and stores it at `output`. Without an output it is a dry
/// run. Every rank makes the same call, and gets the same counts or the same error.
pub fn build(
    plan: &Plan,
    job: &Job,
    comm: &dyn Communicator,
    output: Option<&Path>,
) -> Result<Report> {
    let started = Instant::now();
    let (budget, fields) = agree(comm, prepare(plan, job, comm, output))?;
    let mut database =
        output.map(|path| Output::create(comm, path, &fields, plan.shards)).transpose()?;
    let loaded = plan.source.as_ref().map(|source| source.load(&plan.domain, &budget.source, job));
    let loaded = agree(comm, loaded.transpose().map_err(|error| plan.with_file(error)))?;
    let source = loaded.as_deref();
    let fields = match source {
        Some(source) => source.fields(fields)?,
        None => fields,
    };
    let mut seconds = Seconds { read: started.elapsed().as_secs_f64(), ..Seconds::default() };

    let setup = Setup { plan, job, comm, budget, source, fields: &fields };
    let (domain, default_elements) = setup.choose_roots()?;
    let (build, estimate) = agree(comm, setup.estimate_and_validate(&domain))?;
    seconds.construct = started.elapsed().as_secs_f64() - seconds.read;
    let (spool, range) = build.balanced_tree(estimate, &mut seconds)?;

    let extracting = Instant::now();
    let parts = extract::parts(&build, &spool, &range);
    let totals = build.sum(match &mut database {
        Some(database) => {
            database.fill(comm, |deliver| extract::store(&build, &spool, &parts, deliver))
        }
        None => extract::count(&build, &spool, &parts),
    })?;
    [seconds.extract, seconds.store] = share(extracting.elapsed().as_secs_f64(), totals.seconds);

    let finishing = Instant::now();
    let mut header = Header::new(domain.clone(), plan.balance, fields.clone());
    (header.recipe, header.metadata, header.tally) =
        (plan.recipe.clone().into(), plan.metadata.clone(), totals.tally);
    (header.projection, header.calibration) = (plan.projection.clone(), plan.calibration.clone());
    header.periodic = plan.periodic;
    let bytes = agree(
        comm,
        match database {
            Some(database) => database.finish(comm, &header),
            None => build.estimate_bytes(&spool, &parts, &range),
        },
    )?;
    let spilled = spool.spill.spilled() + source.map_or(0, LoadedSource::spilled);
    let [bytes, spilled] = add_up(comm, [bytes, spilled])?;
    let mut warnings = build.warnings(totals.counts.elements);
    if let Some((source, path)) = source.zip(output) {
        let inspect = || source.inspect(path);
        warnings.extend(agree(comm, if comm.rank() == 0 { inspect() } else { Ok(None) })?);
    }
    seconds.store += finishing.elapsed().as_secs_f64();
    seconds.total = started.elapsed().as_secs_f64();

    Ok(Report {
        header,
        counts: totals.counts,
        bytes,
        shards: plan.shards.then(|| comm.size()),
        findings: source.map_or(Ok(None), |source| source.findings(comm, output.is_some()))?,
        default_elements,
        spilled,
        warnings,
        seconds,
    })
}

/// Everything that can be refused before any work is done.
fn prepare(
    plan: &Plan,
    job: &Job,
    comm: &dyn Communicator,
    output: Option<&Path>,
) -> Result<(Budget, Vec<Field>)> {
    let source = plan.source.as_deref();
    let can_search = source.is_some_and(|source| source.root_choice() == RootChoice::Searchable);
    if plan.best_roots && (!can_search || !plan.rules.is_empty() || !plan.cells.is_empty()) {
        return Err(Error::argument(
            "only a velocity model can choose its best roots: levels would change their meaning",
        ));
    }
    let budget = Budget::new(job, source.map_or(MemoryNeeds::NONE, Source::memory))?;
    let fields = source.map_or(Ok(Vec::new()), Source::fields).map_err(|e| plan.with_file(e))?;
    let output = output.filter(|_| comm.rank() == 0);
    if let Some(output) = output {
        let mut inputs =
            plan.file.iter().chain(&plan.inputs).chain(source.map_or(&[][..], Source::files));
        inputs.try_for_each(|input| protect_input(input, output))?;
    }
    Ok((budget, fields))
}

/// The inputs of a build that do not depend on the choice of root cells.
struct Setup<'a> {
    plan: &'a Plan<'a>,
    job: &'a Job,
    comm: &'a dyn Communicator,
    budget: Budget,
    source: Option<&'a dyn LoadedSource>,
    fields: &'a [Field],
}

impl Setup<'_> {
    fn build_with<'a>(&'a self, domain: &'a Domain, bricks: f64) -> Result<Build<'a>> {
        let Self { plan, job, comm, source, fields, .. } = *self;
        let ranks = [comm.size(), if plan.shards { comm.size() } else { 1 }];
        let sizes =
            plan.sizes.map_or_else(|| self.budget.sizes(job, bricks, ranks, fields.len()), Ok)?;
        Ok(Build { plan, job, comm, domain, source, fields, threads: self.budget.threads, sizes })
    }

    /// Estimates the tree, refuses one that is plainly too large, and sizes the pieces for it.
    fn estimate_and_validate<'a>(&'a self, domain: &'a Domain) -> Result<(Build<'a>, Estimate)> {
        let trial = self.build_with(domain, 0.0)?;
        let first = trial.estimate(0)?;
        // One sample can hit a rare, deep feature and make too much of it. Five will not.
        let (limit, mut least) = (1.5 * trial.leaf_limit(), first.leaves);
        for seed in (1..5).take_while(|_| first.leaves > limit) {
            least = least.min(trial.estimate(seed)?.leaves);
        }
        if least > limit {
            return Err(trial.too_large(&format!("about {}", roughly(least))));
        }
        // Around a line or a point, balance multiplies the leaves. That is worth estimating only
        // where finding it out by building would take long.
        if least > 1e9 {
            let balanced = least * balance_factor(&mut trial.rule_set()?, self.plan.balance)?;
            if balanced > 1.1 * trial.leaf_limit() {
                return Err(trial.too_large(&format!("about {}", roughly(balanced))));
            }
        }
        Ok((self.build_with(domain, first.bricks)?, first))
    }

    /// The domain to mesh and, after a search, the elements that the default roots give.
    fn choose_roots(&self) -> Result<(Domain, Option<u64>)> {
        let candidates = roots::candidates(&self.plan.domain);
        let Some(source) = self.source.filter(|_| self.plan.best_roots && !candidates.is_empty())
        else {
            return Ok((self.plan.domain.clone(), None));
        };
        let meets_rule = |domain: &Domain| source.is_resolved(domain, self.plan.deepest(domain));
        let estimate = |domain: &Domain| match meets_rule(domain) {
            true => agree(
                self.comm,
                self.build_with(domain, 0.0).and_then(|b| Ok(Some(b.estimate(0)?.leaves))),
            ),
            false => Ok(None),
        };
        let elements = |domain: &Domain| {
            let (build, estimate) = agree(self.comm, self.estimate_and_validate(domain))?;
            let (spool, range) = build.balanced_tree(estimate, &mut Seconds::default())?;
            Ok(build
                .sum(extract::count(&build, &spool, &extract::parts(&build, &spool, &range)))?
                .counts
                .elements)
        };
        let count = |domain: &Domain| match meets_rule(domain).then(|| elements(domain)).transpose()
        {
            Err::<_, Error>(error) if error.kind() == ErrorKind::Limit => Ok(None),
            counted => counted,
        };
        roots::best(&candidates, estimate, count)
    }
}

impl Build<'_> {
    fn estimate(&self, seed: u64) -> Result<Estimate> {
        estimate(self.domain, &mut self.rule_set()?, seed, &self.job.progress("plan", 1))
    }

    /// Constructs and balances. Returns this rank's range, and a spool with all the bricks that it
    /// needs.
    fn balanced_tree(
        &self,
        estimate: Estimate,
        seconds: &mut Seconds,
    ) -> Result<(BrickSpool, Range<Code>)> {
        let (started, size) = (Instant::now(), self.comm.size());
        let mut spool = BrickSpool::new(
            AddressSpace::new(self.domain),
            self.job.spill(self.sizes.resident_bytes),
            self.sizes.page_bricks,
        );
        let progress = self.job.progress("construct", estimate.bricks as u64 / size as u64);
        let mut shares = vec![1.0; size];
        let mut range = cut(estimate.spread, &shares).swap_remove(self.comm.rank());
        let cpu = agree(self.comm, construct(self, &mut spool, &range, &progress))?;
        let [constructing, balancing] = share(started.elapsed().as_secs_f64(), cpu);
        if size > 1 {
            // Into one file, rank 0 writes every rank's fields, which is this share of all the work.
            let writing = if self.fields.is_empty() || self.plan.shards { 0.0 } else { 0.2 };
            shares[0] = (1.0 - writing * size as f64).max(0.0);
            range = agree(
                self.comm,
                exchange(self.comm, &mut spool, &shares, self.sizes.sorter_bricks),
            )?;
        }
        seconds.construct += constructing;
        seconds.balance = balancing.max(started.elapsed().as_secs_f64() - constructing);
        Ok((spool, range))
    }

    /// The totals of all ranks.
    fn sum(&self, own: Result<Totals>) -> Result<Totals> {
        let sum = agree(self.comm, own)?.over(self.comm)?;
        self.validate_elements(sum.counts.elements).map(|()| sum)
    }

    /// The size that this rank's parts would have in a file, from encoding a few of them.
    fn estimate_bytes(
        &self,
        spool: &BrickSpool,
        parts: &[Range<Code>],
        range: &Range<Code>,
    ) -> Result<u64> {
        let step = parts.len().div_ceil(32).max(1);
        let sample: Vec<_> = parts.iter().skip(step / 2).step_by(step).cloned().collect();
        let bytes = AtomicU64::new(0);
        extract::store(self, spool, &sample, &|batch| {
            bytes.fetch_add(batch.0.len() as u64, Ordering::Relaxed);
            Ok(())
        })?;
        let weight = |range: &Range<Code>| {
            spool.pages_in(range).iter().map(|page| f64::from(page.splits)).sum::<f64>()
        };
        let scale = if step == 1 {
            1.0
        } else {
            weight(range) / sample.iter().map(weight).sum::<f64>().max(1.0)
        };
        let payload = (bytes.into_inner() as f64 * scale) as u64;
        let has_file = self.plan.shards || self.comm.rank() == 0;
        Ok(Writer::estimate_size(payload, self.fields.len(), has_file))
    }
}
