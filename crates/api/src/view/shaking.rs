//! The results of a wave simulation as a layer: maps, snapshots and seismograms.

use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Job, Result};
use serde_json::json;

use super::layer::{About, FieldAbout, FieldKind, Layer, Wanted, fact};
use super::packet::Packet;
use super::query::{Ask, Query};
use super::recording::{PEAK_NAMES, Recording};

/// The fields that follow the peaks, if there are snapshots: the velocity's length and components.
const MOVIES: [&str; 4] = ["velocity", "vx", "vy", "vz"];

/// The most sources that are marked.
const MOST_SOURCES: usize = 2000;

/// The most snapshots, and samples of a seismogram, in a saved page.
const SAVED_FRAMES: f64 = 160.0;
const SAVED_SAMPLES: f64 = 8000.0;

pub(super) struct ShakingLayer {
    about: About,
    recording: Recording,
    /// The distance between the maps' points.
    spacing: f64,
    frames: usize,
    /// The velocity at the end of the movies' colour bar.
    strong: f64,
}

impl ShakingLayer {
    pub fn new(recording: Recording) -> Result<Self> {
        let [x, y] = &recording.axes;
        let spacing =
            [x, y].into_iter().find_map(|axis| Some(axis.get(1)? - axis[0])).unwrap_or(1.0);
        let is_grid =
            recording.peaks.iter().all(|map| map.len() == x.len() * y.len() && !map.is_empty());
        if !(is_grid && spacing > 0.0 && (spacing + x[0] + y[0]).is_finite()) {
            return Err(Error::input("its maps do not fit their axes"));
        }
        let times = recording.snapshots()?.map(|file| file.numbers("time", None, 1)).transpose()?;
        let times = times.unwrap_or_default();
        let peaks = PEAK_NAMES.into_iter().zip(["m/s", "m/s²", "m"]);
        let mut fields = Vec::from_iter(
            peaks.map(|(name, units)| FieldAbout::new(name, Some(units), FieldKind::Smooth)),
        );
        let movies = MOVIES.into_iter().filter(|_| !times.is_empty());
        fields.extend(movies.map(|name| FieldAbout::new(name, Some("m/s"), FieldKind::Movie)));
        let mut velocities =
            Vec::from_iter(recording.peaks[0].iter().copied().filter(|v| v.is_finite()));
        velocities.sort_unstable_by(f32::total_cmp);
        // A few points at the source would leave the rest of a movie dark.
        let strong = velocities.get(velocities.len() * 9 / 10).map_or(1.0, |v| f64::from(*v));
        let [across, up] =
            [x, y].map(|axis| [-0.5, axis.len() as f64 - 0.5].map(|n| axis[0] + n * spacing));
        let mut about = About {
            kind: "waves",
            bounds: [across, up, [0.0; 2]],
            flat: true,
            units: Some("m".to_owned()),
            facts: vec![
                fact(
                    "Map",
                    format!("{} × {} points, {} m apart", x.len(), y.len(), rounded(spacing, 7)),
                ),
                fact("Sources", grouped(recording.sources.len() as u64)),
                fact("Stations", grouped(recording.stations.len() as u64)),
                fact("Snapshots", grouped(times.len() as u64)),
            ],
            fields,
            ..About::default()
        };
        let step = recording.sources.len().div_ceil(MOST_SOURCES).max(1);
        about.set("sources", Vec::from_iter(recording.sources.iter().step_by(step)));
        about.set("stations", &recording.stations);
        about.set("times", &times);
        Ok(Self { about, recording, spacing, frames: times.len(), strong })
    }

    /// Every `step`th row and column of a snapshot.
    fn snapshot(&self, query: &Query, step: usize) -> Result<Vec<f32>> {
        let file = self.recording.snapshots()?.filter(|_| query.number < self.frames);
        let file = file.ok_or_else(|| Error::argument("there is no such snapshot"))?;
        let read = |name| file.numbers(name, Some(query.number as u64), step as u64);
        match &*query.field_of(&self.about.fields)?.name {
            "velocity" => {
                let parts = read("vx")?.into_iter().zip(read("vy")?).zip(read("vz")?);
                Ok(parts.map(|((x, y), z)| (x * x + y * y + z * z).sqrt() as f32).collect())
            }
            name => Ok(read(name)?.into_iter().map(|value| value as f32).collect()),
        }
    }

