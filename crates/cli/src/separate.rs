//! `octweave separate`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use octweave_api::commands::{
    Clip, DiagramCounts, ObjectOptions, PictureOptions, SeparateOptions, SeparateReport,
    TableOptions, VoronoiOptions,
};
use octweave_api::{
    Balance, Device, Method, Resources, Result, Separation, Ties, Voronoi, commands,
};
use octweave_base::Error;
use octweave_base::text::{counted, grouped, rounded};

use crate::printout::{Lines, Printout};
use crate::values::{Numbers, count, listed, numbers, output_file, pixels, plane};

#[derive(Args)]
pub(crate) struct SeparateArgs {
    /// GeoJSON, GeoPackages, WKT, CSV, shapefiles, SVG or polylines; or OBJ, STL, PLY or GLB
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The database to write the tree to
    #[arg(short, long, value_name = "TREE.owv", value_parser = output_file())]
    output: Option<PathBuf>,
    /// How to build the tree
    #[arg(long, default_value = "top-down")]
    method: MethodName,
    /// What computes the tree of --method sampled; `octweave devices` lists the GPUs
    #[arg(long, value_name = "cpu|gpu|gpu:N", default_value = "cpu")]
    device: Device,
    /// Stop at this level [default: 30 in 2D and 14 in 3D; 16 and 10 with --split-contacts]
    #[arg(long, value_name = "L", value_parser = clap::value_parser!(u8).range(0..=31))]
    max_level: Option<u8>,
    /// Stop at the last level that keeps within so many cells [default: 20e6]
    #[arg(long, value_name = "N", value_parser = count)]
    max_cells: Option<u64>,
    /// Count objects as touching when they are at most this far apart
    #[arg(long, value_name = "D", default_value_t = 0.0, allow_hyphen_values = true)]
    tolerance: f64,
    /// Split between touching objects too, down to the level limit
    #[arg(long)]
    split_contacts: bool,
    /// Balance the stored tree; edge or corner makes it a mesh [default: none]
    #[arg(long, value_name = "none|face|edge|corner", requires = "output")]
    balance: Option<Balance>,
    /// Write every pair within --within
    #[arg(long, value_name = "OUT.csv", value_parser = output_file(), help_heading = "Clearances")]
    pairs: Option<PathBuf>,
    /// The greatest distance of a pair [default: 0]
    #[arg(
        long,
        value_name = "D",
        requires = "pairs",
        allow_hyphen_values = true,
        help_heading = "Clearances"
    )]
    within: Option<f64>,
    /// Add to --pairs the area or volume that each shares, and its centroid
    #[arg(long, requires = "pairs", help_heading = "Clearances")]
    overlaps: bool,
    /// Write each object's nearest other
    #[arg(long, value_name = "OUT.csv", value_parser = output_file(), help_heading = "Clearances")]
    nearest: Option<PathBuf>,
    /// Look past objects at distance 0, or within --tolerance
    #[arg(long, requires = "nearest", help_heading = "Clearances")]
    skip_contacts: bool,
    /// Write the nearest object to each of --points
    #[arg(long, value_name = "OUT.csv", value_parser = output_file(), requires = "points", help_heading = "Clearances")]
    distances: Option<PathBuf>,
    /// A table with the columns x,y or x,y,z; with --projection, in degrees
    #[arg(long, value_name = "FILE.csv", requires = "distances", help_heading = "Clearances")]
    points: Option<PathBuf>,
    /// Pass the other columns of --points through
    #[arg(long, requires = "points", help_heading = "Clearances")]
    keep_columns: bool,

    /// Make each connected body an object, as the parts in one STL file need
    #[arg(long, help_heading = "Reading")]
    bodies: bool,
    /// The layer of a GeoPackage; any file may name its own, as in city.gpkg:streets
    #[arg(long, value_name = "NAME", help_heading = "Reading")]
    layer: Option<String>,
    /// The property that names each object
    #[arg(long, value_name = "NAME", help_heading = "Reading")]
    id_field: Option<String>,
    /// Turn degrees into metres: a PROJ string, a UTM zone such as EPSG:32635, or auto
    #[arg(long, value_name = "PROJ", conflicts_with = "planar", help_heading = "Reading")]
    projection: Option<String>,
    /// Take degrees as plane coordinates
    #[arg(long, help_heading = "Reading")]
    planar: bool,
    #[command(flatten, next_help_heading = "Voronoi diagram")]
    diagram: VoronoiArgs,
    #[command(flatten, next_help_heading = "Picture")]
    drawing: PictureArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// The smallest tree
    TopDown,
    /// From sorted Morton codes and sampled points, in 2D
    Sampled,
}

