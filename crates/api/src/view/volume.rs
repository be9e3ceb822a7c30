//! A scan, a label image or a velocity model as a layer.

use std::path::Path;
use std::sync::Arc;

use octweave_base::text::rounded;
use octweave_base::vector::{Vector, dot, dual, length, sub};
use octweave_base::{Error, Job, Result};
use octweave_earth::Gridded;
use octweave_plot::Slice;
use octweave_plot::detail::{Census, Spread};
use octweave_text::LabelNames;
use octweave_volume::{Placement, apply, steps};
use serde_json::json;

use super::layer::{
    About, FieldAbout, FieldKind, Layer, Wanted, fact, joined, label_list, label_name,
};
use super::packet::Packet;
use super::query::{Ask, Query};
use super::surfaces::{Held, Pyramid, SMOOTHING};
use super::variable::Variable;
use crate::commands::surface_format;
use crate::iso::Shared;
use crate::plot::bounds::{bounds, bounds_of_volume};
use crate::plot::choose;
use crate::{Colouring, Iso, Volume, Walls};

/// The samples in view, and their histogram.
struct Loaded<'a> {
    variable: usize,
    pyramid: Pyramid<'a>,
    spread: Option<Spread>,
}

impl<'a> Loaded<'a> {
    fn new(held: Held<'a>, variable: usize, job: &Job) -> Result<Self> {
        let pyramid = Pyramid::new(held, job)?;
        let (quick, known) = (pyramid.quick(), pyramid.whole().range()?);
        let spread = Spread::of(&quick.description, &Shared::new(quick), known, job)?;
        Ok(Self { variable, pyramid, spread })
    }
}

/// A volume's fields are its values and, if they are whole, the same as labels. A model's are its variables.
pub(super) struct VolumeLayer<'a> {
    about: About,
    variables: Vec<Variable>,
    loaded: Loaded<'a>,
    names: Arc<LabelNames>,
    census: Option<Arc<Census>>,
}

impl<'a> VolumeLayer<'a> {
    pub fn of_volume(
        held: Held<'a>,
        as_labels: bool,
        names: Arc<LabelNames>,
        job: &Job,
    ) -> Result<Self> {
        let loaded = Loaded::new(held, 0, job)?;
        let Volume { description, warnings, .. } = loaded.pyramid.whole();
        let mut fields = vec![FieldAbout::new("value", None, FieldKind::Cells)];
        if loaded.spread.as_ref().is_some_and(|spread| spread.is_whole) {
            fields.push(FieldAbout::new("label", None, FieldKind::Labels));
        } else if as_labels {
            return Err(Error::input("labels are whole numbers, and it has others"));
        }
        let shape = joined(&description.shape.map(|count| count as f64), " × ");
        let mut facts = vec![fact("Samples", format!("{shape}, {}", description.kind))];
        let edges = description.placement.mean_affine().map(|map| steps(&map));
        facts.extend(edges.map(|edges| fact("Spacing", joined(&edges.map(length), " × "))));
        facts.extend(description.space.map(|space| fact("Space", space)));
        let regular = edges.filter(|_| matches!(description.placement, Placement::Regular(_)));
        let cells = |world: usize| {
            let axis = regular?.iter().position(|edge| edge[world].abs() == length(*edge))?;
            Some(description.shape[axis] as u64)
        };
        let mut about = About {
            kind: "volume",
            bounds: bounds_of_volume(description),
            units: description.units.clone(),
            field: as_labels.into(),
            cells: cells(0).zip(cells(1)).zip(cells(2)).map(|((x, y), z)| [x, y, z]),
            warnings: warnings.messages.clone(),
            fields,
            facts,
            ..About::default()
        };
        about.set("space", description.space.map(|space| space.to_string()));
        about.flat = about.cells.is_some_and(|cells| cells[2] == 1);
        about.range = loaded.spread.as_ref().map(|spread| spread.extremes);
        about.set("thin", description.shape.contains(&1));
        about.set("empty", loaded.spread.is_none());
        Ok(Self { about, variables: Vec::new(), loaded, names, census: None })
    }

