//! An image's steps, origin, unit and scaling of values, as far as its metadata gives them.

use octweave_base::text::{quoted, rounded};
use octweave_base::vector::Vector;
use octweave_base::{Message, message, option};
use octweave_volume::{Placement, Scaling};

use crate::header::length_unit;

const METRES: [(&str, f64); 11] = [
    ("km", 1e3),
    ("m", 1.0),
    ("dm", 0.1),
    ("in", 0.0254),
    ("inch", 0.0254),
    ("cm", 1e-2),
    ("mm", 1e-3),
    ("um", 1e-6),
    ("nm", 1e-9),
    ("angstrom", 1e-10),
    ("pm", 1e-12),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Calibration {
    /// The step along each axis, in `units`.
    steps: [Option<f64>; 3],
    pub units: Option<String>,
    /// The world's origin, in samples from the first.
    pub origin: Vector,
    pub scaling: Option<Scaling>,
}

impl Calibration {
    /// Takes each axis's step and unit, and converts the steps to the unit of the first that is
    /// given. A step that cannot be converted counts as unknown.
    pub fn new(steps: [Option<f64>; 3], units: [&str; 3], warnings: &mut Vec<Message>) -> Self {
        let mut steps = steps.map(|step| step.map(f64::abs).filter(|step| step.is_normal()));
        let names = units.map(length_unit);
        let first = steps.iter().position(Option::is_some);
        let unit = first.and_then(|axis| names[axis].clone());
        let metres = |name: &Option<String>| {
            METRES.iter().find(|known| Some(known.0) == name.as_deref()).map(|known| known.1)
        };
        for axis in (0..3).filter(|axis| names[*axis] != unit) {
            let factor = metres(&names[axis]).zip(metres(&unit)).map(|(own, base)| own / base);
            if steps[axis].is_some() && factor.is_none() {
                let (name, unit) = (["x", "y", "z"][axis], quoted(units[axis]));
                warnings
                    .push(format!("the {name} step's unit {unit} does not fit the others").into());
            }
            steps[axis] = steps[axis].zip(factor).map(|(step, factor)| step * factor);
        }
        Self { steps, units: unit, ..Self::default() }
    }

    pub fn placement(&self) -> Placement {
        let steps = self.steps.map(|step| step.unwrap_or(1.0));
        Placement::aligned([0, 1, 2].map(|axis| 0.0 - self.origin[axis] * steps[axis]), steps)
    }

    /// The warning that some steps are unknown, if that matters for so many slices.
    pub fn unknown_steps(&self, slices: usize) -> Option<Message> {
        let unit = self.units.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        let fact = match self.steps {
            [None, None, None] => "the stack has no spacing, so it is 1".to_owned(),
            [Some(_), Some(_), z] if z.is_some() || slices == 1 => return None,
            [Some(x), Some(y), _] => format!(
                "no z step is given, so it is 1{unit}, beside pixels of {} × {}{unit}",
                rounded(x, 6),
                rounded(y, 6)
            ),
            _ => format!("the spacing is not given for every axis, so the others' is 1{unit}"),
        };
        Some(message![fact, "; ", option("spacing"), " gives another"])
    }
}
