//! What a tree's lengths and values stand for.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The units of a mesh, and the extent of the image that it came from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Calibration {
    /// The unit of the coordinates.
    pub length_units: Option<String>,
    /// The unit of each field that has one.
    pub field_units: BTreeMap<String, String>,
    /// An image's voxels along each axis. The roots reach further, and are void there.
    pub voxels: Option<[u64; 3]>,
}

impl Calibration {
    /// That of a velocity model, which is in SI units.
    pub fn of_model() -> Self {
        let units = [("vp", "m/s"), ("vs", "m/s"), ("rho", "kg/m3")];
        let field_units = units.map(|(name, units)| (name.to_owned(), units.to_owned())).into();
        Self { length_units: Some("m".to_owned()), field_units, voxels: None }
    }

    /// What a file without a calibration says in its recipe.
    pub(crate) fn of_recipe(recipe: &serde_json::Value) -> Self {
        if recipe.get("fmax").is_some() {
            return Self::of_model();
        }
        let ranges = <[[u64; 2]; 3]>::deserialize(&recipe["voxels"]).ok();
        Self {
            length_units: recipe["length_units"].as_str().map(str::to_owned),
            voxels: ranges.map(|ranges| ranges.map(|[start, end]| end.saturating_sub(start))),
            ..Self::default()
        }
    }
}
