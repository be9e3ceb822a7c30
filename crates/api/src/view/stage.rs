//! The layers of one view, and the answers to the page's questions.

use std::path::Path;
use std::sync::Arc;

use octweave_base::message::Spelling;
use octweave_base::output::{Draft, protect_input};
use octweave_base::text::{quoted, rounded};
use octweave_base::vector::Vector;
use octweave_base::{Error, Job, Message, Resources, Result, message, option};
use octweave_text::LabelNames;
use serde_json::{Value, json};

use super::layer::{FieldKind, Layer, fact, joined};
use super::open::{Opener, Subject, ViewOptions};
use super::packet::Packet;
use super::query::{Ask, MOST_VALUES, Query};
use super::watch::Watch;
use crate::Colormap;
use crate::plot::bounds::{Ranges, bounds};

/// The most files in a view.
const MOST_LAYERS: usize = 16;

const COLORMAPS: [&str; 5] = ["viridis", "magma", "cividis", "grey", "red-blue"];

/// What is being viewed.
pub struct Stage<'a> {
    subjects: Vec<Subject<'a>>,
    pub(super) options: ViewOptions,
    names: Arc<LabelNames>,
    resources: Resources,
    job: Job,
    spelling: &'static (dyn Spelling + Sync),
    pub(super) layers: Vec<(Box<dyn Layer + 'a>, Watch)>,
    /// The place of the volume that starts as labels.
    labelled: Option<usize>,
}

impl<'a> Stage<'a> {
    /// Opens all subjects. `spelling` is for the messages that the page shows.
    pub fn open(
        subjects: Vec<Subject<'a>>,
        options: ViewOptions,
        resources: &Resources,
        spelling: &'static (dyn Spelling + Sync),
    ) -> Result<Self> {
        let values = options.values.as_deref().unwrap_or_default();
        if !(1..=MOST_LAYERS).contains(&subjects.len()) {
            return Err(Error::argument(format!("a view has from 1 to {MOST_LAYERS} files")));
        } else if values.len() > MOST_VALUES || !values.iter().all(|value| value.is_finite()) {
            return Err(Error::argument(message![
                option("value"),
                format!(" takes up to {MOST_VALUES} finite numbers")
            ]));
        }
        let (job, resources) = (Job::new(resources)?, resources.clone());
        let names = Arc::new(
            options.names.as_deref().map(LabelNames::read).transpose()?.unwrap_or_default(),
        );
        let wants_labels = options.as_labels || options.names.is_some();
        let labelled = subjects.iter().rposition(|own| wants_labels && own.may_be_volume(&job));
        let mut stage = Self {
            subjects,
            options,
            names,
            resources,
            job,
            spelling,
            layers: Vec::new(),
            labelled,
        };
        for place in 0..stage.subjects.len() {
            let layer = stage.open_layer(place)?;
            stage.layers.push(layer);
        }
        stage.validate_options()?;
        Ok(stage)
    }

    fn open_layer(&self, place: usize) -> Result<(Box<dyn Layer + 'a>, Watch)> {
        let (job, as_labels) = (&self.job(Some(place)), self.labelled == Some(place));
        let opener = Opener {
            options: &self.options,
            names: &self.names,
            resources: &self.resources,
            job,
            as_labels,
        };
        let mut watch = Watch::default();
        let mut layer = opener.open(&self.subjects[place], &mut watch)?;
        let (about, wanted) = (layer.about(), self.options.field.as_deref().unwrap_or_default());
        let names = || about.fields.iter().map(|field| &field.name);
        let exact = names().position(|name| name == wanted);
        let labels = about.fields.iter().position(|field| field.kind == FieldKind::Labels);
        let named = labels.filter(|_| {
            about.kind == "mesh" && (self.options.as_labels || self.options.names.is_some())
        });
        let chosen = exact.or_else(|| names().position(|name| name.eq_ignore_ascii_case(wanted)));
        about.field = chosen.or(named).unwrap_or(about.field);
        Ok((layer, watch))
    }

