//! A file's variables by name, their units, and which of them a mesh needs.

use octweave_base::text::quoted;
use octweave_base::{Error, Message, Result, message, option};
use octweave_text::units::Quantity;
use octweave_text::{axis_named, is_angle, units};

use crate::relations::left_out;
use crate::settings::field_name;
use crate::{ModelSettings, Water};

/// The names that a property may go by, the best first.
pub(crate) fn spellings(name: &str) -> Vec<String> {
    let mut names = vec![name.to_owned()];
    if matches!(name, "vs" | "vp" | "rho") {
        names.extend([format!("{name}v"), format!("d{name}"), format!("dln{name}")]);
    }
    names
}

fn quantity_of(name: &str) -> Quantity {
    match name {
        "vs" | "vp" => Quantity::Speed,
        "rho" => Quantity::Density,
        _ => Quantity::Other,
    }
}

/// The names in a file, each with its units as the user or else the file gives them.
pub(crate) struct Catalogue(Vec<(String, Option<String>)>);

/// A variable to read.
#[derive(Clone)]
pub(crate) struct Pick {
    /// Its place in the catalogue.
    pub entry: usize,
    /// What the mesh calls it.
    pub name: String,
    /// What makes its values SI.
    pub factor: f64,
    /// Whether it is in percent of a reference.
    pub is_relative: bool,
    /// Whether it serves only the time step, so that a fault in it is no reason to stop.
    pub is_optional: bool,
}

impl Pick {
    pub fn new(entry: usize, name: &str, factor: f64) -> Self {
        Self { entry, name: name.to_owned(), factor, is_relative: false, is_optional: false }
    }
}

/// The variables of a file that a mesh needs.
#[derive(Default)]
pub(crate) struct Selection {
    /// The speed that sizes the mesh comes first.
    pub picks: Vec<Pick>,
    /// The fields, in their order.
    pub stored: Vec<String>,
    pub warnings: Vec<Message>,
}

impl Catalogue {
    /// `given` overrides the file's units. `x`, `y` and `z` stand for axes of any name.
    pub fn new(entries: Vec<(String, Option<String>)>, given: &[(String, String)]) -> Result<Self> {
        let mut all = Self(entries);
        for (name, units) in given {
            let axis = |name: &str| axis_named(name).map(|(axis, _)| axis);
            let alike = all.0.iter().position(|e| axis(name).is_some() && axis(&e.0) == axis(name));
            let entry = all.require(name).or_else(|error| alike.ok_or(error))?;
            all.0[entry].1 = Some(units.clone());
        }
        Ok(all)
    }

    pub fn name(&self, entry: usize) -> &str {
        &self.0[entry].0
    }

    pub fn units(&self, entry: usize) -> Option<&str> {
        self.0[entry].1.as_deref().filter(|units| !units.is_empty())
    }

    /// Gives units to an entry that has none, and says whether it had none.
    pub fn assume(&mut self, entry: usize, units: &str) -> bool {
        let had_none = self.units(entry).is_none();
        if had_none {
            self.0[entry].1 = Some(units.to_owned());
        }
        had_none
    }

