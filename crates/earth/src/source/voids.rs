//! Finds the void leaves of a gridded model.

use octweave_base::Result;
use octweave_mesh::VoidTest;
use octweave_tree::{Cell, Domain};
use octweave_volume::{AxisCache, AxisPosition, TileReader};

use super::loaded::Loaded;
use super::topography_sampler::TopographySampler;
use super::void_policy::VOID;

/// Finds the leaves whose centres are in the air, or whose values would be interpolated from a void
/// sample.
pub(crate) struct Voids<'a> {
    loaded: &'a Loaded<'a>,
    domain: &'a Domain,
    speeds: Option<TileReader<'a>>,
    topography: Option<TopographySampler<'a>>,
    places: [AxisCache<AxisPosition>; 3],
}

impl<'a> Voids<'a> {
    pub fn new(loaded: &'a Loaded, domain: &'a Domain) -> Self {
        let speeds = loaded.has_void_samples().then(|| loaded.tiles(loaded.speed));
        Self {
            loaded,
            domain,
            speeds,
            topography: TopographySampler::new(loaded, domain),
            places: Default::default(),
        }
    }
}

impl VoidTest for Voids<'_> {
    fn is_void(&mut self, Cell { index, level }: Cell) -> Result<bool> {
        let centre =
            |axis: usize| self.domain.coordinate(axis, level, f64::from(index[axis]) + 0.5);
        let mut lift = None;
        if let Some(topography) = &mut self.topography {
            let height = topography.height(level, [index[0], index[1]]);
            topography.check()?;
            if centre(2) > height {
                return Ok(true);
            }
            lift = topography.lifts_model().then_some(height);
        }
        let Some(speeds) = &mut self.speeds else { return Ok(false) };
        let axes = &self.loaded.model.axes;
        let mut places = [0, 1, 2].map(|axis| {
            *self.places[axis].get(level, index[axis], || axes[axis].locate(centre(axis)))
        });
        if let Some(lift) = lift {
            places[2] = axes[2].locate(centre(2) - lift);
        }
        let is_void = speeds.corners(places).contains(&VOID);
        speeds.check().map(|()| is_void)
    }
}