    /// Refuses an option that no layer has a use for.
    fn validate_options(&mut self) -> Result<()> {
        let extent = self.bounds();
        let all = Vec::from_iter(self.layers.iter_mut().map(|(layer, _)| &*layer.about()));
        let fields = || all.iter().flat_map(|about| &about.fields);
        let ViewOptions { field, values, planes, as_labels, names, .. } = &self.options;
        if let Some(name) =
            field.as_ref().filter(|name| !fields().any(|own| own.name.eq_ignore_ascii_case(name)))
        {
            let known = Vec::from_iter(fields().map(|field| quoted(&field.name))).join(", ");
            return Err(Error::input(format!("there is no field {} to show", quoted(name)))
                .with_hint(format!("choose from {known}")));
        } else if values.is_some()
            && !all.iter().any(|about| matches!(about.kind, "volume" | "model"))
        {
            return Err(Error::argument(message![
                option("value"),
                " is for volumes and velocity models"
            ]));
        } else if (*as_labels || names.is_some())
            && !fields().any(|field| field.kind == FieldKind::Labels)
        {
            return Err(Error::argument("labels need a volume, or a mesh with the field label"));
        }
        for ((at, [low, high]), axis) in planes.iter().zip(extent).zip(["x", "y", "z"]) {
            if at.is_some_and(|at| !(low..=high).contains(&at)) {
                let [low, high] = [low, high].map(|end| rounded(end, 9));
                return Err(Error::argument(format!(
                    "the slice is outside the view, whose {axis} is from {low} to {high}"
                )));
            }
        }
        Ok(())
    }

    /// The job, with the memory of all layers but one set aside.
    fn job(&self, except: Option<usize>) -> Job {
        let others = self.layers.iter().enumerate().filter(|(place, _)| Some(*place) != except);
        let mut job = self.job.clone();
        job.reserve += others.map(|(_, (layer, _))| layer.bytes()).sum::<u64>();
        job
    }

    /// The box around all layers. A flat one has no say in z, unless all are flat.
    fn bounds(&mut self) -> Ranges {
        let all = Vec::from_iter(self.layers.iter_mut().map(|(layer, _)| &*layer.about()));
        let corners = |only_solid: bool| {
            let chosen = all.iter().filter(move |about| !(only_solid && about.flat));
            bounds(chosen.flat_map(|about| [0, 1].map(|end| about.bounds.map(|range| range[end]))))
        };
        let ([x, y, z], [.., solid_z]) = (corners(false), corners(true));
        [x, y, if solid_z[0] <= solid_z[1] { solid_z } else { z }]
    }

    /// Where the planes start: in the middle, but for z at the top if a map lies there.
    pub(super) fn planes(&mut self) -> Vector {
        let (extent, has_map) =
            (self.bounds(), self.layers.iter_mut().any(|(layer, _)| layer.about().flat));
        let is_flat = self.layers.iter_mut().all(|(layer, _)| layer.about().flat);
        let mut usual = extent.map(|[low, high]| low.midpoint(high));
        usual[2] = if has_map && !is_flat { extent[2][1] } else { usual[2] };
        [0, 1, 2].map(|axis| self.options.planes[axis].unwrap_or(usual[axis]))
    }

    /// What reading the files had to assume, and what may mislead.
    pub fn warnings(&mut self) -> Vec<Message> {
        let layers = Vec::from_iter(self.layers.iter_mut().map(|(layer, _)| &*layer.about()));
        let mut all = Vec::from_iter(layers.iter().flat_map(|about| about.warnings.clone()));
        all.extend(self.names.warnings.iter().cloned().map(Message::from));
        let mut measured =
            layers.iter().filter_map(|about| Some((&about.name, about.units.as_ref()?)));
        if let Some((first, own)) = measured.next()
            && let Some((other, units)) = measured.find(|(_, units)| *units != own)
        {
            all.push(format!("{first} is in {own} and {other} in {units}, but they are drawn as if in one unit").into());
        }
        for (about, value) in layers
            .iter()
            .flat_map(|about| self.options.values.iter().flatten().map(move |value| (about, value)))
        {
            if let Some([low, high]) =
                about.range.filter(|[low, high]| !(low..=high).contains(&value))
            {
                let [low, high] = [low, high].map(|end| rounded(end, 7));
                all.push(
                    format!(
                        "{} has no surface at {value}: its values run from {low} to {high}",
                        about.name
                    )
                    .into(),
                );
            }
        }
        all
    }

