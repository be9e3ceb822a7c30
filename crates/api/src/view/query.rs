//! A question of the page, and its limits.

use octweave_base::vector::Vector;
use octweave_base::{Error, Result};
use octweave_plot::{PlotArea, SlicePlane};
use serde::{Deserialize, Serialize};

/// The most pixels along a side of a picture.
const MOST_PIXELS: u32 = 4096;

/// The most triangles that one may ask for.
const MOST_TRIANGLES: u64 = 1 << 24;

/// The most isovalues in a download or a saved page.
pub(super) const MOST_VALUES: usize = 8;

/// What is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Ask {
    /// All layers.
    #[default]
    Describe,
    /// A picture of a plane.
    Slice,
    /// A mesh's skin, an isosurface, the walls between labels, or objects in space.
    Surface,
    /// A field's values on a mesh's skin.
    Paint,
    /// The list of labels or of objects.
    Labels,
    /// A volume's histogram.
    Histogram,
    /// What lies at a point.
    Probe,
    /// The x and y of a longitude and a latitude.
    Place,
    /// A station's seismograms.
    Traces,
    /// A surface at full resolution, as a file.
    Download,
    /// The view as a page that needs no server.
    Page,
}

/// One question. Each kind reads only the members that it needs.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Query {
    /// Its kind.
    pub ask: Ask,
    pub(super) layer: usize,
    /// A place in the layer's list of fields.
    pub(super) field: usize,
    /// The axis across a plane, and the plane's place on it.
    pub(super) axis: usize,
    pub(super) at: f64,
    /// The world's range across and up the picture, and its pixels.
    pub(super) window: [[f64; 2]; 2],
    pub(super) size: [u32; 2],
    /// Whether speed matters more than detail.
    pub(super) rough: bool,
    pub(super) hanging: bool,
    /// A snapshot or a station.
    pub(super) number: usize,
    /// The object to describe, in place of the nearest.
    pub(super) object: Option<u32>,
    pub(super) values: Vec<f64>,
    /// The box of a surface, and about how many triangles it may have.
    pub(super) within: Option<[Vector; 2]>,
    pub(super) triangles: u64,
    pub(super) point: Vector,
    /// A download's extension, and its labels in the form of [`Walls`](crate::Walls).
    pub(super) format: String,
    pub(super) labels: String,
    /// Whether it is capped at the volume's border.
    pub(super) capped: bool,
    /// For a page: each layer's field and isovalues, and the part of the address that holds the view.
    pub(super) chosen: Vec<(usize, Vec<f64>)>,
    pub(super) state: String,
}

impl Query {
    /// Reads a query from JSON, and checks it.
    pub fn parse(json: &[u8]) -> Result<Self> {
        let query: Self = serde_json::from_slice(json)
            .map_err(|error| Error::argument(format!("the request is malformed: {error}")))?;
        let is_range = |[low, high]: &[f64; 2]| low < high && (high - low).is_finite();
        let is_slice = query.ask == Ask::Slice;
        let lists = query.chosen.iter().map(|(_, values)| values).chain([&query.values]);
        let fault = if query.axis > 2 {
            "the axis is 0, 1 or 2".to_owned()
        } else if is_slice && !query.size.iter().all(|side| (1..=MOST_PIXELS).contains(side)) {
            format!("a picture has from 1 to {MOST_PIXELS} pixels a side")
        } else if is_slice && !query.window.iter().all(is_range) {
            "the window is empty".to_owned()
        } else if query.within.is_some_and(|[a, b]| !(0..3).all(|n| is_range(&[a[n], b[n]]))) {
            "the box is empty".to_owned()
        } else if query.triangles > MOST_TRIANGLES {
            format!("a surface has at most {MOST_TRIANGLES} triangles")
        } else if lists.map(Vec::len).any(|count| count > MOST_VALUES) {
            format!("there may be at most {MOST_VALUES} isovalues")
        } else {
            return Ok(query);
        };
        Err(Error::argument(fault))
    }

    pub(super) fn plane(&self) -> SlicePlane {
        SlicePlane { normal: self.axis, at: self.at }
    }

    pub(super) fn frame(&self) -> PlotArea {
        PlotArea { window: self.window, corner: [0; 2], size: self.size }
    }

    /// The entry of a list that `field` names.
    pub(super) fn field_of<'a, T>(&self, fields: &'a [T]) -> Result<&'a T> {
        fields.get(self.field).ok_or_else(|| Error::argument("there is no such field"))
    }

    /// The error for a question that a layer has no answer to.
    pub(super) fn unanswerable<T>(&self) -> Result<T> {
        Err(Error::argument("this file has nothing of that kind to show"))
    }
}
