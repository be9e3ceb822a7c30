//! Meshes from sources that another language holds.

use std::sync::Arc;

use octweave_earth::Arrays;
use octweave_mesh::{CellList, default_roots};
use octweave_volume::Samples;

use crate::commands::ModelOptions;
use crate::mesh::model::ModelInput;
use crate::{Domain, Mesher, Octant, Resources, Result};

/// A box with the fewest roots that are nearly cubic.
pub fn cubic_domain(min: &[f64], max: &[f64]) -> Result<Domain> {
    Domain::new(min, max, &vec![1; min.len()])?;
    let sides = Vec::from_iter(min.iter().zip(max).map(|(min, max)| max - min));
    Domain::new(min, max, &default_roots(&sides))
}

/// The mesher of a model in memory: the coordinates along x, y and z (which is up), and variables
/// with a sample for each point. All are in SI units unless the options give others.
pub fn model_from_arrays(
    axes: [Vec<f64>; 3],
    variables: Vec<(String, Arc<dyn Samples>)>,
    options: &ModelOptions,
    region: Option<&[f64]>,
    resources: &Resources,
) -> Result<Mesher<'static>> {
    Mesher::from_model(&options.model(
        ModelInput::Arrays(Arrays { axes, variables }),
        region,
        resources,
    )?)
}

/// A list of cells that a function supplies.
struct Streamed<F>(F);

impl<F: Fn(&mut dyn FnMut(Octant) -> Result<()>) -> Result<()> + Sync> CellList for Streamed<F> {
    fn for_each(&self, each: &mut dyn FnMut(Octant) -> Result<()>) -> Result<()> {
        self.0(each)
    }
}

/// Makes a mesher split just enough for each cell that `list` passes on to exist.
pub fn stream_cells<'a>(
    mesher: &mut Mesher<'a>,
    list: impl Fn(&mut dyn FnMut(Octant) -> Result<()>) -> Result<()> + Sync + 'a,
) {
    mesher.plan.cells.push(Box::new(Streamed(list)));
}
