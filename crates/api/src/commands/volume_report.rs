//! The parts of reports that describe a volume and its index.

use std::collections::BTreeMap;
use std::path::Path;

use octweave_base::Job;
use octweave_base::vector::length;
use octweave_iso::StoredIndex;
use octweave_read_volumes::VolumeOptions;
use octweave_volume::{Description, Histogram, Placement, PlaneSource, steps};
use serde::Serialize;
use serde_json::Number;

use super::common::Extent;
use crate::{IndexSummary, Resources, Result, Volume, VolumeReader};

/// Reads the header of a volume file, a folder of slices or a stored index.
pub fn open_volume(
    path: &Path,
    options: &VolumeOptions,
    resources: &Resources,
) -> Result<Volume<'static>> {
    VolumeReader { options: options.clone(), resources: resources.clone() }.open(path)
}

/// The unit and the anatomical convention of the coordinates.
#[derive(Serialize)]
pub struct WorldReport {
    pub units: Option<String>,
    pub space: Option<String>,
}

impl WorldReport {
    pub(super) fn of(Description { units, space, .. }: &Description) -> Self {
        Self { units: units.clone(), space: space.map(|space| space.to_string()) }
    }
}

/// A histogram of the samples and, for a label image, the count of each label.
#[derive(Serialize)]
pub struct HistogramReport {
    pub histogram: Bins,
    /// Each value with its count, if the values are a few whole numbers.
    pub labels: Option<BTreeMap<i128, u64>>,
}

/// A histogram's edges and counts.
#[derive(Serialize)]
pub struct Bins {
    pub edges: Vec<f64>,
    pub counts: Vec<u64>,
}

impl From<Histogram> for HistogramReport {
    fn from(Histogram { edges, counts, labels, .. }: Histogram) -> Self {
        Self { histogram: Bins { edges, counts }, labels }
    }
}

/// The linear map from stored samples to values.
#[derive(Serialize)]
pub struct ScalingReport {
    pub slope: f64,
    pub intercept: f64,
}

/// A volume's shape, place and values.
#[derive(Serialize)]
pub struct SamplesReport {
    pub shape: [usize; 3],
    pub dtype: String,
    pub min: Option<Number>,
    pub max: Option<Number>,
    pub missing: u64,
    pub infinite: u64,
    pub scaling: ScalingReport,
    pub grid: &'static str,
    pub spacing: Option<[f64; 3]>,
    pub index_to_world: Option<[[f64; 4]; 4]>,
    #[serde(flatten)]
    pub world: WorldReport,
    pub bounds: Extent,
    #[serde(flatten)]
    pub histogram: HistogramReport,
    #[serde(skip)]
    pub sample_bytes: u64,
}

impl SamplesReport {
    /// Reads all samples.
    pub(super) fn of(
        description: &Description,
        source: &dyn PlaneSource,
        job: &Job,
    ) -> Result<Self> {
        let Description { shape, kind, scaling, ref placement, .. } = *description;
        let (found, map) = (Histogram::of(description, source, job)?, placement.mean_affine());
        let [min, max] = [0, 1].map(|end| match found.whole_range {
            Some(range) if range[end].unsigned_abs() >= 1 << 53 => Number::from_i128(range[end]),
            _ => Number::from_f64(found.range?[end]),
        });
        Ok(Self {
            shape,
            dtype: kind.to_string(),
            min,
            max,
            missing: found.missing,
            infinite: found.infinite,
            scaling: ScalingReport { slope: scaling.slope, intercept: scaling.intercept },
            grid: match placement {
                Placement::Regular(_) => "regular",
                Placement::Rectilinear(..) => "rectilinear",
                Placement::Curvilinear(_) => "curvilinear",
            },
            spacing: map.map(|map| steps(&map).map(length)),
            index_to_world: map.map(|[x, y, z]| [x, y, z, [0.0, 0.0, 0.0, 1.0]]),
            world: WorldReport::of(description),
            bounds: Extent::new(placement.bounds(shape), 3),
            histogram: found.into(),
            sample_bytes: description.bytes(),
        })
    }
}

/// The min-max octree of a stored index.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "index")]
pub struct OctreeReport {
    /// Only `index` gives it here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<[usize; 3]>,
    pub leaf: usize,
    pub nodes: u64,
    pub nodes_by_depth: Vec<u64>,
    pub format_version: u32,
    /// The file's.
    pub bytes: u64,
    #[serde(skip)]
    pub octree_bytes: u64,
}

impl OctreeReport {
    pub(super) fn of(summary: IndexSummary, bytes: u64) -> Self {
        let IndexSummary { leaf, nodes_by_depth, bytes: octree_bytes } = summary;
        let (nodes, format_version) = (nodes_by_depth.iter().sum(), octweave_store::FORMAT_VERSION);
        Self { shape: None, leaf, nodes, nodes_by_depth, format_version, bytes, octree_bytes }
    }

    pub(super) fn of_stored(index: &StoredIndex) -> Self {
        Self::of(IndexSummary::of(&index.description, index.leaf), index.bytes())
    }
}

/// Opens the second volume of `iso`, whose flags start with `sample`.
pub fn open_sample(
    path: &Path,
    options: &VolumeOptions,
    resources: &Resources,
) -> Result<Volume<'static>> {
    let mut volume = open_volume(path, options, resources)?;
    volume.warnings.messages.iter_mut().for_each(|warning| warning.prefix_options("sample_"));
    Ok(volume)
}
