//! A mesh in numbers.

use std::collections::BTreeMap;

use octweave_earth::Quality;
use octweave_mesh::{LabelReport, Report, Seconds};
use octweave_store::{FORMAT_VERSION, Field, Header, SHARDED_VERSION, Store, Tally};
use octweave_tree::{Balance, Counts, Domain};

use crate::warnings::Warnings;

/// What a mesh holds and, straight after a build, what the build found.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) header: Header,
    counts: Counts,
    bytes: u64,
    shards: Option<usize>,
    pub(crate) is_dry_run: bool,
    pub(crate) build: Option<BuildFacts>,
}

/// What a build found, beyond what the file keeps.
#[derive(Clone, Debug)]
pub(crate) struct BuildFacts {
    quality: Option<Quality>,
    pub labels: Option<LabelReport>,
    /// After a search for the best roots, the elements that the default ones give.
    pub default_elements: Option<u64>,
    pub spilled_bytes: u64,
    pub warnings: Warnings,
    pub seconds: Seconds,
}

impl From<Report> for BuildFacts {
    fn from(report: Report) -> Self {
        let findings = report.findings.as_deref();
        Self {
            quality: findings.and_then(|found| found.downcast_ref().copied()),
            labels: findings.and_then(|found| found.downcast_ref().cloned()),
            default_elements: report.default_elements,
            spilled_bytes: report.spilled,
            warnings: report.warnings.into(),
            seconds: report.seconds,
        }
    }
}

impl Summary {
    pub(crate) fn stored(store: &Store) -> Self {
        let header = store.header().clone();
        Self {
            header,
            counts: store.counts(),
            bytes: store.bytes(),
            shards: store.shards(),
            is_dry_run: false,
            build: None,
        }
    }

    pub(crate) fn built(report: Report, is_dry_run: bool) -> Self {
        let Report { counts, bytes, shards, .. } = report;
        Self {
            header: report.header.clone(),
            counts,
            bytes,
            shards,
            is_dry_run,
            build: Some(report.into()),
        }
    }

    /// The domain, with the roots that were used.
    pub fn domain(&self) -> &Domain {
        &self.header.domain
    }

    /// The map from longitude and latitude to x and y, as text that a [`Projection`] parses from.
    ///
    /// [`Projection`]: octweave_geometry::Projection
    pub fn projection(&self) -> Option<&str> {
        self.header.projection.as_deref()
    }

    /// The balance.
    pub fn balance(&self) -> Balance {
        self.header.balance
    }

    /// The values that each element carries.
    pub fn fields(&self) -> &[Field] {
        &self.header.fields
    }

    /// The values that each node carries.
    pub fn node_fields(&self) -> &[Field] {
        &self.header.node_fields
    }

    /// Whether an edit has changed the shape since it was balanced. The balance is then
    /// [`Balance::None`], and there are no nodes.
    pub fn is_stale(&self) -> bool {
        self.header.is_stale
    }

    /// The user's notes, by key.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.header.metadata
    }

    /// The octants with values that are not leaves.
    pub fn interior_octants(&self) -> u64 {
        self.header.interior.values().map(Tally::count).fold(0, u64::wrapping_add)
    }

    /// The leaves that are not void.
    pub fn elements(&self) -> u64 {
        self.counts.elements
    }

    /// Each level that has elements, with their number, coarsest first.
    pub fn levels(&self) -> Vec<(u8, u64)> {
        (0..).zip(self.header.tally.levels).filter(|(_, elements)| *elements > 0).collect()
    }

    /// The distinct corners of elements, hanging ones included. `None` without edge or corner
    /// balance.
    pub fn nodes(&self) -> Option<u64> {
        self.header.has_nodes().then_some(self.counts.nodes)
    }

    /// The nodes in the middle of an element's edge.
    pub fn hanging_edge(&self) -> Option<u64> {
        self.header.has_nodes().then_some(self.counts.hanging_edge)
    }

    /// The nodes in the middle of an element's face.
    pub fn hanging_face(&self) -> Option<u64> {
        self.header.has_nodes().then_some(self.counts.hanging_face)
    }

    /// A hash of the domain, the elements and their values. `None` after a dry run.
    pub fn digest(&self) -> Option<String> {
        (!self.is_dry_run).then(|| self.header.digest())
    }

    /// The size of the file, or of all in its folder. After a dry run it is an estimate.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The number of shards, unless it is one file.
    pub fn shards(&self) -> Option<usize> {
        self.shards
    }

    /// The version of the format: 1 for a file, and 2 for a folder of shards.
    pub fn format_version(&self) -> u32 {
        self.shards.map_or(FORMAT_VERSION, |_| SHARDED_VERSION)
    }

    /// The shortest edge of any element.
    pub fn min_edge(&self) -> Option<f64> {
        let size = self.domain().cell_size(self.levels().last()?.0);
        size[..self.domain().dimension()].iter().copied().reduce(f64::min)
    }

    /// After building from a velocity model: the elements whose Vs was raised to the floor.
    pub fn raised_elements(&self) -> Option<u64> {
        Some(self.build.as_ref()?.quality?.raised)
    }

    /// After building from a velocity model with Vp: the least of an element's shortest edge over
    /// its Vp, in seconds. An explicit solver's time step is proportional to it.
    pub fn time_step(&self) -> Option<f64> {
        Some(self.build.as_ref()?.quality?.time_step).filter(|step| step.is_finite())
    }

    /// After building from a velocity model with Vp: the longest step in seconds at which central
    /// differences with lumped mass are sure to be stable. For a cube it is `h / sqrt(3 Vp² - 4 Vs²)`.
    pub fn stable_time_step(&self) -> Option<f64> {
        Some(self.build.as_ref()?.quality?.stable_time_step).filter(|step| step.is_finite())
    }

    /// After building with topography: the greatest and the mean height between the top of the mesh
    /// and the ground, at 128 × 128 points.
    pub fn ground_error(&self) -> Option<[f64; 2]> {
        Some(self.build.as_ref()?.quality?.staircase).filter(|errors| errors[0] >= 0.0)
    }

    /// After building from a velocity model: the highest frequency that every element resolves.
    /// Up to 0.1% above `fmax` is given as `fmax`.
    pub fn resolved_frequency(&self) -> Option<f64> {
        Some(self.build.as_ref()?.quality?.resolved).filter(|hertz| hertz.is_finite())
    }

    /// After building from a label image: each label's elements and volume, rising by label. `None`
    /// after a dry run, and with more than 20,000 labels.
    pub fn labels(&self) -> Option<&[octweave_mesh::LabelCount]> {
        self.label_report()?.counts.as_deref()
    }

    /// After building from the largest component of a label image: what was left out.
    pub fn dropped(&self) -> Option<octweave_mesh::Dropped> {
        self.label_report()?.dropped
    }

    /// After building from a grey image: the value from which its voxels have label 1.
    pub fn threshold(&self) -> Option<f64> {
        self.label_report()?.threshold
    }

    pub(crate) fn label_report(&self) -> Option<&octweave_mesh::LabelReport> {
        self.build.as_ref()?.labels.as_ref()
    }

    /// After a build: where its time went.
    pub fn seconds(&self) -> Option<Seconds> {
        Some(self.build.as_ref()?.seconds)
    }

    /// After a build: what was assumed, or could not be met.
    pub fn warnings(&self) -> &[String] {
        self.build.as_ref().map_or(&[], |build| &build.warnings.texts)
    }
}
