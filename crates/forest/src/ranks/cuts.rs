//! The ranks' ranges of elements: where to cut the Z-order, and moving arrays when the cuts move.

use std::ops::Range;
use std::sync::Arc;

use octweave_base::{Error, Result};
use octweave_comm::Group;

use crate::tree::families::Tree;
use crate::tree::finder::Finder;

/// The first element of each rank, and then the number of all elements.
#[derive(Clone, PartialEq)]
pub struct Cuts(pub Arc<[u32]>);

impl Cuts {
    /// As many elements for each rank as whole families allow.
    pub fn even(tree: &Tree, ranks: usize) -> Self {
        let cut = |rank| (u64::from(tree.elements) * rank / ranks as u64) as u32;
        Self::between_families(tree, (0..=ranks as u64).map(cut))
    }

    /// As much weight for each rank as whole families allow. Each rank gives its own weights.
    pub fn weighted(&self, tree: &Tree, group: &Group, weights: &[f64]) -> Result<Self> {
        let bad = weights.iter().position(|weight| !(weight.is_finite() && *weight >= 0.0));
        group.agree(bad.map_or(Ok(()), |at| {
            let weight = weights[at];
            Err(Error::argument(format!(
                "weight {at} is {weight}, and must be finite and 0 or more"
            )))
        }))?;
        let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        let largest = largest(&group.all_gather(largest(weights)));
        if largest == 0.0 {
            return Ok(Self::even(tree, group.size));
        }
        // Sums of integers are exact, so the new cuts do not depend on the old ones.
        let units =
            || weights.iter().map(|weight| (weight / largest * 2f64.powi(30)).round() as u64);
        let sums = group.all_gather(units().sum::<u64>());
        let (total, mut sum): (u64, u64) = (sums.iter().sum(), sums[..group.rank].iter().sum());
        let share = |rank: usize| (u128::from(total) * rank as u128 / group.size as u128) as u64;

        // A cut comes after every element whose middle is before its share of the weight.
        let (mut before, mut next) = (vec![weights.len() as u32; group.size], 0);
        for (element, weight) in (0..).zip(units()) {
            while next < group.size && sum + weight / 2 >= share(next) {
                (before[next], next) = (element, next + 1);
            }
            sum += weight;
        }
        let all = group.all_to_all(&vec![before; group.size]);
        let cuts = (0..group.size).map(|rank| all.iter().map(|before| before[rank]).sum());
        Ok(Self::between_families(tree, cuts.chain([tree.elements])))
    }

    /// Moves each cut that divides a family of elements to that family's nearer end.
    fn between_families(tree: &Tree, cuts: impl Iterator<Item = u32>) -> Self {
        let (mut finder, size) = (Finder::new(tree), tree.roots.family_size());
        let snap = |cut: u32| {
            if cut == tree.elements {
                return cut;
            }
            let (family, child) = finder.find(tree.cell(cut));
            if family.elements != tree.roots.space.family() {
                return cut;
            }
            family.first + if 2 * child as u32 > size { size } else { 0 }
        };
        Self(cuts.map(snap).collect())
    }

    pub fn range(&self, rank: usize) -> Range<u32> {
        self.0[rank]..self.0[rank + 1]
    }

    /// The rank that has an element.
    pub fn owner(&self, element: u32) -> usize {
        self.0.partition_point(|cut| *cut <= element) - 1
    }

    /// Moves rows of `width` bytes from the ranges of these cuts to those of `to`.
    pub fn move_rows(&self, to: &Self, group: &Group, width: usize, old: &[u8], new: &mut [u8]) {
        // The bytes of `own` that are also in `other`.
        let shared = |own: Range<u32>, other: Range<u32>| {
            let offset = |id: u32| (id.clamp(own.start, own.end) - own.start) as usize * width;
            offset(other.start)..offset(other.end)
        };
        let send = |rank| (rank, &old[shared(self.range(group.rank), to.range(rank))]);
        let mut rest = new;
        let receive = |rank| {
            let length = shared(to.range(group.rank), self.range(rank)).len();
            (rank, rest.split_off_mut(..length).expect("the ranges tile the array"))
        };
        let sends: Vec<_> = (0..group.size).map(send).collect();
        group.exchange(&sends, (0..group.size).map(receive).collect());
    }
}
