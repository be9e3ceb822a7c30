//! A velocity model's settings by name, as a recipe's `[model]` gives them.

use std::str::FromStr;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

use super::model::VelocityModel;

const KEYS: &str = "fmax, ppw, vs_min, surface_size, fields, derive, units, columns, use, vp_vs_ratio, reference, layers, projection, missing_value, no_data, water, box, lonlat_box, vertical, topography and depth_from";

fn parsed<T: FromStr>(text: &str, what: &str) -> Result<T> {
    text.trim()
        .parse()
        .map_err(|_| Error::argument(format!("expected {what}, not {}", quoted(text))))
}

impl VelocityModel {
    /// Sets one key from its value as text, with commas between items.
    pub(crate) fn set(self, key: &str, text: &str) -> Result<Self> {
        self.set_key(&key.replace('-', "_"), text).map_err(|error| error.at(key.escape_debug()))
    }

    fn set_key(mut self, key: &str, text: &str) -> Result<Self> {
        let items: Vec<_> =
            text.split(',').map(str::trim).filter(|item| !item.is_empty()).collect();
        let number = || parsed::<f64>(text, "a number");
        let assign = |model: Self, set: fn(Self, &str, &str) -> Self| {
            items.iter().try_fold(model, |model, item| {
                let (name, value) = item.split_once('=').ok_or_else(|| {
                    Error::argument("expected names with values, such as vs=km/s")
                })?;
                Ok::<_, Error>(set(model, name.trim(), value.trim()))
            })
        };
        Ok(match key {
            "fmax" => {
                self.fmax = number()?;
                self
            }
            "ppw" => self.ppw(number()?),
            "vs_min" => self.vs_min(number()?),
            "fields" => {
                self.fields(if text.trim().eq_ignore_ascii_case("none") { &[] } else { &items })
            }
            "surface_size" => self.surface_size(number()?),
            "derive" => assign(self, Self::derive)?,
            "units" => assign(self, Self::units)?,
            "columns" => self.columns(&items),
            "use" => assign(self, Self::use_variable)?,
            "vp_vs_ratio" => self.vp_vs_ratio(number()?),
            "reference" => self.reference(text),
            "layers" => self.layers(text.parse()?),
            "projection" => self.projection(text.parse()?),
            "missing_value" => self.missing_value(number()?),
            "no_data" => self.no_data(text.parse()?),
            "water" => self.water(text.parse()?),
            "topography" => self.topography(text),
            "depth_from" => self.depth_from(text.parse()?),
            "vertical" => self.vertical(text.parse()?),
            "box" | "lonlat_box" => match items
                .iter()
                .map(|item| parsed(item, "a number"))
                .collect::<Result<Vec<f64>>>()?
                .as_chunks()
            {
                ([min, max], []) if key == "box" => self.within(*min, *max),
                ([min, max], []) => self.within_lonlat(*min, *max),
                _ => return Err(Error::argument("expected three numbers for each of two corners")),
            },
            _ => return Err(Error::argument(format!("unknown key; a model takes {KEYS}"))),
        })
    }
}
