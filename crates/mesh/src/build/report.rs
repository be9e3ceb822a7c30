//! The counts, timings and warnings of a finished build.

use octweave_base::Message;
use octweave_store::Header;
use octweave_tree::Counts;

use crate::Findings;

/// Wall time in seconds. Steps that overlap share it by their CPU time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading the model and building its min-max octree.
    pub read: f64,
    /// Asking the rules which cells split, and choosing the roots.
    pub construct: f64,
    /// Balancing, and the exchange between ranks.
    pub balance: f64,
    /// Listing the leaves and counting their nodes.
    pub extract: f64,
    /// Sampling the fields, compressing, writing and syncing.
    pub store: f64,
    /// Everything.
    pub total: f64,
}

/// Splits `wall` seconds between two steps that had these CPU times.
pub(crate) fn share(wall: f64, [first, second]: [f64; 2]) -> [f64; 2] {
    let first = wall * first / (first + second).max(f64::MIN_POSITIVE);
    [first, wall - first]
}

/// The result of a build or a dry run.
#[derive(Clone, Debug)]
pub struct Report {
    /// The tree's description. After a dry run its sums are not worked out.
    pub header: Header,
    /// Its counts.
    pub counts: Counts,
    /// The file's size; after a dry run, an estimate.
    pub bytes: u64,
    /// The number of shards, unless it is one file.
    pub shards: Option<usize>,
    /// What the source found out, such as a [`LabelReport`](crate::LabelReport).
    pub findings: Option<Findings>,
    /// After a search for the best roots, the elements that the default ones give.
    pub default_elements: Option<u64>,
    /// The bytes that went to the temporary folder.
    pub spilled: u64,
    /// Things that the user should know.
    pub warnings: Vec<Message>,
    /// Where the time went.
    pub seconds: Seconds,
}
