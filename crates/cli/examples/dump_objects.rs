//! Writes objects as JSON, for the tests to compare with what other readers find.
//!
//! `dump_objects FILE... [id=FIELD] [projection=TEXT] [planar=yes] [memory=BYTES]`
//!
//! With `each=yes`, every file is read alone and gets a line: its count of objects, or its error.

use std::path::PathBuf;

use octweave_base::{Job, Resources};
use octweave_cli::Flags;
use octweave_geometry::{AnyObjects, Objects};
use octweave_read_objects::{ObjectOptions, is_object_file};
use serde_json::{Value, json};

fn describe<const D: usize>(objects: Objects<D>) -> Value {
    let facets = |object| {
        let parts = objects.parts()[objects.range(object)].iter();
        Vec::from_iter(parts.map(|part| json!([part.facet.as_flattened(), part.is_wall])))
    };
    json!(Vec::from_iter((0..objects.count()).map(facets)))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (settings, paths): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|text| text.contains('='));
    let option = |name: &str| settings.iter().find_map(|text| text.strip_prefix(name));
    let paths = Vec::from_iter(paths.iter().map(PathBuf::from));
    let options = ObjectOptions {
        id_field: option("id=").map(Into::into),
        projection: option("projection=").map(Into::into),
        planar: option("planar=").is_some(),
        ..ObjectOptions::default()
    };
    let job =
        Job::new(&Resources::new().memory(option("memory=").map_or(Ok(4 << 30), str::parse)?))?;
    if option("each=").is_some() {
        for path in paths.chunks(1) {
            let outcome = octweave_read_objects::read(path, &options, &job).map_or_else(
                |error| json!(error.spelled(&Flags)),
                |read| json!(read.shapes.count()),
            );
            println!("{}", json!([is_object_file(&path[0]), outcome]));
        }
        return Ok(());
    }
    let read = octweave_read_objects::read(&paths, &options, &job).unwrap_or_else(|error| {
        eprintln!("error: {}", error.spelled(&Flags));
        std::process::exit(1)
    });
    let facets = match read.shapes {
        AnyObjects::Flat(objects) => describe(objects),
        AnyObjects::Solid(objects) => describe(objects),
    };
    let projection = read.projection.map(|projection| projection.to_string());
    let warnings = Vec::from_iter(read.warnings.iter().map(|warning| warning.spelled(&Flags)));
    let all = json!({
        "facets": facets, "names": read.names, "properties": read.properties, "crs": read.crs,
        "projection": projection, "warnings": warnings, "files": read.files,
    });
    println!("{all}");
    Ok(())
}
