//! What the user asks of a static solve.

use std::fmt;
use std::str::FromStr;

use octweave_base::text::quoted;
use octweave_base::{Error, Message, Result, message, option};
use octweave_mesh::{FACE_SETS, SURFACE};

use crate::columns::Input;

/// An axis of the world. In a turned mesh it stands for the nearest of the mesh's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    /// x, y and z.
    pub const ALL: [Self; 3] = [Self::X, Self::Y, Self::Z];

    /// A displacement that is zero in the components that some letters name, such as `xz`.
    #[doc(hidden)]
    pub fn held(letters: &str) -> Result<[Option<f64>; 3]> {
        let named = letters
            .chars()
            .filter(|letter| !", ".contains(*letter))
            .map(|letter| letter.to_string().parse());
        let named = named.collect::<Result<Vec<Self>>>().ok().filter(|named| !named.is_empty());
        let named = named.ok_or_else(|| {
            Error::argument("the components to hold are some of x, y and z, as in xz")
        })?;
        Ok(Self::ALL.map(|axis| named.contains(&axis).then_some(0.0)))
    }
}

impl FromStr for Axis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "x" => Ok(Self::X),
            "y" => Ok(Self::Y),
            "z" => Ok(Self::Z),
            _ => Err(Error::argument("expected x, y or z")),
        }
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["x", "y", "z"][*self as usize])
    }
}

/// What the two ends of a compressed sample may do across the load.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ends {
    /// Nothing, as if they were glued to the platens.
    #[default]
    Held,
    /// Slide without friction.
    Sliding,
}

impl FromStr for Ends {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "held" => Ok(Self::Held),
            "sliding" => Ok(Self::Sliding),
            _ => Err(Error::argument("expected held or sliding")),
        }
    }
}

/// A set of faces, by its name in lower case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FaceSet([u8; 32]);

impl FaceSet {
    /// The one at this place among [`FACE_SETS`].
    pub(super) fn standard(place: usize) -> Self {
        Self(std::array::from_fn(|n| FACE_SETS[place].as_bytes().get(n).copied().unwrap_or(0)))
    }

    fn name(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end_matches('\0')
    }

    /// Its place among some names.
    pub(super) fn among(&self, names: &[impl AsRef<str>]) -> Result<usize> {
        names.iter().position(|name| name.as_ref().eq_ignore_ascii_case(self.name())).ok_or_else(
            || {
                let known = Vec::from_iter(names.iter().take(20).map(AsRef::as_ref)).join(", ");
                Error::argument(format!("{} is none of the face sets {known}", quoted(self.name())))
            },
        )
    }

    /// Its side of the world, if it is one.
    pub(super) fn side(&self) -> Option<usize> {
        FACE_SETS[..SURFACE].iter().position(|name| *name == self.name())
    }
}

impl FromStr for FaceSet {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, mut letters) = (text.trim().to_lowercase(), [0; 32]);
        let too_long = || Error::argument(format!("{} is too long for a face set", quoted(text)));
        letters.get_mut(..name.len()).ok_or_else(too_long)?.copy_from_slice(name.as_bytes());
        Ok(Self(letters))
    }
}

impl fmt::Display for FaceSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for FaceSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name().fmt(f)
    }
}

/// When an iteration ends.
#[derive(Clone, Copy, Debug)]
pub struct Convergence {
    /// The relative residual to reach.
    pub tolerance: f64,
    /// The most iterations for one load case.
    pub max_iterations: u64,
}

impl Default for Convergence {
    fn default() -> Self {
        Self { tolerance: 1e-6, max_iterations: 5000 }
    }
}

/// The inputs of an elastic solve.
#[derive(Clone, Debug, Default)]
#[allow(
    missing_docs,
    reason = "a field is the option of its name, which docs/guides/statics.md describes"
)]
pub struct ElasticProblem {
    pub modulus: Option<f64>,
    pub poisson: Option<f64>,
    pub material_table: Option<Input>,
    pub modulus_law: Option<[f64; 2]>,
    pub compress: Option<Axis>,
    pub strain: Option<f64>,
    pub ends: Option<Ends>,
    pub tensor: bool,
    /// The sets that are fixed or moved, each with the components of its displacement that are prescribed.
    pub supports: Vec<(FaceSet, [Option<f64>; 3])>,
    pub tractions: Vec<(FaceSet, [f64; 3])>,
    pub gravity: Option<[f64; 3]>,
    pub density: Option<f64>,
    pub convergence: Convergence,
}

/// The inputs of a solve for conduction.
#[derive(Clone, Debug)]
#[allow(
    missing_docs,
    reason = "a field is the option of its name, which docs/guides/statics.md describes"
)]
pub struct ConductionProblem {
    pub conductivity: Option<f64>,
    pub material_table: Option<Input>,
    pub axis: Axis,
    pub convergence: Convergence,
}

/// The most sets that may be fixed or moved.
const MAX_SUPPORTS: usize = 100;

/// Whether a number is far enough from both ends of the range of `f64` to be squared and multiplied.
pub(super) fn is_usual(value: f64) -> bool {
    value == 0.0 || (1e-60..1e60).contains(&value.abs())
}

/// Refuses a Poisson's ratio that no stable solid has. `name` says whose it is.
pub(super) fn validate_poisson(name: impl Into<Message>, value: f64) -> Result<()> {
    match value > -1.0 && value < 0.5 {
        true => Ok(()),
        false => Err(Error::input(message![
            name.into(),
            format!(
                " is {value}, and a Poisson's ratio must lie between -1 and 0.5, without those ends"
            )
        ])),
    }
}