    /// `grids` has each grid with its variables' units.
    pub fn of_model(grids: Vec<(Gridded, Vec<Option<String>>)>, job: &Job) -> Result<Self> {
        let mut about =
            About { kind: "model", units: Some("m".to_owned()), solid: true, ..About::default() };
        about.bounds = bounds(grids.iter().flat_map(|(grid, _)| grid.bounds()));
        let mut variables = Vec::new();
        for (grid, units) in grids {
            about.facts.push(fact("Samples", joined(&grid.shape().map(|n| n as f64), " × ")));
            about.warnings.extend(grid.warnings);
            for (variable, units) in grid.variables.into_iter().zip(units) {
                about.fields.push(FieldAbout::new(
                    &variable.name,
                    units.as_deref(),
                    FieldKind::Smooth,
                ));
                variables
                    .push(Variable { axes: grid.axes.clone(), samples: variable.samples.into() });
            }
        }
        about.field = choose(&Vec::from_iter(about.fields.iter().map(|field| &*field.name)), None)?;
        let first = Held::Own(Box::new(variables[about.field].volume(job)));
        let loaded = Loaded::new(first, about.field, job)?;
        about.range = loaded.spread.as_ref().map(|spread| spread.extremes);
        Ok(Self { about, variables, loaded, names: Arc::default(), census: None })
    }

    /// Makes a field the one in view. Returns its labels, if that is what it holds.
    fn turn_to(&mut self, field: usize, job: &Job) -> Result<Option<Arc<Census>>> {
        if let Some(variable) = self.variables.get(field).filter(|_| field != self.loaded.variable)
        {
            self.loaded = Loaded::new(Held::Own(Box::new(variable.volume(job))), field, job)?;
        }
        let is_labels = self.about.fields[field].kind == FieldKind::Labels;
        if is_labels && self.census.is_none() {
            let whole = self.loaded.pyramid.whole();
            self.census =
                Some(Census::of_volume(&whole.description, &Shared::new(whole), job)?.into());
        }
        Ok(self.census.clone().filter(|_| is_labels))
    }

    fn cut(&self, query: &Query, labels: Option<&Census>, job: &Job) -> Result<Slice> {
        let (mut job, pyramid) = (job.clone(), &self.loaded.pyramid);
        let mut slice = Slice::new(query.plane(), query.frame(), query.size, &mut job)?;
        let volume =
            if query.rough && !pyramid.is_resident() { pyramid.quick() } else { pyramid.whole() };
        match self.variables.get(query.field) {
            Some(Variable { axes, samples }) => slice.cut_model(axes, &**samples, &job)?,
            None => slice.cut_volume(&volume.description, &Shared::new(volume), labels, &job)?,
        }
        Ok(slice)
    }

    /// The value at a point, as a picture of one pixel.
    fn value_at(
        &self,
        field: usize,
        point: Vector,
        labels: Option<&Census>,
        job: &Job,
    ) -> Result<Option<f64>> {
        let half = 1e-6 * (self.about.bounds[0][1] - self.about.bounds[0][0]);
        let (window, size) = ([0, 1].map(|axis| [point[axis] - half, point[axis] + half]), [1; 2]);
        let query = Query { field, axis: 2, at: point[2], window, size, ..Query::default() };
        Ok(self.cut(&query, labels, job)?.range().map(|[value, _]| value))
    }

    fn probe(&self, query: &Query, labels: Option<&Census>, job: &Job) -> Result<Packet> {
        let shown = if self.variables.is_empty() {
            query.field..query.field + 1
        } else {
            0..self.variables.len()
        };
        let mut facts = Vec::new();
        for field in shown {
            let FieldAbout { name, units, .. } = &self.about.fields[field];
            let text = |value: f64| match labels.map(|all| all.0[value as usize].label) {
                Some(label) => format!("{label} {}", label_name(&self.names, label)),
                None => format!("{} {}", rounded(value, 7), units.as_deref().unwrap_or("")),
            };
            let value = self.value_at(field, query.point, labels, job)?;
            facts.extend(value.map(|value| fact(name, text(value).trim_end())));
        }
        let placement = &self.loaded.pyramid.whole().description.placement;
        if let (Placement::Regular(map), true) =
            (placement, self.variables.is_empty() && !facts.is_empty())
        {
            let offset = sub(query.point, apply(map, [0.0; 3]));
            let index = dual(&steps(map)).map(|row| (dot(row, offset) + 0.5 + 1e-9).floor());
            facts.push(fact("i, j, k", joined(&index, ", ")));
        }
        Ok(Packet::new(json!({ "facts": facts })))
    }
}

