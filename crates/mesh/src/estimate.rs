//! A tree's size from a sample of its bricks, in milliseconds however large it is.

use octweave_base::{Meter, Result};
use octweave_tree::{Code, Domain};

use crate::rule::{Jury, follow_ups};

/// The most bricks that are asked about on each level.
const SAMPLE: usize = 2048;

/// The tree before balance.
pub(crate) struct Estimate {
    pub leaves: f64,
    pub bricks: f64,
    /// Where the bricks lie: each code stands for so many.
    pub spread: Vec<(Code, f64)>,
}

/// Goes down level by level. Where a level has too many bricks, one at random from each stretch of
/// the Z-order stands for its stretch. A small tree is counted exactly.
pub(crate) fn estimate(
    domain: &Domain,
    jury: &mut Jury,
    seed: u64,
    meter: &Meter,
) -> Result<Estimate> {
    let mut random = fastrand::Rng::with_seed(seed);
    let roots = domain.roots().into_iter().map(f64::from).product();
    let added_by_split = f64::from(jury.space.family().count_ones() - 1);
    let mut estimate = Estimate { leaves: roots, bricks: 0.0, spread: Vec::new() };
    let mut questions = vec![(jury.first_question(), 1.0)];
    while !questions.is_empty() {
        let mut next = Vec::new();
        for stretch in questions.chunks(questions.len().div_ceil(SAMPLE)) {
            let (question @ (cell, _), weight) = stretch[random.usize(..stretch.len())];
            let weight = weight * stretch.len() as f64;
            let verdict = jury.ask(question);
            if cell.level >= -2 {
                estimate.leaves += weight * added_by_split * f64::from(verdict.split.count_ones());
            }
            estimate.bricks += weight;
            estimate.spread.push((jury.space.key(cell).code(), weight));
            next.extend(follow_ups(cell, verdict.deeper).map(|question| (question, weight)));
        }
        jury.check()?;
        meter.add(0)?;
        questions = next;
    }
    Ok(estimate)
}
