//! The viewer's requests, and its reader of a wave simulation's folder.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use octweave_api::view::{Ask, Query, Stage, Subject, ViewOptions};
use octweave_base::message::Plain;
use octweave_base::{Job, Resources, Result};
use octweave_view::Request;

use crate::fixtures::{EXAMPLES, MESH};

fn stage(paths: &[&Path]) -> Result<Stage<'static>> {
    let subjects = paths.iter().map(|path| Subject::File(path.into())).collect();
    let resources = Resources::new().threads(1).memory(40 << 20);
    Stage::open(subjects, ViewOptions::default(), &resources, &Plain)
}

/// A layer of each kind that needs no solver.
static STAGE: LazyLock<Mutex<Stage>> = LazyLock::new(|| {
    let [cells, basin, houses, plate] = ["cells.nrrd", "basin.nc", "houses.geojson", "plate.stl"]
        .map(|name| Path::new(EXAMPLES).join(name));
    stage(&[&MESH, &cells, &basin, &houses, &plate]).unwrap().into()
});

/// The input is the bytes of a request, for a server whose token is `t`.
pub fn request(path: &Path, _: &Job) -> Result<()> {
    let (Some(Request::Data(query)), mut stage) =
        (Request::read(File::open(path)?, "t"), STAGE.lock().unwrap())
    else {
        return Ok(());
    };
    // A refusal is sent as plain text, and never reaches a terminal.
    match query.ask {
        Ask::Download => drop(stage.download(&query)),
        Ask::Page => drop(stage.save(Some(&query), [0; 2], &|_| Ok(String::new()))),
        _ => drop(stage.answer(&query).map(|packet| packet.write(&mut io::sink()))),
    }
    Ok(())
}

pub fn results(peaks: &Path, _: &Job) -> Result<()> {
    fs::create_dir_all(peaks.with_file_name("stations"))?;
    let mut stage = stage(&[peaks])?;
    let picture = r#""ask": "slice", "window": [[0, 1], [0, 1]], "size": [3, 3]"#;
    let fields = [0, 3, 4].map(|field| format!(r#"{picture}, "field": {field}"#));
    let others = [r#""ask": "probe", "field": 3, "point": [1e4, 1e4, 0]"#, r#""ask": "traces""#];
    for members in fields.iter().map(String::as_str).chain(others) {
        stage.answer(&Query::parse(format!("{{{members}}}").as_bytes())?).ok();
    }
    Ok(())
}
