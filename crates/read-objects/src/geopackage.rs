//! GeoPackages. Each feature of one layer is an object.

use std::path::{Path, PathBuf};

use octweave_base::text::{printable, quoted};
use octweave_base::{Error, Result};
use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use serde_json::Value;

use crate::binary::{slice, take};
use crate::collector::{Collector, Properties};
use crate::crs::Crs;
use crate::parse::Locate;
use crate::wkb;

/// A table of features.
struct Layer {
    name: String,
    /// Its column of geometry.
    column: String,
    crs: Option<Crs>,
}

/// Parts `city.gpkg:streets` into the file and the layer. Any other path is a file alone.
pub(crate) fn split_layer(path: &Path) -> (PathBuf, Option<&str>) {
    let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
    match text.to_ascii_lowercase().find(".gpkg:") {
        Some(at) => (text[..at + 5].into(), Some(&text[at + 6..])),
        None => (path.to_owned(), None),
    }
}

fn refusal(error: rusqlite::Error) -> Error {
    Error::input(format!("this cannot be read as a GeoPackage ({})", printable(&error.to_string())))
}

/// A name as SQL takes it.
pub fn sql_name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Opens a file that nobody vouches for. A view could compute without end, so none is run.
fn open(path: &Path) -> Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let sql = Connection::open_with_flags(std::path::absolute(path)?, flags).map_err(refusal)?;
    for option in [DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW]
    {
        sql.set_db_config(option, false).map_err(refusal)?;
    }
    sql.set_limit(rusqlite::limits::Limit::SQLITE_LIMIT_LENGTH, 256 << 20).map_err(refusal)?;
    Ok(sql)
}

/// The names of all that a GeoPackage holds: layers, tables and rasters.
pub fn geopackage_contents(path: &Path) -> Result<Vec<String>> {
    let sql = open(path)?;
    let mut select = sql.prepare("SELECT table_name FROM gpkg_contents").map_err(refusal)?;
    select.query_map([], |row| row.get(0)).and_then(Iterator::collect).map_err(refusal)
}

fn layers(sql: &Connection) -> rusqlite::Result<Vec<Layer>> {
    let mut select = sql.prepare(
        "SELECT table_name, column_name, organization, organization_coordsys_id, definition
         FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)",
    )?;
    let layer = |row: &rusqlite::Row| {
        let (body, code, text): (Option<String>, Option<i64>, Option<String>) =
            (row.get(2)?, row.get(3)?, row.get(4)?);
        let is_defined = |text: &String| {
            !text.eq_ignore_ascii_case("undefined") && !text.contains("[\"Undefined ")
        };
        let defined = text.filter(is_defined).map(|text| Crs::named(&text));
        let coded = code
            .filter(|code| *code > 0 && body.is_some_and(|body| body.eq_ignore_ascii_case("epsg")));
        let crs = match coded.map(|code| Crs::named(&format!("EPSG:{code}"))) {
            Some(crs) => Some(Crs {
                is_geographic: crs.is_geographic || defined.is_some_and(|own| own.is_geographic),
                ..crs
            }),
            None => defined,
        };
        Ok(Layer { name: row.get(0)?, column: row.get(1)?, crs })
    };
    select.query_map([], layer)?.collect()
}

fn choose(mut all: Vec<Layer>, wanted: Option<&str>, path: &Path) -> Result<Layer> {
    let names = Vec::from_iter(all.iter().take(30).map(|layer| quoted(&layer.name))).join(", ");
    let cause = match (wanted, all.len()) {
        (_, 0) => return Err(Error::input("the GeoPackage has no layer of features")),
        (None, 1) => return Ok(all.remove(0)),
        (None, _) => format!("the GeoPackage has several layers: {names}"),
        (Some(wanted), _) => {
            match all.iter().position(|layer| layer.name.eq_ignore_ascii_case(wanted)) {
                Some(place) => return Ok(all.swap_remove(place)),
                None => format!("there is no layer {}, only {names}", quoted(wanted)),
            }
        }
    };
    Err(Error::input(cause).with_hint(format!(
        "name one, as in {}:{}",
        path.display(),
        printable(&all[0].name)
    )))
}

/// Adds a geometry, which is well-known binary after a header and a box.
fn add_geometry(mut bytes: &[u8], out: &mut Collector) -> Result<()> {
    match *slice(bytes, 0, 4)? {
        [b'G', b'P', _, flags] if flags & 0x20 == 0 && flags >> 1 & 7 < 5 => {
            take(&mut bytes, 8 + [0, 32, 48, 48, 64][usize::from(flags >> 1 & 7)])?;
            wkb::add(&mut bytes, 0, out)
        }
        _ => Err(Error::input("its geometry is damaged, or of an extension's type")),
    }
}

fn property(cell: ValueRef, kind: &str) -> Option<Value> {
    Some(match cell {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(flag) if kind == "BOOLEAN" => (flag != 0).into(),
        ValueRef::Integer(whole) => whole.into(),
        // JSON has no infinite number.
        ValueRef::Real(number) if number.is_infinite() => number.to_string().into(),
        ValueRef::Real(number) => number.into(),
        ValueRef::Text(text) => octweave_text::decode(text).into(),
        ValueRef::Blob(_) => return None,
    })
}

pub(super) fn read(path: &Path, wanted: Option<&str>, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let sql = open(path)?;
    let Layer { name, column, crs } = choose(layers(&sql).map_err(refusal)?, wanted, path)?;
    crs.into_iter().try_for_each(|crs| out.declare_crs(crs))?;
    // The usual key is a row's number and no attribute, unless it is asked for.
    let is_attribute = |name: &str, is_key: bool| {
        !is_key || name != "fid" || out.options.id_field.as_deref() == Some(name)
    };
    let mut about = sql
        .prepare("SELECT name, upper(type), pk > 0 FROM pragma_table_info(?)")
        .map_err(refusal)?;
    let all = about
        .query_map([&name], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))
        .and_then(Iterator::collect);
    let mut columns: Vec<(String, String, bool)> = all.map_err(refusal)?;
    columns.retain(|(own, _, is_key)| {
        !own.eq_ignore_ascii_case(&column) && is_attribute(own, *is_key)
    });
    out.column_types.extend(columns.iter().map(|(name, kind, _)| (name.clone(), kind.clone())));
    let listed = [&column]
        .into_iter()
        .chain(columns.iter().map(|own| &own.0))
        .map(|own| format!("layer.{}", sql_name(own)));
    let select = format!(
        "SELECT {} FROM {} AS layer NOT INDEXED",
        Vec::from_iter(listed).join(","),
        sql_name(&name)
    );
    let mut select = sql.prepare(&select).map_err(refusal)?;
    let (mut rows, mut numbers) = (select.query([]).map_err(refusal)?, 0..);
    while let Some((row, number)) = rows.next().map_err(refusal)?.zip(numbers.next()) {
        match row.get_ref(0).map_err(refusal)? {
            ValueRef::Null => {}
            cell => add_geometry(cell.as_bytes().unwrap_or_default(), out).at("feature", number)?,
        }
        let mut properties = Properties::new();
        for ((name, kind, _), place) in columns.iter().zip(1..) {
            match property(row.get_ref(place).map_err(refusal)?, kind) {
                Some(value) => _ = properties.insert(name.clone(), value),
                None => out.warn(format!("the binary values of {} are left out", quoted(name))),
            }
        }
        out.end_object("", properties)?;
    }
    Ok(())
}
