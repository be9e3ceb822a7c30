//! `octweave query`. Rows are printed as they are found, so any number fits the budget.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::{Context, Job};
use octweave_formats::csv::{cell, column_name, push_value};
use octweave_formats::points::PointFile;
use serde_json::json;

use super::args::QueryArgs;
use super::report::Report;
use crate::{Database, Error, ErrorKind, Field, FieldType, Record, Resources, Result, Value};

/// Prints rows as CSV, or as one JSON object with `columns` and `rows`.
struct Printer<'a> {
    fields: &'a [Field],
    dimension: usize,
    as_json: bool,
    rows: u64,
    text: Vec<u8>,
}

impl Printer<'_> {
    fn header(&mut self) {
        let places = ["x", "y", "z"][..self.dimension]
            .iter()
            .chain(&["element", "level"])
            .map(|name| (*name).to_owned());
        let names: Vec<_> = places.chain(self.fields.iter().map(column_name)).collect();
        self.text = match self.as_json {
            true => format!(r#"{{"kind":"query","columns":{},"rows":["#, json!(names)),
            false => Vec::from_iter(names.iter().map(|name| cell(name))).join(",") + "\n",
        }
        .into_bytes();
    }

    fn value(&mut self, kind: FieldType, value: Option<&Value>) {
        let is_text = self.as_json && matches!(value, Some(Value::Bytes(_)));
        self.text.extend(is_text.then_some(b'"'));
        match value.filter(|value| !self.as_json || value.as_f64().is_none_or(f64::is_finite)) {
            Some(value) => push_value(kind, value, &mut self.text),
            None if self.as_json => self.text.extend(b"null"),
            None => {}
        }
        self.text.extend(is_text.then_some(b'"').into_iter().chain([b',']));
    }

    fn row(&mut self, point: [f64; 3], record: Option<Record>) -> Result<()> {
        if self.as_json {
            self.text.extend(if self.rows == 0 { &b"["[..] } else { b",[" });
        }
        point[..self.dimension]
            .iter()
            .for_each(|x| self.value(FieldType::F64, Some(&Value::Float(*x))));
        self.value(
            FieldType::U64,
            record.as_ref().and_then(Record::element).map(Value::from).as_ref(),
        );
        self.value(
            FieldType::U8,
            record.as_ref().map(|record| record.octant().level().into()).as_ref(),
        );
        for (place, field) in self.fields.iter().enumerate() {
            self.value(field.kind(), record.as_ref().map(|record| &record.values()[place]));
        }
        self.text.pop();
        self.text.push(if self.as_json { b']' } else { b'\n' });
        self.rows += 1;
        if self.text.len() > 1 << 18 { self.flush() } else { Ok(()) }
    }

    /// A reader that has seen enough, such as `head`, cancels the query.
    fn flush(&mut self) -> Result<()> {
        let written = io::stdout().write_all(&self.text).and_then(|()| io::stdout().flush());
        self.text.clear();
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Error::new(ErrorKind::Cancelled, "the reader has gone"),
            _ => error.into(),
        })
    }
}

pub(super) fn run(args: &QueryArgs, resources: &Resources, as_json: bool) -> Result<Report> {
    let (database, mut report) =
        (Database::open(&args.database)?.resources(resources)?, Report::silent());
    let header = database.store.header();
    let mut printer = Printer {
        fields: &header.fields,
        dimension: header.domain.dimension(),
        as_json,
        rows: 0,
        text: Vec::new(),
    };
    printer.header();
    let printed = print_rows(args, &database, &mut printer, &mut report).and_then(|()| {
        printer.text.extend(if as_json { &b"]}\n"[..] } else { b"" });
        printer.flush()
    });
    match printed {
        Err(error) if error.kind() != ErrorKind::Cancelled => Err(error),
        _ => Ok(report),
    }
}

/// A copy of standard input or of a pipe, because the points are read twice.
fn spool(path: &Path, job: &Job) -> Result<Option<Draft>> {
    let mut source: Box<dyn Read> = match path == Path::new("-") {
        true => Box::new(io::stdin()),
        false if path.is_file() => return Ok(None),
        false => Box::new(File::open(path).in_file(path)?),
    };
    let copy = job.scratch_file()?;
    io::copy(&mut source, &mut File::create(copy.path())?).in_file(path)?;
    Ok(Some(copy))
}

fn print_rows(
    args: &QueryArgs,
    database: &Database,
    printer: &mut Printer,
    report: &mut Report,
) -> Result<()> {
    let (Database { store, job, .. }, dimension) = (database, printer.dimension);
    let (_lock, block_bytes) = (store.hold()?, store.header().block_bytes());
    let least = job.reserve
        + store.index_bytes()
        + (8 << 20)
        + 4 * block_bytes * store.header().layers().count() as u64;
    let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
    if let Some(path) = &args.points {
        let copy = spool(path, job)?;
        let readable = copy.as_ref().map_or(&**path, Draft::path);
        let file =
            PointFile::open(readable, dimension).map_err(|error| error.renamed(readable, path))?;
        file.warnings.iter().for_each(|warning| {
            report.warn(warning.replace(&*readable.to_string_lossy(), &path.to_string_lossy()))
        });
        // The cache has a quarter of the budget, and a batch gets as much.
        let batch =
            ((2 << 20) + spare / 4) / (160 + 3 * block_bytes / octweave_store::BLOCK_LEAVES as u64);
        file.for_each(batch.min(1 << 22) as usize, |points| {
            let hits = database.search_points(points)?;
            points
                .iter()
                .enumerate()
                .try_for_each(|(place, point)| printer.row(*point, hits.get(place)))
        })?;
    }
    if let Some(given) = &args.point {
        if given.0.len() != dimension {
            return Err(Error::argument(format!(
                "--point needs {dimension} numbers for this database"
            )));
        }
        let point = [0, 1, 2].map(|axis| given.0.get(axis).copied().unwrap_or(0.0));
        printer.row(point, database.search_point(point)?)?;
    }
    if let Some((min, max)) = args.region.as_ref().map(|region| region.corners()) {
        let mut cursor = database.cursor_in_box(min, max)?;
        while let Some(batch) = cursor.next_batch()? {
            for (row, octant) in batch.octants().iter().enumerate() {
                printer.row(store.header().domain.point(*octant, [0.5; 3]), batch.get(row))?;
            }
        }
    }
    Ok(())
}
