//! Fills arrays that another language owns.

use std::ops::Range;
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_mesh::{Connectivity, Rows, scan};
use octweave_store::Column;
use octweave_tree::Wanted;

use crate::{Database, Volume};

/// An array that all threads fill at once. Each stretch has a lock of its own.
struct Scatter<'a>(Vec<Mutex<&'a mut [u8]>>);

impl<'a> Scatter<'a> {
    const STRETCH: usize = 1 << 18;

    fn new(array: &'a mut [u8]) -> Self {
        Self(array.chunks_mut(Self::STRETCH).map(Mutex::new).collect())
    }

    /// Writes from value `first` on. What falls before or after the array is left out.
    fn write<T: bytemuck::Pod>(&self, first: i64, values: &[T]) {
        let values = values.get((-first).max(0) as usize..).unwrap_or_default();
        let (mut at, mut rest) =
            (first.max(0) as usize * size_of::<T>(), bytemuck::cast_slice::<T, u8>(values));
        for stretch in self.0.iter().skip(at / Self::STRETCH) {
            let mut stretch = stretch.lock().unpoisoned();
            let room = stretch.get_mut(at % Self::STRETCH..).unwrap_or_default();
            let count = room.len().min(rest.len());
            room[..count].copy_from_slice(&rest[..count]);
            (at, rest) = (at + count, &rest[count..]);
            if rest.is_empty() {
                break;
            }
        }
    }
}

/// Fills the bytes of the points, the elements and the hanging nodes, as the flat files have
/// them. An empty array is not wanted. A range of `ids` is for the elements alone.
pub fn fill_tables(
    database: &Database,
    arrays: [&mut [u8]; 3],
    ids: Option<Range<u64>>,
    has_wide_ids: bool,
) -> Result<()> {
    let [points, elements, hanging] = arrays.each_ref().map(|array| !array.is_empty());
    let wanted = Wanted { points, elements, hanging };
    let [points, elements, hanging] = arrays.map(Scatter::new);
    let dimension = database.store.header().domain.dimension();
    let start = ids.as_ref().map_or(0, |ids| ids.start as i64);
    // The engine reports only after each part. A step with no name asks whether to go on.
    let poll = database.job.progress("", 1);
    let sink = |(narrow, flat): &mut (Vec<u32>, Vec<[f64; 2]>), rows: &Rows| {
        let (tables, first) = (rows.tables, (rows.first_element as i64 - start) << dimension);
        if dimension == 3 {
            points.write(rows.first_node as i64, &tables.points);
        } else {
            flat.clear();
            flat.extend(tables.points.iter().map(|[x, y, _]| [*x, *y]));
            points.write(rows.first_node as i64, flat);
        }
        if has_wide_ids {
            elements.write(first, &tables.elements);
        } else {
            narrow.clear();
            narrow.extend(tables.elements.iter().map(|id| *id as u32));
            elements.write(first, narrow);
        }
        hanging.write(rows.first_hanging as i64, &tables.hanging);
        poll.add(0)
    };
    database.in_bulk(|job| match (Connectivity::new(&database.store)?, ids) {
        (all, Some(ids)) => all.around(&ids)?.run(job, wanted, sink),
        (all, None) => all.run(job, wanted, sink),
    })
}

/// Fills the bytes of a field of the elements or of the nodes.
pub fn fill_field(database: &Database, name: &str, array: &mut [u8]) -> Result<()> {
    let (header, array) = (database.store.header(), Scatter::new(array));
    let mut fields = header.fields.iter().chain(&header.node_fields).enumerate();
    let (place, field) = fields
        .find(|(_, field)| field.name() == name)
        .ok_or_else(|| Error::argument(format!("there is no field {}", quoted(name))))?;
    database.in_bulk(|job| {
        scan(&database.store, job, "field", header.block_bytes(), |_: &mut (), block, _| {
            let (words, first) = match place.checked_sub(header.fields.len()) {
                None => (&block.columns[place], block.block.before.elements),
                Some(place) => (&block.node_columns[place], block.block.before.nodes),
            };
            let mut column = Column::empty(field.kind());
            column.push_words(words);
            array.write(first as i64 * field.kind().size() as i64, column.as_bytes());
            Ok(())
        })
        .map(drop)
    })
}

/// Copies the samples as they are stored.
pub fn fill_samples(volume: &Volume, array: &mut [u8]) -> Result<()> {
    let (array, plane) = (Scatter::new(array), volume.description.plane_bytes());
    let progress = volume.job.progress("read", volume.description.bytes());
    volume.slabs(None, |_| 0)?.scan(&volume.job, |first, planes| {
        array.write((first * plane) as i64, planes);
        progress.add(planes.len() as u64)
    })
}
