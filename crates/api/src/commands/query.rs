//! The `query` command: finds elements at points or in a box. Rows are passed on as they are found,
//! so any number fits the budget.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use octweave_base::output::Draft;
use octweave_base::{Context, Job, Message, message, option};
use octweave_text::PointFile;

use super::common::corners;
use crate::{Database, Error, Field, FieldType, Octant, Projection, Record, Resources, Result};

/// What to ask a database.
pub enum QueryOptions {
    /// One point in world coordinates.
    Point(Vec<f64>),
    /// One longitude, latitude and depth.
    LonLat(Vec<f64>),
    /// A table of either kind of point. `-` is standard input.
    Points {
        table: PathBuf,
        /// Whether its other columns are passed through.
        keep_columns: bool,
    },
    /// The elements that meet a box: its least coordinates, then its greatest.
    Box(Vec<f64>),
}

/// What each row will hold.
pub struct QueryColumns<'a> {
    pub dimension: usize,
    /// Whether the points are given by longitude, latitude and depth.
    pub is_geographic: bool,
    pub fields: &'a [Field],
    /// The columns that are passed through.
    pub kept: &'a [String],
    /// The node fields that are interpolated.
    pub node_fields: Vec<&'a Field>,
}

/// One point, and what is there.
pub struct QueryRow<'a> {
    /// The point as it was given.
    pub given: [f64; 3],
    /// In world coordinates. x and y are NaN if the map does not show it.
    pub point: [f64; 3],
    pub record: Option<Record>,
    /// The cells that are passed through.
    pub kept: &'a [String],
    /// The node fields' values at the point.
    pub interpolated: Vec<Option<f64>>,
    database: &'a Database,
}

impl QueryRow<'_> {
    /// The point's coordinates in its element, from -1 to 1.
    pub fn local(&self) -> Option<[f64; 3]> {
        Some(self.database.local_coordinates(self.record.as_ref()?.octant(), self.point))
    }
}

/// Takes a query's answers: the columns once, and then the rows.
pub trait QuerySink {
    fn start(&mut self, columns: QueryColumns);
    fn row(&mut self, row: QueryRow) -> Result<()>;
    fn warn(&mut self, warning: Message);
}

/// Finds the elements at some points, or in a box. Points `on_ground` have no third coordinate.
pub fn query(
    path: &Path,
    options: &QueryOptions,
    on_ground: bool,
    resources: &Resources,
    sink: &mut dyn QuerySink,
) -> Result<()> {
    let database = &Database::open(path)?.resources(resources)?;
    let map =
        matches!(options, QueryOptions::LonLat(_)).then(|| database.projection()).transpose()?;
    let Database { store, job, .. } = database;
    let (_lock, header) = (store.hold()?, store.header());
    let least = job.reserve
        + store.index_bytes()
        + (8 << 20)
        + 4 * header.block_bytes() * header.layers().count() as u64;
    let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
    let query = Query { database, map, on_ground, sink };
    if on_ground {
        database.ground(&[])?;
    }
    match options {
        QueryOptions::Point(numbers) | QueryOptions::LonLat(numbers) => query.point(numbers),
        QueryOptions::Points { table, keep_columns } => query.table(table, *keep_columns, spare),
        QueryOptions::Box(numbers) => query.region(numbers),
    }
}

/// A query in progress.
struct Query<'a> {
    database: &'a Database,
    /// The map, if the points are given by longitude, latitude and depth.
    map: Option<Projection>,
    on_ground: bool,
    sink: &'a mut dyn QuerySink,
}

/// The node fields that hold numbers.
fn node_fields(database: &Database) -> Vec<&Field> {
    let all = database.store.header().node_fields.iter();
    all.filter(|field| !matches!(field.kind(), FieldType::Bytes(_))).collect()
}

