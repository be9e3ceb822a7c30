//! Works out which dimensions are x, y and z, and which way each runs.

use netcdf_reader::{NcType, NcVariable};
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::axis_named;

use super::file::{NetCdf, catch_panics, text_attribute};
use super::packing::Packing;

/// How a variable's dimensions map to the axes x, y and z.
#[derive(Clone, Copy, Debug, Default)]
pub struct ArrayOrder {
    /// The dimension that runs along each of x, y and z.
    pub dimension: [usize; 3],
    /// Whether each of those dimensions runs opposite to its axis.
    pub reversed: [bool; 3],
    /// The flat index over all other dimensions, with the last fastest.
    pub frame: u64,
}

/// Which axis (0, 1 or 2) a coordinate variable runs along, and whether it counts downward, where
/// its name or attributes say.
pub fn identify(coordinates: &NcVariable) -> Result<(usize, Option<bool>)> {
    let attribute = |name| text_attribute(coordinates, name).map(|text| text.to_lowercase());
    let positive = match attribute("positive").as_deref() {
        Some(way @ ("up" | "down")) => Some(way == "down"),
        _ => None,
    };
    // By the CF conventions, units alone make a longitude or a latitude.
    let by_units = attribute("units").and_then(|units| {
        match units.strip_prefix("degree")?.trim_start_matches('s').trim_start_matches('_') {
            "east" | "e" => Some("lon".to_owned()),
            "north" | "n" => Some("lat".to_owned()),
            _ => None,
        }
    });
    let names = [
        attribute("axis"),
        attribute("standard_name"),
        Some(coordinates.name.clone()),
        attribute("long_name"),
        by_units,
    ];
    let clues: Vec<_> = names.iter().flatten().filter_map(|name| axis_named(name)).collect();
    match (positive, clues.first()) {
        (Some(down), _) => Ok((2, Some(down))),
        (None, Some((2, _))) => Ok((2, clues.iter().find_map(|(_, down)| *down))),
        (None, Some(clue)) => Ok(*clue),
        (None, None) => Err(Error::input(format!("nothing says which way the axis {} runs", quoted(&coordinates.name)))
            .with_hint("name the axes x, y and depth or z, or give each the attribute axis = \"X\", \"Y\" or \"Z\"")),
    }
}

impl NetCdf {
    /// A dimension's coordinate variable: the one named after it, or else the only 1D variable
    /// along it that is recognised as an axis.
    pub fn coordinates_of(&self, dimension: &str) -> Result<&NcVariable> {
        let along = || {
            self.variables
                .iter()
                .filter(|v| matches!(&v.dimensions[..], [only] if only.name == dimension))
        };
        let axes: Vec<_> = along().filter(|variable| identify(variable).is_ok()).collect();
        let found = along()
            .find(|variable| variable.name == dimension)
            .or(axes.first().copied().filter(|_| axes.len() == 1));
        found.ok_or_else(|| {
            Error::input(format!("no variable gives the coordinates along {}", quoted(dimension)))
        })
    }

    /// The values of a coordinate variable, times `factor`. `is_angle` says that they are degrees.
    pub fn coordinates(
        &self,
        variable: &NcVariable,
        factor: f64,
        is_angle: bool,
    ) -> Result<Vec<f64>> {
        let packing = Packing::new(variable, factor)?;
        let raw = catch_panics(|| self.file.read_variable_as_f64(&variable.name))?;
        // A single-precision 38.2° stands for 38.2°, and not for a place 8 cm away.
        let as_meant = |x: f64| match is_angle && variable.dtype == NcType::Float {
            true => (x as f32).to_string().parse().unwrap_or(x),
            false => x,
        };
        Ok(raw.iter().map(|raw| as_meant(packing.unpack(*raw))).collect())
    }
}
