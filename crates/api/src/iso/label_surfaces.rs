//! The walls between labels, once they are extracted.

use std::fmt;
use std::path::{Path, PathBuf};

use octweave_base::output::{Draft, protect_input};
use octweave_base::{Context, Job, Message, Result};
use octweave_export::surfaces::{self, SurfaceFormat};
use octweave_surface::{LabelMeasures, Surface};
use octweave_volume::Description;

use super::colouring::Colouring;
use super::render::{Painting, View};
use super::surface::Sheet;
use crate::warnings::{Warnings, texts};

/// The surfaces of a segmentation's labels. Neighbours share their wall, so they neither overlap nor part.
pub struct LabelSurfaces {
    pub(crate) walls: octweave_surface::Walls,
    /// The part of the volume that they are from.
    pub(crate) description: Description,
    pub(crate) colouring: Colouring,
    pub(crate) has_normals: bool,
    pub(crate) job: Job,
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) warnings: Warnings,
    /// Extracting with reading and smoothing, and then the rest.
    pub(crate) seconds: [f64; 2],
}

/// An output that is whole, and what its format has lost.
pub(crate) type Drafted = (Draft, Vec<Message>);

fn publish((draft, warnings): Drafted, path: &Path) -> Result<Vec<String>> {
    draft.publish().in_file(path).map(|()| texts(&warnings))
}

impl LabelSurfaces {
    /// The labels but 0, in order.
    pub fn labels(&self) -> Vec<i128> {
        self.walls.order.iter().map(|place| self.walls.surface.labels[*place as usize]).collect()
    }

    /// The vertices, each counted once.
    pub fn vertices(&self) -> u64 {
        self.walls.surface.vertices()
    }

    /// The triangles, with each wall counted once.
    pub fn triangles(&self) -> u64 {
        self.walls.surface.triangles()
    }

    /// What may not be as it was meant, such as a chosen label that no voxel has.
    pub fn warnings(&self) -> &[String] {
        &self.warnings.texts
    }

    /// Each label's size and neighbours, in order.
    ///
    /// # Errors
    /// If the temporary folder cannot be read.
    pub fn table(&self) -> Result<Vec<LabelMeasures>> {
        self.walls.table(&self.job)
    }

    /// Each label's own surface, in order: closed, manifold and facing outward.
    ///
    /// # Errors
    /// If the largest does not fit in the budget.
    pub fn sheets(&self) -> Result<Vec<Sheet>> {
        Sheet::all(self.own(self.has_normals, 0)?)
    }

    /// Writes a file, and returns warnings about what the format has lost. PLY and VTP hold each wall once, with
    /// its two labels. The others hold each label's own surface.
    ///
    /// # Errors
    /// If the format cannot hold so much, the file would replace an input, or writing fails.
    pub fn write(&self, path: impl AsRef<Path>, format: SurfaceFormat) -> Result<Vec<String>> {
        publish(self.draft(path.as_ref(), format)?, path.as_ref())
    }

    /// Writes a folder with a file for each label's own surface.
    ///
    /// # Errors
    /// As [`Self::write`], and if the folder holds any other files than those of an earlier call.
    pub fn write_split(
        &self,
        folder: impl AsRef<Path>,
        format: SurfaceFormat,
    ) -> Result<Vec<String>> {
        publish(self.draft_split(folder.as_ref(), format)?, folder.as_ref())
    }

    /// Writes the [table](Self::table) as CSV, with the names and colours.
    ///
    /// # Errors
    /// If the file would replace an input, or writing fails.
    pub fn write_table(&self, path: impl AsRef<Path>) -> Result<()> {
        self.draft_table(path.as_ref())?.publish().in_file(path.as_ref())
    }

    /// Writes a shaded PNG.
    ///
    /// # Errors
    /// As [`Self::write`], and if the view is out of range.
    pub fn render(&self, view: &View, path: impl AsRef<Path>) -> Result<()> {
        self.draft_picture(view, path.as_ref())?.publish().in_file(path.as_ref())
    }

    /// Each label's own surface, with so many bytes of the budget left alone.
    pub(crate) fn own(&self, has_normals: bool, spared: u64) -> Result<Surface> {
        let mut job = self.job.clone();
        job.reserve += spared;
        self.walls.own_surfaces(has_normals, &job)
    }

    fn protect_inputs(&self, output: &Path) -> Result<()> {
        self.inputs.iter().try_for_each(|input| protect_input(input, output))
    }

    pub(crate) fn draft(&self, path: &Path, format: SurfaceFormat) -> Result<Drafted> {
        self.protect_inputs(path)?;
        match format {
            SurfaceFormat::Ply | SurfaceFormat::Vtp => {
                surfaces::draft(&self.walls.surface, None, path, format, &self.job)
            }
            _ => surfaces::draft(
                &self.own(self.has_normals && format != SurfaceFormat::Stl, 0)?,
                None,
                path,
                format,
                &self.job,
            ),
        }
    }

    pub(crate) fn draft_split(&self, folder: &Path, format: SurfaceFormat) -> Result<Drafted> {
        self.protect_inputs(folder)?;
        let (draft, own) = (
            surfaces::draft_folder(folder)?,
            self.own(self.has_normals && format != SurfaceFormat::Stl, 0)?,
        );
        surfaces::write_each(&own, draft.path(), format, &self.job)
            .in_file(folder)
            .map(|warnings| (draft, warnings))
    }

    pub(crate) fn draft_table(&self, path: &Path) -> Result<Draft> {
        self.protect_inputs(path)?;
        surfaces::draft_table(&self.table()?, &self.walls.surface.look.of(&self.walls.order), path)
    }

    pub(crate) fn draft_picture(&self, view: &View, path: &Path) -> Result<Draft> {
        self.protect_inputs(path)?;
        view.0.check()?;
        let own = self.own(true, view.bytes(&self.colouring))?;
        Painting::of(&own, &self.description, view, &self.colouring, &self.job)?.draft(path)
    }
}

impl fmt::Debug for LabelSurfaces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LabelSurfaces")
            .field("labels", &self.walls.order.len())
            .field("triangles", &self.triangles())
            .finish_non_exhaustive()
    }
}
