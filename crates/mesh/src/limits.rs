//! What a mesh may not exceed, and what it falls short of, in the user's terms.

use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Result};

use crate::build::Build;
use crate::wavelength::longest_edge;

impl Build<'_> {
    /// The most leaves to construct. Void leaves are no elements, but they are not known yet.
    pub fn leaf_limit(&self) -> f64 {
        self.plan.max_elements as f64 * if self.plan.void.is_some() { 64.0 } else { 1.0 }
    }

    /// Fails once this many split cells make too many leaves.
    pub fn admit_splits(&self, splits: u64) -> Result<()> {
        let leaves = splits * ((1 << self.domain.dimension()) - 1);
        if leaves as f64 > self.leaf_limit() {
            Err(self.too_large(&format!("over {}", grouped(leaves))))
        } else {
            Ok(())
        }
    }

    pub fn admit_elements(&self, elements: u64) -> Result<()> {
        if elements > self.plan.max_elements {
            Err(self.too_large(&format!("at least {}", grouped(elements))))
        } else {
            Ok(())
        }
    }

    pub fn too_large(&self, elements: &str) -> Error {
        let limit = grouped(self.plan.max_elements);
        let error = Error::limit(format!(
            "the mesh would have {elements} elements, and --max-elements is {limit}"
        ));
        let hint = self.model.map_or("lower the levels or set --max-level, or raise --max-elements".to_owned(), |loaded| {
            let [least, greatest] = loaded.grids[loaded.vs].bounds().map(|vs| rounded(vs, 3));
            let edge = rounded(loaded.slowest() / (loaded.model.ppw * loaded.model.fmax), 3);
            match loaded.grids[loaded.vs].bounds()[1] < 20.0 {
                true => format!("vs runs from {least} to {greatest} m/s, which looks like km/s: try --units vs=km/s"),
                false => format!(
                    "--fmax {} needs edges of {edge} m where vs is {}: lower --fmax, set --vs-min or --max-level, or raise --max-elements",
                    rounded(loaded.model.fmax, 6),
                    rounded(loaded.slowest(), 3) + " m/s",
                ),
            }
        });
        self.plan.blame(error.hint(hint))
    }

    pub fn warnings(&self) -> Vec<String> {
        let level = self.plan.deepest(self.domain);
        let cut_short = self.model.filter(|loaded| loaded.is_cut_short(self.domain, level));
        let cut_short = cut_short.map(|loaded| {
            let resolved = loaded.slowest() / (loaded.model.ppw * longest_edge(self.domain, level));
            let (resolved, fmax) = (rounded(resolved, 4), rounded(loaded.model.fmax, 6));
            format!("refinement stops at level {level}, so the mesh resolves {resolved} Hz and not {fmax} Hz")
        });
        self.plan.warnings.iter().cloned().chain(cut_short).collect()
    }
}
