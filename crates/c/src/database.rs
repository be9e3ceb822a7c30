//! A database's search, cursor and append.

use std::ffi::{CString, c_char, c_int};
use std::sync::Arc;

use octweave_api::{
    Column, Cursor, Database, Error, Field, Octant, Record, Records, Result, Transaction,
};
use self_cell::{MutBorrow, self_cell};

use crate::pointers::{Out, array, fill, given, text};
use crate::status::{Status, call, free, search};
use crate::values::{CDomain, CField, COctant, column};

/// C sees the first four fields.
#[repr(C)]
struct CDatabase {
    dimension: c_int,
    elements: u64,
    field_count: usize,
    c_fields: *const CField,
    database: Arc<Database>,
    fields: Vec<Field>,
    owners: (Vec<CField>, Vec<CString>),
}

#[repr(C)]
struct CRecord {
    octant: COctant,
    element: i64,
}

impl CRecord {
    fn new(octant: Octant, element: Option<u64>) -> Self {
        Self { octant: octant.into(), element: element.map_or(-1, |id| id as i64) }
    }
}

/// Copies a row of each column to the places that the caller has given.
unsafe fn copy_values(columns: &[Column], row: usize, places: *const *mut u8) -> Result<()> {
    let places =
        unsafe { array(places, if places.is_null() { 0 } else { columns.len() }, "values") }?;
    for (column, place) in columns.iter().zip(places).filter(|(_, place)| !place.is_null()) {
        let value = &column.as_bytes()[row * column.kind().size()..][..column.kind().size()];
        unsafe { place.copy_from_nonoverlapping(value.as_ptr(), value.len()) }
    }
    Ok(())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_database_create(
    path: *const c_char,
    domain: Option<&CDomain>,
    fields: *const CField,
    field_count: usize,
) -> Status {
    call(|| unsafe {
        let fields = array(fields, field_count, "fields")?.iter().map(|field| field.field());
        let fields = fields.collect::<Result<Vec<_>>>()?;
        Database::create(text(path, "path")?, &given(domain, "domain")?.domain()?, &fields)
            .map(drop)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_database_open(
    path: *const c_char,
    database: Out<Box<CDatabase>>,
) -> Status {
    call(|| {
        let (to, database) =
            (given(database, "database")?, Database::open(unsafe { text(path, "path") }?)?);
        let (summary, mut owners) = (database.summary(), (Vec::new(), Vec::new()));
        for field in summary.fields() {
            let name =
                CString::new(field.name()).map_err(|_| Error::input("a field's name has a NUL"))?;
            owners.0.push(CField::new(name.as_ptr(), field.kind()));
            owners.1.push(name);
        }
        to.write(Box::new(CDatabase {
            dimension: summary.domain().dimension() as c_int,
            elements: summary.elements(),
            field_count: owners.0.len(),
            c_fields: owners.0.as_ptr(),
            database: Arc::new(database),
            fields: summary.fields().to_vec(),
            owners,
        }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_database_free(database: Option<Box<CDatabase>>) {
    free(database);
}

unsafe fn find(
    database: Option<&CDatabase>,
    record: Out<CRecord>,
    values: *const *mut u8,
    query: impl FnOnce(&Database) -> Result<Option<Record>>,
) -> Status {
    search(|| {
        let (database, record) = (given(database, "database")?, given(record, "record")?);
        let Some(found) = query(&database.database)? else { return Ok(false) };
        let columns = database.fields.iter().zip(found.values());
        let columns =
            columns.map(|(field, value)| Column::of_values(field, [Ok(value.clone())].into_iter()));
        unsafe { copy_values(&columns.collect::<Result<Vec<_>>>()?, 0, values) }?;
        record.write(CRecord::new(found.octant(), found.element()));
        Ok(true)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_database_search(
    database: Option<&CDatabase>,
    octant: COctant,
    record: Out<CRecord>,
    values: *const *mut u8,
) -> Status {
    unsafe { find(database, record, values, |database| database.search(octant.into())) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_database_search_point(
    database: Option<&CDatabase>,
    point: Option<&[f64; 3]>,
    record: Out<CRecord>,
    values: *const *mut u8,
) -> Status {
    unsafe {
        find(database, record, values, |database| database.search_point(*given(point, "point")?))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_database_interpolate(
    database: Option<&CDatabase>,
    field: *const c_char,
    points: *const [f64; 3],
    count: usize,
    values: *mut f64,
) -> Status {
    call(|| unsafe {
        let (field, points) = (text(field, "field")?, array(points, count, "points")?);
        let found = given(database, "database")?.database.interpolate(field, points)?;
        let found: Vec<_> = found.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        fill(values, count, "values", &found)
    })
}

self_cell!(
    struct OpenCursor {
        owner: Arc<Database>,
        #[not_covariant]
        dependent: Cursor,
    }
);

struct CCursor {
    open: OpenCursor,
    /// A copy of the current batch, and its next row.
    batch: Option<Records>,
    row: usize,
}

#[unsafe(no_mangle)]
extern "C" fn ow_cursor_open(
    database: Option<&CDatabase>,
    from: COctant,
    cursor: Out<Box<CCursor>>,
) -> Status {
    call(|| {
        let open = OpenCursor::new(given(database, "database")?.database.clone(), |database| {
            database.cursor(from.into())
        });
        given(cursor, "cursor")?.write(Box::new(CCursor { open, batch: None, row: 0 }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_cursor_next(
    cursor: Option<&mut CCursor>,
    record: Out<CRecord>,
    values: *const *mut u8,
) -> Status {
    search(|| {
        let (CCursor { open, batch, row }, record) =
            (given(cursor, "cursor")?, given(record, "record")?);
        if batch.as_ref().is_none_or(|batch| *row == batch.len()) {
            *batch =
                open.with_dependent_mut(|_, cursor| cursor.next_batch().map(|next| next.cloned()))?;
            *row = 0;
        }
        let Some(batch) = batch else { return Ok(false) };
        unsafe { copy_values(batch.columns(), *row, values) }?;
        record.write(CRecord::new(batch.octants()[*row], batch.element(*row)));
        *row += 1;
        Ok(true)
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_cursor_free(cursor: Option<Box<CCursor>>) {
    free(cursor);
}

/// A transaction, or `None` once it has been committed.
type Uncommitted<'a> = Option<Transaction<'a>>;

self_cell!(
    struct OpenTransaction {
        owner: MutBorrow<Database>,
        #[not_covariant]
        dependent: Uncommitted,
    }
);

struct CWriter {
    open: OpenTransaction,
    fields: Vec<Field>,
}

fn ended() -> Error {
    Error::argument("the transaction has ended")
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_writer_open(path: *const c_char, writer: Out<Box<CWriter>>) -> Status {
    call(|| {
        let (to, database) =
            (given(writer, "writer")?, Database::open(unsafe { text(path, "path") }?)?);
        let fields = database.summary().fields().to_vec();
        let open = OpenTransaction::try_new(MutBorrow::new(database), |database| {
            database.borrow_mut().transaction().map(Some)
        })?;
        to.write(Box::new(CWriter { open, fields }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_writer_append(
    writer: Option<&mut CWriter>,
    octants: *const COctant,
    count: usize,
    values: *const *const u8,
) -> Status {
    call(|| unsafe {
        let CWriter { open, fields } = given(writer, "writer")?;
        let octants: Vec<Octant> =
            array(octants, count, "octants")?.iter().map(|at| (*at).into()).collect();
        let columns = fields.iter().zip(array(values, fields.len(), "values")?);
        let columns = columns
            .map(|(field, start)| column(field, *start, count))
            .collect::<Result<Vec<_>>>()?;
        open.with_dependent_mut(|_, edit| {
            edit.as_mut().ok_or_else(ended)?.append(&octants, &columns)
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_writer_commit(writer: Option<&mut CWriter>) -> Status {
    call(|| {
        given(writer, "writer")?
            .open
            .with_dependent_mut(|_, edit| edit.take().ok_or_else(ended)?.commit())
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_writer_free(writer: Option<Box<CWriter>>) {
    free(writer);
}
