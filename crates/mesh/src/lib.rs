//! Builds balanced meshes in Weaver's four steps: construct, balance, extract and transform.
//!
//! A [`Plan`] names the rules that refine a mesh and the [`Source`] of its values. [`build`] runs
//! the first three steps and stores the mesh. [`Connectivity`] is the fourth: it streams a stored
//! mesh as flat tables. No step holds more than one part of the tree for each thread.

mod build;
mod chunk_sizes;
mod plan;
mod refine;
mod source;
mod stored;
pub use build::pipeline::build;
pub use build::report::{Report, Seconds};
pub use build::roots::default_roots;
pub use chunk_sizes::ChunkSizes;
pub use plan::Plan;
pub use refine::cell_list::CellList;
pub use refine::rule::{Closure, Evaluator, RefineFlags, Rule, borders, row_bits};
pub use refine::shapes::{Padding, Refine, Shape, Void};
pub use source::computed::Computed;
pub use source::labels::{
    Dropped, LabelCount, LabelReport, LabelSettings, Labels, Smoothed, Voxels,
};
pub use source::memory::{MemoryNeeds, SourceBudget};
pub use source::traits::{Findings, LoadedSource, RootChoice, Sampler, Source, VoidTest};
pub use stored::axes::AxisPermutation;
pub use stored::boundary::{Boundary, FACE_SETS, Face, SURFACE, ends, is_solid};
pub use stored::check::{check, check_on_ranks};
pub use stored::connectivity::{Connectivity, Rows};
pub use stored::named_sets::{Members, NamedSets};
pub use stored::node_table::{Node, NodeCache, NodeTable};
pub use stored::parts::BlockNumbers;
pub use stored::pieces::pieces;
pub use stored::scan::{scan, scan_among};
pub use stored::sets::{Set, Sets};
pub use stored::sweep::{check_sweep_budget, sweep};
