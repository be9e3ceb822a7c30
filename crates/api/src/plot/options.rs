//! What to show in the picture of a slice.

use octweave_earth::ModelSettings;
use octweave_plot::Colormap;

/// The settings of a [`Plot`](crate::Plot).
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "each is what the method of `Plot` with its name sets")]
pub struct SliceOptions {
    pub slice: Option<(char, Option<f64>)>,
    pub field: Option<String>,
    pub region: Option<[Vec<f64>; 2]>,
    pub range: Option<[f64; 2]>,
    pub size: Option<[u32; 2]>,
    pub title: Option<String>,
    pub colormap: Option<Colormap>,
    pub as_labels: bool,
    /// A table of their colours.
    pub names: Option<std::path::PathBuf>,
    pub hides_edges: bool,
    /// How to read a model.
    pub model: ModelSettings,
}