fn require(is_met: bool, name: &str, rule: &str) -> Result<()> {
    if is_met { Ok(()) } else { Err(Error::argument(message![option(name), " ", rule])) }
}

fn require_positive(name: &str, value: Option<f64>) -> Result<()> {
    require(
        value.is_none_or(|x| x > 0.0 && is_usual(x)),
        name,
        "must be a number from 1e-60 to 1e60",
    )
}

/// Refuses two of these options together.
fn at_most_one(options: &[(&str, bool)]) -> Result<()> {
    let mut given = options.iter().filter(|(_, is_given)| *is_given).map(|(name, _)| option(name));
    match given.next().zip(given.next()) {
        Some((one, other)) => Err(Error::argument(message![one, " does not go with ", other])),
        None => Ok(()),
    }
}

fn needs(name: &str, is_given: bool, other: &str, has_other: bool) -> Result<()> {
    match is_given && !has_other {
        true => Err(Error::argument(message![option(name), " needs ", option(other)])),
        false => Ok(()),
    }
}

impl Convergence {
    fn validate(&self) -> Result<()> {
        require(
            self.tolerance > 0.0 && self.tolerance < 1.0,
            "tolerance",
            "must lie between 0 and 1",
        )?;
        require(self.max_iterations > 0, "max_iterations", "must be 1 or more")
    }
}

impl ElasticProblem {
    pub(super) fn validate(&self) -> Result<()> {
        self.validate_material()?;
        self.validate_loads()?;
        self.convergence.validate()
    }

    fn validate_material(&self) -> Result<()> {
        let (has_modulus, has_law) = (self.modulus.is_some(), self.modulus_law.is_some());
        let table = ("material_table", self.material_table.is_some());
        at_most_one(&[("modulus", has_modulus), table, ("modulus_law", has_law)])?;
        at_most_one(&[("poisson", self.poisson.is_some()), table])?;
        needs("modulus", has_modulus, "poisson", self.poisson.is_some())?;
        needs("poisson", self.poisson.is_some(), "modulus", has_modulus || has_law)?;
        require_positive("modulus", self.modulus)?;
        require_positive("density", self.density)?;
        let is_law =
            |[factor, power]: [f64; 2]| factor > 0.0 && is_usual(factor) && power.is_finite();
        require(
            self.modulus_law.is_none_or(is_law),
            "modulus_law",
            "needs a factor above 0 and a finite power",
        )?;
        let poisson =
            self.poisson.map_or(Ok(()), |value| validate_poisson(option("poisson"), value));
        poisson.map_err(|error| error.with_kind(octweave_base::ErrorKind::Argument))
    }

    fn validate_loads(&self) -> Result<()> {
        let values =
            || self.supports.iter().flat_map(|(_, values)| values.iter().flatten().copied());
        let own = [
            ("move", values().any(|value| value != 0.0)),
            ("traction", !self.tractions.is_empty()),
            ("gravity", self.gravity.is_some()),
            ("fix", !self.supports.is_empty()),
        ];
        let first = own.into_iter().find(|(_, is_given)| *is_given).unwrap_or(own[0]);
        let compresses = self.compress.is_some();
        at_most_one(&[("compress", compresses), ("tensor", self.tensor), first])?;
        needs("strain", self.strain.is_some(), "compress", compresses)?;
        needs("ends", self.ends.is_some(), "compress", compresses)?;
        needs("density", self.density.is_some(), "gravity", self.gravity.is_some())?;
        require(
            self.strain.is_none_or(|x| x != 0.0 && is_usual(x)),
            "strain",
            "must be a finite number, and not 0",
        )?;
        let finite = "needs numbers that are 0, or from 1e-60 to 1e60 in size";
        require(values().all(is_usual), "move", finite)?;
        require(
            self.tractions.iter().flat_map(|(_, force)| *force).all(is_usual),
            "traction",
            finite,
        )?;
        require(self.gravity.into_iter().flatten().all(is_usual), "gravity", finite)?;
        require(self.supports.len() <= MAX_SUPPORTS, "fix", "may name at most 100 sets")?;
        require(
            self.supports.iter().all(|(_, values)| *values != [None; 3]),
            "move",
            "needs a component",
        )?;
        if compresses || self.tensor || own[..3].iter().any(|(_, is_given)| *is_given) {
            return Ok(());
        }
        Err(Error::argument("nothing loads the body").with_hint(message![
            "try ",
            option("compress").word("z"),
            " or ",
            option("tensor").switch(true),
            "; or hold it with ",
            option("fix"),
            ", and load it with ",
            option("move"),
            ", ",
            option("traction"),
            " or ",
            option("gravity")
        ]))
    }
}

impl ConductionProblem {
    pub(super) fn validate(&self) -> Result<()> {
        let given = [
            ("conductivity", self.conductivity.is_some()),
            ("material_table", self.material_table.is_some()),
        ];
        at_most_one(&given)?;
        if !given[0].1 && !given[1].1 {
            return Err(Error::argument(message![
                "give ",
                option("conductivity"),
                " or ",
                option("material_table")
            ]));
        }
        require_positive("conductivity", self.conductivity)?;
        self.convergence.validate()
    }
}
