//! Chooses the kind of layer for a file, and opens it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use octweave_base::{Context, Error, ErrorKind, Job, Resources, Result, command, message};
use octweave_earth::ModelSettings;
use octweave_iso::StoredIndex;
use octweave_read_objects::{ObjectOptions, is_object_file};
use octweave_read_volumes::VolumeOptions;
use octweave_read_volumes::etree::{self, Etree};
use octweave_text::LabelNames;

use super::layer::{Layer, fact, typeset};
use super::mesh::MeshLayer;
use super::objects::{HeldScene, ObjectLayer};
use super::recording::Recording;
use super::shaking::ShakingLayer;
use super::surfaces::Held;
use super::volume::VolumeLayer;
use super::watch::{Watch, refuse_journal};
use crate::commands::open_volume;
use crate::file_kind::{FileKind, kind_of};
use crate::plot::bounds::bounds_of;
use crate::{ObjectReader, Scene, Volume};

/// Something to view.
#[derive(Clone)]
pub enum Subject<'a> {
    /// A file of any kind that can be read, or a folder of results.
    File(PathBuf),
    /// A volume that the caller holds.
    Volume(&'a Volume<'a>),
    /// The caller's objects.
    Scene(&'a Scene),
    /// The results of a wave simulation.
    Waves(Box<Recording>),
}

/// How to read the files, and the view to start with.
#[derive(Clone, Debug, Default)]
pub struct ViewOptions {
    /// The field of each layer that has one by this name.
    pub field: Option<String>,
    /// The planes' places along x, y and z.
    pub planes: [Option<f64>; 3],
    /// The isovalues of each volume or model.
    pub values: Option<Vec<f64>>,
    /// Whether the last volume holds labels.
    pub as_labels: bool,
    /// A table of labels' names and colours.
    pub names: Option<PathBuf>,
    /// The heading, in place of the files' names.
    pub title: Option<String>,
    /// How to read volumes.
    pub volume: VolumeOptions,
    /// How to read velocity models.
    pub model: ModelSettings,
    /// How to read objects.
    pub objects: ObjectOptions,
    /// Whether each connected body is an object.
    pub bodies: bool,
}

/// What opening a subject takes.
pub(super) struct Opener<'a> {
    pub options: &'a ViewOptions,
    pub names: &'a Arc<LabelNames>,
    pub resources: &'a Resources,
    pub job: &'a Job,
    /// Whether a volume is to be shown as labels.
    pub as_labels: bool,
}

type Opened<'a> = Result<Box<dyn Layer + 'a>>;

