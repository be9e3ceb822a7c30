//! A tree's size from a sample of its bricks, in milliseconds however large it is.

use octweave_base::{ProgressCounter, Result};
use octweave_tree::{Balance, Balancer, Code, Domain, merge_bricks};

use crate::refine::rule::{RuleSet, child_requests};

/// The most bricks that are asked about on each level.
const SAMPLE: usize = 2048;

/// The estimated size of the tree before balance, and where its bricks lie.
pub(crate) struct Estimate {
    pub leaves: f64,
    pub bricks: f64,
    /// Where the bricks lie: sampled codes, each with the number of bricks that it stands for.
    pub spread: Vec<(Code, f64)>,
}

/// Goes down level by level. Where a level has too many bricks, one at random from each stretch of
/// the Z-order stands for its stretch. A small tree is counted exactly.
pub(crate) fn estimate(
    domain: &Domain,
    rule_set: &mut RuleSet,
    seed: u64,
    progress: &ProgressCounter,
) -> Result<Estimate> {
    let mut random = fastrand::Rng::with_seed(seed);
    let roots = domain.roots().into_iter().map(f64::from).product();
    let added_by_split = f64::from(rule_set.space.family().count_ones() - 1);
    let mut estimate = Estimate { leaves: roots, bricks: 0.0, spread: Vec::new() };
    let mut requests = vec![(rule_set.first_request(), 1.0)];
    while !requests.is_empty() {
        let mut next = Vec::new();
        for stretch in requests.chunks(requests.len().div_ceil(SAMPLE)) {
            let (request @ (cell, _), weight) = stretch[random.usize(..stretch.len())];
            let weight = weight * stretch.len() as f64;
            let flags = rule_set.ask(request);
            if cell.level >= -2 {
                estimate.leaves += weight * added_by_split * f64::from(flags.split.count_ones());
            }
            estimate.bricks += weight;
            estimate.spread.push((rule_set.space.key(cell).code(), weight));
            next.extend(child_requests(cell, flags.deeper).map(|request| (request, weight)));
        }
        rule_set.check()?;
        progress.add(0)?;
        requests = next;
    }
    Ok(estimate)
}

/// How many times as many cells are split after balance as before. It is measured on the top of the
/// tree, down to the level at which that has a few thousand bricks.
pub(crate) fn balance_factor(rule_set: &mut RuleSet, balance: Balance) -> Result<f64> {
    let (mut balancer, mut splits) = (Balancer::new(rule_set.space, balance), 0);
    let mut requests = vec![rule_set.first_request()];
    while (1..=SAMPLE).contains(&requests.len()) {
        for request @ (cell, _) in std::mem::take(&mut requests) {
            let flags = rule_set.ask(request);
            if flags.split != 0 {
                balancer.add(cell, flags.split);
                splits += flags.split.count_ones();
                requests.extend(child_requests(cell, flags.deeper));
            }
        }
    }
    let mut bricks = Vec::new();
    balancer.finish(&mut bricks);
    merge_bricks(&mut bricks);
    let balanced: u32 = bricks.iter().map(|brick| brick.split.count_ones()).sum();
    rule_set.check().map(|()| f64::from(balanced) / f64::from(splits.max(1)))
}
