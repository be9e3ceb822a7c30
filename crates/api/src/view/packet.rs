//! An answer: a JSON header, and arrays that the page maps without a copy.
//!
//! ```text
//! header's length (u32) | header, padded with spaces | each array, padded to 4 bytes
//! ```
//! The header's `arrays` lists each array's name, type and bytes, in order.

use std::io::{self, Write};

use bytemuck::Pod;
use octweave_base::vector::{Vector, sub};
use octweave_plot::Slice;
use octweave_surface::narrow;
use serde_json::{Value, json};

use super::query::Query;

trait Array: Send {
    fn bytes(&self) -> &[u8];
}

impl<T: Pod + Send> Array for Vec<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}

/// A header and its arrays.
pub struct Packet {
    pub(super) header: Value,
    arrays: Vec<Box<dyn Array>>,
}

impl Packet {
    pub(super) fn new(mut header: Value) -> Self {
        header["arrays"] = json!([]);
        Self { header, arrays: Vec::new() }
    }

    /// Adds an array whose numbers have the type `u8`, `i8`, `u32` or `f32`.
    pub(super) fn with<T: Pod + Send>(mut self, name: &str, kind: &str, values: Vec<T>) -> Self {
        if let Some(list) = self.header["arrays"].as_array_mut() {
            list.push(json!([name, kind, values.bytes().len()]));
        }
        self.arrays.push(Box::new(values));
        self
    }

    /// A picture's values, row by row from the top, and its marks. Its range spans `known` too.
    pub(super) fn of_slice(
        query: &Query,
        slice: Slice,
        known: Option<[f64; 2]>,
    ) -> (Self, Vec<u8>) {
        let shown = slice.range();
        let ranges = shown.into_iter().chain(known);
        let range = ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let (values, marks) = slice.into_arrays();
        let header =
            json!({ "window": query.window, "size": query.size, "range": range, "shown": shown });
        (Self::new(header).with("values", "f32", values), marks)
    }

    /// Points in single precision, from an origin near them.
    pub(super) fn of_points(points: impl Iterator<Item = Vector>, origin: Vector) -> Self {
        let positions = Vec::from_iter(points.map(|point| narrow(sub(point, origin))));
        Self::new(json!({ "origin": origin })).with("positions", "f32", positions)
    }

    /// Says that it has less detail than the file.
    pub(super) fn reduced(mut self, how: Option<String>) -> Self {
        self.header["reduced"] = how.into();
        self
    }

    /// Writes it in pieces, without joining them first.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut header = self.header.to_string().into_bytes();
        header.resize(header.len().next_multiple_of(4), b' ');
        out.write_all(&[&(header.len() as u32).to_le_bytes()[..], &header].concat())?;
        self.arrays.iter().map(|array| array.bytes()).try_for_each(|bytes| {
            out.write_all(bytes)?;
            out.write_all(&[0; 3][..bytes.len().wrapping_neg() % 4])
        })
    }
}
