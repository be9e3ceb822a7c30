//! Chooses root counts. Element sizes come in powers of two from the root's, so the choice can
//! change a mesh's size by a large factor.

use octweave_base::Result;
use octweave_tree::Domain;

/// A cell is nearly cubic if its longest edge is at most this many times its shortest.
const ASPECT: f64 = 1.1 * (1.0 + 1e-12);

/// The most roots along the domain's shortest edge that are tried. Sixteen steps through an
/// octave of sizes are enough: beyond that the same sizes come again, halved.
const MOST_ACROSS: u32 = 24;

/// Root counts that make nearly cubic cells, the fewest first.
fn nearly_cubic(extent: &[f64]) -> Vec<Vec<u32>> {
    let shortest = extent.iter().copied().fold(f64::INFINITY, f64::min);
    let mut found = Vec::new();
    // Some axis has the longest edge, and the others then take the fewest roots that are no longer.
    for across in 1..=MOST_ACROSS {
        let least_edge = shortest / f64::from(across);
        for length in extent {
            let (from, to) =
                ((length / (least_edge * ASPECT)).ceil(), (length / least_edge).ceil());
            for count in (from as u64..=to as u64).take(8) {
                let edge = length / count as f64;
                let counts: Vec<_> =
                    extent.iter().map(|other| (other / edge * (1.0 - 1e-12)).ceil()).collect();
                if extent.iter().zip(&counts).all(|(other, count)| edge <= ASPECT * other / count) {
                    found.push(counts.into_iter().map(|count| count as u32).collect::<Vec<_>>());
                }
            }
        }
    }
    found.sort_by_key(|counts| {
        (counts.iter().map(|count| u128::from(*count)).product::<u128>(), counts.clone())
    });
    found.dedup();
    found
}

/// The fewest roots whose longest edge is at most 1.1 times their shortest.
pub fn default_roots(extent: &[f64]) -> Vec<u32> {
    // There is always one, unless the extent is no size at all, which the domain will refuse.
    nearly_cubic(extent).into_iter().next().unwrap_or_else(|| vec![1; extent.len()])
}

/// The same box with each choice of nearly cubic roots, the default first.
pub(crate) fn candidates(domain: &Domain) -> Vec<Domain> {
    let extent: Vec<_> = domain.edges().iter().map(|[x, y, z]| x.hypot(*y).hypot(*z)).collect();
    let with = |roots: Vec<u32>| Domain::affine(domain.origin(), domain.edges(), &roots).ok();
    nearly_cubic(&extent).into_iter().filter_map(with).collect()
}

/// Ranks the candidates by `estimate`, and returns the best of the first few by `count`, with the
/// default's count. Either measure is `None` for a candidate that will not do.
pub(crate) fn best(
    candidates: &[Domain],
    mut estimate: impl FnMut(&Domain) -> Result<Option<f64>>,
    mut count: impl FnMut(&Domain) -> Result<Option<u64>>,
) -> Result<(Domain, Option<u64>)> {
    let mut ranked = Vec::new();
    for (index, domain) in candidates.iter().enumerate() {
        ranked.extend(estimate(domain)?.map(|leaves| (leaves, index)));
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Twice the roots on every axis give the same leaves, and need no second count.
    let size = |index: usize| candidates[index].cell_size(0).map(|edge| edge.to_bits() << 12);
    let mut finalists: Vec<usize> = Vec::new();
    for (_, index) in ranked {
        if finalists.len() < 3 && finalists.iter().all(|other| size(*other) != size(index)) {
            finalists.push(index);
        }
    }
    let default = count(&candidates[0])?;
    let mut best = (default.unwrap_or(u64::MAX), 0);
    for index in finalists.into_iter().filter(|index| *index != 0) {
        best = best.min((count(&candidates[index])?.unwrap_or(u64::MAX), index));
    }
    Ok((candidates[best.1].clone(), default))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_is_the_fewest_that_a_full_search_finds() {
        assert_eq!(default_roots(&[100.0, 100.0, 37.5]), [5, 5, 2]);
        assert_eq!(default_roots(&[1.0, 1.1]), [1, 1]);
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let extent = [0; 3].map(|_| 1.0 + 4.0 * random.f64());
            let fits = |counts: &[u32; 3]| {
                let edges = [0, 1, 2].map(|axis| extent[axis] / f64::from(counts[axis]));
                edges.iter().all(|a| edges.iter().all(|b| *a <= 1.1 * b))
            };
            let all = (0..40 * 40 * 40).map(|n| [n % 40 + 1, n / 40 % 40 + 1, n / 1600 + 1]);
            let fewest = all.filter(fits).map(|counts| counts.iter().product::<u32>()).min();
            let chosen = default_roots(&extent);
            assert!(fits(&chosen.clone().try_into().unwrap()));
            assert_eq!(Some(chosen.iter().product()), fewest, "{extent:?}");
        }
    }
}
