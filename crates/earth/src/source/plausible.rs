//! Warns of values that no rock, soil or water has, and of a model that is upside down.

use octweave_base::text::rounded;
use octweave_base::{Message, message, option};
use octweave_volume::AxisPosition;

use super::loaded::Loaded;
use super::void_policy::FILLER;

/// A property's widest believable range, and the units that people give it in, with their factors.
struct Property {
    range: [f64; 2],
    units: &'static [(&'static str, f64)],
}

fn property(name: &str) -> Option<Property> {
    const SPEEDS: &[(&str, f64)] = &[("m/s", 1.0), ("km/s", 1e3), ("cm/s", 1e-2), ("mm/s", 1e-3)];
    // From peat and snow to the Earth's inner core, with room to spare.
    let (range, units) = match name {
        "vs" => ([10.0, 1e4], SPEEDS),
        "vp" => ([30.0, 2e4], SPEEDS),
        "rho" => ([50.0, 25e3], &[("kg/m3", 1.0), ("g/cm3", 1e3)][..]),
        "qs" | "qp" | "qmu" => ([1.0, 1e6], &[][..]),
        _ => return None,
    };
    Some(Property { range, units })
}

/// A sentence that says that a property's values are out of range, unless they are not.
pub(crate) fn out_of_range(name: &str, ends: [f64; 2]) -> Option<String> {
    let Property { range: [low, high], units } = property(name)?;
    let [least, greatest] = ends.map(|end| rounded(end, 4));
    let units = units.first().map_or(String::new(), |(units, _)| format!(" {units}"));
    (ends[0] < low || ends[1] > high).then(|| {
        format!(
            "{name} has values from {least} to {greatest}{units}, beyond any rock, soil or water"
        )
    })
}

impl Loaded<'_> {
    /// The warning about one variable, with the advice that would bring it into range.
    pub fn implausible(&self, variable: usize) -> Option<Message> {
        let name = &*self.model.variables[variable].name;
        let (_, own, factor) = self.model.reading.variables.iter().find(|found| found.0 == name)?;
        let (Property { range: [low, high], units }, grid) =
            (property(name)?, &self.grids[variable]);
        // Voids and water hold a filler, and the floor takes care of a low Vs.
        let [mut least, greatest] = grid.bounds();
        if least == FILLER && self.model.void_policy.has_own_speed() || low > 1.0 && least <= 0.0 {
            least = greatest;
        } else if matches!(name, "vs" | "vp")
            && self.model.settings.vs_min >= 10.0
            && greatest >= low
        {
            least = least.max(low);
        }
        let found = out_of_range(name, [least, greatest]).filter(|_| grid.missing.is_none())?;
        let is_believable = |value: f64| (low..=high).contains(&value);
        let fits = |(_, other): &&(&str, f64)| {
            [least, greatest].iter().all(|end| is_believable(end / factor * other))
        };
        // Other units are likely only if most of the range is off.
        let middle = (least * greatest).sqrt();
        let is_outlier = [least, greatest].into_iter().any(is_believable)
            && greatest > 20.0 * least
            || is_believable(middle);
        let outlier = if is_believable(least) { greatest } else { least };
        Some(match units.iter().find(fits).filter(|_| !is_outlier) {
            Some((other, _)) => message![
                found,
                format!(", which looks like {other}; check their units, and try "),
                option("units").entry(own, other)
            ],
            None if is_outlier => {
                let stored = (outlier / factor) as f32;
                message![
                    found,
                    format!("; if {stored} means no data, use "),
                    option("missing_value").literal(stored),
                    " with ",
                    option("no_data").word("nearest")
                ]
            }
            None => message![
                found,
                "; if another variable holds it, name that with ",
                option("use").entry(name, "VARIABLE")
            ],
        })
    }

    /// Warnings about all variables, and about their order in depth.
    pub fn doubts(&self) -> Vec<Message> {
        let mut all = Vec::from_iter(
            (0..self.model.variables.len()).filter_map(|variable| self.implausible(variable)),
        );
        let greatest = |grid: usize| self.grids[grid].bounds()[1];
        if let Some(vp) = self.vp.filter(|vp| all.is_empty() && greatest(*vp) < greatest(self.vs)) {
            let [vp, vs] = [vp, self.vs].map(|grid| rounded(greatest(grid), 3));
            all.push(format!("vp reaches only {vp} m/s and vs {vs} m/s; check their units, and that they are not swapped").into());
        }
        all.extend(self.upside_down());
        all.extend(self.too_thin());
        all
    }

    /// Depths in kilometres that are taken as metres give a thin sheet.
    fn too_thin(&self) -> Option<Message> {
        let [x, y, depth] = self.model.axes.each_ref().map(|axis| axis.ends()[1] - axis.ends()[0]);
        (depth < 1000.0 && x.min(y) > 1000.0 * depth && self.model.axes[0].coordinates().len() > 2).then(|| {
            let [depth, width] = [depth, x.min(y)].map(|length| rounded(length, 4));
            message![
                format!("the model is {width} m wide and only {depth} m deep; if its depths are in km, use "),
                option("units").entry("z", "km")
            ]
        })
    }

    /// Vs grows with depth almost everywhere, so a model in which it falls is probably upside down.
    fn upside_down(&self) -> Option<Message> {
        const STEPS: usize = 5;
        let (advice, mut tiles) = (self.model.reading.turn_over.clone()?, self.tiles(self.vs));
        let last = self.model.axes.each_ref().map(|axis| axis.coordinates().len() - 1);
        let columns = (0..STEPS * STEPS)
            .map(|n| [n % STEPS * last[0], n / STEPS * last[1]].map(|at| at / (STEPS - 1)));
        let ends = columns
            .map(|[x, y]| [last[2], 0].map(|z| tiles.corners([x, y, z].map(AxisPosition::at))[0]));
        let solid = Vec::from_iter(ends.filter(|ends| !ends.contains(&FILLER)));
        let falling = solid.iter().filter(|[top, bottom]| *top > 1.3 * bottom).count();
        let [top, bottom] = [0, 1].map(|end| {
            rounded(solid.iter().map(|ends| ends[end]).sum::<f64>() / solid.len() as f64, 3)
        });
        let is_known = tiles.check().is_ok();
        (10 * falling > 9 * solid.len() && is_known).then(|| {
            message![format!("vs falls from about {top} m/s at the top to {bottom} m/s at the bottom, so the model may be upside down; "), advice]
        })
    }
}
