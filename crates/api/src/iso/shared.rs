//! A volume that is owned, borrowed or shared, as a source of samples.

use std::borrow::Borrow;
use std::ops::Range;

use octweave_base::{Job, Result};
use octweave_iso::SlabReader;
use octweave_mesh::Voxels;

use super::volume::Volume;

/// Anything that holds a volume. Unlike [`Borrow`], it hides how long the volume's samples live.
trait Holder: Sync {
    fn volume(&self) -> &Volume<'_>;
}

/// A [`Holder`] of anything that can be borrowed as a volume.
struct Held<'a, T>(T, std::marker::PhantomData<&'a ()>);

impl<'a, T: Borrow<Volume<'a>> + Sync> Holder for Held<'a, T> {
    fn volume(&self) -> &Volume<'_> {
        self.0.borrow()
    }
}

/// A volume that is read as a label image or for a plot, whoever owns it.
pub(crate) struct Shared<'a>(Box<dyn Holder + 'a>);

impl<'a> Shared<'a> {
    pub fn new(volume: impl Borrow<Volume<'a>> + Sync + 'a) -> Self {
        Self(Box::new(Held(volume, std::marker::PhantomData)))
    }

    pub fn get(&self) -> &Volume<'_> {
        self.0.volume()
    }
}

impl Voxels for Shared<'_> {
    fn scan(
        &self,
        part: [Range<usize>; 3],
        taken: u64,
        job: &Job,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let volume = self.get();
        let slabs = SlabReader::new(
            &volume.description,
            volume.samples(),
            None,
            Some(part),
            |_| taken,
            job,
        )?;
        slabs.scan(job, |_, planes| visit(planes))
    }
}
