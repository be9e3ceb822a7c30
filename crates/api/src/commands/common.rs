//! What the options and reports of several commands share.

use std::path::Path;
use std::time::Instant;

use octweave_base::message::Spelling;
use octweave_base::{Message, message, option};
use serde::Serialize;
use serde_json::Value;

use crate::{Error, Result, SurfaceFormat};

/// A command's report, and the warnings that go with it.
pub struct Outcome<R> {
    pub report: R,
    pub warnings: Vec<Message>,
}

impl<R> Outcome<R> {
    pub(crate) fn quiet(report: R) -> Self {
        Self { report, warnings: Vec::new() }
    }

    pub(crate) fn map<T>(self, change: impl FnOnce(R) -> T) -> Outcome<T> {
        Outcome { report: change(self.report), warnings: self.warnings }
    }
}

impl<R: Serialize> Outcome<R> {
    /// The report's fields, and then the warnings as a front spells them.
    pub fn json(&self, spelling: &dyn Spelling) -> Value {
        let mut json = serde_json::to_value(&self.report).expect("a report's keys are text");
        json["warnings"] = self.warnings.iter().map(|warning| warning.spelled(spelling)).collect();
        json
    }
}

/// A box, with a number for each axis in each corner.
#[derive(Serialize)]
pub struct Extent {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

impl Extent {
    pub(crate) fn new([min, max]: [[f64; 3]; 2], axes: usize) -> Self {
        Self { min: min[..axes].to_vec(), max: max[..axes].to_vec() }
    }
}

/// The wall time of a command that has one step.
#[derive(Serialize)]
pub struct TotalSeconds {
    pub total: f64,
}

impl TotalSeconds {
    pub(crate) fn since(started: Instant) -> Self {
        Self { total: started.elapsed().as_secs_f64() }
    }
}

/// The two corners of a box that is given as one list.
pub(crate) fn corners(numbers: &[f64]) -> (&[f64], &[f64]) {
    numbers.split_at(numbers.len() / 2)
}

/// The corners of a box in space. `fault` follows the option's name in the error.
pub(crate) fn solid_box(numbers: &[f64], fault: &str) -> Result<[[f64; 3]; 2]> {
    match numbers.as_chunks() {
        ([min, max], []) => Ok([*min, *max]),
        _ => Err(Error::argument(message![option("box"), " ", fault])),
    }
}

/// The bytes in a file, or in all the files under a folder.
pub(crate) fn bytes_in(path: &Path) -> u64 {
    match path.read_dir() {
        Ok(entries) => entries.flatten().map(|entry| bytes_in(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}

/// The bytes in a size with its unit, such as `512MiB`.
pub fn parse_size(text: &str) -> Result<u64> {
    let has_unit = text.trim().ends_with(char::is_alphabetic);
    let bytes = text.trim().parse::<bytesize::ByteSize>().ok().filter(|_| has_unit);
    bytes
        .map(|bytes| bytes.as_u64())
        .ok_or_else(|| Error::argument("expected a size with its unit, such as 512MiB or 2GB"))
}

/// The format of surfaces with this name or extension, in lower case.
pub fn surface_format(name: &str) -> Option<SurfaceFormat> {
    use SurfaceFormat::{Glb, Obj, Ply, Stl, Vtp};
    let all = [("ply", Ply), ("stl", Stl), ("obj", Obj), ("glb", Glb), ("vtp", Vtp)];
    all.into_iter().find(|(own, _)| *own == name).map(|(_, format)| format)
}
