//! Every fuzz target, in one program. `OCTWEAVE_FUZZ_TARGET` names the one to run.
//!
//! An input is a file. Where a format has several, they are joined by [`NEXT_FILE`].

#![no_main]

mod databases;
mod files;
mod fixtures;
mod viewer;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs};

use octweave_base::{Job, Resources, Result};

const NEXT_FILE: &[u8] = b"\n==>\n";

/// A name, the names of an input's files, and what reads the first.
type Target = (&'static str, &'static [&'static str], fn(&Path, &Job) -> Result<()>);

const TARGETS: &[Target] = &[
    ("npy", &["a.npy"], files::volume),
    ("nifti", &["a.hdr", "a.img"], files::volume),
    ("mrc", &["a.mrc"], files::volume),
    ("nrrd", &["a.nhdr", "a.raw", "s1", "s2"], files::volume),
    ("metaimage", &["a.mhd", "a.raw", "s1", "s2"], files::volume),
    ("dicom", &["1.dcm", "2.dcm", "3.dcm"], files::slices),
    ("tiff", &["1.tif", "2.tif"], files::slices),
    ("pictures", &["1.png", "2.png"], files::slices),
    ("scanco", &["a.aim"], files::volume),
    ("vtk", &["a.vtk"], files::volume),
    ("vtk-xml", &["a.vti"], files::volume),
    ("plot3d", &["a.q", "a.xyz"], files::plot3d),
    ("zarr", &["a.zarr/zarr.json", "a.zarr/c/0/0/0"], files::zarr),
    ("zarr-2", &["a.zarr/.zarray", "a.zarr/0.0.0"], files::zarr),
    ("ome-zarr", &["a.zarr/zarr.json", "a.zarr/s0/zarr.json"], files::zarr),
    ("hdf5", &["a.h5"], files::volume),
    ("netcdf", &["a.nc"], files::netcdf),
    ("model-table", &["a.txt"], files::model),
    ("topography", &["a.asc"], files::topography),
    ("geojson", &["a.geojson"], files::objects),
    ("wkt", &["a.wkt"], files::objects),
    ("wkt-table", &["a.csv"], files::objects),
    ("geopackage", &["a.gpkg"], files::objects),
    ("shapefile", &["a.shp", "a.dbf", "a.shx", "a.prj", "a.cpg"], files::objects),
    ("svg", &["a.svg"], files::objects),
    ("obj", &["a.obj"], files::objects),
    ("stl", &["a.stl"], files::objects),
    ("ply", &["a.ply"], files::objects),
    ("gltf", &["a.gltf", "a.bin"], files::objects),
    ("crs", &["a.prj"], files::crs),
    ("table", &["a.txt"], files::table),
    ("waves", &["a.txt"], |path, _| octweave_solve::waves::read_either(path)),
    ("label-names", &["a.txt"], |path, _| octweave_text::LabelNames::read(path).map(drop)),
    ("materials", &["a.csv"], files::materials),
    ("view-request", &["request"], viewer::request),
    ("view-results", &["peaks.nc", "snapshots.nc", "stations/a.ux.sac"], viewer::results),
    ("recipe", &["a.toml"], files::recipe),
    ("etree", &["a.e"], files::etree),
    ("tree-blocks", &["rows"], databases::tree),
    ("shards", &["rows"], databases::shards),
    ("volume-blocks", &["rows"], databases::volume),
];

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = env::var("OCTWEAVE_FUZZ_TARGET").unwrap_or_default();
    let names = Vec::from_iter(TARGETS.iter().map(|target| target.0)).join(" ");
    let found = TARGETS.iter().find(|target| target.0 == name);
    *found.unwrap_or_else(|| panic!("set OCTWEAVE_FUZZ_TARGET to one of: {names}"))
});

static FOLDER: LazyLock<PathBuf> =
    LazyLock::new(|| env::temp_dir().join(format!("octweave-fuzz-{}", std::process::id())));

/// Cuts an input into so many parts at most.
fn parts(mut input: &[u8], most: usize) -> Vec<&[u8]> {
    let mut parts = Vec::new();
    while parts.len() + 1 < most
        && let Some(at) = input.windows(NEXT_FILE.len()).position(|bytes| bytes == NEXT_FILE)
    {
        parts.push(&input[..at]);
        input = &input[at + NEXT_FILE.len()..];
    }
    parts.push(input);
    parts
}

fn run(input: &[u8]) {
    let (_, names, read) = *TARGET;
    fs::remove_dir_all(&*FOLDER).ok();
    fs::create_dir(&*FOLDER).unwrap();
    for (name, bytes) in names.iter().zip(parts(input, names.len())) {
        fs::create_dir_all(FOLDER.join(name).parent().unwrap()).unwrap();
        fs::write(FOLDER.join(name), bytes).unwrap();
    }
    let job = Job::new(&Resources::new().threads(1).memory(64 << 20)).unwrap();
    if let Err(error) = read(&FOLDER.join(names[0]), &job) {
        let message = error.to_string();
        let is_plain = !message.contains(|c: char| c.is_control() && c != '\n');
        assert!(is_plain, "the file's control characters reach the terminal: {message:?}");
    }
}

libfuzzer_sys::fuzz_target!(
    // libFuzzer's hook would also stop at a library's panic that a reader turns into an error.
    init: drop(std::panic::take_hook()),
    |input: &[u8]| run(input)
);
