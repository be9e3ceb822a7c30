//! The options for reading objects, and what reading gives.

use std::collections::BTreeMap;
use std::path::PathBuf;

use octweave_base::text::grouped;
use octweave_base::{Job, Message, Result, message, option};
use octweave_geometry::{AnyObjects, Projection};
use serde_json::{Map, Value};

use crate::budget::map_bytes;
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
    /// Whether the groups within an OBJ file's objects are objects too.
    pub groups: bool,
    /// The layer of a GeoPackage whose path names none.
    pub layer: Option<String>,
    /// What the file is to objects that have been read already, such as "the clip".
    pub role: Option<&'static str>,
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
    /// The types that the files declare for some properties, by a GeoPackage's names for them.
    pub column_types: BTreeMap<String, String>,
    /// The `crs` member of the degrees that were projected, if they declared one.
    pub degrees: Option<Value>,
    /// The projection that was applied.
    pub projection: Option<Projection>,
    /// What had to be assumed or left out.
    pub warnings: Vec<Message>,
    /// Every file that was read, with those that the inputs refer to.
    pub files: Vec<PathBuf>,
    /// Each file that is a single object, with that object's number.
    pub whole_files: Vec<(PathBuf, usize)>,
}

impl ObjectFiles {
    /// Makes each connected body an object, with its parent's properties. Where a parent has
    /// several, they are named `NAME.0`, `NAME.1` and so on.
    pub fn split_bodies(&mut self, job: &Job) -> Result<()> {
        let least = job.reserve + self.shapes.bytes_to_split();
        let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
        let (shapes, counts) = self.shapes.bodies()?;
        let each = self
            .names
            .iter()
            .zip(&self.properties)
            .map(|(name, all)| 256 + name.len() + map_bytes(all));
        let bytes: u64 = each.zip(&counts).map(|(bytes, count)| bytes as u64 * *count as u64).sum();
        if bytes > spare {
            return Err(job.too_small(least + bytes));
        }
        let (mut names, mut properties) = (Vec::new(), Vec::new());
        for ((name, own), count) in self.names.iter().zip(&self.properties).zip(counts) {
            let is_numbered = count > 1 && !name.is_empty();
            names.extend(
                (0..count)
                    .map(|body| if is_numbered { format!("{name}.{body}") } else { name.clone() }),
            );
            properties.extend(std::iter::repeat_n(own.clone(), count));
        }
        (self.shapes, self.names, self.properties, self.whole_files) =
            (shapes, names, properties, Vec::new());
        Ok(())
    }

    /// Warns of each file that is one object but holds several bodies, as an STL of an assembly
    /// does. Their contacts and clearances would go unnoticed.
    pub fn warn_of_bodies(&mut self, job: &Job) -> Result<()> {
        if job.reserve + self.shapes.bytes_to_split() > job.memory {
            return Ok(());
        }
        let files = self.whole_files.iter().map(|(path, object)| {
            (format!("{}: the file is one object, but", path.display()), *object)
        });
        let alone = (self.files.is_empty() && self.names.len() == 1)
            .then(|| ("the only object".to_owned(), 0));
        for (subject, object) in files.chain(alone) {
            if let count @ 2.. = self.shapes.count_solids(object)? {
                let found = format!("{subject} has {} bodies; ", grouped(count as u64));
                self.warnings.push(message![
                    found,
                    option("bodies").switch(true),
                    " makes each an object"
                ]);
            }
        }
        Ok(())
    }

    /// The name and the EPSG code of the coordinate system of `shapes`, or else of the degrees that they were projected from.
    pub fn system(&self, is_unprojected: bool) -> Option<(String, Option<u32>)> {
        let member = if is_unprojected {
            self.degrees.clone().or_else(|| Some("EPSG:4326".into()))
        } else {
            self.crs.clone()
        };
        let name = Crs::from_member(member?)?.name;
        let code = name.strip_prefix("EPSG:").and_then(|code| code.parse().ok());
        Some((name, code))
    }

    /// Fails if these are surely in another coordinate system than `objects`, and gives a warning if
    /// they may be.
    pub fn check_same_crs(&self, objects: &Self) -> Result<Option<Message>> {
        let [own, expected] =
            [self, objects].map(|files| files.crs.clone().and_then(Crs::from_member));
        own.zip(expected)
            .map_or(Ok(None), |(own, expected)| own.agree(&expected, "the objects".into(), false))
    }
}
