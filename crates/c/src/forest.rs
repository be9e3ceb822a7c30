//! Making, asking, changing and saving a forest.

use std::ffi::{c_char, c_int};

use octweave_api::{Error, Forest, Result};

use crate::change::CChange;
use crate::options::{COptions, options};
use crate::pointers::{Out, array, fill, given, text};
use crate::status::{Status, call, free};
use crate::values::{CColumn, CDomain, COctant};

#[unsafe(no_mangle)]
extern "C" fn ow_forest_new(
    domain: Option<&CDomain>,
    level: c_int,
    how: Option<&COptions>,
    forest: Out<Box<Forest>>,
) -> Status {
    call(|| {
        let (options, forest) = (options(how)?, given(forest, "forest")?);
        let level =
            level.try_into().map_err(|_| Error::argument(format!("{level} is no level")))?;
        forest.write(Box::new(Forest::new(&given(domain, "domain")?.domain()?, level, &options)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_open(
    path: *const c_char,
    how: Option<&COptions>,
    forest: Out<Box<Forest>>,
) -> Status {
    call(|| {
        let (options, forest) = (options(how)?, given(forest, "forest")?);
        forest.write(Box::new(Forest::open(unsafe { text(path, "path") }?, &options)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_save(
    forest: Option<&Forest>,
    path: *const c_char,
    fields: *const CColumn,
    field_count: usize,
    node_fields: *const CColumn,
    node_field_count: usize,
) -> Status {
    call(|| unsafe {
        let columns = |start: *const CColumn, count, name| -> Result<Vec<_>> {
            array(start, count, name)?.iter().map(|column| column.named()).collect()
        };
        let (fields, node_fields) = (
            columns(fields, field_count, "fields")?,
            columns(node_fields, node_field_count, "node_fields")?,
        );
        given(forest, "forest")?.save(text(path, "path")?, &fields, &node_fields)
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_forest_free(forest: Option<Box<Forest>>) {
    free(forest);
}

#[unsafe(no_mangle)]
extern "C" fn ow_forest_count(forest: Option<&Forest>) -> usize {
    forest.map_or(0, Forest::len)
}

#[unsafe(no_mangle)]
extern "C" fn ow_forest_global_count(forest: Option<&Forest>) -> u64 {
    forest.map_or(0, Forest::global_len)
}

#[unsafe(no_mangle)]
extern "C" fn ow_forest_first(forest: Option<&Forest>) -> u64 {
    forest.map_or(0, |forest| forest.range().start)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_cells(
    forest: Option<&Forest>,
    cells: *mut COctant,
    count: usize,
) -> Status {
    call(|| {
        let all: Vec<_> =
            given(forest, "forest")?.cells()?.into_iter().map(COctant::from).collect();
        unsafe { fill(cells, count, "cells", &all) }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_point(
    forest: Option<&Forest>,
    cell: COctant,
    within: *const [f64; 3],
    point: *mut [f64; 3],
) -> Status {
    call(|| unsafe {
        // The two may be one array.
        let within = array(within, 1, "within")?[0];
        fill(point, 1, "point", &[given(forest, "forest")?.domain().point(cell.into(), within)])
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_locate(
    forest: Option<&Forest>,
    points: *const [f64; 3],
    count: usize,
    elements: *mut i64,
) -> Status {
    call(|| unsafe {
        let found = given(forest, "forest")?.locate(array(points, count, "points")?)?;
        fill(elements, count, "elements", &found)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_adapt(
    forest: Option<&mut Forest>,
    flags: *const i8,
    count: usize,
    change: Out<Box<CChange>>,
) -> Status {
    call(|| {
        let made = given(forest, "forest")?.adapt(unsafe { array(flags, count, "flags") }?)?;
        CChange::hand_over(made, change);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_partition(
    forest: Option<&mut Forest>,
    weights: *const f64,
    count: usize,
    change: Out<Box<CChange>>,
) -> Status {
    call(|| {
        let weights = (!weights.is_null()).then(|| unsafe { array(weights, count, "weights") });
        CChange::hand_over(given(forest, "forest")?.partition(weights.transpose()?)?, change);
        Ok(())
    })
}
