//! UBC-GIF's OcTree mesh file, with a model file for each field.

use std::io::Write;
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::{Error, ExternalSorter, Result, Spool, command, message, option};
use octweave_mesh::{AxisPermutation, is_solid, scan};
use octweave_store::{BLOCK_LEAVES, Field};
use octweave_tree::{Balance, Cell, bits};

use super::common::copy_section;
use crate::Exporter;
use crate::csv::push_value;
use crate::exporter::{file_name, push_line, write_buffered};

/// A void leaf's value in a model file.
const NO_DATA: &[u8] = b"-99999";

/// The sections of the spool. Those of the fields follow.
const LEAVES: usize = 0;
const ACTIVE: usize = 1;
const MODELS: usize = 2;

/// One field of one leaf.
struct LeafValue {
    /// The leaf's top corner, in cells of the deepest possible level, with the last axis running
    /// down.
    corner: [u64; 3],
    level: u64,
    field: usize,
    /// The value as 32-bit words, or `None` for a void leaf.
    words: Option<[u32; 2]>,
}

impl LeafValue {
    /// Packs the value into a record that sorts by k, j, i and then the field.
    fn pack(self) -> [u64; 3] {
        let ([i, j, k], is_element) = (self.corner, u64::from(self.words.is_some()));
        let rest = self.level << 24 | is_element << 16 | self.field as u64;
        [k << 32 | j, i << 32 | rest, bytemuck::cast(self.words.unwrap_or_default())]
    }

    fn unpack([high, low, value]: [u64; 3]) -> Self {
        Self {
            corner: [low >> 32, high & 0xffff_ffff, high >> 32],
            level: low >> 24 & 0xff,
            field: low as usize & 0xffff,
            words: (low >> 16 & 1 == 1).then(|| bytemuck::cast(value)),
        }
    }
}

/// Writes all leaves, the void ones too, sorted by k, then j, then i.
pub fn write(export: &mut Exporter) -> Result<()> {
    let (store, permutation) = (export.store, validate(export)?);
    let (dimension, deepest) =
        (store.header().domain.dimension(), store.space().max_level() as u64);
    let (file, fields) = (export.file(export.path)?, export.numeric_fields(&store.header().fields));
    export.reserve_memory();
    let (sorted, finest, count) = sort(export, &permutation, &fields)?;
    if count == 1 {
        return Err(Error::limit("readers of UBC files fail on a mesh of one leaf"));
    }
    let (mut spool, mut line) = (Spool::new(&export.job, MODELS + fields.len())?, Vec::new());
    sorted.drain(|record| {
        let LeafValue { corner, level, field, words } = LeafValue::unpack(record);
        if field == 0 {
            let corner = corner[..dimension].iter().map(|at| (at >> (deepest - finest)) + 1);
            line.clear();
            push_line(&mut line, b" ", corner.chain([1 << (finest - level)]));
            spool.push(LEAVES, &line)?;
            spool.push(ACTIVE, if words.is_some() { b"1\n" } else { b"0\n" })?;
        }
        let Some(kind) = fields.get(field).map(|(_, field)| field.kind()) else { return Ok(()) };
        line.clear();
        match words {
            Some(words) => push_value(kind, &kind.value(&words), &mut line),
            None => line.extend_from_slice(NO_DATA),
        }
        line.push(b'\n');
        spool.push(MODELS + field, &line)
    })?;
    write_buffered(file, |out| {
        writeln!(out, "{}{count}", heading(&permutation, dimension, finest))?;
        copy_section(&mut spool, LEAVES, out)
    })?;
    let models = fields.iter().map(|(_, field)| format!("{}.mod", file_name(field.name())));
    let active = (!is_solid(store.header())).then(|| (ACTIVE, "active".to_owned()));
    for (section, ending) in (MODELS..).zip(models).chain(active) {
        let file = export.file(&export.path.with_extension(ending))?;
        write_buffered(file, |out| copy_section(&mut spool, section, out))?;
    }
    Ok(())
}

