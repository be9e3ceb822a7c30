//! The options of `separate`, and the check of its outputs.

use std::path::PathBuf;

use octweave_base::input::extension;
use octweave_base::output::{Draft, protect_input};
use octweave_base::{message, option};
use octweave_plot::Figure;
use octweave_read_objects::ObjectOptions;

use crate::{Balance, Error, Method, Result, Separation, Voronoi};

/// The objects to read, the tree to build, and the outputs.
pub struct SeparateOptions {
    pub files: Vec<PathBuf>,
    pub reading: ObjectOptions,
    /// Whether each connected body is an object.
    pub bodies: bool,
    pub tolerance: f64,
    pub separation: Separation,
    /// The database to write the tree to, with this balance.
    pub output: Option<PathBuf>,
    pub balance: Balance,
    pub tables: TableOptions,
    pub voronoi: Option<VoronoiOptions>,
    pub picture: Option<PictureOptions>,
}

/// The tables of clearances to write.
pub struct TableOptions {
    pub pairs: Option<PathBuf>,
    pub within: f64,
    /// Whether the pairs get the area or volume that they share.
    pub overlaps: bool,
    pub nearest: Option<PathBuf>,
    pub skip_contacts: bool,
    /// The table to write, and the table of points to read.
    pub distances: Option<(PathBuf, PathBuf)>,
    /// Whether the points' other columns are passed through.
    pub keep_columns: bool,
}

/// The Voronoi diagram to write.
pub struct VoronoiOptions {
    pub output: PathBuf,
    pub clip: Option<Clip>,
    pub enclosures: Option<PathBuf>,
    /// All other settings.
    pub how: Voronoi,
}

/// What a Voronoi diagram covers.
pub enum Clip {
    /// The least coordinates, then the greatest. With a projection they are degrees.
    Box(Vec<f64>),
    /// A file of polygons.
    File(PathBuf),
}

/// The picture to draw.
pub struct PictureOptions {
    pub output: PathBuf,
    pub slice: Option<(char, Option<f64>)>,
    pub region: Option<Vec<f64>>,
    pub size: Option<[u32; 2]>,
    pub hides_edges: bool,
}

impl SeparateOptions {
    /// Whether the work is for other outputs, and nothing is asked of the tree.
    pub(super) fn has_no_use_for_tree(&self) -> bool {
        let (TableOptions { pairs, nearest, distances, .. }, how) =
            (&self.tables, &self.separation);
        let is_shaped = how.max_level.is_some()
            || how.max_cells.is_some()
            || how.split_contacts
            || how.method != Method::TopDown;
        (pairs.is_some() || nearest.is_some() || distances.is_some() || self.voronoi.is_some())
            && !is_shaped
            && self.output.is_none()
            && self
                .picture
                .as_ref()
                .is_none_or(|picture| picture.hides_edges || picture.region.is_none())
    }

    /// Refuses, before the work, an output that cannot be written or would replace another file in use.
    pub(super) fn validate_outputs(&self, inputs: &[PathBuf]) -> Result<()> {
        let TableOptions { pairs, nearest, distances, .. } = &self.tables;
        let tables =
            || pairs.iter().chain(nearest).chain(distances.iter().map(|(output, _)| output));
        let (diagram, picture) = (
            self.voronoi.as_ref().map(|it| &it.output),
            self.picture.as_ref().map(|it| &it.output),
        );
        picture.map(|path| Figure::validate(path)).transpose()?;
        diagram.map(|path| octweave_export::regions::validate_target(path)).transpose()?;
        let mut drafts: Vec<Draft> = Vec::new();
        for output in self.output.iter().chain(tables()).chain(diagram).chain(picture) {
            let mut inputs = inputs.iter().chain(distances.iter().map(|(_, points)| points));
            inputs.try_for_each(|input| protect_input(input, output))?;
            let draft = Draft::file(output)?;
            if drafts.iter().any(|other| other.target() == draft.target()) {
                return Err(Error::argument("two outputs have this name").in_file(output));
            }
            drafts.push(draft);
        }
        if let Some(path) = tables()
            .find(|path| matches!(&*extension(path), "geojson" | "json" | "gpkg" | "shp" | "xlsx"))
        {
            return Err(Error::argument("tables are written as CSV").in_file(path));
        }
        match &self.output {
            Some(path)
                if matches!(
                    &*extension(path),
                    "png" | "svg" | "csv" | "geojson" | "gpkg" | "shp" | "vtu"
                ) =>
            {
                let others = message![
                    option("pairs"),
                    ", ",
                    option("nearest"),
                    ", ",
                    option("voronoi"),
                    " and ",
                    option("picture")
                ];
                Err(Error::argument(message![option("output"), " writes a database"])
                    .in_file(path)
                    .with_hint(message!["name it TREE.owv; ", others, " write other things"]))
            }
            _ => Ok(()),
        }
    }
}
