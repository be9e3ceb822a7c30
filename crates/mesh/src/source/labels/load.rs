//! Loads a label image for the mesher.

use std::path::PathBuf;

use octweave_base::{Job, Result};
use octweave_store::Field;
use octweave_tree::Domain;

use super::census::Dropped;
use super::image::Image;
use super::probe::LoadedLabels;
use super::settings::{LabelSettings, Labels};
use super::{census, pieces, read};
use crate::{LoadedSource, MemoryNeeds, RootChoice, Source, SourceBudget};

impl Labels<'_> {
    /// The memory that it takes with every brick on disk.
    fn index_bytes(&self) -> u64 {
        Image::index_bytes(self.shape()) + census::BYTES
    }
}

impl Source for Labels<'_> {
    fn fields(&self) -> Result<Vec<Field>> {
        self.fields_for(false)
    }

    fn memory(&self) -> MemoryNeeds {
        MemoryNeeds::cached(self.index_bytes())
    }

    fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn root_choice(&self) -> RootChoice {
        RootChoice::Fixed
    }

    fn load(
        &self,
        _: &Domain,
        budget: &SourceBudget,
        job: &Job,
    ) -> Result<Box<dyn LoadedSource + '_>> {
        let mut image = Image::new(self.shape(), job.spill(budget.cache()));
        let taken = self.index_bytes() + budget.cache();
        let is_unsigned = read::read(self, &mut image, taken, job)?;
        let dropped = match self.settings {
            LabelSettings { largest_component: false, .. } => None,
            // With its background, an image is one connected piece.
            LabelSettings { keep_background: true, .. } => Some(Dropped::default()),
            _ => Some(pieces::keep_largest(&mut image, taken, job)?),
        };
        image.raise_pyramid();
        Ok(Box::new(LoadedLabels::new(self, image, is_unsigned, dropped)))
    }
}
