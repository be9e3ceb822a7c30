//! `octweave view`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::{ObjectOptions, Outcome, parse_size};
use octweave_api::view::{Subject, ViewOptions};
use octweave_api::{Resources, Result};
use octweave_base::text::size;
use octweave_view::Viewer;
use serde_json::json;

use crate::flags::model::ReadArgs;
use crate::flags::volume::VolumeArgs;
use crate::printout::{Lines, Printout};
use crate::progress::Bar;
use crate::spelling::Flags;
use crate::values::{Numbers, listed, numbers, output_file, plane};

#[derive(Args)]
pub(crate) struct ViewArgs {
    /// Databases, volumes, velocity models, etrees, objects, or the folder of a wave simulation
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The port on 127.0.0.1 [default: a free one]
    #[arg(long, value_name = "N", conflicts_with = "output")]
    port: Option<u16>,
    /// Only print the address
    #[arg(long)]
    no_browser: bool,
    /// Write one page that needs no server, and stop
    #[arg(short, long, value_name = "PAGE.html", value_parser = output_file())]
    output: Option<PathBuf>,
    /// The most that such a page may take [default: 20MB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_bytes: Option<u64>,
    /// Where a plane starts; give it once for each axis [default: the middle]
    #[arg(long, value_name = "z=-100", value_parser = plane)]
    slice: Vec<(char, Option<f64>)>,
    /// The field to start with; a page then holds no other
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// The isovalues to start with [default: Otsu's threshold of a volume]
    #[arg(long, value_name = "V,...", allow_hyphen_values = true, value_parser = numbers)]
    value: Option<Numbers>,
    /// Show the last volume as labels
    #[arg(long)]
    labels: bool,
    /// The same, with the names and colours of a table: CSV, or a look-up table of FreeSurfer, ITK-SNAP or Slicer
    #[arg(long, value_name = "TABLE")]
    names: Option<PathBuf>,
    /// The heading [default: the files' names]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    /// Take each object's name from this property
    #[arg(long, value_name = "NAME", help_heading = "Objects")]
    id_field: Option<String>,
    /// Make each connected body an object
    #[arg(long, help_heading = "Objects")]
    bodies: bool,
    /// Take degrees as plain x and y; --projection turns them into metres
    #[arg(long, conflicts_with = "projection", help_heading = "Objects")]
    planar: bool,
    #[command(flatten, next_help_heading = "Velocity models")]
    model: ReadArgs,
    #[command(flatten)]
    volume: VolumeArgs,
}

impl ViewArgs {
    fn viewer(&self) -> Viewer<'static> {
        let (id_field, planar) = (self.id_field.clone(), self.planar);
        let model = self.model.settings();
        let given = self
            .model
            .projection
            .clone()
            .map(|map| map.0.map_or("auto".to_owned(), |own| own.to_string()));
        let options = ViewOptions {
            field: self.field.clone(),
            values: listed(&self.value),
            as_labels: self.labels,
            names: self.names.clone(),
            title: self.title.clone(),
            volume: self.volume.options(),
            objects: ObjectOptions {
                id_field,
                planar,
                projection: given,
                ..ObjectOptions::default()
            },
            bodies: self.bodies,
            model,
            ..ViewOptions::default()
        };
        let viewer =
            Viewer::of(self.files.iter().cloned().map(Subject::File).collect(), options, &Flags);
        let placed = self.slice.iter().filter_map(|(axis, at)| Some((*axis, (*at)?)));
        let viewer = placed.fold(viewer, |viewer, (axis, at)| viewer.slice(axis, at));
        self.max_bytes.into_iter().fold(viewer, Viewer::max_bytes)
    }
}

/// Writes a page, or serves until the process is ended.
pub(crate) fn run(
    args: &ViewArgs,
    bar: &Bar,
    resources: &Resources,
    as_json: bool,
) -> Result<Printout> {
    let viewer = args.viewer().resources(resources);
    if let Some(output) = &args.output {
        let (page, mut lines) = (viewer.write(output)?, Lines::new(output.display()));
        lines.add("size", size(page.html().len() as u64));
        page.reductions().iter().for_each(|how| lines.add("reduced", how));
        let report =
            json!({ "kind": "view", "bytes": page.html().len(), "reductions": page.reductions() });
        return Ok(Printout::new(Outcome { report, warnings: page.messages().to_vec() }, lines));
    }
    let server = viewer.listen(args.port.unwrap_or(0))?;
    bar.clear();
    let report = json!({ "kind": "view", "url": server.url() });
    Printout::new(Outcome { report, warnings: server.messages() }, Lines::new(server.url()))
        .print(as_json)?;
    io::stdout().flush().ok();
    if io::stderr().is_terminal() {
        writeln!(io::stderr(), "Open this address in a browser. Ctrl-C stops the viewer.").ok();
    }
    if !args.no_browser {
        // The address is printed, so a machine without a browser needs no error.
        open::that_detached(server.url()).ok();
    }
    server.serve()
}
