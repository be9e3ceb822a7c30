//! Chooses the source of a mesh, from a file and the options that come with it.

use std::borrow::Borrow;
use std::path::PathBuf;

use octweave_base::{Context, Part, message, option};
use octweave_earth::ModelSettings;
use octweave_mesh::LabelSettings;
use octweave_read_volumes::VolumeOptions;

use super::common::solid_box;
use super::volume_report::open_volume;
use crate::file_kind::{FileKind, kind_of};
use crate::mesh::model::ModelInput;
use crate::mesh::part::is_part_file;
use crate::{Error, LabelImage, Mesher, Resources, Result, VelocityModel, Volume};

/// A file to mesh, and how to read it.
pub struct SourceOptions {
    pub file: PathBuf,
    /// The part to mesh: its least coordinates, then its greatest.
    pub region: Option<Vec<f64>>,
    pub model: ModelOptions,
    pub labels: LabelOptions,
    pub volume: VolumeOptions,
    /// For a part: the edge of its cubes, and whether to mesh the space around it.
    pub size: Option<f64>,
    pub outside: bool,
}

/// The options for a velocity model.
#[derive(Default, PartialEq)]
pub struct ModelOptions {
    pub fmax: Option<f64>,
    pub ppw: Option<f64>,
    pub vs_min: Option<f64>,
    pub surface_size: Option<f64>,
    pub settings: ModelSettings,
}

/// The options for a label image.
#[derive(Default, PartialEq)]
pub struct LabelOptions {
    /// Whether the source is said to hold labels. A threshold says so too.
    pub labels: bool,
    pub settings: LabelSettings,
}

impl ModelOptions {
    pub(crate) fn model(
        &self,
        input: ModelInput,
        region: Option<&[f64]>,
        resources: &Resources,
    ) -> Result<VelocityModel> {
        let fmax = self.fmax.ok_or_else(|| {
            let error = Error::argument(message![
                "a velocity model needs ",
                option("fmax"),
                ", the highest frequency to resolve"
            ])
            .with_hint(message!["a label image needs ", option("labels").switch(true)]);
            if let ModelInput::File(path) = &input { error.in_file(path) } else { error }
        })?;
        let region =
            region.map(|numbers| solid_box(numbers, "needs six numbers for a velocity model"));
        let mut model = VelocityModel::of(input, fmax).resources(resources);
        model.settings = ModelSettings { region: region.transpose()?, ..self.settings.clone() };
        let model = self.ppw.into_iter().fold(model, VelocityModel::ppw);
        let model = self.surface_size.into_iter().fold(model, VelocityModel::surface_size);
        Ok(self.vs_min.into_iter().fold(model, VelocityModel::vs_min))
    }
}

impl LabelOptions {
    /// The mesher of a volume, or of its part in a box.
    pub fn mesher<'a>(
        &self,
        volume: impl Borrow<Volume<'a>> + Sync + 'a,
        region: Option<[[f64; 3]; 2]>,
    ) -> Result<Mesher<'a>> {
        let mut image = LabelImage::new(volume);
        (image.settings, image.region) = (self.settings, region);
        Mesher::from_labels(image)
    }
}

impl SourceOptions {
    /// The mesher for whatever kind of source the file is.
    pub fn mesher(&self, resources: &Resources) -> Result<Mesher<'static>> {
        if is_part_file(&self.file) || self.size.is_some() || self.outside {
            return self.of_part(resources).in_file(&self.file);
        }
        let (file, is_model) = (&self.file, self.model != ModelOptions::default());
        let (labels, threshold) = (option("labels").switch(true), option("threshold"));
        let refusal = if self.labels.labels
            || self.labels.settings.threshold.is_some()
            || self.labels.settings.otsu
        {
            if !is_model {
                return self.of_image(resources);
            }
            Error::argument(message![
                "the ",
                Part::Options,
                " for velocity models do not go with ",
                labels,
                " or ",
                threshold
            ])
        } else if self.labels != LabelOptions::default() || self.volume != VolumeOptions::default()
        {
            Error::argument(message![
                "the ",
                Part::Options,
                " for label images and volumes need ",
                labels,
                " or ",
                threshold
            ])
        } else {
            match kind_of(file, is_model)? {
                FileKind::NetCdf | FileKind::Table | FileKind::Etree => {
                    let input = ModelInput::File(file.clone());
                    return Mesher::from_model(&self.model.model(
                        input,
                        self.region.as_deref(),
                        resources,
                    )?);
                }
                FileKind::Database => {
                    Error::input("this is a database, not a model, a recipe or a cell list")
                }
                FileKind::Recipe if is_model => Error::argument(message![
                    "a recipe takes no ",
                    Part::Options,
                    " for velocity models"
                ])
                .with_hint("put them in its [model], as in fmax = 0.5"),
                _ if is_model => Error::argument(message![
                    option("fmax"),
                    " and the ",
                    Part::Options,
                    " that go with it are for velocity models, and this is not one"
                ]),
                FileKind::Volume => Error::input("this is a volume, not a velocity model")
                    .with_hint(message![
                        "mesh a label image with ",
                        labels,
                        ", or a grey one with ",
                        threshold.literal("V")
                    ]),
                _ if self.region.is_some() => {
                    return Err(Error::argument(message![
                        option("box"),
                        " is not for recipes and cell lists, which have their own domain"
                    ]));
                }
                FileKind::Recipe => return Mesher::of_recipe(file, resources),
                FileKind::CellList => return Mesher::from_cell_list(file),
            }
        };
        Err(refusal.in_file(file))
    }

    fn of_part(&self, resources: &Resources) -> Result<Mesher<'static>> {
        let surface_size = self.model.surface_size;
        let is_plain = self.model == ModelOptions { surface_size, ..ModelOptions::default() }
            && self.labels == LabelOptions::default()
            && self.volume == VolumeOptions::default();
        let refusal = match self.size {
            _ if !is_part_file(&self.file) => {
                message![
                    option("size"),
                    " and ",
                    option("outside"),
                    " are for parts, in STL, OBJ, PLY or GLB files; save a CAD model as one of those"
                ]
            }
            _ if !is_plain => message!["a part takes no ", Part::Options, " for models or images"],
            None => message![
                "a part needs ",
                option("size"),
                ", the edge of its cubes in the file's units"
            ],
            Some(size) => {
                let mut part =
                    crate::Part::new(&self.file, size).outside(self.outside).resources(resources);
                let region = self
                    .region
                    .as_ref()
                    .map(|numbers| solid_box(numbers, "needs six numbers for a part"));
                (part.surface_size, part.region) = (surface_size, region.transpose()?);
                return Mesher::from_part(&part);
            }
        };
        Err(Error::argument(refusal))
    }

    fn of_image(&self, resources: &Resources) -> Result<Mesher<'static>> {
        let options = VolumeOptions { wants_labels: self.labels.labels, ..self.volume.clone() };
        let volume = open_volume(&self.file, &options, resources)?;
        let region = self
            .region
            .as_ref()
            .map(|numbers| solid_box(numbers, "needs six numbers for an image"));
        self.labels.mesher(volume, region.transpose().in_file(&self.file)?)
    }
}