    /// An error as the page shows it.
    pub fn spelled(&self, error: &Error) -> String {
        error.spelled(self.spelling)
    }

    /// The heading of the page.
    pub fn title(&mut self) -> String {
        let names =
            Vec::from_iter(self.layers.iter_mut().map(|(layer, _)| layer.about().name.clone()));
        self.options.title.clone().unwrap_or_else(|| names.join(", "))
    }

    /// Fails if writing `output` would replace a file in view.
    pub fn protect_inputs(&self, output: &Path) -> Result<()> {
        let files = self.layers.iter().flat_map(|(_, watch)| watch.paths());
        files
            .chain(self.options.names.as_deref())
            .try_for_each(|input| protect_input(input, output))
    }

    /// Describes all layers. Files that have changed are opened again, so a reload shows them as they are.
    fn describe(&mut self) -> Result<Packet> {
        for place in 0..self.layers.len() {
            if self.layers[place].1.check().is_err() {
                self.layers[place] = self.open_layer(place)?;
            }
        }
        let colours = |name: &str| {
            let map = name.parse::<Colormap>().unwrap_or_default();
            (0..256).map(move |step| map.at(f64::from(step) / 256.0))
        };
        let warnings = Vec::from_iter(self.warnings().iter().map(|own| own.spelled(self.spelling)));
        let mut header = json!({
            "title": self.title(), "bounds": self.bounds(), "at": self.planes(),
            "values": self.options.values, "colormaps": COLORMAPS, "warnings": warnings,
        });
        header["layers"] = self.layers.iter_mut().map(|(layer, _)| json!(layer.about())).collect();
        Ok(Packet::new(header).with(
            "colours",
            "u8",
            Vec::from_iter(COLORMAPS.into_iter().flat_map(colours)),
        ))
    }

    /// Works on a layer whose files are as they were, before and after.
    pub(super) fn with_layer<T>(
        &mut self,
        place: usize,
        work: impl FnOnce(&mut dyn Layer, &Job) -> Result<T>,
    ) -> Result<T> {
        let job = self.job(None);
        let (layer, watch) =
            self.layers.get_mut(place).ok_or_else(|| Error::argument("there is no such layer"))?;
        watch.check()?;
        let outcome = work(&mut **layer, &job);
        watch
            .check()
            .and(outcome)
            .map_err(|error| watch.paths().take(1).fold(error, Error::in_file))
    }

    /// The answer to any question but for a download or a page.
    pub fn answer(&mut self, query: &Query) -> Result<Packet> {
        match query.ask {
            Ask::Describe => self.describe(),
            Ask::Place => self.with_layer(query.layer, |layer, _| {
                let map = layer.about().projection.as_ref();
                let place = map.and_then(|map| map.forward([query.point[0], query.point[1]]));
                Ok(Packet::new(json!({ "place": place })))
            }),
            _ => self.with_layer(query.layer, |layer, job| {
                let mut packet = layer.answer(query, job)?;
                let map = layer.about().projection.as_ref().filter(|_| query.ask == Ask::Probe);
                let degrees = map.and_then(|map| map.inverse([query.point[0], query.point[1]]));
                if let (Some(degrees), Some(facts)) =
                    (degrees, packet.header.get_mut("facts").and_then(Value::as_array_mut))
                    && !facts.is_empty()
                {
                    facts.insert(0, json!(fact("Lon, lat", joined(&degrees, ", "))));
                }
                Ok(packet)
            }),
        }
    }

    /// Writes the surface in view to a temporary file.
    pub fn download(&mut self, query: &Query) -> Result<Draft> {
        self.with_layer(query.layer, |layer, job| {
            let file = job.scratch_file()?;
            layer.download(query, file.path(), job).map(|()| file)
        })
    }
}
