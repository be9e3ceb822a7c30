//! The `iso` command: writes a volume's isosurfaces, or a picture of them.

use std::path::PathBuf;
use std::time::Instant;

use octweave_base::input::extension;
use octweave_base::output::Draft;
use octweave_base::text::rounded;
use octweave_base::{Message, message, option};
use octweave_read_volumes::VolumeOptions;
use serde::Serialize;

use super::common::{Extent, Outcome, TotalSeconds, bytes_in, surface_format};
use super::volume_report::{WorldReport, open_volume};
use crate::iso::SampleStorage;
use crate::{Error, Iso, Resources, Result, Surface, SurfaceFormat, View, Volume};

/// The volume and the output.
pub struct IsoFiles {
    pub file: PathBuf,
    pub volume: VolumeOptions,
    pub output: PathBuf,
    /// By default, the output's extension says.
    pub format: Option<IsoOutput>,
    /// For a picture.
    pub view: Option<View>,
}

/// The kind of file to write.
#[derive(Clone, Copy)]
pub enum IsoOutput {
    Surface(SurfaceFormat),
    Picture,
}

impl IsoOutput {
    /// The kind of output with this name or extension, in lower case.
    pub fn named(name: &str) -> Option<Self> {
        surface_format(name).map(Self::Surface).or((name == "png").then_some(Self::Picture))
    }
}

/// The report for that kind of file.
#[derive(Serialize)]
#[serde(untagged)]
pub enum IsoReport {
    Surface(Box<SurfaceReport>),
    Picture(PictureReport),
}

/// The size of a ray-cast picture.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "picture")]
pub struct PictureReport {
    pub width: u32,
    pub height: u32,
    #[serde(flatten)]
    pub world: WorldReport,
    pub seconds: TotalSeconds,
}

/// The counts and measures of all surfaces that were written.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "surface")]
pub struct SurfaceReport {
    pub active_cells: u64,
    pub edge_vertices: u64,
    pub vertices: u64,
    pub triangles: u64,
    pub area: f64,
    pub volume: Option<f64>,
    pub sheets: Vec<SheetReport>,
    pub dropped_pieces: u64,
    pub bounds: Option<Extent>,
    #[serde(flatten)]
    pub world: WorldReport,
    /// For a stored index.
    #[serde(flatten)]
    pub bricks: Option<BricksReport>,
    pub bytes: u64,
    pub seconds: SurfaceSeconds,
    /// Whether any step followed the extraction.
    #[serde(skip)]
    pub is_finished: bool,
}

/// The counts of one isovalue or label.
#[derive(Serialize)]
pub struct SheetReport {
    pub value: f64,
    /// A label exactly, which `value` may not be.
    pub label: Option<i128>,
    pub active_cells: u64,
    pub edge_vertices: u64,
    pub vertices: u64,
    pub triangles: u64,
}

impl SheetReport {
    /// The isovalue or the label, for people.
    pub fn name(&self) -> String {
        self.label.map_or_else(|| rounded(self.value, 12), |label| label.to_string())
    }
}

/// How much of a stored index had to be read.
#[derive(Serialize)]
pub struct BricksReport {
    pub bricks_read: u64,
    pub bricks: u64,
}

/// The wall time of each step.
#[derive(Serialize)]
pub struct SurfaceSeconds {
    pub read: f64,
    pub extract: f64,
    pub finish: f64,
    pub write: f64,
    pub total: f64,
}

impl IsoFiles {
    /// The kind of output, which is `default` if nothing else says.
    pub(super) fn kind(&self, default: Option<IsoOutput>) -> Result<IsoOutput> {
        let kind =
            self.format.or(IsoOutput::named(&extension(&self.output))).or(default).ok_or_else(
                || {
                    Error::argument("the name does not say which format to write")
                        .in_file(&self.output)
                        .with_hint(message![
                            "end it in .ply, .stl, .obj, .glb, .vtp or .png, or add ",
                            option("format")
                        ])
                },
            )?;
        if matches!(kind, IsoOutput::Surface(_)) && self.view.is_some() {
            let what = message![
                option("view"),
                " and ",
                option("size"),
                " are for pictures, as are the zoom and the legend"
            ];
            return Err(Error::argument(what).with_hint("end the output in .png"));
        }
        Ok(kind)
    }
}

/// Extracts isosurfaces and writes them, or draws them.
pub fn iso(options: &IsoFiles, iso: &Iso, resources: &Resources) -> Result<Outcome<IsoReport>> {
    let (started, output, format) = (Instant::now(), &options.output, options.kind(None)?);
    iso.check()?;
    let wants_labels = iso.request.thresholds[0].id().is_some();
    let volume = open_volume(
        &options.file,
        &VolumeOptions { wants_labels, ..options.volume.clone() },
        resources,
    )?;
    // An output that cannot be written is refused before the work.
    volume.protect_inputs(output)?;
    drop(Draft::file(output)?);
    let mut warnings = volume.warnings.messages.clone();
    let report = match format {
        IsoOutput::Picture => {
            IsoReport::Picture(draw(options, iso, &volume, started, &mut warnings)?)
        }
        IsoOutput::Surface(format) => IsoReport::Surface(
            extract(options, iso, &volume, format, started, &mut warnings)?.into(),
        ),
    };
    Ok(Outcome { report, warnings })
}

