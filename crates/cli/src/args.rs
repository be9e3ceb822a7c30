//! The list of commands.

use std::path::PathBuf;

use clap::{Parser, Subcommand};
use octweave_api::Balance;

use crate::common::Common;
use crate::export::ExportArgs;
use crate::flags::model::ReadArgs;
use crate::flags::volume::VolumeArgs;
use crate::index::IndexArgs;
use crate::iso::IsoArgs;
use crate::mesh::MeshArgs;
use crate::plot::PlotArgs;
use crate::query::QueryArgs;
use crate::separate::SeparateArgs;
use crate::solve::Solver;
use crate::values::output_file;
use crate::view::ViewArgs;

/// An octree engine: hexahedral meshes with billions of elements, isosurfaces, and the gaps between objects.
#[derive(Parser)]
// A wrapped example could not be pasted, so the width stays above the longest.
#[command(name = "octweave", version, term_width = 100)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Build a mesh from a velocity model, a label image, a part, a recipe or a cell list
    #[command(
        after_help = "Examples:\n  octweave mesh examples/basin.nc --fmax 1 --balance edge -o basin.owv\n  octweave mesh examples/plate.stl --size 5 --surface-size 1.25 -o plate.owv"
    )]
    Mesh(Box<MeshArgs>),
    /// Describe a database, a model, a volume, an etree, a recipe, a cell list or objects
    #[command(after_help = "Example:\n  octweave info basin.owv --json")]
    Info {
        /// The file
        file: PathBuf,
        #[command(flatten)]
        model: ReadArgs,
        #[command(flatten)]
        volume: VolumeArgs,
    },
    /// Verify a database's checksums, order, balance and counts
    #[command(after_help = "Example:\n  octweave check basin.owv")]
    Check {
        /// The database
        database: PathBuf,
        /// Count the sets of elements that are connected through faces
        #[arg(long)]
        pieces: bool,
    },
    /// Write a stored mesh for a solver or a viewer
    #[command(
        after_help = "Examples:\n  octweave export basin.owv basin.vtu\n  octweave export basin.owv flat --format npy\n  octweave export basin.owv basin.msh --cells tet --order 2\n  octweave export basin.owv case --format openfoam"
    )]
    Export(ExportArgs),
    /// Print the elements at some points, or in a box, as CSV
    #[command(
        after_help = "Examples:\n  octweave query basin.owv --point 9000,11000,-100\n  octweave query basin.owv --points stations.csv"
    )]
    Query(QueryArgs),
    /// Balance a stored tree into a new database; children inherit their parent's values
    #[command(after_help = "Example:\n  octweave balance tree.owv -o mesh.owv --balance edge")]
    Balance {
        /// The database
        database: PathBuf,
        /// The database to write
        #[arg(short, long, value_name = "OUT.owv", value_parser = output_file())]
        output: PathBuf,
        /// Which neighbours differ by at most one level; nodes need edge or corner
        #[arg(long, value_name = "none|face|edge|corner", default_value_t)]
        balance: Balance,
        /// Leave out the fields on nodes, which balance cannot keep
        #[arg(long)]
        drop_node_fields: bool,
    },
    /// Make one file of a folder of shards, which can then be edited
    #[command(after_help = "Example:\n  octweave merge basin.owv -o one.owv")]
    Merge {
        /// The folder of shards, or a database that is one file
        database: PathBuf,
        /// The file to write
        #[arg(short, long, value_name = "ONE.owv", value_parser = output_file())]
        output: PathBuf,
    },
    /// Simulate on a stored mesh
    #[command(
        subcommand,
        after_help = "Example:\n  octweave solve waves --help    # its flags, and a whole run"
    )]
    Solve(Box<Solver>),
    /// Extract isosurfaces from a volume, or draw them
    #[command(
        after_help = "Examples:\n  octweave iso head.nii.gz --value 40.5 -o skin.ply\n  octweave iso ct/ --value 300 --close --largest-component --smooth 10 -o bone.stl\n  octweave iso labels.nrrd --label 3,7 -o organs.png\n  octweave iso labels.nrrd --walls all --smooth 10 --table organs.csv -o organs.glb"
    )]
    Iso(Box<IsoArgs>),
    /// Store a volume with its min-max octree, so that iso reads only what it needs
    #[command(after_help = "Example:\n  octweave index scan.tif -o scan.owv")]
    Index(IndexArgs),
    /// Separate objects with a tree, and find their contacts, clearances and Voronoi regions
    #[command(
        after_help = "Examples:\n  octweave separate buildings.geojson --voronoi plots.geojson --picture plots.png\n  octweave separate assembly.obj --pairs close.csv --within 0.5 --voronoi borders.vtp\n  octweave separate grains.wkt --balance corner -o mesh.owv"
    )]
    Separate(Box<SeparateArgs>),
    /// Draw a slice of a mesh, a volume or a velocity model
    #[command(
        after_help = "Examples:\n  octweave plot basin.owv -o basin.png --slice z=-100 --field vs\n  octweave plot head.nii.gz -o head.svg --slice x --colormap grey"
    )]
    Plot(Box<PlotArgs>),
    /// Explore meshes, volumes, models, results and objects in a browser
    #[command(
        after_help = "Examples:\n  octweave view basin.owv\n  octweave view head.nii.gz organs.nii.gz --labels\n  octweave view quake -o quake.html    # one file that needs no server"
    )]
    View(Box<ViewArgs>),
    /// Read a CMU etree into a database
    #[command(after_help = "Example:\n  octweave import cvm.e -o cvm.owv")]
    Import {
        /// The etree
        file: PathBuf,
        /// The database to write
        #[arg(short, long, value_name = "OUT.owv", value_parser = output_file())]
        output: PathBuf,
    },
    /// List the GPUs that --device can choose
    #[command(after_help = "Example:\n  octweave devices --measure")]
    Devices {
        /// Time a copy within each one's memory
        #[arg(long)]
        measure: bool,
    },
    /// Print a shell's completions for this command
    #[command(
        after_help = "Example:\n  octweave completions bash > ~/.local/share/bash-completion/completions/octweave"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}
