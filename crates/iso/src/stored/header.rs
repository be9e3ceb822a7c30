//! The description of a stored volume, as JSON.

use octweave_base::{Error, Result};
use octweave_volume::{Affine, Anatomy, Description, Leaves, Placement, Scaling};
use serde::{Deserialize, Serialize};

use super::bricks::BRICK;

/// The field names are part of the file format.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    kind: String,
    shape: [usize; 3],
    #[serde(rename = "type")]
    sample: String,
    z_fastest: bool,
    slope: f64,
    intercept: f64,
    grid: Grid,
    space: Option<String>,
    units: Option<String>,
    /// The least and greatest stored sample, as text, since they may be infinite.
    range: Option<[String; 2]>,
    pub leaf: usize,
    /// A whole brick's columns, rows and planes.
    pub brick: [usize; 3],
}

/// The kind of grid, without the [`coordinates`] that are stored apart.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Grid {
    Regular(Affine),
    Rectilinear(Affine),
    Curvilinear,
}

/// A grid's explicit coordinates, which are stored in database rows of their own.
pub(super) fn coordinates(placement: &Placement) -> std::borrow::Cow<'_, [f64]> {
    match placement {
        Placement::Regular(_) => Vec::new().into(),
        Placement::Rectilinear(_, axes) => axes.concat().into(),
        Placement::Curvilinear(points) => points.as_flattened().into(),
    }
}

impl Header {
    pub fn new(
        description: &Description,
        range: Option<[f64; 2]>,
        leaf: usize,
        brick: [usize; 3],
    ) -> Self {
        Self {
            kind: "volume".to_owned(),
            shape: description.shape,
            sample: description.kind.to_string(),
            z_fastest: description.z_fastest,
            slope: description.scaling.slope,
            intercept: description.scaling.intercept,
            grid: match description.placement {
                Placement::Regular(map) => Grid::Regular(map),
                Placement::Rectilinear(map, _) => Grid::Rectilinear(map),
                Placement::Curvilinear(_) => Grid::Curvilinear,
            },
            space: description.space.map(|space| space.to_string()),
            units: description.units.clone(),
            range: range.map(|range| range.map(|end| format!("{end:e}"))),
            leaf,
            brick,
        }
    }

    pub fn range(&self) -> Option<[f64; 2]> {
        let [low, high] = self.range.as_ref()?;
        Some([low.parse().ok()?, high.parse().ok()?])
    }

    /// The description with a default placement, since the real one needs the [`coordinates`].
    pub fn unplaced(&self) -> Result<Description> {
        Leaves::validate(self.leaf)?;
        if !self.brick.iter().all(|side| (1..=BRICK).contains(side)) {
            return Err(Error::damaged("its bricks have an impossible size"));
        }
        let is_named = |space: &Anatomy| self.space == Some(space.to_string());
        let description = Description {
            z_fastest: self.z_fastest,
            scaling: Scaling { slope: self.slope, intercept: self.intercept },
            space: [Anatomy::Ras, Anatomy::Lps].into_iter().find(is_named),
            units: self.units.clone(),
            ..Description::new(self.shape, self.sample.parse()?)
        };
        description.check().map(|()| description)
    }

    /// How many [`coordinates`] there are.
    pub fn coordinates(&self) -> usize {
        match self.grid {
            Grid::Regular(_) => 0,
            Grid::Rectilinear(_) => self.shape.iter().sum(),
            Grid::Curvilinear => 3 * self.shape.iter().product::<usize>(),
        }
    }

    pub fn placement(&self, coordinates: Vec<f64>) -> Placement {
        match self.grid {
            Grid::Regular(map) => Placement::Regular(map),
            Grid::Rectilinear(map) => {
                let mut rest = coordinates.into_iter();
                Placement::Rectilinear(
                    map,
                    self.shape.map(|size| rest.by_ref().take(size).collect()),
                )
            }
            Grid::Curvilinear => Placement::Curvilinear(bytemuck::cast_vec(coordinates).into()),
        }
    }
}
