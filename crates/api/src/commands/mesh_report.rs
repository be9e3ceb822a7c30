//! The parts of reports that describe a mesh.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Number, Value};

use super::common::{Extent, Outcome};
use crate::{Domain, Field, LabelCount, Seconds, Summary};

/// A domain's roots and bounds.
#[derive(Serialize)]
pub struct DomainReport {
    pub dimension: usize,
    pub roots: Vec<u32>,
    pub bounds: Extent,
    #[serde(skip)]
    pub root_size: Vec<f64>,
}

impl DomainReport {
    pub(super) fn of(domain: &Domain) -> Self {
        let axes = domain.dimension();
        let reach = |pick: fn(f64, f64) -> f64| {
            [0, 1, 2].map(|a| {
                domain.origin()[a]
                    + domain.edges().iter().map(|edge| pick(edge[a], 0.0)).sum::<f64>()
            })
        };
        Self {
            dimension: axes,
            roots: domain.roots()[..axes].to_vec(),
            bounds: Extent::new([reach(f64::min), reach(f64::max)], axes),
            root_size: domain.cell_size(0)[..axes].to_vec(),
        }
    }
}

/// A field's name and type.
#[derive(Serialize)]
pub struct FieldReport {
    pub name: String,
    pub r#type: String,
}

impl FieldReport {
    pub(super) fn of(field: &Field) -> Self {
        Self { name: field.name().to_owned(), r#type: field.kind().to_string() }
    }
}

/// A database's description and counts.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "database")]
pub struct DatabaseReport {
    #[serde(flatten)]
    pub domain: DomainReport,
    pub projection: Option<String>,
    pub balance: String,
    pub format_version: u32,
    pub shards: Option<usize>,
    pub bytes: u64,
    pub elements: u64,
    pub levels: BTreeMap<u8, u64>,
    pub nodes: Option<u64>,
    pub hanging_edge: Option<u64>,
    pub hanging_face: Option<u64>,
    pub min_edge: Option<f64>,
    pub fields: Vec<FieldReport>,
    pub node_fields: Vec<FieldReport>,
    pub interior_octants: u64,
    pub stale: bool,
    pub metadata: BTreeMap<String, String>,
    /// A dry run has none.
    pub digest: Option<String>,
    pub recipe: Value,
}

impl DatabaseReport {
    pub(super) fn of(summary: &Summary) -> Self {
        Self {
            domain: DomainReport::of(summary.domain()),
            projection: summary.projection().map(str::to_owned),
            balance: summary.balance().to_string(),
            format_version: summary.format_version(),
            shards: summary.shards(),
            bytes: summary.bytes(),
            elements: summary.elements(),
            levels: summary.levels().into_iter().collect(),
            nodes: summary.nodes(),
            hanging_edge: summary.hanging_edge(),
            hanging_face: summary.hanging_face(),
            min_edge: summary.min_edge(),
            fields: summary.fields().iter().map(FieldReport::of).collect(),
            node_fields: summary.node_fields().iter().map(FieldReport::of).collect(),
            interior_octants: summary.interior_octants(),
            stale: summary.is_stale(),
            metadata: summary.metadata().clone(),
            digest: summary.digest(),
            recipe: summary.header.recipe.clone(),
        }
    }
}

/// The label counts of a mesh made from an image.
#[derive(Serialize)]
pub struct LabelsReport {
    /// There is no table after a dry run, or with too many labels.
    pub labels: Option<BTreeMap<i64, LabelRow>>,
    pub units: Option<String>,
    pub threshold: Option<f64>,
    pub dropped_pieces: Option<u64>,
    pub dropped_voxels: Option<u64>,
    pub largest_element_voxels: Option<u32>,
}

/// The elements, voxels and volume of one label.
#[derive(Serialize)]
pub struct LabelRow {
    pub elements: u64,
    /// A whole number, unless some elements are smaller than a voxel.
    pub voxels: Option<Number>,
    pub volume: f64,
}

impl LabelsReport {
    fn of(summary: &Summary) -> Option<Self> {
        let found = summary.label_report()?;
        let row = |&LabelCount { label, elements, voxels, volume, .. }| {
            let voxels = if voxels.fract() == 0.0 {
                Some((voxels as u64).into())
            } else {
                Number::from_f64(voxels)
            };
            (label, LabelRow { elements, voxels, volume })
        };
        let coarsest = summary.levels().first().map(|(level, _)| *level);
        Some(Self {
            labels: found.counts.as_ref().map(|counts| counts.iter().map(row).collect()),
            units: summary.header.calibration.length_units.clone(),
            threshold: found.threshold,
            dropped_pieces: found.dropped.map(|dropped| dropped.pieces),
            dropped_voxels: found.dropped.map(|dropped| dropped.voxels),
            largest_element_voxels: coarsest
                .map(|level| 1 << found.voxel_level.saturating_sub(level)),
        })
    }
}

/// The timings and measures that only a build can give.
#[derive(Serialize)]
pub struct BuildReport {
    pub raised_elements: Option<u64>,
    pub time_step: Option<f64>,
    pub stable_time_step: Option<f64>,
    pub ground_error: Option<GroundError>,
    pub resolved_frequency: Option<f64>,
    pub default_roots_elements: Option<u64>,
    pub spilled_bytes: u64,
    pub seconds: BuildSeconds,
}

/// How far the top of the mesh is from the ground.
#[derive(Serialize)]
pub struct GroundError {
    pub max: f64,
    pub mean: f64,
}

/// The wall time of each step.
#[derive(Serialize)]
pub struct BuildSeconds {
    pub read: f64,
    pub construct: f64,
    pub balance: f64,
    pub extract: f64,
    pub store: f64,
    pub total: f64,
}

impl BuildReport {
    fn of(summary: &Summary) -> Option<Self> {
        let build = summary.build.as_ref()?;
        let Seconds { read, construct, balance, extract, store, total, .. } = build.seconds;
        Some(Self {
            raised_elements: summary.raised_elements(),
            time_step: summary.time_step(),
            stable_time_step: summary.stable_time_step(),
            ground_error: summary.ground_error().map(|[max, mean]| GroundError { max, mean }),
            resolved_frequency: summary.resolved_frequency(),
            default_roots_elements: build.default_elements,
            spilled_bytes: build.spilled_bytes,
            seconds: BuildSeconds { read, construct, balance, extract, store, total },
        })
    }
}

/// All that a [`Summary`] holds.
#[derive(Serialize)]
pub struct SummaryReport {
    #[serde(flatten)]
    pub database: DatabaseReport,
    #[serde(flatten)]
    pub labels: Option<LabelsReport>,
    #[serde(flatten)]
    pub build: Option<BuildReport>,
}

impl SummaryReport {
    /// The report, with the warnings of the build.
    pub fn of(summary: &Summary) -> Outcome<Self> {
        let (labels, build) = (LabelsReport::of(summary), BuildReport::of(summary));
        Outcome {
            report: Self { database: DatabaseReport::of(summary), labels, build },
            warnings: summary
                .build
                .iter()
                .flat_map(|build| &build.warnings.messages)
                .cloned()
                .collect(),
        }
    }
}
