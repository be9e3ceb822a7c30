//! An octree engine: balanced hexahedral meshes with hanging nodes, in a one-file database.
//!
//! A [`Mesher`] builds a mesh from a velocity model, a recipe, a list of cells or your own
//! [`Rule`]s. A [`Database`] queries, edits and exports it. Both work in parts, on all cores,
//! within the memory that [`Resources`] allows, and give the same result whatever it allows. A
//! [`Forest`] is a mesh in memory that a solver adapts.
//!
//! ```
//! use octweave::{Balance, Database, Domain, Format, Mesher, Rule};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! let cube = Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3])?;
//! let summary = Mesher::new(cube)
//!     .refine(Rule::from_fn(|cell| cell.level() < 2 && cell.index() == [0, 0, 0]))
//!     .balance(Balance::Edge)
//!     .build("corner.owv")?;
//! assert_eq!((summary.elements(), summary.nodes()), (15, Some(46)));
//!
//! Database::open("corner.owv")?.export("corner.vtu", Format::Vtu)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use octweave_api::{
    Adapter, AdapterKind, Adjacency, Axis, Balance, Borders, Change, Colormap, Colouring, Column,
    Conductance, Conduction, Conforming, Constraints, Cursor, Database, Deformation, DepthFrom,
    Device, Domain, Dropped, Elastic, Ends, Error, ErrorKind, Export, Exported, Faces, Fate, Field,
    FieldType, Forest, ForestOptions, Format, Ghosts, Hits, IndexSummary, Inside, Iso, LabelCount,
    LabelImage, LabelMeasures, LabelSurfaces, Layers, Measures, Mesher, Method, Nearest,
    Neighbours, NoData, Node, Nodes, ObjectReader, Objects, Octant, Overlap, Pair, Part, Picture,
    Plot, Progress, Projection, Ranks, Reaction, Record, Records, Region, Regions, Relation,
    Resources, Result, Rule, Run, SampleType, Scalar, Scene, Seconds, Seismogram, SeparatingTree,
    Separation, Shaking, Sheet, Sides, SolveSeconds, SolveSummary, Summary, Surface, SurfaceFormat,
    Ties, Transaction, UnresolvedPair, Value, VelocityModel, Vertical, Vertices, View, Volume,
    VolumeReader, Voronoi, Walls, Water, WaveEstimate, Waves, adapters,
};
#[cfg(feature = "mpi")]
pub use octweave_mpi::MpiRanks;
pub use octweave_view::{ViewPage, ViewServer, Viewer};

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use octweave_cli as cli;

/// The manual's examples are tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/guides/forest.md")]
#[doc = include_str!("../../../docs/guides/labels.md")]
#[doc = include_str!("../../../docs/guides/plots.md")]
#[doc = include_str!("../../../docs/guides/viewer.md")]
#[doc = include_str!("../../../docs/guides/voronoi.md")]
struct Manual;