#[derive(Args)]
struct VoronoiArgs {
    /// Write each object's region as GeoJSON, GPKG or SHP; in 3D, the surface between them as VTP, PLY or OBJ
    #[arg(long, value_name = "OUT", value_parser = output_file())]
    voronoi: Option<PathBuf>,
    /// The box to cover, or in 2D a file of polygons [default: the objects' box plus 5% a side]
    #[arg(long, value_name = "X0,Y0,X1,Y1|FILE", requires = "voronoi", allow_hyphen_values = true)]
    clip: Option<PathBuf>,
    /// Polygons, or streets that bound them: no region crosses one's border
    #[arg(long, value_name = "FILE", requires = "voronoi")]
    enclosures: Option<PathBuf>,
    /// Limit each region to this distance from its object
    #[arg(long, value_name = "D", requires = "voronoi", allow_hyphen_values = true)]
    max_distance: Option<f64>,
    /// Who gets the wedge beyond a corner that two objects share [default: smaller]
    #[arg(long, requires = "voronoi")]
    ties: Option<TieRule>,
    /// How far a border may be from the true one, or auto, which follows the objects' size [default: 1/4096 of the extent; 1/64 in 3D; auto with --enclosures]
    #[arg(long, value_name = "D", value_parser = precision, requires = "voronoi", allow_hyphen_values = true)]
    precision: Option<Voronoi>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum TieRule {
    /// The smaller object, and then the first
    Smaller,
    /// Each its side of the bisector
    Bisect,
}

/// The settings that have this precision.
fn precision(text: &str) -> std::result::Result<Voronoi, &'static str> {
    match text.eq_ignore_ascii_case("auto") {
        true => Ok(Voronoi::new().auto_precision()),
        false => text
            .parse()
            .map(|distance| Voronoi::new().precision(distance))
            .or(Err("it is a number, or auto")),
    }
}

#[derive(Args)]
struct PictureArgs {
    /// Draw the objects, cells and contacts, with the regions of --voronoi, as PNG or SVG
    #[arg(long, value_name = "OUT.png", value_parser = output_file())]
    picture: Option<PathBuf>,
    /// In 3D, the plane to draw; an axis alone means its middle [default: z]
    #[arg(long, value_name = "z=-100", value_parser = plane, requires = "picture")]
    slice: Option<(char, Option<f64>)>,
    /// Show only this box
    #[arg(long = "box", value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = numbers, requires = "picture")]
    region: Option<Numbers>,
    /// The picture's pixels [default: cut to fit, within 1200x1000]
    #[arg(long, value_name = "WxH", value_parser = pixels, requires = "picture")]
    size: Option<[u32; 2]>,
    /// Leave out the tree's cells
    #[arg(long, requires = "picture")]
    no_edges: bool,
}

/// Numbers are a box, and anything else is a file.
fn clip(text: &Path) -> Result<Clip> {
    match numbers(&text.to_string_lossy()) {
        Ok(Numbers(corners)) => Ok(Clip::Box(corners)),
        Err(cause) if !text.exists() && text.to_string_lossy().contains(',') => {
            Err(Error::argument(cause).at("--clip"))
        }
        Err(_) => Ok(Clip::File(text.to_owned())),
    }
}

