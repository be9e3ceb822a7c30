//! The options for reading objects, and what reading gives.

use std::path::PathBuf;

use octweave_base::{Message, Result};
use octweave_geometry::{AnyObjects, Projection};
use serde_json::{Map, Value};

use crate::crs::Crs;

/// How to read objects.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ObjectOptions {
    /// The property that names an object.
    pub id_field: Option<String>,
    /// The projection from degrees to metres: a [`Projection`] as text, or `auto`.
    pub projection: Option<String>,
    /// Whether to take degrees as plain x and y.
    pub planar: bool,
}

/// The objects of some files, numbered in input order.
#[derive(Clone, Debug)]
pub struct ObjectFiles {
    /// Their facets.
    pub shapes: AnyObjects,
    /// The name of each, which may be empty.
    pub names: Vec<String>,
    /// The properties of each.
    pub properties: Vec<Map<String, Value>>,
    /// GeoJSON's `crs` member for the coordinates of `shapes`, projected if they have been.
    pub crs: Option<Value>,
    /// The projection that was applied.
    pub projection: Option<Projection>,
    /// What had to be assumed or left out.
    pub warnings: Vec<Message>,
    /// Every file that was read, with those that the inputs refer to.
    pub files: Vec<PathBuf>,
}

impl ObjectFiles {
    /// Fails if these are surely in another coordinate system than `objects`, and gives a warning if
    /// they may be.
    pub fn check_same_crs(&self, objects: &Self) -> Result<Option<Message>> {
        let [own, expected] =
            [self, objects].map(|files| files.crs.clone().and_then(Crs::from_member));
        own.zip(expected)
            .map_or(Ok(None), |(own, expected)| own.agree(&expected, "the objects".into(), false))
    }
}
