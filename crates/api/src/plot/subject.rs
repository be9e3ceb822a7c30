//! Opens what is to be plotted, and chooses its field.

use std::path::{Path, PathBuf};

use octweave_base::output::{Draft, protect_input};
use octweave_base::text::{quoted, rounded};
use octweave_base::{
    Context, Error, ErrorKind, Job, Message, Resources, Result, command, message, option,
};
use octweave_earth::ModelSettings;
use octweave_iso::StoredIndex;
use octweave_plot::{ElementMarks, Slice};
use octweave_read_volumes::etree;
use octweave_read_volumes::etree::Etree;
use octweave_store::{FieldType, Store};
use octweave_volume::{Axis, Samples};

use super::SliceOptions;
use super::bounds::{bounds, bounds_of, bounds_of_volume};
use crate::file_kind::{FileKind, sniff};
use crate::iso::Shared;
use crate::{Database, VolumeReader};

/// The title, field, units and extent of what is plotted.
#[derive(Default)]
pub(super) struct Subject {
    /// The files that it is read from, the one that names it first.
    files: Vec<PathBuf>,
    /// Its range along x, y and z.
    pub bounds: [[f64; 2]; 3],
    pub is_flat: bool,
    pub length_units: Option<String>,
    pub field: String,
    field_units: Option<String>,
    pub warnings: Vec<Message>,
}

/// The mesh or the samples that give a plot its values.
pub(super) enum Content<'a> {
    /// With the field to show, and the scratch file that holds it if it was an etree.
    Mesh {
        store: Box<Store>,
        field: Option<usize>,
        /// What to show instead, interpolated within the elements.
        node_field: Option<String>,
        scratch: Option<Draft>,
    },
    Volume(Shared<'a>),
    Model([Axis; 3], Box<dyn Samples>),
}

type Opened<'a> = Result<(Subject, Content<'a>)>;

impl Subject {
    pub fn protect_inputs(&self, output: &Path) -> Result<()> {
        self.files.iter().try_for_each(|input| protect_input(input, output))
    }

    pub fn with_file(&self, error: Error) -> Error {
        self.files.iter().fold(error, |error, file| error.in_file(file))
    }

    pub fn title(&self, slice: Option<(&str, f64)>) -> String {
        let name = self.files.first().and_then(|file| file.file_name());
        let units = self.length_units.as_ref().map_or(String::new(), |units| format!(" {units}"));
        let plane =
            slice.map(|(axis, at)| format!("{axis} = {}{units}", rounded(at, 9).replace('-', "−")));
        let name = name.map(|name| name.to_string_lossy().into_owned());
        Vec::from_iter(name.into_iter().chain(plane)).join(" at ")
    }

    pub fn bar_name(&self) -> String {
        match self.field_units.as_deref() {
            None | Some("" | "1") => self.field.clone(),
            Some(units) => format!("{} ({})", self.field, units.replace("/m3", "/m³")),
        }
    }
}

impl Content<'_> {
    pub fn cut(self, slice: &mut Slice, options: &SliceOptions, job: &Job) -> Result<()> {
        match self {
            Self::Mesh { mut store, field, node_field, scratch: _scratch } => {
                let marks =
                    if options.hides_edges { ElementMarks::None } else { ElementMarks::Edges };
                store.narrow(field);
                slice.cut_mesh(&store, &FieldType::number, marks, job)?;
                let path = store.path().to_owned();
                drop(store);
                let Some(name) = node_field else { return Ok(()) };
                let mesh = Database::open(path)?.with_job(job.clone());
                slice.resample(&|points| mesh.interpolate(&name, points))
            }
            Self::Model(axes, samples) => slice.cut_model(&axes, &*samples, job),
            Self::Volume(volume) => {
                slice.cut_volume(&volume.get().description, &volume, None, job)?;
                if options.as_labels {
                    slice.hide(0.0);
                }
                Ok(())
            }
        }
    }
}

pub(super) fn open(path: &Path, options: &SliceOptions, resources: &Resources) -> Opened<'static> {
    let job = Job::new(resources)?;
    let is_model = options.model != ModelSettings::default();
    let volume = |variable: Option<&String>| {
        let reader = variable
            .into_iter()
            .fold(VolumeReader::new().labels(options.as_labels), VolumeReader::variable);
        of_volume(Shared::new(reader.resources(resources).open(path)?), options)
    };
    let opened = match sniff(path) {
        Ok(FileKind::NetCdf) => of_model(path, options, &job).or_else(|error| match error.kind() {
            // What is no model may still be a volume.
            ErrorKind::Input if !is_model => volume(options.field.as_ref()).map_err(|_| error),
            _ => Err(error),
        }),
        Ok(FileKind::Table) => of_model(path, options, &job),
        _ if is_model && octweave_earth::is_text(path) => of_model(path, options, &job),
        Err(error) => Err(error),
        _ if is_model => Err(Error::argument(message![
            option("units"),
            " and ",
            option("columns"),
            " are for velocity models"
        ])),
        Ok(FileKind::Volume) => volume(options.field.as_ref()),
        Ok(FileKind::Database) if StoredIndex::open(path, &job)?.is_some() => {
            volume(options.field.as_ref())
        }
        Ok(FileKind::Database) => of_mesh(Store::open(path)?, None, options),
        Ok(FileKind::Etree) => of_etree(&Etree::open(path)?, options, &job),
        Ok(_) => Err(Error::input("a recipe or a cell list has nothing to show yet")
            .with_hint(message!["build it with ", command("mesh"), ", and plot the database"])),
    };
    let (mut subject, content) = opened.in_file(path)?;
    subject.files.insert(0, path.to_owned());
    Ok((subject, content))
}

