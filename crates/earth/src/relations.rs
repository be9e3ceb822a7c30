//! Published relations that give Vp, density and Q from an element's Vs.

use octweave_base::text::{quoted, rounded};
use octweave_base::{Error, Message, Result, command, message, option};
use octweave_tree::Run;

use crate::settings::{ModelSettings, field_name};

/// The greatest Vs that Brocher fitted, in km/s.
const BROCHER_VS: f64 = 4.5;

/// A field, the name of its relation, the field that it comes from, and the relation in SI units.
type Relation = (&'static str, &'static str, &'static str, fn(f64) -> f64);

/// In the order in which they are applied.
const RELATIONS: [Relation; 8] = [
    ("vp", "brocher", "vs", brocher_vp),
    ("rho", "brocher", "vp", nafe_drake),
    ("qs", "brocher", "vs", brocher_qs),
    // Graves and Pitarka (2010).
    ("qs", "graves", "vs", |vs| 0.05 * vs),
    // Olsen, Day and Bradley (2003).
    ("qs", "olsen", "vs", |vs| vs * if vs < 1500.0 { 0.02 } else { 0.1 }),
    ("qp", "brocher", "qs", |qs| 2.0 * qs),
    ("qp", "graves", "qs", |qs| 2.0 * qs),
    ("qp", "olsen", "qs", |qs| 1.5 * qs),
];

/// The coefficients start with the constant.
fn polynomial(x: f64, coefficients: &[f64]) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// Brocher (2005), equation 9. Past its range the polynomial turns down, so Vp / Vs stays as it is there.
fn brocher_vp(vs: f64) -> f64 {
    let within = (vs / 1000.0).min(BROCHER_VS);
    polynomial(within, &[0.9409, 2.0947, -0.8206, 0.2683, -0.0251]) * vs / within
}

/// The Nafe-Drake curve, as Brocher (2005) fitted it in equation 1.
fn nafe_drake(vp: f64) -> f64 {
    1000.0 * polynomial(vp / 1000.0, &[0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106])
}

/// Brocher (2008).
fn brocher_qs(vs: f64) -> f64 {
    if vs < 300.0 { 13.0 } else { polynomial(vs / 1000.0, &[-16.0, 104.13, -25.225, 8.2184]) }
}

/// The fields that a mesh derives. Their columns follow those of the fields that it reads.
#[derive(Default)]
pub struct Derivation {
    /// Each relation, with the column that it reads.
    steps: Vec<(Relation, usize)>,
}

impl Derivation {
    /// `stored` names the fields that are read.
    pub fn new<'a>(
        settings: &ModelSettings,
        stored: impl Iterator<Item = &'a str>,
    ) -> Result<Self> {
        let mut chosen = settings
            .derive
            .iter()
            .map(|(field, name)| find(field, name))
            .collect::<Result<Vec<_>>>()?;
        chosen.sort_unstable();
        let (mut columns, mut steps) = (Vec::from_iter(stored.map(field_name)), Vec::new());
        for relation @ (field, name, input, _) in chosen.into_iter().map(|place| RELATIONS[place]) {
            if columns.iter().any(|column| column == field) {
                return Err(Error::argument(message![
                    option("derive"),
                    format!(" names {field} twice")
                ]));
            }
            let column = columns.iter().position(|column| column == input).ok_or_else(|| {
                Error::argument(message![
                    option("derive").entry(field, name),
                    format!(" needs the field {input}")
                ])
                .with_hint(message![
                    format!("derive {input} too, or store it with "),
                    option("fields")
                ])
            })?;
            steps.push((relation, column));
            columns.push(field.to_owned());
        }
        Ok(Self { steps })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map(|(relation, _)| relation.0)
    }

    /// Fills the last columns from the others. If it derives Vp, `speeds` gets each element's level, Vp and Vs.
    pub(crate) fn apply(
        &self,
        runs: &[Run],
        columns: &mut [Vec<u32>],
        speeds: &mut dyn FnMut(i32, f32, f32),
    ) {
        for (place, ((field, _, _, relation), input)) in
            (columns.len() - self.steps.len()..).zip(&self.steps)
        {
            let [from, to] =
                columns.get_disjoint_mut([*input, place]).expect("a field comes after its input");
            to.extend(
                from.iter().map(|word| (relation(f32::from_bits(*word).into()) as f32).to_bits()),
            );
            if *field == "vp" {
                for (cell, (vp, vs)) in
                    runs.iter().flat_map(|run| run.cells()).zip(to.iter().zip(from))
                {
                    speeds(cell.level, f32::from_bits(*vp), f32::from_bits(*vs));
                }
            }
        }
    }

    /// The warning that a model's greatest Vs is past the range of the relation for Vp.
    pub(crate) fn warning(&self, greatest_vs: f64) -> Option<Message> {
        (self.names().any(|name| name == "vp") && greatest_vs > 1000.0 * BROCHER_VS).then(|| {
            let greatest = rounded(greatest_vs, 4);
            format!("vs reaches {greatest} m/s, and Brocher's relation ends at {BROCHER_VS} km/s; past that, vp / vs stays as it is there").into()
        })
    }
}

/// The place of a relation among all.
fn find(field: &str, name: &str) -> Result<usize> {
    RELATIONS
        .iter()
        .position(|known| known.0 == field_name(field) && known.1.eq_ignore_ascii_case(name))
        .ok_or_else(|| {
            Error::argument(message![
                option("derive"),
                format!(" has no relation {} for {}", quoted(name), quoted(field))
            ])
            .with_hint("vp and rho have brocher; qs and qp have brocher, graves and olsen")
        })
}

/// Warnings about variables that a model `has` and its mesh will not.
pub(crate) fn left_out(settings: &ModelSettings, has: &dyn Fn(&str) -> bool) -> Vec<Message> {
    let replaced =
        ["vp", "rho", "qs", "qp"].into_iter().filter(|name| settings.derives(name) && has(name));
    let mut warnings = Vec::from_iter(
        replaced
            .map(|name| message![option("derive"), format!(" replaces the model's own {name}")]),
    );
    if settings.fields.is_none() && has("qs") && !settings.derives("qs") {
        let all = Vec::from_iter(
            ["vp", "vs", "rho", "qs", "qp"].into_iter().filter(|name| *name == "vs" || has(name)),
        );
        warnings.push(message![
            "the model's qs is left out, so ",
            command("solve waves"),
            " would not attenuate; ",
            option("fields").word(all.join(",")),
            " keeps it"
        ]);
    }
    warnings
}
