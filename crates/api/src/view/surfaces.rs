//! A volume with coarse copies of it, so that a surface has as much detail as its triangles allow.

use std::sync::Arc;

use octweave_base::vector::Vector;
use octweave_base::{ErrorKind, Job, Result};
use octweave_plot::detail::{Census, coarse_copy, coarse_shape};

use super::packet::Packet;
use super::query::Query;
use crate::iso::{SampleStorage, Shared};
use crate::{Iso, Sheet, Volume, Walls};

/// The most samples in a preview.
const PREVIEW_SAMPLES: usize = 2_200_000;

/// A volume of fewer samples is fast enough to be its own preview.
const QUICK_SAMPLES: usize = 1 << 24;

/// The memory for a triangle, in the extraction and in the answer.
const TRIANGLE_BYTES: u64 = 100;

/// The passes that take the steps of the voxels out of labels' walls.
pub(super) const SMOOTHING: u32 = 10;

/// A volume that was opened here, or the caller's.
pub(super) enum Held<'a> {
    Own(Box<Volume<'static>>),
    Lent(&'a Volume<'a>),
}

/// A copy of every so many samples.
type Coarse = (usize, Arc<Volume<'static>>);

pub(super) struct Pyramid<'a> {
    held: Held<'a>,
    /// Only a large volume has one.
    preview: Option<Coarse>,
    /// The last other copy that a surface took.
    recent: Option<Coarse>,
}

/// A surface's sheets, or only its number of triangles if that is too great.
type Extracted = std::result::Result<Vec<Sheet>, u64>;

fn samples_in(shape: [usize; 3]) -> usize {
    shape.into_iter().fold(1, usize::saturating_mul)
}

fn extract(
    volume: &Volume,
    value: Option<f64>,
    within: Option<[Vector; 2]>,
    most: u64,
) -> Result<Extracted> {
    let found = match value {
        Some(value) => {
            let iso = within.iter().fold(Iso::values([value]), |iso, [a, b]| iso.within(*a, *b));
            volume.isosurface(&iso).and_then(|surface| match surface.triangles() {
                count if count > most => Ok(Err(count)),
                _ => surface.into_sheets().map(Ok),
            })
        }
        None => {
            let walls = within.iter().fold(Walls::all(), |walls, [a, b]| walls.within(*a, *b));
            // A wall is drawn once for each of its labels.
            volume.label_surfaces(&walls.smooth(SMOOTHING)).and_then(|all| {
                match 2 * all.triangles() {
                    count if count > most => Ok(Err(count)),
                    _ => all.sheets().map(Ok),
                }
            })
        }
    };
    match found {
        // The box holds no cell. Any other fault of this kind has shown in the whole surface.
        Err(error)
            if within.is_some()
                && matches!(error.kind(), ErrorKind::Argument | ErrorKind::Input) =>
        {
            Ok(Ok(Vec::new()))
        }
        other => other,
    }
}

/// The sheets as one mesh. With labels, each vertex has its label's place in their list.
fn packed(sheets: Vec<Sheet>, labels: Option<&Census>, origin: Vector) -> Packet {
    let (mut positions, mut normals, mut places, mut triangles) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for sheet in sheets {
        let (first, place) = (positions.len() as u32, labels.map(|all| all.place(sheet.label())));
        sheet.piece.compact_into(origin, &mut positions, &mut normals);
        places
            .extend(place.into_iter().flat_map(|own| vec![own as f32; sheet.piece.points.count()]));
        if first == 0 {
            triangles = sheet.piece.triangles;
        } else {
            triangles.extend(sheet.piece.triangles.iter().map(|own| own.map(|n| n + first)));
        }
    }
    Packet::new(serde_json::json!({ "origin": origin }))
        .with("positions", "f32", positions)
        .with("normals", "i8", normals)
        .with("values", "f32", places)
        .with("triangles", "u32", triangles)
}

