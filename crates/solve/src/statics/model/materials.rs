//! Each element's material: one for all, or by its label, its grey value, or its wave speeds.

use octweave_base::text::{quoted, rounded};
use octweave_base::{Context, Error, Message, Result, command, message, option};
use octweave_store::{DecodedBlock, FieldType, Header};
use rustc_hash::FxHashMap;

use crate::columns::{Columns, Input, Measure, Row};
use crate::statics::problem::{ConductionProblem, ElasticProblem, is_usual, validate_poisson};

/// The Poisson's ratio that goes with a modulus law, unless one is given. It is the usual one for bone.
const USUAL_POISSON: f64 = 0.3;

#[derive(Clone, Copy, Default)]
pub(crate) struct Material {
    /// Young's modulus, or the conductivity. An element for which it is 0 is left out.
    pub modulus: f64,
    pub poisson: f64,
    pub density: f64,
}

impl Material {
    /// μ, and λ over μ.
    pub fn shear_and_ratio(&self) -> [f64; 2] {
        [self.modulus / (2.0 + 2.0 * self.poisson), 2.0 * self.poisson / (1.0 - 2.0 * self.poisson)]
    }
}

/// A field of numbers.
#[derive(Clone, Copy)]
struct Numbers(usize, FieldType);

impl Numbers {
    fn find(header: &Header, name: &str) -> Option<Self> {
        let place = header.fields.iter().position(|field| field.name() == name)?;
        Some(Self(place, header.fields[place].kind()))
            .filter(|found| !matches!(found.1, FieldType::Bytes(_)))
    }

    /// The field that an option needs, which meshing with another option stores.
    fn require(
        header: &Header,
        name: &str,
        needed_by: &str,
        made_by: impl Into<Message>,
    ) -> Result<Self> {
        Self::find(header, name).ok_or_else(|| {
            Error::input(message![
                format!("the mesh has no field {name}, which "),
                option(needed_by),
                " needs"
            ])
            .with_hint(message![command("mesh"), " stores it with ", made_by.into()])
        })
    }

    fn at(self, block: &DecodedBlock, row: usize) -> f64 {
        self.1.number(&block.columns[self.0][row * self.1.words()..][..self.1.words()])
    }
}

enum Source {
    Uniform(Material),
    Labels(Numbers, FxHashMap<i64, Material>),
    Grey(Numbers, [f64; 2], f64),
    /// vp, vs and rho.
    Speeds([Numbers; 3]),
}

pub(crate) struct MaterialRule {
    source: Source,
    /// What takes the place of the source's density: a number, or a field.
    density: Option<Result<f64, Numbers>>,
    pub warnings: Vec<Message>,
}

/// The other names of each column that a table may have.
const LABEL: &[&str] = &["label", "id"];
const MODULUS: &[&str] = &["modulus", "young", "youngs_modulus", "e"];
const POISSON: &[&str] = &["poisson", "poissons_ratio", "nu"];
const DENSITY: &[&str] = &["density", "rho"];
const CONDUCTIVITY: &[&str] = &["conductivity", "k"];

/// Reads the columns of a label and a modulus, and perhaps a Poisson's ratio and a density.
fn read_table(
    input: &Input,
    names: &[&[&str]],
    warnings: &mut Vec<Message>,
) -> Result<FxHashMap<i64, Material>> {
    let is_header = |titles: &[&str]| titles.iter().any(|title| LABEL.contains(title));
    let expected = Vec::from_iter(names.iter().map(|names| names[0])).join(",");
    let table = Columns::find(input, &is_header)?.ok_or_else(|| {
        Error::input(format!("the table must be text, such as CSV, with the header {expected}"))
    })?;
    let column = |names: &&[&str]| {
        let missing =
            || Error::input(format!("there is no column {}; the table needs {expected}", names[0]));
        table.column(names, Measure::Any)?.ok_or_else(missing)
    };
    let (columns, mut all) =
        (names.iter().map(column).collect::<Result<Vec<_>>>()?, FxHashMap::default());
    let read = &mut |row: &Row| {
        let mut values = [0.0; 4];
        for (n, column) in columns.iter().enumerate() {
            // A material without stiffness needs nothing more.
            values[n] = if n > 1 && values[1] == 0.0 { 0.0 } else { row.required(*column)? };
        }
        let [label, modulus, poisson, density] = values;
        if label.fract() != 0.0 || label.abs() > 2f64.powi(53) {
            return Err(Error::input(format!("the label {label} is no whole number")));
        }
        if let Some(n) = [1, 3].into_iter().find(|n| values[*n] < 0.0 || !is_usual(values[*n])) {
            let (name, value) = (names[n][0], rounded(values[n], 7));
            return Err(Error::input(format!(
                "the {name} is {value}, and must be 0, or from 1e-60 to 1e60"
            )));
        }
        validate_poisson("poisson", poisson)?;
        match all.insert(label as i64, Material { modulus, poisson, density }) {
            Some(_) => Err(Error::input(format!("the label {label} has a row already"))),
            None => Ok(()),
        }
    };
    warnings.extend(table.for_each(read)?.into_iter().map(Message::from));
    Ok(all)
}