/// The place among `names` of the one that is wanted, in any letter case, or else of the default.
pub(crate) fn choose(names: &[&str], wanted: Option<&str>) -> Result<usize> {
    let find = |wanted: &str| {
        let exact = names.iter().position(|name| *name == wanted);
        exact.or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)))
    };
    let Some(wanted) = wanted else {
        return Ok(["energy_density", "potential", "vs", "grey"]
            .into_iter()
            .find_map(find)
            .unwrap_or(0));
    };
    find(wanted).ok_or_else(|| {
        let known = Vec::from_iter(names.iter().map(|name| quoted(name))).join(", ");
        Error::input(format!("it has no field {} to show", quoted(wanted)))
            .with_hint(format!("choose from {known}"))
    })
}

/// It shows the box that the metadata gives, which may be smaller than the root.
fn of_etree(file: &Etree, options: &SliceOptions, job: &Job) -> Opened<'static> {
    let scratch = job.scratch_file()?;
    let (mut subject, content) =
        of_mesh(etree::import(file, &scratch, job)?, Some(scratch), options)?;
    if let Some(extent) = file.extent {
        subject.bounds = bounds_of(&extent.domain(extent.ticks, &[1; 3])?, [1.0; 3]);
        subject.length_units = Some("m".to_owned());
    }
    Ok((subject, content))
}

fn of_mesh(store: Store, scratch: Option<Draft>, options: &SliceOptions) -> Opened<'static> {
    let header = store.header();
    let (domain, fields) = (&header.domain, header.fields.iter().enumerate());
    let numbers = fields.filter(|(_, field)| !matches!(field.kind(), FieldType::Bytes(_)));
    let (places, mut names): (Vec<_>, Vec<_>) = numbers.map(|(n, field)| (n, field.name())).unzip();
    names.push("level");
    let on_nodes =
        header.node_fields.iter().filter(|field| !matches!(field.kind(), FieldType::Bytes(_)));
    names.extend(on_nodes.map(|field| field.name()));
    let chosen = choose(&names, options.field.as_deref())?;
    let subject = Subject {
        bounds: bounds_of(domain, [1.0; 3]),
        is_flat: domain.dimension() == 2,
        length_units: header.calibration.length_units.clone(),
        field: names[chosen].to_owned(),
        field_units: header.calibration.field_units.get(names[chosen]).cloned(),
        ..Subject::default()
    };
    let field = places.get(chosen).copied();
    let node_field = (chosen > places.len()).then(|| subject.field.clone());
    Ok((subject, Content::Mesh { store: Box::new(store), field, node_field, scratch }))
}

pub(super) fn of_volume<'a>(shared: Shared<'a>, options: &SliceOptions) -> Opened<'a> {
    let volume = shared.get();
    let (bounds, units) = (bounds_of_volume(&volume.description), &volume.description.units);
    let plain = if options.as_labels { "label" } else { "value" };
    let subject = Subject {
        files: volume.path.iter().chain(&volume.files).cloned().collect(),
        bounds,
        length_units: units.clone(),
        field: options.field.clone().unwrap_or_else(|| plain.to_owned()),
        warnings: volume.warnings.messages.clone(),
        ..Subject::default()
    };
    Ok((subject, Content::Volume(shared)))
}

fn of_model(path: &Path, options: &SliceOptions, job: &Job) -> Opened<'static> {
    let mut grids = octweave_earth::contents(path, &options.model, job)?.grids;
    let all = grids.iter().enumerate().flat_map(|(grid, (gridded, ..))| {
        gridded.variables.iter().enumerate().map(move |(n, variable)| ((grid, n), &*variable.name))
    });
    let (places, names): (Vec<_>, Vec<_>) = all.unzip();
    let (grid, place) = places[choose(&names, options.field.as_deref())?];
    let (mut gridded, _, mut units) = grids.swap_remove(grid);
    if gridded.is_layered {
        return Err(Error::input("a 1D table has no extent to slice").with_hint(message![
            "mesh it over a ",
            option("box"),
            ", and plot the database"
        ]));
    }
    let variable = gridded.variables.swap_remove(place);
    let subject = Subject {
        bounds: bounds(gridded.bounds()),
        length_units: Some("m".to_owned()),
        field: variable.name,
        field_units: units.swap_remove(place),
        warnings: gridded.warnings,
        ..Subject::default()
    };
    Ok((subject, Content::Model(gridded.axes, variable.samples)))
}
