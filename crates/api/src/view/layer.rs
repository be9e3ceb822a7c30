//! What every kind of layer says of itself, and what it must answer.

use std::path::Path;

use octweave_base::text::rounded;
use octweave_base::vector::Vector;
use octweave_base::{Job, Message, Result};
use octweave_plot::SlicePlane;
use octweave_plot::category;
use octweave_plot::detail::Census;
use octweave_text::LabelNames;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::packet::Packet;
use super::query::{Ask, Query};
use crate::Projection;
use crate::plot::bounds::Ranges;

/// Names and values, for a table in the page.
pub(super) type Facts = Vec<(String, String)>;

pub(super) fn fact(name: &str, value: impl ToString) -> (String, String) {
    (name.to_owned(), value.to_string())
}

/// Some numbers, between commas or signs of multiplication.
pub(super) fn joined(numbers: &[f64], separator: &str) -> String {
    Vec::from_iter(numbers.iter().map(|number| rounded(*number, 7))).join(separator)
}

/// A unit with the signs that a file spells in ASCII.
pub(super) fn typeset(units: &str) -> String {
    if units == "um" { "µm".to_owned() } else { units.replace("/m3", "/m³") }
}

/// How a field's pictures are read.
#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum FieldKind {
    /// Numbers that are constant in each cell.
    #[default]
    Cells,
    /// Numbers that are blended between pixels.
    Smooth,
    /// The same, for each snapshot.
    Movie,
    /// Places in the layer's list of labels.
    Labels,
    /// Colours. All parts of a layer may be drawn together.
    Part,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct FieldAbout {
    pub name: String,
    pub units: Option<String>,
    pub kind: FieldKind,
}

impl FieldAbout {
    pub fn new(name: &str, units: Option<&str>, kind: FieldKind) -> Self {
        Self { name: name.to_owned(), units: units.map(typeset), kind }
    }
}

/// A layer as the page first learns of it.
#[derive(Default, Serialize)]
pub(super) struct About {
    pub name: String,
    /// `mesh`, `volume`, `model`, `waves` or `objects`.
    pub kind: &'static str,
    pub bounds: Ranges,
    pub flat: bool,
    pub units: Option<String>,
    pub fields: Vec<FieldAbout>,
    /// The one to start with.
    pub field: usize,
    /// Whether it fills its bounds, so that pictures of their sides are its outside.
    pub solid: bool,
    /// The finest cells along each of the world's axes, if the cells follow those.
    pub cells: Option<[u64; 3]>,
    /// The least and greatest value of a volume, or of a model's first field.
    #[serde(skip)]
    pub range: Option<[f64; 2]>,
    /// The map from longitude and latitude.
    #[serde(rename = "mapped", serialize_with = "is_some")]
    pub projection: Option<Projection>,
    pub facts: Facts,
    #[serde(skip)]
    pub warnings: Vec<Message>,
    /// What only its kind has.
    #[serde(flatten)]
    pub more: serde_json::Map<String, Value>,
}

fn is_some<S: Serializer>(
    map: &Option<Projection>,
    out: S,
) -> std::result::Result<S::Ok, S::Error> {
    out.serialize_bool(map.is_some())
}

/// What a saved page is to hold of one layer.
pub(super) struct Wanted<'a> {
    /// The first is the one in view.
    pub fields: &'a [usize],
    /// The isovalues, unless the layer is to choose.
    pub values: Option<&'a [f64]>,
    /// Where the planes are.
    pub at: Vector,
    /// From 1, the most, toward 0.
    pub detail: f64,
}

impl Wanted<'_> {
    pub fn triangles(&self) -> u64 {
        (1.6e6 * self.detail * self.detail) as u64
    }

    pub fn pixels(&self) -> u32 {
        (1600.0 * self.detail) as u32
    }
}

impl About {
    pub fn set(&mut self, key: &str, value: impl Serialize) {
        self.more.insert(key.to_owned(), json!(value));
    }

    pub fn centre(&self) -> Vector {
        self.bounds.map(|[low, high]| low.midpoint(high))
    }

    /// The whole of each wanted plane and, if `with_sides`, of each side of the bounds.
    pub fn whole_planes(&self, field: usize, wanted: &Wanted, with_sides: bool) -> Vec<Query> {
        let lengths = self.bounds.map(|[low, high]| high - low);
        let longest = lengths.into_iter().fold(0.0, f64::max);
        let pixels = |axis: usize| {
            let most = f64::from(wanted.pixels());
            let even = (most * lengths[axis] / longest).ceil().max(most / 4.0) as u64;
            // Whole pixels for each cell make an exact picture, and a few of them a smooth one.
            let each = if self.fields[field].kind == FieldKind::Smooth { 4 } else { 1 };
            match self.cells.map(|cells| cells[axis]).filter(|cells| *cells <= most as u64) {
                Some(cells) => cells * (even / 3 / cells).clamp(1, each),
                None => even,
            }
        };
        let places = |axis: usize| {
            let sides = self.bounds[axis].into_iter().filter(|_| with_sides && !self.flat);
            let at = if self.flat { self.centre()[2] } else { wanted.at[axis] };
            Vec::from_iter([at].into_iter().chain(sides).map(|at| (axis, at)))
        };
        let query = |(axis, at): (usize, f64)| {
            let axes = SlicePlane { normal: axis, at }.axes();
            let (window, size) = (axes.map(|a| self.bounds[a]), axes.map(|a| pixels(a) as u32));
            Query {
                ask: Ask::Slice,
                field,
                axis,
                at,
                window,
                size,
                hanging: true,
                ..Query::default()
            }
        };
        (if self.flat { 2 } else { 0 }..3).flat_map(places).map(query).collect()
    }
}

/// One file in the view.
pub(super) trait Layer: Send {
    fn about(&mut self) -> &mut About;

    fn answer(&mut self, query: &Query, job: &Job) -> Result<Packet>;

    /// The questions whose answers a saved page holds.
    fn to_save(&mut self, wanted: &Wanted, job: &Job) -> Result<Vec<Query>>;

    /// Writes the surface in view, at full resolution.
    fn download(&mut self, query: &Query, _path: &Path, _job: &Job) -> Result<()> {
        query.unanswerable()
    }

    /// The memory that it holds.
    fn bytes(&self) -> u64 {
        0
    }
}

pub(super) fn label_name(names: &LabelNames, label: i128) -> &str {
    names.rows.get(&label).map_or("", |row| &row.0)
}

/// A list of labels: each one's number as text, name, size, place and colour.
pub(super) fn label_list(census: &Census, names: &LabelNames, origin: Vector) -> Packet {
    let labels = || census.0.iter().map(|total| total.label);
    let colour =
        |label| names.rows.get(&label).and_then(|row| row.1).unwrap_or(category(label as i64));
    let mut packet = Packet::of_points(census.0.iter().map(|total| total.place), origin);
    packet.header["ids"] = labels().map(|label| label.to_string()).collect();
    packet.header["names"] = labels().map(|label| label_name(names, label)).collect();
    packet.header["counts"] = census.0.iter().map(|total| total.count).collect();
    packet.with("colours", "u8", labels().map(colour).collect())
}
