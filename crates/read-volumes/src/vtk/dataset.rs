//! A structured dataset as the legacy and XML parsers describe it, and how it becomes a volume.

use std::collections::HashSet;
use std::sync::Arc;

use octweave_base::text::quoted;
use octweave_base::vector::{Vector, add, scale};
use octweave_base::{Error, Job, Result};
use octweave_volume::{
    Affine, Description, Placement, SampleType, apply, offset, positions, steps,
};

use crate::flat::FlatSamples;
use crate::header::{affine, checked_product};
use crate::keys::KeyValues;
use crate::samples::{for_each_number, require_memory_for_points};
use crate::stream::ByteStream;
use crate::{VolumeFile, VolumeOptions};

/// An array's name, type and location. Its values are read later.
pub(super) struct DataArray {
    pub name: String,
    pub kind: SampleType,
    pub components: usize,
    pub on_cells: bool,
    pub stream: ByteStream,
}

/// Checks that an array holds so many bytes, and returns the stream of its samples alone.
type Locate<'a> = &'a dyn Fn(&DataArray, u64) -> Result<ByteStream>;

/// The grid and the arrays of a legacy or XML file.
#[derive(Default)]
pub(super) struct Dataset {
    /// The points along each axis.
    pub shape: [usize; 3],
    /// For image data, the map from indices to the world.
    pub map: Option<Affine>,
    /// For other grids, one array of points or three arrays of coordinates.
    pub geometry: Vec<DataArray>,
    pub arrays: Vec<DataArray>,
    /// The name of the active scalars.
    pub active: Option<String>,
    pub big_endian: bool,
}

impl Dataset {
    /// Fails if the list of arrays has grown too long to hold.
    pub fn validate(&self) -> Result<()> {
        match self.arrays.len() + self.geometry.len() {
            ..=0x1_0000 => Ok(()),
            _ => Err(Error::limit("a VTK file may have 65,536 arrays")),
        }
    }

    /// Sets the shape from `extent`, and an image's map from `Origin`, `Spacing` and `Direction`.
    pub fn set_grid(&mut self, keys: &KeyValues, extent: [i32; 6], is_image: bool) -> Result<()> {
        let size = |a: usize| i64::from(extent[2 * a + 1]) - i64::from(extent[2 * a]) + 1;
        self.shape = [0, 1, 2].map(|a| size(a).max(0) as usize);
        Description::new(self.shape, SampleType::U8).check()?;
        let spacing =
            keys.numbers("Spacing")?.or(keys.numbers("ASPECT_RATIO")?).unwrap_or([1.0; 3]);
        let direction = keys.numbers("Direction")?.unwrap_or([1., 0., 0., 0., 1., 0., 0., 0., 1.]);
        let steps = [0, 1, 2]
            .map(|a| scale([direction[a], direction[3 + a], direction[6 + a]], spacing[a]));
        let map = affine(steps, keys.numbers("Origin")?.unwrap_or([0.0; 3]));
        let origin = apply(&map, [0, 2, 4].map(|a| extent[a].into()));
        self.map = is_image.then(|| affine(steps, origin));
        Ok(())
    }

    fn numbers(
        &self,
        array: &DataArray,
        count: usize,
        locate: Locate,
        job: &Job,
    ) -> Result<Vec<f64>> {
        let bytes = (count * array.kind.size()) as u64;
        let stream = locate(array, bytes)?;
        stream.require(bytes, job)?;
        let mut all = Vec::with_capacity(count);
        for_each_number(&stream, array.kind, self.big_endian, count, job, |x| all.push(x))?;
        Ok(all)
    }

    /// The placement of an array of this `shape`: the points, or for cell data the cells' centres.
    fn placement(&self, shape: [usize; 3], locate: Locate, job: &Job) -> Result<Placement> {
        let spans = [0, 1, 2].map(|a| self.shape[a] - shape[a] + 1);
        match (self.map, &self.geometry[..]) {
            (Some(map), _) => {
                let origin = apply(&map, spans.map(|span| (span - 1) as f64 / 2.0));
                Ok(Placement::Regular(affine(steps(&map), origin)))
            }
            (_, axes @ [_, _, _]) => {
                let [x, y, z] = [0, 1, 2].map(|a| {
                    let all = self.numbers(&axes[a], self.shape[a], locate, job)?;
                    let mean = |ends: &[f64]| ends.iter().sum::<f64>() / spans[a] as f64;
                    Ok::<_, Error>(all.windows(spans[a]).map(mean).collect())
                });
                Ok(Placement::from_axes([x?, y?, z?]))
            }
            (_, [points]) => {
                let count = checked_product(&self.shape)?;
                require_memory_for_points(count, job)?;
                let mut all: Vec<Vector> =
                    bytemuck::try_cast_vec(self.numbers(points, 3 * count, locate, job)?)
                        .map_err(|_| Error::limit("there is no room for the grid's points"))?;
                // A cell's index is never above those of its corners, so this works in place.
                for cell in positions([0; 3], shape).filter(|_| shape != self.shape) {
                    let corners = positions(cell, [0, 1, 2].map(|a| cell[a] + spans[a]));
                    let sum = corners.map(|at| all[offset(self.shape, at)]).fold([0.0; 3], add);
                    all[offset(shape, cell)] =
                        scale(sum, 1.0 / spans.iter().product::<usize>() as f64);
                }
                all.truncate(shape.iter().product());
                Ok(Placement::Curvilinear(Arc::new(all)))
            }
            _ => Err(Error::input("the grid's points or coordinates are missing")),
        }
    }

    pub fn open(
        self,
        format: &'static str,
        locate: Locate,
        options: &VolumeOptions,
        job: &Job,
    ) -> Result<VolumeFile> {
        if self.shape == [0; 3] {
            return Err(Error::input("the grid has no piece, and so no extent"));
        }
        let rank = |n: &usize| {
            let DataArray { name, components, on_cells, .. } = &self.arrays[*n];
            (
                name.starts_with("vtk"),
                Some(name) != self.active.as_ref(),
                *on_cells,
                *components > 1,
            )
        };
        let default = (0..self.arrays.len()).min_by_key(rank);
        let default = default.ok_or_else(|| Error::input("there are no values on the grid"))?;
        let on_points: HashSet<_> =
            self.arrays.iter().filter(|a| !a.on_cells).map(|a| &a.name).collect();
        let is_also_on_points = |array: &DataArray| on_points.contains(&array.name);
        let name = |a: &DataArray| {
            format!("{}{}", if a.on_cells && is_also_on_points(a) { "cell:" } else { "" }, a.name)
        };
        let names: Vec<_> = self.arrays.iter().map(name).collect();
        let chosen = options.chosen_variable(&names, default)?;
        let array = &self.arrays[chosen];
        let shape = self.shape.map(|n| (n - usize::from(array.on_cells)).max(1));
        let bytes =
            checked_product(&[checked_product(&shape)?, array.components, array.kind.size()])?;
        let stream = locate(array, bytes as u64).map_err(|error| error.at(quoted(&array.name)))?;
        let samples =
            FlatSamples { channels: array.components, ..FlatSamples::new(stream, self.big_endian) };
        let mut file = samples.open(format, Description::new(shape, array.kind), options, job)?;
        file.description.placement = self.placement(shape, locate, job)?;
        if names.iter().any(|name| name == "vtkGhostType") {
            file.warnings.push("blanking is ignored: hidden points keep their values".into());
        }
        Ok(file.with_variables(names, chosen))
    }
}