impl Query<'_> {
    fn dimension(&self) -> usize {
        self.database.store.header().domain.dimension()
    }

    fn start(&mut self, kept: &[String]) {
        let (dimension, fields) = (self.dimension(), &self.database.store.header().fields);
        self.sink.start(QueryColumns {
            dimension,
            is_geographic: self.map.is_some(),
            fields,
            kept,
            node_fields: node_fields(self.database),
        });
    }

    /// Passes on a row for each point. `kept` may be empty.
    fn rows(
        &mut self,
        given: &[[f64; 3]],
        points: &[[f64; 3]],
        record: &dyn Fn(usize) -> Option<Record>,
        kept: &[Vec<String>],
    ) -> Result<()> {
        let (database, fields) = (self.database, node_fields(self.database).into_iter());
        let columns = fields
            .map(|field| database.interpolate(field.name(), points))
            .collect::<Result<Vec<_>>>()?;
        (0..points.len()).try_for_each(|n| {
            let (interpolated, kept) = (
                columns.iter().map(|values| values[n]).collect(),
                kept.get(n).map_or(&[][..], |cells| cells),
            );
            self.sink.row(QueryRow {
                given: given[n],
                point: points[n],
                record: record(n),
                kept,
                interpolated,
                database,
            })
        })
    }

    fn world(&self, [east, north, depth]: [f64; 3]) -> [f64; 3] {
        let Some(map) = &self.map else { return [east, north, depth] };
        let [x, y] = map.forward([east, north]).unwrap_or([f64::NAN; 2]);
        [x, y, 0.0 - depth]
    }

    /// The points in the world. On the ground each gets its z there, or NaN, and its depth.
    fn placed(&self, given: &mut [[f64; 3]]) -> Result<Vec<[f64; 3]>> {
        let mut points = Vec::from_iter(given.iter().map(|point| self.world(*point)));
        if self.on_ground {
            let places = Vec::from_iter(points.iter().map(|[x, y, _]| [*x, *y]));
            for (n, height) in self.database.ground(&places)?.into_iter().enumerate() {
                points[n][2] = height.unwrap_or(f64::NAN);
                given[n][2] = 0.0 - points[n][2];
            }
        }
        Ok(points)
    }

    fn point(mut self, numbers: &[f64]) -> Result<()> {
        let (name, dimension) =
            (option(if self.map.is_some() { "lonlat" } else { "point" }), self.dimension());
        if self.on_ground && numbers.len() != 2 {
            return Err(Error::argument(message![
                name,
                " needs 2 numbers with ",
                option("on_ground").switch(true)
            ]));
        }
        if !self.on_ground && numbers.len() != dimension {
            return Err(Error::argument(message![
                name,
                format!(" needs {dimension} numbers for this database")
            ]));
        }
        let mut given = [0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(0.0));
        if self.map.is_some() && given[1].abs() > 90.0 {
            return Err(Error::argument(message![
                name,
                " takes the longitude first, and a latitude from -90 to 90"
            ]));
        }
        self.start(&[]);
        let point = self.placed(std::slice::from_mut(&mut given))?[0];
        let found = self.database.search_point(point)?;
        if found.is_none() {
            let is_inside = self.database.store.locator().cell(point).is_some();
            let place = match is_inside {
                _ if self.on_ground => "where the mesh has no ground",
                true => "in a void",
                false => "outside the domain",
            };
            self.sink.warn(format!("the point lies {place}").into());
        }
        self.rows(&[given], &[point], &|_| found.clone(), &[])
    }

    /// `spare` is the memory beyond the least that a query needs.
    fn table(mut self, path: &Path, keep_columns: bool, spare: u64) -> Result<()> {
        let copy = spool(path, &self.database.job)?;
        let readable = copy.as_ref().map_or(path, Draft::path);
        let (in_degrees, in_metres) = if self.on_ground { (2, 2) } else { (3, self.dimension()) };
        let file = match PointFile::open_geographic(readable, in_degrees).transpose() {
            Some(file) => self.database.projection().map(|map| self.map = Some(map)).and(file),
            None => PointFile::open(readable, in_metres).map_err(|error| {
                match error.to_string().contains("the header") {
                    true => error.with_hint(match self.on_ground {
                        true => "columns are x,y in metres, or lon,lat",
                        false => "columns are x,y,z or lon,lat,depth, with lengths in metres",
                    }),
                    false => error,
                }
            }),
        };
        let file = file.map_err(|error| error.renamed(readable, path))?;
        self.start(&if keep_columns { file.other_names() } else { Vec::new() });
        for warning in &file.warnings {
            self.sink.warn(
                warning.replace(&*readable.to_string_lossy(), &path.to_string_lossy()).into(),
            );
        }
        // The cache has a quarter of the budget, and a batch gets as much.
        let value_bytes =
            3 * self.database.store.header().block_bytes() / octweave_store::BLOCK_LEAVES as u64;
        let batch = ((2 << 20) + spare / 4) / (240 + value_bytes);
        file.for_each_with(batch.min(1 << 22) as usize, keep_columns, &mut |given, kept| {
            let mut given = given.to_vec();
            let points = self.placed(&mut given)?;
            let hits = self.database.search_points(&points)?;
            self.rows(&given, &points, &|n| hits.get(n), kept)
        })
    }

    fn region(mut self, numbers: &[f64]) -> Result<()> {
        let ((min, max), database) = (corners(numbers), self.database);
        let mut cursor = database.cursor_in_box(min, max)?;
        self.start(&[]);
        while let Some(batch) = cursor.next_batch()? {
            let centre = |octant: &Octant| database.store.header().domain.point(*octant, [0.5; 3]);
            let centres = Vec::from_iter(batch.octants().iter().map(centre));
            self.rows(&centres, &centres, &|row| batch.get(row), &[])?;
        }
        Ok(())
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
