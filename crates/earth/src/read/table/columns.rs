//! A table whose columns are known, and which of them are its axes.

use std::path::Path;

use octweave_base::{Error, Result, message, option};
use octweave_text::units::Quantity;
use octweave_text::{axis_named, is_angle};

use super::layout::TableLayout;
use crate::grid::vertical::VerticalAxis;
use crate::read::catalogue::{Catalogue, Pick};
use crate::{Layers, ModelSettings, Vertical};

/// A table whose columns are known.
pub(crate) struct TextModel {
    pub(super) layout: TableLayout,
    pub(super) catalogue: Catalogue,
    pub(super) layers: Option<Layers>,
    pub(super) vertical: Option<Vertical>,
}

impl TextModel {
    pub fn open(path: &Path, settings: &ModelSettings) -> Result<Self> {
        let layout = TableLayout::find(path, settings.columns.as_deref())?;
        if layout.columns.iter().all(|column| column.name.is_empty()) {
            let count = layout.columns.len();
            return Err(Error::input(format!(
                "the table has {count} columns, and no header that names them"
            ))
            .with_hint(message![
                "name them with ",
                option("columns"),
                ", such as ",
                option("columns").words(["x", "y", "depth", "vp", "vs", "rho"]),
                " or ",
                option("columns").words(["thickness", "vp", "vs", "rho"])
            ]));
        }
        Self::new(layout, settings)
    }

    pub(super) fn new(layout: TableLayout, settings: &ModelSettings) -> Result<Self> {
        let entries = layout.columns.iter().map(|c| (c.name.clone(), c.units.clone())).collect();
        let catalogue = Catalogue::new(entries, &settings.units)?;
        let model = Self { layout, catalogue, layers: None, vertical: settings.vertical };
        // Beside a grid, it is about the reference.
        let is_own = model.is_layered() || settings.reference.is_none();
        Ok(Self { layers: settings.layers.filter(|_| is_own), ..model })
    }

    /// The column along an axis. Metres go before degrees, and a depth before a height, which may
    /// be that of the ground.
    pub(super) fn axis(&self, axis: usize) -> Option<usize> {
        let rank = |name: &str| match axis_named(name).filter(|found| found.0 == axis)?.1 {
            Some(down) => Some(if down { 0 } else { 2 }),
            None => Some(1 + u8::from(is_angle(name))),
        };
        let columns = self.layout.columns.iter().enumerate();
        columns.filter_map(|(n, column)| Some((rank(&column.name)?, n))).min().map(|best| best.1)
    }

    pub(super) fn is_layered(&self) -> bool {
        self.axis(0).is_none() && self.axis(1).is_none()
    }

    pub(super) fn require_axis(&self, axis: usize) -> Result<usize> {
        self.axis(axis).ok_or_else(|| {
            let names = ["x or lon", "y or lat", "depth or z"][axis];
            Error::input(format!("no column is named {names}"))
                .with_hint(message!["name the columns with ", option("columns")])
        })
    }

    /// Whether a vertical column counts downward, if anything says so.
    pub(super) fn is_down(&self, column: usize) -> Option<bool> {
        let column = &self.layout.columns[column];
        column.is_down.or_else(|| axis_named(&column.name)?.1)
    }

    pub(super) fn vertical_axis(&self, column: usize) -> VerticalAxis<'_> {
        let is_stated = self.layout.columns[column].is_down.is_some();
        VerticalAxis::new(
            self.catalogue.name(column),
            self.is_down(column),
            is_stated,
            self.vertical,
        )
    }

    pub(super) fn length(&self, column: usize) -> Result<Pick> {
        let factor = self.catalogue.factor(column, Quantity::Length)?;
        Ok(Pick::new(column, self.catalogue.name(column), factor))
    }
}
