//! The two calls that change a forest: adapting it, and moving its cuts.

use std::borrow::Cow;
use std::sync::Arc;

use octweave_base::{Error, Result};

use crate::change::Change;
use crate::forest::{Forest, check_rows};
use crate::ranks::cuts::Cuts;
use crate::tree::refine;
use crate::tree::runs::{Fate, Runs, Steps};

impl Forest {
    /// Splits each element whose flag is 1, merges each family whose flags are all -1, and
    /// balances. A family with a void leaf never merges. All ranks call, with their own flags.
    ///
    /// # Errors
    /// Unless there is a flag of -1, 0 or 1 for each element; if an element at the deepest level is
    /// flagged to split; or if the new forest would not fit in the memory budget.
    pub fn adapt(&mut self, flags: &[i8]) -> Result<Change> {
        self.group.agree(self.check_flags(flags))?;
        let flags = self.flags_of_all_ranks(flags);
        let (tree, runs) = self.group.agree(refine::adapt(&self.tree, &flags, &self.job))?;
        let (aligned, cuts): (Vec<_>, Vec<_>) =
            self.cuts.0.iter().map(|cut| runs.map_cut(*cut)).unzip();
        let new = Self { tree: Arc::new(tree), cuts: Cuts(cuts.into()), ..self.clone() };
        Ok(Change::new(std::mem::replace(self, new.clone()), Cuts(aligned.into()), runs, new))
    }

    /// Gives each rank an equal share of the elements, or of their weights. No cut divides a family
    /// of elements. The change moves arrays along. All ranks call.
    ///
    /// # Errors
    /// Unless there is a finite weight of 0 or more for each element.
    pub fn partition(&mut self, weights: Option<&[f64]>) -> Result<Change> {
        // An empty rank need not give weights when the others do.
        let is_weighted = self.group.all_gather(u8::from(weights.is_some())).contains(&1);
        let cuts = if is_weighted {
            let weights = weights.unwrap_or_default();
            self.group.agree(check_rows(weights.len(), 1, self.len(), "elements"))?;
            self.cuts.weighted(&self.tree, &self.group, weights)?
        } else {
            Cuts::even(&self.tree, self.group.size)
        };
        let all = vec![Steps { fate: Fate::Kept, count: self.tree.elements }];
        let runs = Runs::new(all, self.tree.roots.family_size());
        let new = Self { cuts: cuts.clone(), ..self.clone() };
        Ok(Change::new(std::mem::replace(self, new.clone()), cuts, runs, new))
    }

    fn check_flags(&self, flags: &[i8]) -> Result<()> {
        if flags.len() != self.len() {
            let (given, needed) = (flags.len(), self.len());
            return Err(Error::argument(format!("{given} flags for {needed} elements")));
        }
        let distance = |flag: &i8| flag.wrapping_add(1) as u8;
        if flags.iter().map(distance).fold(0, u8::max) > 2 {
            let at = flags.iter().position(|flag| distance(flag) > 2).unwrap_or(0);
            let flag = flags[at];
            return Err(Error::argument(format!("flag {at} is {flag}, and must be -1, 0 or 1")));
        }
        Ok(())
    }

    fn flags_of_all_ranks<'a>(&self, own: &'a [i8]) -> Cow<'a, [i8]> {
        if self.group.size == 1 {
            return own.into();
        }
        let mut all = vec![0; self.tree.elements as usize];
        let mut rest = bytemuck::cast_slice_mut(&mut all);
        let receive = |rank| {
            (rank, rest.split_off_mut(..self.cuts.range(rank).len()).expect("the ranges tile"))
        };
        let ranks = 0..self.group.size;
        let sends: Vec<_> = ranks.clone().map(|rank| (rank, bytemuck::cast_slice(own))).collect();
        self.group.exchange(&sends, ranks.map(receive).collect());
        all.into()
    }
}
