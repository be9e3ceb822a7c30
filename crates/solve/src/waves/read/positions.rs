//! The columns of a table that say where a source or a station is.

use octweave_base::{Error, Result};
use octweave_text::{axis_named, is_angle};

use super::setting::Setting;
use crate::columns::{Column, Columns, Measure, Row};

fn is_along(name: &str, axis: usize, in_degrees: bool) -> bool {
    axis_named(name) == Some((axis, None)) && is_angle(name) == in_degrees
}

/// Whether these names have x and y, or a longitude and a latitude.
pub(super) fn has_position(names: &[&str]) -> bool {
    [false, true].into_iter().any(|in_degrees| {
        (0..2).all(|axis| names.iter().any(|name| is_along(name, axis, in_degrees)))
    })
}

/// The columns that say where something is.
pub(super) struct PositionColumns {
    across: [Column; 2],
    in_degrees: bool,
    pub z: Option<Column>,
    pub depth: Option<Column>,
    pub elevation: Option<Column>,
}

impl PositionColumns {
    /// A row's x and y, and its z if it has a z or a depth.
    pub fn read(&self, row: &Row, setting: &Setting) -> Result<([f64; 2], Option<f64>)> {
        let across = [row.required(self.across[0])?, row.required(self.across[1])?];
        let z = match (row.optional(self.z)?, row.optional(self.depth)?) {
            (Some(z), Some(depth)) if z != -depth => {
                return Err(Error::input("z and depth disagree; a depth counts down from z = 0"));
            }
            (z, depth) => z.or(depth.map(|depth| 0.0 - depth)),
        };
        Ok((if self.in_degrees { setting.on_map(across)? } else { across }, z))
    }
}

impl Columns<'_> {
    /// The columns of a position. x and y go before a longitude and a latitude.
    pub(super) fn position(&self) -> Result<PositionColumns> {
        let along = |axis: usize, in_degrees: bool| {
            let measure = if in_degrees { Measure::Angle } else { Measure::Length };
            self.measured(&|name| is_along(name, axis, in_degrees), measure)
        };
        let [metres, degrees] =
            [along(0, false)?.zip(along(1, false)?), along(0, true)?.zip(along(1, true)?)];
        let (x, y) = metres.or(degrees).expect("the header has a position");
        let vertical = |way: Option<bool>| {
            self.measured(&|name| axis_named(name) == Some((2, way)), Measure::Length)
        };
        Ok(PositionColumns {
            across: [x, y],
            in_degrees: metres.is_none(),
            z: vertical(None)?,
            depth: vertical(Some(true))?,
            elevation: vertical(Some(false))?,
        })
    }

    /// Warns if all of a table's x and y look like degrees.
    pub(super) fn doubt_places(
        &self,
        position: &PositionColumns,
        places: &[[f64; 2]],
        setting: &mut Setting,
    ) {
        let is_bare = !position.in_degrees && self.is_bare(position.across[0]);
        if is_bare && places.iter().all(|place| setting.could_be_degrees(*place)) {
            self.warn(
                setting,
                "x and y are taken as metres; if they are degrees, name them lon and lat",
            );
        }
    }

    /// Adds a warning about the table.
    pub(super) fn warn(&self, setting: &mut Setting, warning: &str) {
        setting.warn(self.about(warning));
    }

    /// What `read` makes of each row.
    pub(super) fn rows<T>(
        &self,
        setting: &mut Setting,
        read: &dyn Fn(&Row, &Setting) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        let doubts = self.for_each(&mut |row| read(row, setting).map(|made| all.push(made)))?;
        doubts.into_iter().for_each(|doubt| setting.warn(doubt));
        Ok(all)
    }
}