impl SeparateArgs {
    fn options(&self) -> Result<SeparateOptions> {
        let method = match self.method {
            MethodName::TopDown => Method::TopDown,
            MethodName::Sampled => Method::Sampled,
        };
        let separation = Separation::new()
            .method(method)
            .device(self.device)
            .split_contacts(self.split_contacts);
        let separation = self.max_level.into_iter().fold(separation, Separation::max_level);
        let clip = self.diagram.clip.as_deref().map(clip).transpose()?;
        let ties =
            if self.diagram.ties == Some(TieRule::Bisect) { Ties::Bisect } else { Ties::Smaller };
        let how = self.diagram.precision.clone().unwrap_or_default().ties(ties);
        let PictureArgs { slice, size, no_edges: hides_edges, .. } = self.drawing;
        let region = listed(&self.drawing.region);
        Ok(SeparateOptions {
            files: self.files.clone(),
            reading: ObjectOptions {
                id_field: self.id_field.clone(),
                projection: self.projection.clone(),
                planar: self.planar,
                groups: false,
                role: None,
                layer: self.layer.clone(),
            },
            bodies: self.bodies,
            tolerance: self.tolerance,
            separation: self.max_cells.into_iter().fold(separation, Separation::max_cells),
            output: self.output.clone(),
            balance: self.balance.unwrap_or(Balance::None),
            tables: TableOptions {
                pairs: self.pairs.clone(),
                within: self.within.unwrap_or(0.0),
                overlaps: self.overlaps,
                nearest: self.nearest.clone(),
                skip_contacts: self.skip_contacts,
                keep_columns: self.keep_columns,
                distances: self.distances.clone().zip(self.points.clone()),
            },
            voronoi: self.diagram.voronoi.clone().map(|output| VoronoiOptions {
                output,
                clip,
                enclosures: self.diagram.enclosures.clone(),
                how: self.diagram.max_distance.into_iter().fold(how, Voronoi::max_distance),
            }),
            picture: self.drawing.picture.clone().map(|output| PictureOptions {
                output,
                slice,
                region,
                size,
                hides_edges,
            }),
        })
    }
}

pub(crate) fn run(args: &SeparateArgs, resources: &Resources) -> Result<Printout> {
    let outcome = commands::separate(&args.options()?, resources)?;
    let (report, first) = (&outcome.report, args.files[0].display());
    let mut lines = match args.files.len() - 1 {
        0 => Lines::new(first),
        more => Lines::new(format_args!("{first} and {more} more")),
    };
    lines.objects(&report.objects);
    describe_tree(&mut lines, report);
    describe_outputs(&mut lines, report, args);
    lines.time(report.seconds.total, 3);
    Ok(Printout::new(outcome, lines))
}

fn describe_tree(lines: &mut Lines, report: &SeparateReport) {
    let tree = &report.tree;
    lines.add(
        "tree",
        format_args!(
            "{}, {}, depth {}{}",
            counted(tree.cells, "cell"),
            counted(tree.leaves, "leaf"),
            tree.depth,
            if report.partial_tree { "; no output needs more of it" } else { "" }
        ),
    );
    if let Some((points, rounds)) = report.sampled_points.zip(report.rounds) {
        lines.add(
            "sampled",
            format_args!("{}, after {}", counted(points, "point"), counted(rounds, "round")),
        );
    }
    report.adapter.iter().for_each(|name| lines.add("device", name));
    if let pairs @ 1.. = tree.unresolved_pairs.len() as u64
        && !report.partial_tree
    {
        lines.add(
            "unresolved",
            format_args!(
                "{}, between {}",
                counted(tree.unresolved, "leaf"),
                counted(pairs, "pair")
            ),
        );
    }
}

fn describe_outputs(lines: &mut Lines, report: &SeparateReport, args: &SeparateArgs) {
    let rows = |count: Option<u64>| count.map(|count| format!("{} in ", grouped(count)));
    let diagram = report.diagram.as_ref().map(|diagram| {
        let (count, what) = match diagram.counts {
            DiagramCounts::Regions { regions } | DiagramCounts::Enclosed { regions, .. } => {
                (regions, "region")
            }
            DiagramCounts::Borders { triangles, .. } => (triangles, "triangle"),
        };
        format!("{}, to within {}, in ", counted(count as u64, what), rounded(diagram.precision, 3))
    });
    if let Some(DiagramCounts::Enclosed { enclosures, empty_enclosures, .. }) =
        report.diagram.as_ref().map(|own| &own.counts)
    {
        lines.add(
            "enclosures",
            format_args!(
                "{}, of which {} empty",
                grouped(*enclosures as u64),
                grouped(*empty_enclosures as u64)
            ),
        );
    }
    let stored =
        report.stored.as_ref().map(|stored| format!("{} in ", counted(stored.elements, "element")));
    for (label, about, path) in [
        ("pairs", rows(report.pairs), &args.pairs),
        ("nearest", None, &args.nearest),
        ("distances", rows(report.distances), &args.distances),
        ("voronoi", diagram, &args.diagram.voronoi),
        ("picture", None, &args.drawing.picture),
        ("stored", stored, &args.output),
    ] {
        if let Some(path) = path {
            lines.add(label, format_args!("{}{}", about.unwrap_or_default(), path.display()));
        }
    }
}