fn draw(
    options: &IsoFiles,
    iso: &Iso,
    volume: &Volume,
    started: Instant,
    warnings: &mut Vec<Message>,
) -> Result<PictureReport> {
    let view = options.view.unwrap_or_default();
    if volume.paint(iso, &view, &options.output, warnings)? {
        warnings.push(format!("the picture is empty; {}", range_of(volume)?).into());
    }
    let (world, seconds) = (WorldReport::of(&volume.description), TotalSeconds::since(started));
    Ok(PictureReport { width: view.0.width, height: view.0.height, world, seconds })
}

fn extract(
    options: &IsoFiles,
    iso: &Iso,
    volume: &Volume,
    format: SurfaceFormat,
    started: Instant,
    warnings: &mut Vec<Message>,
) -> Result<SurfaceReport> {
    let (opening, mut iso) = (started.elapsed().as_secs_f64(), iso.clone());
    // STL has no place for them.
    iso.request.normals &= format != SurfaceFormat::Stl;
    let surface = volume.isosurface(&iso)?;
    let (measures, sheets) = (surface.measure()?, sheets_of(&surface));
    warn_of_empty_sheets(&sheets, volume, warnings)?;
    warnings.extend(surface.warnings.iter().cloned());
    warn_of_decimation(&surface, iso.decimate, warnings);
    warnings.extend(iso.inward_warning(measures.volume));
    let writing = Instant::now();
    warnings.extend(surface.save(&options.output, format)?);
    let ([read, extract, finish], write) = (surface.seconds, writing.elapsed().as_secs_f64());
    let bricks = if let SampleStorage::StoredIndex(index) = &volume.data {
        Some(index.bricks())
    } else {
        None
    };
    Ok(SurfaceReport {
        active_cells: surface.active_cells(),
        edge_vertices: surface.edge_vertices(),
        vertices: surface.vertices(),
        triangles: surface.triangles(),
        area: measures.area,
        volume: measures.volume,
        sheets,
        dropped_pieces: surface.dropped,
        bounds: measures.bounds.map(|bounds| Extent::new(bounds, 3)),
        world: WorldReport::of(&volume.description),
        bricks: bricks.map(|[bricks_read, bricks]| BricksReport { bricks_read, bricks }),
        bytes: bytes_in(&options.output),
        seconds: SurfaceSeconds {
            read: opening + read,
            extract,
            finish,
            write,
            total: started.elapsed().as_secs_f64(),
        },
        is_finished: iso.is_finished(),
    })
}

fn sheets_of(Surface { inner, crossings, .. }: &Surface) -> Vec<SheetReport> {
    let sheets = inner.values.iter().zip(inner.counts()).zip(crossings).enumerate();
    sheets
        .map(|(sheet, ((&value, &[vertices, triangles]), found))| SheetReport {
            value,
            label: inner.labels.get(sheet).copied(),
            active_cells: found.active_cells,
            edge_vertices: found.edge_vertices,
            vertices,
            triangles,
        })
        .collect()
}

fn warn_of_empty_sheets(
    sheets: &[SheetReport],
    volume: &Volume,
    warnings: &mut Vec<Message>,
) -> Result<()> {
    let without_crossings =
        sheets.iter().filter(|sheet| sheet.triangles == 0 || sheet.active_cells == 0);
    let (empty, caps): (Vec<_>, Vec<_>) = without_crossings.partition(|sheet| sheet.triangles == 0);
    let only_caps = message!["only the caps that ", option("close").switch(true), " adds"];
    for (sheets, what) in [(empty, "empty".into()), (caps, only_caps)] {
        if !sheets.is_empty() {
            let values = Vec::from_iter(sheets.iter().map(|sheet| sheet.name())).join(", ");
            warnings.push(message![
                format!("the surface at {values} is "),
                what,
                "; ",
                range_of(volume)?
            ]);
        }
    }
    Ok(())
}

fn warn_of_decimation(surface: &Surface, ratio: f64, warnings: &mut Vec<Message>) {
    if surface.triangles() > 0 && surface.kept > 1.2 * ratio {
        let kept = rounded(surface.kept, 2);
        warnings.push(format!("decimation kept {kept} of the triangles: fewer would break the surface or lose its islands and handles").into());
    }
    if surface.distortion > 0.05 {
        let change = rounded(100.0 * surface.distortion, 2);
        warnings
            .push(format!("decimation changed the area by {change}%; keep more triangles").into());
    }
}

fn range_of(volume: &Volume) -> Result<String> {
    Ok(volume.range()?.map_or("the volume has no data".to_owned(), |[min, max]| {
        format!("the volume's values range from {} to {}", rounded(min, 10), rounded(max, 10))
    }))
}