impl<'a> Pyramid<'a> {
    /// Loads and indexes an opened volume if it takes under half of what the budget has left.
    pub fn new(mut held: Held<'a>, job: &Job) -> Result<Self> {
        if let Held::Own(volume) = &mut held {
            volume.job = job.clone();
            if volume.description.bytes() < job.memory.saturating_sub(job.reserve) / 2 {
                volume.index(Volume::DEFAULT_LEAF)?;
            }
        }
        let mut all = Self { held, preview: None, recent: None };
        let shape = all.whole().shape();
        if samples_in(shape) > QUICK_SAMPLES || !all.is_resident() {
            let is_small = |step: &usize| samples_in(coarse_shape(shape, *step)) <= PREVIEW_SAMPLES;
            let step = (1..).find(is_small).unwrap_or(1);
            all.preview = Some((step, all.copy(step, job)?));
        }
        Ok(all)
    }

    pub fn whole(&self) -> &Volume<'a> {
        match &self.held {
            Held::Own(volume) => volume,
            Held::Lent(volume) => volume,
        }
    }

    pub fn is_resident(&self) -> bool {
        matches!(self.whole().data, SampleStorage::Loaded(_) | SampleStorage::Borrowed(_))
    }

    /// The preview, or the whole of a small volume.
    pub fn quick(&self) -> &Volume<'a> {
        self.preview.as_ref().map_or(self.whole(), |(_, copy)| copy)
    }

    pub fn bytes(&self) -> u64 {
        let copies = self.preview.iter().chain(&self.recent).map(|(_, copy)| &**copy);
        let loaded =
            copies.chain([self.whole()]).filter(|one| matches!(one.data, SampleStorage::Loaded(_)));
        loaded.map(|volume| volume.description.bytes()).sum()
    }

    fn copy(&self, step: usize, job: &Job) -> Result<Arc<Volume<'static>>> {
        let whole = self.whole();
        let (description, samples) =
            coarse_copy(&whole.description, &Shared::new(whole), step, job)?;
        let mut copy = Volume::new(description, SampleStorage::Loaded(samples), whole.job.clone());
        copy.index(Volume::DEFAULT_LEAF)?;
        Ok(Arc::new(copy))
    }

    /// The copy with this step, or with a greater one if that would not fit in the budget.
    fn coarse(&mut self, step: usize, job: &Job) -> Result<Coarse> {
        let (shape, size) = (self.whole().shape(), self.whole().sample_type().size());
        let room = job.memory.saturating_sub(job.reserve) as usize / 4;
        let fits = |step: &usize| {
            samples_in(coarse_shape(shape, *step)) <= (room / size).max(PREVIEW_SAMPLES)
        };
        let step = (step..).find(fits).unwrap_or(step);
        if let Some(known) = self.preview.iter().chain(&self.recent).find(|own| own.0 == step) {
            return Ok(known.clone());
        }
        self.recent = None;
        let copy = self.copy(step, job)?;
        Ok(self.recent.insert((step, copy)).clone())
    }

    /// An isosurface, or with `labels` their walls.
    pub fn surface(
        &mut self,
        query: &Query,
        labels: Option<&Census>,
        origin: Vector,
        job: &Job,
    ) -> Result<Packet> {
        let value = query.values.first().copied().filter(|_| labels.is_none());
        if value.is_none() && labels.is_none() {
            return query.unanswerable();
        }
        let most =
            query.triangles.min(job.memory.saturating_sub(job.reserve) / 2 / TRIANGLE_BYTES).max(1);
        // Triangles go with the inverse square of the step.
        let step_for = |step: usize, count: u64| {
            (step as f64 * (count as f64 / most as f64).sqrt()).ceil() as usize
        };
        let mut step = self.preview.as_ref().map_or(1, |(step, _)| *step);
        if self.preview.is_some() && !query.rough {
            let count = extract(self.quick(), value, query.within, 0)?.err().unwrap_or(0);
            step = step_for(step, count).max(1);
        }
        loop {
            let coarse = (step > 1).then(|| self.coarse(step, job)).transpose()?;
            let (taken, volume) =
                coarse.as_ref().map_or((1, self.whole()), |(step, copy)| (*step, copy));
            let is_coarsest = coarse_shape(self.whole().shape(), usize::MAX) == volume.shape();
            match extract(volume, value, query.within, if is_coarsest { u64::MAX } else { most })? {
                Err(count) => step = step_for(taken, count).max(taken + 1),
                Ok(sheets) => {
                    let note =
                        format!("surfaces are drawn at 1/{taken} of the volume's resolution");
                    return Ok(packed(sheets, labels, origin).reduced((taken > 1).then_some(note)));
                }
            }
        }
    }
}
