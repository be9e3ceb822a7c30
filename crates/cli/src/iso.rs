//! `octweave iso`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args};
use octweave_api::commands::{IsoFiles, IsoOutput, IsoReport, SurfaceReport, WallsOptions};
use octweave_api::{Inside, Iso, Resources, Result, View, Walls, commands};
use octweave_base::Error;
use octweave_base::text::{counted, grouped, rounded, size};

use crate::flags::colouring::ColouringArgs;
use crate::flags::volume::VolumeArgs;
use crate::printout::{Lines, Printout, times};
use crate::values::{Numbers, numbers, output_file, pixels};

#[derive(Args)]
#[command(group = ArgGroup::new("what").required(true).args(["value", "label", "walls"]))]
pub(crate) struct IsoArgs {
    /// A volume file, a folder of slices, or a stored index
    volume: PathBuf,
    /// The file to write: .ply, .stl, .obj, .glb, .vtp, or .png for a picture
    #[arg(short, long, value_name = "OUT", value_parser = output_file())]
    output: PathBuf,
    /// Enclose the samples that are at least this; octweave info helps to choose
    #[arg(long, value_name = "V[,V...]", value_delimiter = ',', allow_hyphen_values = true)]
    value: Vec<f64>,
    /// Enclose the samples that have exactly this label
    #[arg(long, value_name = "N[,N...]", value_delimiter = ',', allow_hyphen_values = true, value_parser = label)]
    label: Vec<i128>,
    /// Give all labels, or these, surfaces with shared walls; A+B merges B into A
    #[arg(long, value_name = "all|1-116,200+201", allow_hyphen_values = true, conflicts_with_all = ["inside", "largest_component"])]
    walls: Option<Walls>,
    /// With --walls, write a folder with a file for each label
    #[arg(long, requires = "walls", conflicts_with_all = ["value", "label"])]
    split: bool,
    /// With --walls, also write each label's voxels, volume, area and neighbours
    #[arg(long, value_name = "OUT.csv", requires = "walls", conflicts_with_all = ["value", "label"], value_parser = output_file())]
    table: Option<PathBuf>,
    /// The side of --value that is inside; a signed distance field needs below [default: above]
    #[arg(long, value_name = "above|below", conflicts_with = "label")]
    inside: Option<Inside>,
    /// The format [default: by the output's extension]
    #[arg(long, ignore_case = true, value_parser = format_parser())]
    format: Option<IsoOutput>,
    /// Cap the surface at the border of the volume, or of --box
    #[arg(long)]
    close: bool,
    /// Leave out the vertices' normals
    #[arg(long)]
    no_normals: bool,
    /// Use only the samples in this box, in world coordinates
    #[arg(long = "box", value_name = "X0,Y0,Z0,X1,Y1,Z1", allow_hyphen_values = true, value_parser = numbers)]
    region: Option<Numbers>,
    /// Keep only the outer shell of the largest body
    #[arg(long, help_heading = "Finishing")]
    largest_component: bool,
    /// Smooth so many times, without shrinking
    #[arg(long, value_name = "N", help_heading = "Finishing")]
    smooth: Option<u32>,
    /// Keep this share of the triangles, such as 0.1
    #[arg(long, value_name = "RATIO", allow_hyphen_values = true, help_heading = "Finishing")]
    decimate: Option<f64>,
    /// Multiply the coordinates by this
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true, help_heading = "Finishing")]
    scale: Option<f64>,
    /// Degrees from the front, anticlockwise, and degrees above the horizon [default: 30,20]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", allow_hyphen_values = true, value_parser = numbers, help_heading = "Pictures")]
    view: Option<Numbers>,
    /// Pixels across and down [default: 1024x1024]
    #[arg(long, value_name = "WxH", value_parser = pixels, help_heading = "Pictures")]
    size: Option<[u32; 2]>,
    /// Magnify by this, from 0.1 to 100 [default: 1]
    #[arg(long, value_name = "FACTOR", help_heading = "Pictures")]
    zoom: Option<f64>,
    /// The point of the world in the middle [default: the volume's]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers, help_heading = "Pictures")]
    center: Option<Numbers>,
    /// Leave out the legend
    #[arg(long, help_heading = "Pictures")]
    no_legend: bool,
    #[command(flatten)]
    colouring: ColouringArgs,
    #[command(flatten)]
    reading: VolumeArgs,
}

fn label(text: &str) -> Result<i128, &'static str> {
    let fits = |label: &i128| (i64::MIN.into()..=u64::MAX.into()).contains(label);
    text.parse().ok().filter(fits).ok_or("a label is a whole number of up to 64 bits")
}

fn format_parser() -> impl TypedValueParser<Value = IsoOutput> {
    PossibleValuesParser::new(["ply", "stl", "obj", "glb", "vtp", "png"])
        .try_map(|name| IsoOutput::named(&name.to_lowercase()).ok_or("it is no format"))
}

impl IsoArgs {
    fn region(&self) -> Result<Option<[[f64; 3]; 2]>> {
        match self.region.as_ref().map(|region| &region.0[..]) {
            Some(&[x0, y0, z0, x1, y1, z1]) => Ok(Some([[x0, y0, z0], [x1, y1, z1]])),
            Some(_) => Err(Error::argument("--box takes six numbers: X0,Y0,Z0,X1,Y1,Z1")),
            None => Ok(None),
        }
    }

