//! `octweave query`. Rows are printed as they are found, so any number fits the budget.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use octweave_api::commands::{QueryColumns, QueryOptions, QueryRow, QuerySink};
use octweave_api::{Field, FieldType, Record, Resources, Result, Value, commands};
use octweave_base::output::print_bytes;
use octweave_base::{ErrorKind, Message};
use octweave_export::csv::{add_kept_names, cell, column_name, kept_cell, push_value};
use serde_json::json;

use crate::printout::Printout;
use crate::values::{Numbers, listed, numbers};

#[derive(Args)]
#[command(group = ArgGroup::new("what").required(true).args(["point", "lonlat", "points", "region"]))]
pub(crate) struct QueryArgs {
    /// The database
    pub database: PathBuf,
    /// One point, in world coordinates: z is up, so depth 500 is -500
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers)]
    pub point: Option<Numbers>,
    /// One point by longitude and latitude, and its depth in metres below z = 0
    #[arg(long, value_name = "LON,LAT,DEPTH", allow_hyphen_values = true, value_parser = numbers)]
    pub lonlat: Option<Numbers>,
    /// Put the points on the ground: they have only x and y, or a longitude and a latitude
    #[arg(long, conflicts_with = "region")]
    pub on_ground: bool,
    /// Add each point's coordinates in its element, from -1 to 1
    #[arg(long, conflicts_with = "region")]
    pub local: bool,
    /// A table of points with the columns x,y,z or lon,lat,depth, or - for standard input
    #[arg(long, value_name = "FILE.csv")]
    pub points: Option<PathBuf>,
    /// Pass the other columns of --points through
    #[arg(long, conflicts_with_all = ["point", "lonlat", "region"])]
    pub keep_columns: bool,
    /// List the elements that meet this closed box, by their centres
    #[arg(long = "box", value_name = "X0,Y0,Z0,X1,Y1,Z1", allow_hyphen_values = true, value_parser = numbers)]
    pub region: Option<Numbers>,
}

/// Prints rows as CSV, or as one JSON object with `columns` and `rows`.
#[derive(Default)]
struct Printer {
    as_json: bool,
    /// Whether rows have each point's coordinates in its element.
    has_local: bool,
    is_geographic: bool,
    dimension: usize,
    field_types: Vec<FieldType>,
    rows: u64,
    text: Vec<u8>,
    warnings: Vec<Message>,
}

impl Printer {
    fn numbers(&mut self, numbers: &[f64]) {
        for x in numbers {
            self.value(FieldType::F64, Some(Value::Float(*x)).filter(|_| !x.is_nan()).as_ref());
        }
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

    fn flush(&mut self) -> Result<()> {
        print_bytes(&self.text).map(|()| self.text.clear())
    }
}

impl QuerySink for Printer {
    fn start(
        &mut self,
        QueryColumns { dimension, is_geographic, fields, kept, node_fields }: QueryColumns,
    ) {
        (self.dimension, self.is_geographic) = (dimension, is_geographic);
        self.field_types = fields.iter().map(Field::kind).collect();
        let given = if is_geographic { &["lon", "lat", "depth"][..] } else { &[] };
        let local = &["xi", "eta", "zeta"][..if self.has_local { dimension } else { 0 }];
        let places = [given, &["x", "y", "z"][..dimension], &["element", "level"], local];
        let places = places.concat().into_iter().map(str::to_owned);
        let mut names: Vec<_> = places.chain(fields.iter().map(column_name)).collect();
        add_kept_names(&mut names, kept);
        add_kept_names(&mut names, &Vec::from_iter(node_fields.into_iter().map(column_name)));
        let header = match self.as_json {
            true => format!(r#"{{"kind":"query","columns":{},"rows":["#, json!(names)),
            false => Vec::from_iter(names.iter().map(|name| cell(name))).join(",") + "\n",
        };
        self.text = header.into_bytes();
    }

    fn row(&mut self, row: QueryRow) -> Result<()> {
        if self.as_json {
            self.text.extend(if self.rows == 0 { &b"["[..] } else { b",[" });
        }
        if self.is_geographic {
            self.numbers(&row.given);
        }
        self.numbers(&row.point[..self.dimension]);
        let record = row.record.as_ref();
        self.value(FieldType::U64, record.and_then(Record::element).map(Value::from).as_ref());
        self.value(FieldType::U8, record.map(|record| record.octant().level().into()).as_ref());
        if self.has_local {
            self.numbers(&row.local().unwrap_or([f64::NAN; 3])[..self.dimension]);
        }
        for place in 0..self.field_types.len() {
            self.value(self.field_types[place], record.map(|record| &record.values()[place]));
        }
        for text in row.kept {
            let cell = if self.as_json { json!(text).to_string() } else { kept_cell(text) };
            self.text.extend(cell.bytes().chain([b',']));
        }
        row.interpolated.iter().for_each(|value| self.numbers(&[value.unwrap_or(f64::NAN)]));
        self.text.pop();
        self.text.push(if self.as_json { b']' } else { b'\n' });
        self.rows += 1;
        if self.text.len() > 1 << 18 { self.flush() } else { Ok(()) }
    }

    fn warn(&mut self, warning: Message) {
        self.warnings.push(warning);
    }
}

pub(crate) fn run(args: &QueryArgs, resources: &Resources, as_json: bool) -> Result<Printout> {
    let options = (listed(&args.point).map(QueryOptions::Point))
        .or(listed(&args.lonlat).map(QueryOptions::LonLat))
        .or(args
            .points
            .clone()
            .map(|table| QueryOptions::Points { table, keep_columns: args.keep_columns }))
        .or(listed(&args.region).map(QueryOptions::Box))
        .expect("clap requires one of them");
    let mut printer = Printer { as_json, has_local: args.local, ..Printer::default() };
    let printed =
        commands::query(&args.database, &options, args.on_ground, resources, &mut printer)
            .and_then(|()| {
                printer.text.extend(if as_json { &b"]}\n"[..] } else { b"" });
                printer.flush()
            });
    match printed {
        Err(error) if error.kind() != ErrorKind::Cancelled => Err(error),
        _ => Ok(Printout::plain(String::new(), printer.warnings)),
    }
}