impl Layer for VolumeLayer<'_> {
    fn about(&mut self) -> &mut About {
        &mut self.about
    }

    fn answer(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        query.field_of(&self.about.fields)?;
        let (census, origin) = (self.turn_to(query.field, job)?, self.about.centre());
        let (labels, spread) = (census.as_deref(), self.loaded.spread.as_ref());
        match (query.ask, labels) {
            (Ask::Slice, _) => {
                let known = spread.map(|spread| spread.extremes);
                Ok(Packet::of_slice(query, self.cut(query, labels, job)?, known).0)
            }
            (Ask::Surface, _) => self.loaded.pyramid.surface(query, labels, origin, job),
            (Ask::Probe, _) => self.probe(query, labels, job),
            (Ask::Labels, Some(census)) => Ok(label_list(census, &self.names, origin)),
            (Ask::Histogram, _) => Ok(Packet::new(json!({
                "range": spread.map(|spread| spread.range),
                "usual": spread.map(|spread| spread.usual).filter(|_| self.variables.is_empty()),
                "counts": spread.map_or(&[][..], |spread| &spread.counts),
                "threshold": spread.map(Spread::threshold),
            }))),
            _ => query.unanswerable(),
        }
    }

    fn to_save(&mut self, wanted: &Wanted, job: &Job) -> Result<Vec<Query>> {
        let (chosen, mut all) = (wanted.fields[0], Vec::new());
        let (is_labels, is_model) =
            (self.turn_to(chosen, job)?.is_some(), !self.variables.is_empty());
        let usual = self.loaded.spread.as_ref().map(Spread::threshold).filter(|_| !is_model);
        let values = wanted.values.map_or_else(|| Vec::from_iter(usual), <[f64]>::to_vec);
        let triangles = wanted.triangles() / if is_labels { 1 } else { values.len().max(1) as u64 };
        let plain =
            |ask, values| Query { ask, field: chosen, values, triangles, ..Query::default() };
        all.push(plain(if is_labels { Ask::Labels } else { Ask::Histogram }, Vec::new()));
        if !self.loaded.pyramid.whole().shape().contains(&1) {
            let each = if is_labels {
                vec![Vec::new()]
            } else {
                values.iter().map(|value| vec![*value]).collect()
            };
            all.extend(each.into_iter().map(|values| plain(Ask::Surface, values)));
        }
        for field in &wanted.fields[..if is_model { wanted.fields.len() } else { 1 }] {
            all.extend(self.about.whole_planes(*field, wanted, is_model));
        }
        Ok(all)
    }

    fn download(&mut self, query: &Query, path: &Path, job: &Job) -> Result<()> {
        query.field_of(&self.about.fields)?;
        let format = surface_format(&query.format).map_or_else(|| query.unanswerable(), Ok)?;
        let (is_labels, whole) =
            (self.turn_to(query.field, job)?.is_some(), self.loaded.pyramid.whole());
        if is_labels {
            let names = Some(self.names.clone()).filter(|names| !names.rows.is_empty());
            let mut colouring = Colouring::new();
            colouring.names = names;
            let walls = query.labels.parse::<Walls>()?.smooth(SMOOTHING).colouring(colouring);
            whole.label_surfaces(&walls)?.write(path, format).map(drop)
        } else {
            let surface =
                whole.isosurface(&Iso::values(query.values.iter().copied()).close(query.capped))?;
            if surface.triangles() == 0 {
                return Err(Error::input("it has no surface at this isovalue"));
            }
            surface.write(path, format).map(drop)
        }
    }

    fn bytes(&self) -> u64 {
        self.loaded.pyramid.bytes()
    }
}