impl Opener<'_> {
    /// Opens a subject, and puts its files under watch.
    pub fn open<'a>(&self, subject: &Subject<'a>, watch: &mut Watch) -> Opened<'a> {
        let (path, mut layer): (Option<&PathBuf>, Box<dyn Layer + 'a>) = match subject {
            Subject::File(path) => {
                watch.add([path.clone()]);
                (Some(path), self.file(path, watch).in_file(path)?)
            }
            Subject::Volume(volume) => (volume.path.as_ref(), self.volume(Held::Lent(volume))?),
            Subject::Scene(scene) => {
                (scene.about.files.first(), Box::new(ObjectLayer::new(HeldScene::Lent(scene))?))
            }
            Subject::Waves(recording) => (None, Box::new(ShakingLayer::new(*recording.clone())?)),
        };
        let (about, whole) = (layer.about(), path.and_then(|path| std::path::absolute(path).ok()));
        let name = whole.as_ref().and_then(|path| path.file_name());
        about.name = name.map_or(about.kind.into(), |name| name.to_string_lossy().into_owned());
        about.units = about.units.as_deref().map(typeset);
        about.facts.extend(about.projection.as_ref().map(|map| fact("Projection", map)));
        about.facts.dedup();
        Ok(layer)
    }

    fn volume<'a>(&self, held: Held<'a>) -> Opened<'a> {
        Ok(Box::new(VolumeLayer::of_volume(held, self.as_labels, self.names.clone(), self.job)?))
    }

    fn file(&self, path: &Path, watch: &mut Watch) -> Opened<'static> {
        let (options, job) = (self.options, self.job);
        let is_model =
            ModelSettings { projection: None, ..options.model.clone() } != ModelSettings::default();
        let is_raw = options.volume.shape.is_some();
        if let Some(folder) = Recording::folder_of(path) {
            let recording = Recording::read(folder)?;
            watch.add(recording.files());
            return Ok(Box::new(ShakingLayer::new(recording)?));
        } else if is_object_file(path) && !is_raw && !(is_model && octweave_earth::is_text(path)) {
            let reader = ObjectReader {
                options: options.objects.clone(),
                resources: self.resources.clone(),
            };
            let objects = reader.read(&[path])?;
            watch.add(objects.0.files.clone());
            let objects = if options.bodies { objects.bodies(self.resources)? } else { objects };
            let scene = Scene::new(objects, self.resources)?;
            return Ok(Box::new(ObjectLayer::new(HeldScene::Own(Box::new(scene)))?));
        }
        refuse_journal(path)?;
        let mut volume = |reading: &VolumeOptions| {
            let reading = VolumeOptions { wants_labels: self.as_labels, ..reading.clone() };
            let volume = open_volume(path, &reading, self.resources)?;
            watch.add(volume.files.clone());
            self.volume(Held::Own(Box::new(volume)))
        };
        let has_volume_options = options.volume != VolumeOptions::default();
        match kind_of(path, is_model) {
            Ok(FileKind::Database) if StoredIndex::open(path, job)?.is_some() => {
                volume(&VolumeOptions::default())
            }
            Ok(FileKind::Database) => {
                watch
                    .add(path.read_dir().into_iter().flatten().flatten().map(|shard| shard.path()));
                Ok(Box::new(MeshLayer::open(path, None, self.names.clone(), job)?))
            }
            Ok(FileKind::Etree) => self.etree(path),
            Ok(FileKind::Volume) => volume(&options.volume),
            Ok(FileKind::NetCdf) if has_volume_options || self.as_labels => volume(&options.volume),
            _ if is_raw => volume(&options.volume),
            Ok(FileKind::Table) => self.model(path),
            Ok(FileKind::NetCdf) => self.model(path).or_else(|error| match error.kind() {
                // What is no model may still be a volume.
                ErrorKind::Input if !is_model => volume(&options.volume).map_err(|_| error),
                _ => Err(error),
            }),
            Ok(FileKind::Recipe | FileKind::CellList) => {
                Err(Error::input("a recipe or a cell list has nothing to show yet").with_hint(
                    message!["build it with ", command("mesh"), ", and view the database"],
                ))
            }
            Err(error) => Err(error),
        }
    }

    /// It shows the box that the metadata gives, which may be smaller than the root.
    fn etree(&self, path: &Path) -> Opened<'static> {
        let (file, scratch) = (Etree::open(path)?, self.job.scratch_file()?);
        let copy = etree::import(&file, &scratch, self.job)?.path().to_owned();
        let mut layer = MeshLayer::open(&copy, Some(scratch), self.names.clone(), self.job)?;
        if let Some(extent) = file.extent {
            let about = layer.about();
            about.bounds = bounds_of(&extent.domain(extent.ticks, &[1; 3])?, [1.0; 3]);
            (about.units, about.cells) = (Some("m".to_owned()), None);
        }
        Ok(Box::new(layer))
    }

    fn model(&self, path: &Path) -> Opened<'static> {
        let grids = octweave_earth::contents(path, &self.options.model, self.job)?.grids;
        if grids.iter().any(|(grid, ..)| grid.is_layered) {
            return Err(Error::input("a 1D table has no extent to show").with_hint(message![
                "build it with ",
                command("mesh"),
                ", and view the database"
            ]));
        }
        let projection = grids.iter().find_map(|(_, projection, _)| projection.clone());
        let grids = grids.into_iter().map(|(grid, _, units)| (grid, units)).collect();
        let mut layer = VolumeLayer::of_model(grids, self.job)?;
        layer.about().projection = projection;
        Ok(Box::new(layer))
    }
}

impl Subject<'_> {
    /// Whether it may be a volume, as far as can be told without reading it.
    pub(super) fn may_be_volume(&self, job: &Job) -> bool {
        let Self::File(path) = self else { return matches!(self, Self::Volume(_)) };
        let is_other = Recording::folder_of(path).is_some()
            || is_object_file(path)
            || refuse_journal(path).is_err();
        !is_other
            && match kind_of(path, false) {
                Ok(FileKind::Database) => {
                    StoredIndex::open(path, job).is_ok_and(|own| own.is_some())
                }
                // A raw file is of no known kind.
                kind => matches!(kind, Ok(FileKind::Volume | FileKind::NetCdf) | Err(_)),
            }
    }
}