    /// A whole map, thinned to the picture's size.
    fn map(&self, query: &Query) -> Result<Packet> {
        let (name, axes) = (&query.field_of(&self.about.fields)?.name, &self.recording.axes);
        let shape = axes.each_ref().map(Vec::len);
        let step = shape[0].max(shape[1]).div_ceil(query.size[0].max(query.size[1]) as usize);
        let size = shape.map(|count| count.div_ceil(step));
        let (values, range): (Vec<f32>, _) = match self.recording.peaks.get(query.field) {
            Some(peaks) => {
                let rows = peaks.chunks(shape[0]).step_by(step);
                let greatest =
                    peaks.iter().filter(|peak| peak.is_finite()).fold(0.0, |a: f32, b| a.max(*b));
                let least = peaks.iter().fold(greatest, |a, b| a.min(*b));
                (
                    rows.flat_map(|row| row.iter().step_by(step)).copied().collect(),
                    [least, greatest].map(f64::from),
                )
            }
            None => (
                self.snapshot(query, step)?,
                [if name == MOVIES[0] { 0.0 } else { -self.strong }, self.strong],
            ),
        };
        if values.len() != size[0] * size[1] {
            return Err(Error::input("its snapshots do not fit its maps"));
        }
        let window = [0, 1].map(|a| {
            [-0.5, size[a] as f64 - 0.5].map(|n| axes[a][0] + n * step as f64 * self.spacing)
        });
        let from_top = Vec::from_iter(values.chunks(size[0]).rev().flatten().copied());
        let packet = Packet::new(json!({ "window": window, "size": size, "range": range }));
        let note = (step > 1).then(|| {
            format!(
                "{} have 1/{step} of their resolution",
                if query.field < PEAK_NAMES.len() { "maps" } else { "snapshots" }
            )
        });
        Ok(packet.with("values", "f32", from_top).reduced(note))
    }

    /// A station's six components in turn. With a `size`, each is thinned to so many samples.
    fn traces(&self, query: &Query) -> Result<Packet> {
        let traces = self.recording.traces(query.number)?;
        let count = traces.components.iter().map(Vec::len).min().unwrap_or(0);
        let step =
            if query.size[0] == 0 { 1 } else { count.div_ceil(query.size[0] as usize).max(1) };
        let samples = traces.components.iter().flat_map(|all| all[..count].iter().step_by(step));
        let packet = Packet::new(json!({ "step": traces.time_step * step as f64 }));
        let note = (step > 1).then(|| format!("seismograms have one sample in {step}"));
        Ok(packet.with("values", "f32", samples.copied().collect::<Vec<f32>>()).reduced(note))
    }

    fn probe(&self, query: &Query) -> Result<Packet> {
        let Recording { axes, peaks, .. } = &self.recording;
        let nearest = |a: usize| {
            let place = ((query.point[a] - axes[a][0]) / self.spacing).round();
            (0.0..axes[a].len() as f64).contains(&place).then_some(place as usize)
        };
        let point = nearest(0).zip(nearest(1)).map(|(column, row)| row * axes[0].len() + column);
        let facts = peaks.iter().zip(&self.about.fields).filter_map(|(map, field)| {
            let peak = Some(map[point?]).filter(|peak| !peak.is_nan())?;
            Some(fact(
                &field.name,
                format!("{} {}", rounded(peak.into(), 5), field.units.as_ref()?),
            ))
        });
        let mut facts = Vec::from_iter(facts);
        if let (Some(point), false) = (point, facts.is_empty() || query.field < PEAK_NAMES.len()) {
            let (name, value) = (
                &query.field_of(&self.about.fields)?.name,
                self.snapshot(query, 1)?.get(point).copied(),
            );
            facts.insert(
                0,
                fact(name, format!("{} m/s", rounded(value.unwrap_or(f32::NAN).into(), 5))),
            );
        }
        Ok(Packet::new(json!({ "facts": facts })))
    }
}

impl Layer for ShakingLayer {
    fn about(&mut self) -> &mut About {
        &mut self.about
    }

    fn answer(&mut self, query: &Query, _: &Job) -> Result<Packet> {
        match query.ask {
            Ask::Slice => self.map(query),
            Ask::Traces => self.traces(query),
            Ask::Probe => self.probe(query),
            _ => query.unanswerable(),
        }
    }

    fn to_save(&mut self, wanted: &Wanted, _: &Job) -> Result<Vec<Query>> {
        let map = |field, number, pixels: u32| Query {
            ask: Ask::Slice,
            axis: 2,
            size: [pixels.max(1); 2],
            field,
            number,
            ..Query::default()
        };
        let mut all =
            Vec::from_iter((0..PEAK_NAMES.len()).map(|field| map(field, 0, wanted.pixels())));
        let movie = wanted.fields[0].max(PEAK_NAMES.len());
        let step = (self.frames as f64 / (SAVED_FRAMES * wanted.detail.sqrt())).ceil().max(1.0);
        let frames = (0..self.frames).step_by(step as usize);
        all.extend(frames.map(|number| map(movie, number, wanted.pixels() / 4)));
        let size = [(SAVED_SAMPLES * wanted.detail).ceil() as u32; 2];
        let station = |number| Query { ask: Ask::Traces, number, size, ..Query::default() };
        all.extend((0..self.recording.stations.len()).map(station));
        Ok(all)
    }
}
