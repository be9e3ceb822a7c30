//! Everything that defines a mesh.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use octweave_base::{Error, Message};
use octweave_store::Calibration;
use octweave_tree::{Balance, Domain, Octant};

use crate::{CellList, ChunkSizes, Refine, Rule, Source};

/// A mesh to build.
pub struct Plan<'a> {
    /// The roots, and their place in the world.
    pub domain: Domain,
    /// Whether to look for roots that give fewer elements. The source must allow it, and there may be no other rule.
    pub best_roots: bool,
    /// The balance.
    pub balance: Balance,
    /// The level at which refinement stops.
    pub max_level: Option<u8>,
    /// The size past which the mesh is refused.
    pub max_elements: u64,
    /// Whether each rank writes a file of its own, in one folder.
    pub shards: bool,
    /// Where the values come from.
    pub source: Option<Box<dyn Source + 'a>>,
    /// Other reasons to split.
    pub rules: Vec<Box<dyn Rule + 'a>>,
    /// Cells that must exist.
    pub cells: Vec<Box<dyn CellList + 'a>>,
    /// Says which leaves of the balanced tree are void.
    pub void: Option<Box<dyn Fn(Octant) -> bool + Sync + 'a>>,
    /// Closed shapes that make more of them void.
    pub cuts: Vec<Refine>,
    /// The file that the plan came from.
    pub file: Option<PathBuf>,
    /// The other files that it names.
    pub inputs: Vec<PathBuf>,
    /// How the mesh was asked for, to keep in the database.
    pub recipe: serde_json::Map<String, serde_json::Value>,
    /// The user's notes, to keep there too.
    pub metadata: BTreeMap<String, String>,
    /// The map from longitude and latitude to x and y, to keep there as well.
    pub projection: Option<String>,
    /// The units, to keep there as well.
    pub calibration: Calibration,
    /// The periodic axes of a forest, to keep there as well. The mesher does not wrap around.
    pub periodic: [bool; 3],
    /// What reading had to assume, to pass on in the report.
    pub warnings: Vec<Message>,
    /// Sizes of pieces to use in place of the budget's.
    pub sizes: Option<ChunkSizes>,
}

impl Plan<'_> {
    /// The plan that leaves the roots as they are.
    pub fn new(domain: Domain) -> Self {
        Self {
            domain,
            best_roots: false,
            balance: Balance::default(),
            max_level: None,
            max_elements: 20_000_000_000,
            shards: false,
            source: None,
            metadata: BTreeMap::new(),
            projection: None,
            calibration: Calibration::default(),
            periodic: [false; 3],
            rules: Vec::new(),
            cells: Vec::new(),
            void: None,
            cuts: Vec::new(),
            file: None,
            inputs: Vec::new(),
            recipe: serde_json::Map::new(),
            warnings: Vec::new(),
            sizes: None,
        }
    }

    /// Adds a shape to refine around.
    pub fn add(&mut self, refine: Refine) {
        self.cuts.extend(refine.void.map(|_| refine.clone()));
        self.rules.push(Box::new(refine));
    }

    /// Whether anything but its source may make leaves void.
    pub(crate) fn has_voids(&self) -> bool {
        self.void.is_some() || !self.cuts.is_empty()
    }

    /// Notes the file that the plan came from. The database keeps its name, but not its folder.
    #[must_use]
    pub fn named_after(mut self, path: &Path) -> Self {
        self.recipe.insert(
            "source".to_owned(),
            path.file_name().unwrap_or_default().to_string_lossy().into(),
        );
        self.file = Some(path.to_owned());
        self
    }

    /// Names the file in an error.
    pub(crate) fn with_file(&self, error: Error) -> Error {
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }

    /// The level at which refinement stops in this domain.
    pub(crate) fn deepest(&self, domain: &Domain) -> u8 {
        self.max_level.unwrap_or(u8::MAX).min(domain.max_level())
    }
}
