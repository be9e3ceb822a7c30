//! From a volume to a finished surface.

use std::sync::OnceLock;
use std::time::Instant;

use octweave_base::{Error, Result};
use octweave_iso::{Extraction, SlabReader, Threshold, samples_in};
use octweave_volume::Description;

use super::options::Iso;
use super::surface::Surface;
use super::volume::Volume;

impl Volume<'_> {
    /// Extracts surfaces on all cores. A sample is inside if its value is at least the isovalue.
    ///
    /// Every edge is in exactly two triangles, except at the border and beside NaN. The triangles do
    /// not depend on the threads, the budget, the memory order or an index.
    ///
    /// # Errors
    /// If an option is out of range, the volume or the box has no cells, reading fails, or the budget
    /// is too small. Finishing needs each sheet in memory.
    pub fn isosurface(&self, iso: &Iso) -> Result<Surface> {
        let started = Instant::now();
        let extract = |slabs: SlabReader| {
            let read = started.elapsed().as_secs_f64();
            let mut surface = self.extract(iso, &slabs, slabs.room)?;
            surface.seconds[0] += read;
            Ok(surface)
        };
        self.slabs_for(iso, Extraction::least_memory)
            .and_then(extract)
            .map_err(|error| self.with_file(error))
    }

    /// Names the volume's file in an error that is about the volume.
    pub(crate) fn with_file(&self, error: Error) -> Error {
        match &self.path {
            Some(path) if error.kind() != octweave_base::ErrorKind::Argument => error.in_file(path),
            _ => error,
        }
    }

    /// The samples that the options ask for, placed as they ask.
    pub(crate) fn slabs_for(
        &self,
        iso: &Iso,
        least: impl FnOnce(&Description) -> u64,
    ) -> Result<SlabReader<'_>> {
        iso.check()?;
        if self.shape().contains(&1) {
            let [x, y, z] = self.shape();
            return Err(Error::input(format!("{x} × {y} × {z} samples have no cells between them"))
                .with_hint("a surface needs at least two samples along each axis; give the whole stack of slices, and see that they were not saved as frames or colour channels"));
        }
        let part = iso.region.map(|region| samples_in(&self.description, region)).transpose()?;
        let mut slabs = self.slabs_in(&iso.colouring.job(&self.job), part, least)?;
        if iso.scale != 1.0 {
            slabs.description.placement = slabs.description.placement.scaled(iso.scale);
            slabs.description.check()?;
        }
        Ok(slabs)
    }

    pub(crate) fn extract(&self, iso: &Iso, slabs: &SlabReader, room: u64) -> Result<Surface> {
        let (started, job) = (Instant::now(), &self.job);

        let mut extraction = Extraction::new(&slabs.description, &iso.request, room, job);
        let may_face_inward = OnceLock::new();
        let share = extraction.add_all(slabs, &|slab| {
            let is_inside = |threshold: &Threshold| slab.starts_inside(*threshold);
            if slab.layers.start == 0 {
                may_face_inward.get_or_init(|| iso.request.thresholds.iter().any(is_inside));
            }
        })?;
        let (mut inner, crossings) = extraction.finish();
        let swept = started.elapsed().as_secs_f64();
        if iso.request.close {
            inner.set_cap_planes(&slabs.description);
        }
        // The index and the grid stay in memory.
        let mut rest = job.clone();
        rest.reserve = slabs.held;
        let dropped = if iso.largest_component { inner.keep_largest_component(&rest)? } else { 0 };
        inner.smooth(iso.smooth, &rest)?;
        let (mut kept, mut distortion) = (1.0, 0.0);
        if iso.decimate < 1.0 {
            let area = inner.measure(job)?.area;
            kept = inner.decimate(iso.decimate, &rest)?;
            distortion = (inner.measure(job)?.area / area - 1.0).abs();
        }
        inner.labels =
            iso.request.thresholds.iter().filter_map(|threshold| threshold.id()).collect();
        let mut warnings = Vec::new();
        inner.look = iso.colouring.look(
            &iso.named_labels(),
            (&self.description, iso.scale),
            &|each| inner.each_point(each),
            &mut warnings,
        )?;
        let seconds =
            [swept * (1.0 - share), swept * share, started.elapsed().as_secs_f64() - swept];
        Ok(Surface {
            inner,
            crossings,
            job: job.clone(),
            inputs: [&self.files[..], &iso.colouring.files].concat(),
            warnings,
            may_face_inward: may_face_inward.get() == Some(&true),
            dropped,
            kept,
            distortion,
            seconds,
        })
    }
}
