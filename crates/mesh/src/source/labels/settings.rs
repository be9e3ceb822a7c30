//! A label image to mesh: its voxels, its settings and its roots.

use std::ops::Range;
use std::path::PathBuf;

use octweave_base::vector::scale;
use octweave_base::{Error, Job, Result, message, option};
use octweave_store::{Field, FieldType};
use octweave_tree::Domain;
use octweave_volume::{Description, Placement, apply, steps};

/// The samples of an image.
pub trait Voxels: Sync {
    /// Visits the planes of a box in memory order, some at a time. The caller needs `taken` bytes
    /// of the budget for itself.
    fn scan(
        &self,
        part: [Range<usize>; 3],
        taken: u64,
        job: &Job,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()>;
}

/// How an image becomes a mesh.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LabelSettings {
    /// The grey value from which a voxel has label 1. Without it, the values are the labels.
    pub threshold: Option<f64>,
    /// Whether that value is still to be found, by Otsu's method.
    pub otsu: bool,
    /// The sigma, in voxels, of a filter that comes before the threshold.
    pub gaussian: Option<f64>,
    /// The voxels this near to another label stay single elements.
    pub skin: Option<u32>,
    /// Whether label 0 gives elements.
    pub keep_background: bool,
    /// The most voxels along an element's edge.
    pub max_size: Option<u32>,
    /// Whether to void all but the largest face-connected piece.
    pub largest_component: bool,
}

/// An image to mesh.
pub struct Labels<'a> {
    /// Its samples.
    pub voxels: Box<dyn Voxels + 'a>,
    /// All of it.
    pub description: Description,
    /// The box of it to mesh.
    pub part: [Range<usize>; 3],
    /// The files that it is read from.
    pub files: Vec<PathBuf>,
    /// What to make of it.
    pub settings: LabelSettings,
}

impl Labels<'_> {
    pub(super) fn shape(&self) -> [usize; 3] {
        self.part.each_ref().map(Range::len)
    }

    /// A root has `1 << root_height` voxels a side: the most that pad no axis by over an eighth.
    pub(super) fn root_height(&self) -> i32 {
        let fits =
            |side: usize, n: usize| side < 2 * n && n.next_multiple_of(side) - n <= n.div_ceil(8);
        let fits_all = |height: &i32| self.shape().iter().all(|n| fits(1 << height, *n));
        (1..=24).rfind(fits_all).unwrap_or(0)
    }

    /// The roots that cover the voxels, each of which is centred on its sample.
    pub fn domain(&self) -> Result<Domain> {
        let map = match &self.description.placement {
            Placement::Regular(map) => map,
            Placement::Rectilinear(..) => {
                return Err(Error::input(
                    "its samples are unevenly spaced, and voxels must be alike",
                )
                .with_hint(message![
                    "resample it, or give ",
                    option("spacing"),
                    " to take it as evenly spaced"
                ]));
            }
            Placement::Curvilinear(_) => {
                return Err(Error::input("its grid is curvilinear, and voxels must be alike")
                    .with_hint("resample it on a regular grid"));
            }
        };
        let side = 1 << self.root_height();
        let roots = self.shape().map(|n| n.div_ceil(side));
        let edges = [0, 1, 2].map(|axis| scale(steps(map)[axis], (roots[axis] * side) as f64));
        let origin = apply(map, self.part.each_ref().map(|part| part.start as f64 - 0.5));
        Domain::affine(origin, &edges, &roots.map(|count| count as u32))
    }

    /// The mesh's fields. Whether labels need all 32 bits is known only once they are read.
    pub(super) fn fields_for(&self, is_unsigned: bool) -> Result<Vec<Field>> {
        let label = Field::new("label", if is_unsigned { FieldType::U32 } else { FieldType::I32 });
        let grey = self.settings.threshold.map(|_| Field::new("grey", FieldType::F64));
        [label].into_iter().chain(grey).collect()
    }
}