fn validate<'a>(export: &Exporter<'a>) -> Result<AxisPermutation<'a>> {
    export.require_elements()?;
    let (permutation, header) = (export.axis_permutation("a UBC mesh")?, export.store.header());
    let roots = &header.domain.roots()[..header.domain.dimension()];
    if !roots.iter().all(|count| count.is_power_of_two()) {
        let roots = Vec::from_iter(roots.iter().map(u32::to_string)).join("x");
        return Err(Error::limit(format!(
            "a UBC mesh needs powers of two as root counts, not {roots}"
        ))
        .with_hint(message![
            "mesh again with such ",
            option("roots"),
            ", or for an image, a ",
            option("box"),
            " of 2, 4, 8, … voxels a side"
        ]));
    }
    if header.balance < Balance::Face {
        let cause = "readers of UBC files balance the tree, and the models would no longer fit it";
        return Err(Error::input(cause).with_hint(message!["run ", command("balance"), " first"]));
    }
    Ok(permutation)
}

/// The first three lines: the counts of the finest cells, the top corner, and those cells' size.
fn heading(permutation: &AxisPermutation, dimension: usize, level: u64) -> String {
    let columns = Vec::from_iter((0..dimension).map(|axis| {
        let (cells, (least, length)) =
            (u64::from(permutation.roots()[axis]) << level, permutation.span(axis));
        let corner = if axis + 1 == dimension { least + length } else { least };
        [cells.to_string(), format!("{corner:?}"), format!("{:?}", length / cells as f64)]
    }));
    let line = |row: usize| {
        Vec::from_iter(columns.iter().map(|c: &[String; 3]| c[row].as_str())).join(" ") + "\n"
    };
    (0..3).map(line).collect()
}

/// Sorts every leaf's values. Also returns the finest level and the number of leaves.
fn sort(
    export: &Exporter,
    permutation: &AxisPermutation,
    fields: &[(usize, &Field)],
) -> Result<(ExternalSorter<3>, u64, u64)> {
    let (store, space) = (export.store, export.store.space());
    let (down, sorter) = (
        store.header().domain.dimension() - 1,
        ExternalSorter::new(&export.job, export.memory_share)?,
    );
    let corner = |leaf: Cell| {
        let mut index = permutation.to_world(space, leaf).map(u64::from);
        index[down] = (u64::from(permutation.roots()[down]) << leaf.level) - 1 - index[down];
        index.map(|index| index << (space.max_level() - leaf.level))
    };
    // A reader needs at least two of the finest cells on each axis.
    let all = Mutex::new((sorter, 1, 0));
    let scratch = 48 * (BLOCK_LEAVES * fields.len().max(1)) as u64;
    scan(store, &export.job, "read", scratch, |records: &mut Vec<[u64; 3]>, block, _| {
        let (mut rows, mut finest, mut count) = (0.., 0, 0);
        for (run, child) in
            block.runs.iter().flat_map(|r| bits::each(r.leaves).map(move |c| (r, c)))
        {
            let leaf = run.parent.child(child);
            let (corner, level) = (corner(leaf), leaf.level as u64);
            let row = if run.elements >> child & 1 == 1 { rows.next() } else { None };
            (finest, count) = (level.max(finest), count + 1);
            for field in 0..fields.len().max(1) {
                let words = row.map(|row| {
                    fields.get(field).map_or([0; 2], |(place, field)| {
                        let (words, size) = (&block.columns[*place], field.kind().words());
                        [words[row * size], words[row * size + size - 1]]
                    })
                });
                records.push(LeafValue { corner, level, field, words }.pack());
            }
        }
        let mut all = all.lock().unpoisoned();
        (all.1, all.2) = (finest.max(all.1), all.2 + count);
        records.drain(..).try_for_each(|record| all.0.push(record))
    })?;
    Ok(all.into_inner().unpoisoned())
}
