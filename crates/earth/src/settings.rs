//! The options for reading and placing a velocity model.

use std::path::PathBuf;
use std::str::FromStr;

use octweave_base::{Error, Result, message, option};
use octweave_geometry::Projection;

/// The name that a variable's field gets.
pub(crate) fn field_name(variable: &str) -> String {
    let name = variable.to_lowercase();
    if matches!(&*name, "density" | "dens") { "rho".to_owned() } else { name }
}

/// How samples without data are meshed: as void, or with a value filled in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoData {
    /// Leaves whose values would draw on them are void. As text, `void`.
    Void,
    /// Each takes the value of the nearest sample that has one. As text, `nearest`.
    Nearest,
    /// They take this value, in SI units, in every variable. As text, the number.
    Value(f64),
    /// They take a value for each variable. As text, `vs=3000,vp=5200`.
    Values(Vec<(String, f64)>),
}

/// How samples whose Vs is 0 are meshed: as void or as fluid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Water {
    /// Leaves whose values would draw on them are void.
    Void,
    /// Those leaves are elements with a Vs of 0, sized by Vp.
    Fluid,
}

/// Where a model under topography counts its depths from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DepthFrom {
    /// From sea level, so that the ground cuts the model.
    Sea,
    /// From the ground, so that the model follows it.
    Ground,
}

/// Which way a model's vertical axis counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Vertical {
    /// Downward.
    Depth,
    /// Upward.
    Elevation,
}

/// How values run between the rows of a 1D table of depths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layers {
    /// A row's values hold down to the next row.
    Step,
    /// They change evenly from row to row.
    Linear,
}

/// Parses an enum of two words.
macro_rules! from_words {
    ($kind:ty: $first:literal => $a:ident, $second:literal => $b:ident) => {
        impl FromStr for $kind {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match text.trim().to_lowercase().as_str() {
                    $first => Ok(Self::$a),
                    $second => Ok(Self::$b),
                    _ => Err(Error::argument(concat!("expected ", $first, " or ", $second))),
                }
            }
        }
    };
}

from_words!(Water: "void" => Void, "fluid" => Fluid);
from_words!(DepthFrom: "sea" => Sea, "ground" => Ground);
from_words!(Vertical: "depth" => Depth, "elevation" => Elevation);
from_words!(Layers: "step" => Step, "linear" => Linear);

impl FromStr for NoData {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse().ok().filter(|x: &f64| x.is_finite());
        let named = |pair: &str| {
            pair.split_once('=').and_then(|(name, x)| Some((name.trim().to_owned(), number(x)?)))
        };
        match text.trim().to_lowercase().as_str() {
            "void" => Some(Self::Void),
            "nearest" => Some(Self::Nearest),
            text => number(text)
                .map(Self::Value)
                .or_else(|| text.split(',').map(named).collect::<Option<_>>().map(Self::Values)),
        }
        .ok_or_else(|| {
            Error::argument("expected void, nearest, a number, or numbers such as vs=3000,vp=5200")
        })
    }
}

/// How to read a model and put it in the world.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ModelSettings {
    /// The variables to store. The default is those of vp, vs and rho that there are.
    pub fields: Option<Vec<String>>,
    /// Units by name, in place of the file's.
    pub units: Vec<(String, String)>,
    /// The file's variable for each of these names.
    pub aliases: Vec<(String, String)>,
    /// The names of a table's columns.
    pub columns: Option<Vec<String>>,
    /// A number that means no data, in the file's units.
    pub missing_value: Option<f64>,
    /// How a 1D table runs between its rows.
    pub layers: Option<Layers>,
    /// The 1D table that perturbations refer to.
    pub reference: Option<PathBuf>,
    /// Vp over Vs, to derive Vs.
    pub vp_vs_ratio: Option<f64>,
    /// The fields to derive, each with the name of its relation.
    pub derive: Vec<(String, String)>,
    /// The map from degrees to metres.
    pub projection: Option<Projection>,
    /// What becomes of gaps.
    pub no_data: Option<NoData>,
    /// What becomes of water.
    pub water: Option<Water>,
    /// The part to mesh.
    pub region: Option<[[f64; 3]; 2]>,
    /// The same in degrees: west, south and the least z, then east, north and the greatest z.
    pub lonlat_region: Option<[[f64; 3]; 2]>,
    /// Which way the vertical axis counts, whatever the file says.
    pub vertical: Option<Vertical>,
    /// The grid of the ground's height.
    pub topography: Option<PathBuf>,
    /// Where depths count from.
    pub depth_from: Option<DepthFrom>,
}

impl ModelSettings {
    /// Whether a field comes from a relation.
    pub(crate) fn derives(&self, field: &str) -> bool {
        self.derive.iter().any(|(name, _)| field_name(name) == field)
    }

    pub(super) fn check(&self) -> Result<()> {
        let problem = if self.vp_vs_ratio.is_some_and(|ratio| !(ratio > 1.0 && ratio < 1e6)) {
            message![option("vp_vs_ratio"), " is Vp over Vs, so it must be above 1"]
        } else if self.region.is_some_and(|[min, max]| !(0..3).all(|a| min[a] < max[a])) {
            message![
                option("box"),
                " needs its least corner first, and z is up: depths from 0 to 500 are z from -500 to 0"
            ]
        } else if self.region.is_some() && self.lonlat_region.is_some() {
            message!["give ", option("box"), " or ", option("lonlat_box"), ", not both"]
        } else if self.lonlat_region.is_some_and(|[min, max]| {
            !(min[0] != max[0]
                && (max[0] - min[0]).abs() <= 360.0
                && -90.0 <= min[1]
                && min[1] < max[1]
                && max[1] <= 90.0
                && min[2] < max[2])
        }) {
            message![
                option("lonlat_box"),
                " is west, south and the least z, then east, north and the greatest z, in degrees and metres with z up"
            ]
        } else if self.vp_vs_ratio.is_some() && self.derives("vp") {
            message![
                option("vp_vs_ratio"),
                " takes vs from vp, so ",
                option("derive"),
                " cannot take vp from vs"
            ]
        } else if self.water == Some(Water::Fluid) && !self.derive.is_empty() {
            message![
                "the relations of ",
                option("derive"),
                " are for solids; try ",
                option("water").word("void")
            ]
        } else if self.depth_from.is_some() && self.topography.is_none() {
            message![option("depth_from"), " needs ", option("topography")]
        } else {
            return Ok(());
        };
        Err(Error::argument(problem))
    }
}