impl MaterialRule {
    fn of_table(header: &Header, input: &Input, names: &[&[&str]]) -> Result<Self> {
        let (labels, mut warnings) = (
            Numbers::require(header, "label", "material_table", option("labels").switch(true))?,
            Vec::new(),
        );
        let table = read_table(input, names, &mut warnings);
        let table = match input.path() {
            Some(path) => table.in_file(path)?,
            None => table.map_err(|error| error.about(option("material_table").into()))?,
        };
        if table.get(&0).is_some_and(|own| own.modulus > 0.0)
            && header.recipe["keep_background"] == false
        {
            let cause =
                "the table gives label 0 a material, but the mesh leaves it out; mesh with ";
            warnings.push(message![cause, option("keep_background").switch(true)]);
        }
        Ok(Self { source: Source::Labels(labels, table), density: None, warnings })
    }

    pub fn conducting(header: &Header, problem: &ConductionProblem) -> Result<Self> {
        let uniform =
            Material { modulus: problem.conductivity.unwrap_or(1.0), ..Material::default() };
        match &problem.material_table {
            Some(input) => Self::of_table(header, input, &[LABEL, CONDUCTIVITY]),
            None => {
                Ok(Self { source: Source::Uniform(uniform), density: None, warnings: Vec::new() })
            }
        }
    }

    pub fn elastic(header: &Header, problem: &ElasticProblem) -> Result<Self> {
        let (poisson, needs_density) = (
            problem.poisson.unwrap_or(USUAL_POISSON),
            problem.gravity.is_some() && problem.density.is_none(),
        );
        if let Some(input) = &problem.material_table {
            let names = &[LABEL, MODULUS, POISSON, DENSITY][..3 + usize::from(needs_density)];
            return Ok(Self {
                density: problem.density.map(Ok),
                ..Self::of_table(header, input, names)?
            });
        }
        let source = match (
            problem.modulus,
            problem.modulus_law,
            ["vp", "vs", "rho"].map(|name| Numbers::find(header, name)),
        ) {
            (Some(modulus), ..) => Source::Uniform(Material { modulus, poisson, density: 0.0 }),
            (_, Some(law), _) => Source::Grey(
                Numbers::require(header, "grey", "modulus_law", option("threshold"))?,
                law,
                poisson,
            ),
            (.., [Some(vp), Some(vs), Some(rho)]) => Source::Speeds([vp, vs, rho]),
            _ => {
                let fields = Vec::from_iter(header.fields.iter().map(|field| quoted(field.name())))
                    .join(", ");
                let cause = format!(
                    "no material was given, and the mesh's fields ({fields}) are not vp, vs and rho"
                );
                return Err(Error::argument(cause).with_hint(message![
                    "give ",
                    option("modulus"),
                    " and ",
                    option("poisson"),
                    ", ",
                    option("material_table"),
                    " or ",
                    option("modulus_law")
                ]));
            }
        };
        let density = problem
            .density
            .map(Ok)
            .or(Numbers::find(header, "rho").filter(|_| needs_density).map(Err));
        if needs_density && density.is_none() {
            return Err(Error::argument(message![option("gravity"), " needs ", option("density")]));
        }
        Ok(Self { source, density, warnings: Vec::new() })
    }

    /// The material in a row of a block.
    #[inline]
    pub fn of(&self, block: &DecodedBlock, row: usize) -> Result<Material> {
        let mut material = match &self.source {
            Source::Uniform(material) => *material,
            Source::Labels(labels, table) => {
                let label = labels.at(block, row);
                *table.get(&(label as i64)).filter(|_| label.fract() == 0.0).ok_or_else(|| {
                    Error::input(format!("the label {label} has no material"))
                        .with_hint("give it a row in the table; a modulus or a conductivity of 0 leaves it out")
                })?
            }
            Source::Grey(greys, [factor, power], poisson) => {
                let grey = greys.at(block, row);
                let modulus = factor * libm::pow(grey, *power);
                if !(grey >= 0.0 && is_usual(modulus)) {
                    let cause =
                        format!(" gives no modulus for the grey value {}", rounded(grey, 7));
                    return Err(Error::input(message![option("modulus_law"), cause]));
                }
                Material { modulus, poisson: *poisson, density: 0.0 }
            }
            Source::Speeds(fields) => from_speeds(fields.map(|field| field.at(block, row)))?,
        };
        if let Some(density) = self.density {
            material.density = density.unwrap_or_else(|field| field.at(block, row));
            if !(material.density >= 0.0 && is_usual(material.density)) {
                return Err(Error::input(format!("rho is {}", material.density)));
            }
        }
        Ok(material)
    }
}

fn from_speeds([vp, vs, rho]: [f64; 3]) -> Result<Material> {
    let poisson = (vp * vp - 2.0 * vs * vs) / (2.0 * (vp * vp - vs * vs));
    let modulus = 2.0 * rho * vs * vs * (1.0 + poisson);
    if vs > 0.0 && vp > vs && rho > 0.0 && modulus > 0.0 && is_usual(modulus) && poisson < 0.5 {
        return Ok(Material { modulus, poisson, density: rho });
    }
    let [vp, vs, rho] = [vp, vs, rho].map(|value| rounded(value, 7));
    let error = Error::input(format!("vp {vp}, vs {vs} and rho {rho} are those of no solid"));
    Err(error.with_hint(message![
        "a fluid can be left out of the mesh with ",
        option("water").word("void")
    ]))
}
