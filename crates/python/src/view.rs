//! The viewer's saved page.

use std::path::PathBuf;

use octweave_api::Result;
use octweave_api::commands::{ObjectOptions, parse_size};
use octweave_api::view::{Recording, Subject, Traces, ViewOptions};
use octweave_view::Viewer;
use pyo3::prelude::*;

use crate::options::{ModelKeywords, VolumeKeywords};
use crate::scene::Scene;
use crate::session::{In, Session};
use crate::spelling::{Keywords, spelled};
use crate::volume::Volume;

/// The results of `solve_waves`. Traces go by station, component and sample.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ShakingArrays<'py> {
    axes: [Vec<f64>; 2],
    peaks: [In<'py, f32>; 3],
    sources: Vec<[f64; 2]>,
    stations: Vec<(String, [f64; 2])>,
    traces: In<'py, f32>,
    time_step: f64,
    folder: Option<PathBuf>,
}

impl ShakingArrays<'_> {
    fn recording(self) -> PyResult<Recording> {
        let Self { axes, peaks, sources, stations, traces, time_step, folder } = self;
        let (samples, [pgv, pga, pgd]) =
            (traces.as_slice()?, peaks.map(|map| map.as_slice().map(<[f32]>::to_vec)));
        let count = (samples.len() / (6 * stations.len()).max(1)).max(1);
        let station = |own: &[f32]| Traces {
            time_step,
            components: std::array::from_fn(|n| own[n * count..][..count].to_vec()),
        };
        let traces = samples.chunks_exact(6 * count).map(station).collect();
        Ok(Recording { axes, peaks: [pgv?, pga?, pgd?], sources, stations, traces, folder })
    }
}

/// What there is to view.
#[derive(FromPyObject)]
pub enum Viewed<'py> {
    Volume(Py<Volume>),
    Scene(Py<Scene>),
    Files(Vec<PathBuf>),
    Waves(ShakingArrays<'py>),
}

/// The keywords of `view`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PageKeywords {
    output: Option<PathBuf>,
    max_bytes: Option<String>,
    slice: Option<Vec<(char, f64)>>,
    field: Option<String>,
    value: Option<Vec<f64>>,
    labels: bool,
    names: Option<PathBuf>,
    title: Option<String>,
    id_field: Option<String>,
    projection: Option<String>,
    planar: bool,
    bodies: bool,
}

/// The document, how it was reduced, and the warnings.
type Page = (String, Vec<String>, Vec<String>);

#[pyfunction]
pub fn view(
    py: Python,
    session: Session,
    viewed: Viewed,
    keywords: PageKeywords,
    model: ModelKeywords,
    volume: VolumeKeywords,
) -> PyResult<Page> {
    let PageKeywords { output, max_bytes, slice, field, value, labels, names, title, .. } =
        keywords;
    let PageKeywords { id_field, projection, planar, bodies, .. } = keywords;
    let page = |subjects: Vec<Subject<'_>>| -> Result<Page> {
        let options = ViewOptions {
            objects: ObjectOptions { id_field, projection, planar, ..ObjectOptions::default() },
            model: model.options()?.settings,
            volume: volume.options()?,
            values: value,
            as_labels: labels,
            planes: [None; 3],
            field,
            names,
            title,
            bodies,
        };
        let viewer = Viewer::of(subjects, options, &Keywords).resources(&session.resources);
        let viewer =
            slice.into_iter().flatten().fold(viewer, |all, (axis, at)| all.slice(axis, at));
        let viewer = max_bytes
            .as_deref()
            .map(parse_size)
            .transpose()?
            .into_iter()
            .fold(viewer, Viewer::max_bytes);
        let page = output.map_or_else(|| viewer.page(), |path| viewer.write(path))?;
        Ok((page.html().to_owned(), page.reductions().to_vec(), spelled(page.messages())))
    };
    match viewed {
        Viewed::Volume(own) => {
            own.get().with(py, |own| page(vec![Subject::Volume(own)]), Some(&session))
        }
        Viewed::Scene(own) => session.run(py, || page(vec![Subject::Scene(&own.get().inner)])),
        Viewed::Files(paths) => {
            session.run(py, || page(paths.into_iter().map(Subject::File).collect()))
        }
        Viewed::Waves(arrays) => {
            let recording = Box::new(arrays.recording()?);
            session.run(py, || page(vec![Subject::Waves(recording)]))
        }
    }
}
