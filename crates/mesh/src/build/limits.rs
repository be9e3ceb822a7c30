//! The error for a mesh with too many elements.

use octweave_base::text::grouped;
use octweave_base::{Error, Result, message, option};

use super::state::Build;
use crate::{LoadedSource, RootChoice};

impl Build<'_> {
    /// The most leaves to construct. Void leaves are no elements, but they are not known yet.
    pub fn leaf_limit(&self) -> f64 {
        self.plan.max_elements as f64
            * if self.plan.has_voids()
                || self.source.is_some_and(|source| source.has_voids(self.domain))
            {
                64.0
            } else {
                1.0
            }
    }

    /// Fails once this many split cells make too many leaves.
    pub fn validate_splits(&self, splits: u64) -> Result<()> {
        let leaves = splits * ((1 << self.domain.dimension()) - 1);
        if leaves as f64 > self.leaf_limit() {
            Err(self.too_large(&format!("over {}", grouped(leaves))))
        } else {
            Ok(())
        }
    }

    pub fn validate_elements(&self, elements: u64) -> Result<()> {
        if elements > self.plan.max_elements {
            Err(self.too_large(&format!("at least {}", grouped(elements))))
        } else {
            Ok(())
        }
    }

    pub fn too_large(&self, elements: &str) -> Error {
        let limit = grouped(self.plan.max_elements);
        let error = Error::limit(message![
            format!("the mesh would have {elements} elements, and "),
            option("max_elements"),
            format!(" is {limit}")
        ]);
        let roots: f64 = self.domain.roots().into_iter().map(f64::from).product();
        let can_choose_roots = self
            .plan
            .source
            .as_ref()
            .is_none_or(|source| source.root_choice() != RootChoice::Fixed);
        let hint = if can_choose_roots && roots > self.plan.max_elements as f64 {
            message!["the roots alone are too many: choose fewer with ", option("roots")]
        } else {
            self.source.and_then(LoadedSource::hint_if_too_large).unwrap_or_else(|| {
                message![
                    "lower the levels or set ",
                    option("max_level"),
                    ", or raise ",
                    option("max_elements")
                ]
            })
        };
        self.plan.with_file(error.with_hint(hint))
    }
}