    fn walls(&self, chosen: Walls) -> Result<Walls> {
        let walls =
            self.region()?.into_iter().fold(chosen, |walls, [min, max]| walls.within(min, max));
        Ok(walls
            .normals(!self.no_normals)
            .smooth(self.smooth.unwrap_or(0))
            .decimate(self.decimate.unwrap_or(1.0))
            .scale(self.scale.unwrap_or(1.0)))
    }

    fn iso(&self) -> Result<Iso> {
        let iso = match self.label.is_empty() {
            true => Iso::values(self.value.iter().copied()),
            false => Iso::wide_labels(self.label.iter().copied()),
        };
        let iso = self.region()?.into_iter().fold(iso, |iso, [min, max]| iso.within(min, max));
        Ok(iso
            .inside(self.inside.unwrap_or_default())
            .close(self.close)
            .normals(!self.no_normals)
            .largest_component(self.largest_component)
            .smooth(self.smooth.unwrap_or(0))
            .decimate(self.decimate.unwrap_or(1.0))
            .scale(self.scale.unwrap_or(1.0)))
    }

    fn view(&self) -> Result<Option<View>> {
        let mut view = self.size.map(|[width, height]| View::new().size(width, height));
        let mut change =
            |change: &dyn Fn(View) -> View| view = Some(change(view.unwrap_or_default()));
        match self.view.as_ref().map(|view| &view.0[..]) {
            Some(&[azimuth, elevation]) => change(&|view| view.direction(azimuth, elevation)),
            Some(_) => return Err(Error::argument("--view takes two angles, such as 30,20")),
            None => {}
        }
        match self.center.as_ref().map(|center| &center.0[..]) {
            Some(&[x, y, z]) => change(&|view| view.center([x, y, z])),
            Some(_) => return Err(Error::argument("--center takes three numbers: X,Y,Z")),
            None => {}
        }
        self.zoom.iter().for_each(|factor| change(&|view| view.zoom(*factor)));
        if self.no_legend {
            change(&|view| view.legend(false));
        }
        Ok(view)
    }
}

fn run_walls(files: &IsoFiles, options: &WallsOptions, resources: &Resources) -> Result<Printout> {
    let outcome = commands::walls(files, options, resources)?;
    let (report, mut lines) = (&outcome.report, Lines::new(outcome.report.output.display()));
    lines.add("labels", grouped(report.labels as u64));
    lines.add(
        "walls",
        format_args!(
            "{}, {}",
            counted(report.triangles, "triangle"),
            counted(report.vertices, "vertex")
        ),
    );
    options.table.iter().for_each(|table| lines.add("table", table.display()));
    lines.world(&report.world);
    lines.add("size", size(report.bytes));
    lines.time(report.seconds.total, 2);
    Ok(Printout::new(outcome, lines))
}

pub(crate) fn run(args: &IsoArgs, resources: &Resources) -> Result<Printout> {
    let files = IsoFiles {
        file: args.volume.clone(),
        volume: args.reading.options(),
        output: args.output.clone(),
        format: args.format,
        view: args.view()?,
    };
    let colouring = args.colouring.colouring(resources)?;
    if let Some(chosen) = args.walls.clone() {
        let options = WallsOptions {
            walls: args.walls(chosen)?.colouring(colouring),
            split: args.split,
            table: args.table.clone(),
        };
        return run_walls(&files, &options, resources);
    }
    let (outcome, mut lines) = (
        commands::iso(&files, &args.iso()?.colouring(colouring), resources)?,
        Lines::new(args.output.display()),
    );
    match &outcome.report {
        IsoReport::Surface(report) => describe(&mut lines, report, args.largest_component),
        IsoReport::Picture(report) => {
            lines.add("pixels", times(&[report.width, report.height]));
            lines.world(&report.world);
            lines.time(report.seconds.total, 2);
        }
    }
    Ok(Printout::new(outcome, lines))
}

fn describe(lines: &mut Lines, report: &SurfaceReport, drops_components: bool) {
    for sheet in &report.sheets {
        let [triangles, vertices, cells] = [
            counted(sheet.triangles, "triangle"),
            counted(sheet.vertices, "vertex"),
            counted(sheet.active_cells, "active cell"),
        ];
        lines
            .add(&format!("at {}", sheet.name()), format_args!("{triangles}, {vertices}, {cells}"));
    }
    let with_unit = |number: f64, power: &str| match &report.world.units {
        Some(units) => format!("{} {}{power}", rounded(number, 7), units.escape_debug()),
        None => rounded(number, 7),
    };
    lines.add("area", with_unit(report.area, "²"));
    let volume = report.volume.map(|volume| with_unit(volume, "³"));
    lines.add("volume", volume.as_deref().unwrap_or("none: the surface is open"));
    if drops_components {
        lines.add(
            "dropped",
            match report.dropped_pieces {
                1 => "1 island or cavity".to_owned(),
                count => format!("{} islands and cavities", grouped(count)),
            },
        );
    }
    report.bounds.iter().for_each(|bounds| lines.extent(bounds));
    lines.world(&report.world);
    if let Some(index) = &report.bricks {
        lines.add(
            "bricks",
            format_args!("{} read, of {}", grouped(index.bricks_read), grouped(index.bricks)),
        );
    }
    lines.add("size", size(report.bytes));
    let all = &report.seconds;
    let [total, read, extract, finish, write] =
        [all.total, all.read, all.extract, all.finish, all.write].map(|time| rounded(time, 2));
    let finish = if report.is_finished { format!(", finish {finish}") } else { String::new() };
    lines.add(
        "time",
        format_args!("{total} s: read {read}, extract {extract}{finish}, write {write}"),
    );
}