    /// The entry of this name, or else the only one whose field would have it.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let is_like = |entry: &usize| field_name(self.name(*entry)) == field_name(name);
        let like: Vec<_> = (0..self.0.len()).filter(is_like).collect();
        match (like.iter().find(|entry| self.name(**entry) == name), like.as_slice()) {
            (Some(exact), _) => Ok(Some(*exact)),
            (None, [a, b, ..]) => {
                let [a, b] = [a, b].map(|entry| quoted(self.name(*entry)));
                Err(Error::input(format!("both {a} and {b} could be {name}")))
            }
            (None, _) => Ok(like.first().copied()),
        }
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name)?.ok_or_else(|| self.lacks(name))
    }

    fn lacks(&self, name: &str) -> Error {
        let named = self.0.iter().filter(|entry| !entry.0.is_empty());
        let names: Vec<_> = named.take(40).map(|e| e.0.escape_debug().to_string()).collect();
        let has = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        Error::input(format!("there is no variable {}; the file has {has}", quoted(name)))
    }

    fn is_percent(&self, entry: usize) -> bool {
        self.units(entry).is_some_and(|u| u.contains('%') || u.to_lowercase().contains("percent"))
    }

    /// Whether an axis is in degrees, as its units or else its name say.
    pub fn is_in_degrees(&self, entry: usize) -> bool {
        let is_degrees = |units: &str| units.to_lowercase().contains("deg") || units.contains('°');
        self.units(entry).map_or_else(|| is_angle(self.name(entry)), is_degrees)
    }

    /// The factor that makes an entry's values SI.
    pub fn factor(&self, entry: usize, quantity: Quantity) -> Result<f64> {
        let (name, units) = (self.name(entry).escape_debug(), self.units(entry));
        let message = match (units::parse(units.unwrap_or_default()), units) {
            (Some((found, factor)), _) if found == quantity || quantity == Quantity::Other => {
                return Ok(factor);
            }
            (_, None) => format!("{name} has no units"),
            _ if self.is_percent(entry) && quantity != Quantity::Other => {
                let what =
                    format!("{name} is in percent, so it holds perturbations and not values");
                return Err(Error::input(what).with_hint(message![
                    "give the 1D model that they refer to with ",
                    option("reference").literal("TABLE"),
                    ", or correct the units with ",
                    option("units").entry(&name, "UNITS")
                ]));
            }
            (None, Some(units)) => format!("{name} has the unknown units {}", quoted(units)),
            (Some(_), Some(units)) => format!("{name} cannot be in {}", quoted(units)),
        };
        let [si, other] = quantity.examples();
        let is_bare = |other: &usize| {
            let name = self.name(*other);
            *other != entry && self.units(*other).is_none() && !name.is_empty() && !is_angle(name)
        };
        let bare = (0..self.0.len()).filter(is_bare).take(8);
        let bare: Vec<_> = bare.map(|other| self.name(other).escape_debug().to_string()).collect();
        let more = match bare.is_empty() {
            true => String::new(),
            false => format!("; also without units: {}", bare.join(", ")),
        };
        Err(Error::input(message).with_hint(match quantity {
            Quantity::Other => {
                message!["to store its values as they are, use ", option("units").entry(&name, "1")]
            }
            _ => message![
                "if you know the units, give them: ",
                option("units").entry(&name, si),
                " or ",
                option("units").entry(&name, format!("{other}{more}"))
            ],
        }))
    }

    /// The factors of x and y, and whether they are in degrees.
    pub fn horizontal(&self, entries: [usize; 2]) -> Result<([f64; 2], bool)> {
        match entries.map(|entry| self.is_in_degrees(entry)) {
            [true, true] => Ok(([1.0; 2], true)),
            [false, false] => {
                let [x, y] = entries.map(|entry| self.factor(entry, Quantity::Length));
                Ok(([x?, y?], false))
            }
            [is_first, _] => {
                let [a, b] =
                    [!is_first, is_first].map(|n| quoted(self.name(entries[usize::from(n)])));
                Err(Error::input(format!("the axis {a} is in degrees, and {b} is not"))
                    .with_hint(message!["correct one of them with ", option("units")]))
            }
        }
    }

    /// An entry under its own name, with its units. They are made SI if they are known.
    pub fn as_it_is(&self, entry: usize) -> (Pick, Option<String>) {
        let (units, factor) = match self.units(entry).map(|units| (units::parse(units), units)) {
            Some((Some((quantity, factor)), _)) if quantity != Quantity::Other => {
                (Some(quantity.examples()[0]), factor)
            }
            other => (other.map(|(_, units)| units), 1.0),
        };
        (Pick::new(entry, self.name(entry), factor), units.map(str::to_owned))
    }

    /// The entry that stands for a property.
    fn source(&self, name: &str, settings: &ModelSettings) -> Result<Option<usize>> {
        match settings.aliases.iter().rfind(|(own, _)| field_name(own) == field_name(name)) {
            Some((_, other)) => self.require(other).map(Some),
            None => spellings(name).iter().find_map(|name| self.find(name).transpose()).transpose(),
        }
    }

    pub(super) fn pick(&self, name: &str, settings: &ModelSettings) -> Result<Pick> {
        let entry = self.source(name, settings)?.ok_or_else(|| match name {
            "vs" => self.lacks(name).with_hint(message![
                "derive it from vp with ",
                option("vp_vs_ratio").literal("1.73"),
                ", or name it with ",
                option("use").entry("vs", "VARIABLE")
            ]),
            "vp" if settings.vp_vs_ratio.is_some() => self.lacks(name).with_hint(message![
                option("vp_vs_ratio"),
                " derives vs from vp, and not vp from vs"
            ]),
            _ => self.lacks(name),
        })?;
        let (name, quantity) = (field_name(name), quantity_of(&field_name(name)));
        let is_relative =
            self.is_percent(entry) && settings.reference.is_some() && quantity != Quantity::Other;
        let factor = if is_relative { 1.0 } else { self.factor(entry, quantity)? };
        Ok(Pick { is_relative, ..Pick::new(entry, &name, factor) })
    }

    /// The speeds, and the variables to store.
    pub(crate) fn select(&self, settings: &ModelSettings) -> Result<Selection> {
        let (mut selection, is_derived) = (Selection::default(), settings.vp_vs_ratio.is_some());
        let has = |name: &&str| !matches!(self.source(name, settings), Ok(None));
        let usual = ["vp", "vs", "rho"].into_iter().filter(|name| *name == "vs" || has(name));
        let mut stored: Vec<_> = match &settings.fields {
            Some(names) => names.iter().map(String::as_str).collect(),
            None => usual.collect(),
        };
        selection.warnings.extend(left_out(settings, &|name| has(&name)));
        stored.retain(|name| !settings.derives(&field_name(name)));
        for name in stored.iter().map(|name| field_name(name)) {
            if selection.stored.contains(&name) {
                return Err(Error::argument(format!("the field {name} is asked for twice")));
            }
            selection.stored.push(name);
        }
        let first = if is_derived { "vp" } else { "vs" };
        let fluid = (settings.water == Some(Water::Fluid)).then_some("vp");
        for name in [first].into_iter().chain(stored).chain(fluid) {
            let is_picked = selection.picks.iter().any(|pick| pick.name == field_name(name));
            if !(is_picked || is_derived && field_name(name) == "vs") {
                selection.picks.push(self.pick(name, settings)?);
            }
        }
        if !settings.derives("vp") && !selection.picks.iter().any(|pick| pick.name == "vp") {
            let vp = self.pick("vp", settings).ok();
            selection.picks.extend(vp.map(|vp| Pick { is_optional: true, ..vp }));
        }
        if is_derived && has(&"vs") {
            selection
                .warnings
                .push(message![option("vp_vs_ratio"), " replaces the model's own vs"]);
        }
        for Pick { entry, name, is_relative, .. } in &selection.picks {
            let own = self.name(*entry);
            let is_chosen = settings.aliases.iter().any(|(alias, _)| field_name(alias) == *name);
            if field_name(own) != *name && !is_chosen && !is_relative {
                let warning = message![
                    format!("{own} is taken for {name}; "),
                    option("use").entry(name, "VARIABLE"),
                    " chooses"
                ];
                selection.warnings.push(warning);
            }
        }
        Ok(selection)
    }
}

impl Catalogue {
    /// Gives a topography's x, y and height the model's kind of units where they have none, and says so.
    pub(crate) fn assume_for_ground(
        &mut self,
        entries: [usize; 3],
        is_geographic: bool,
    ) -> Option<Message> {
        let across = if is_geographic { "degrees" } else { "m" };
        let mut assumed = Vec::new();
        for (entry, units) in entries.into_iter().zip([across, across, "m"]) {
            if !is_angle(self.name(entry)) && self.assume(entry, units) {
                assumed.push(format!("{} in {units}", self.name(entry).escape_debug()));
            }
        }
        (!assumed.is_empty()).then(|| {
            format!("the topography states no units, and is taken to have {}", assumed.join(", "))
                .into()
        })
    }
}
