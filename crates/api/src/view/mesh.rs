//! A stored mesh as a layer.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use octweave_base::output::Draft;
use octweave_base::text::rounded;
use octweave_base::vector::{Vector, length};
use octweave_base::{Job, Result};
use octweave_plot::detail::{Census, Skin, hanging_near, stored_range};
use octweave_plot::{ElementMarks, Slice};
use octweave_store::{FieldType, Store, Value};
use octweave_text::LabelNames;
use serde_json::json;

use super::layer::{
    About, Facts, FieldKind, Layer, Wanted, fact, joined, label_list, label_name, typeset,
};
use super::mesh_about::{DISPLACEMENT, Origin, describe, fields_of, is_deformed, levels_of};
use super::packet::Packet;
use super::query::{Ask, Query};
use crate::Database;

/// The memory for a face of the skin, with its corners while they are interpolated.
const FACE_BYTES: u64 = 600;

/// The time that a rough picture aims to stay within.
const ROUGH_TIME: Duration = Duration::from_millis(140);

/// What a skin was made for: its box and its triangles.
type SkinKey = (Option<[Vector; 2]>, u64);

pub(super) struct MeshLayer {
    about: About,
    database: Database,
    origins: Vec<Origin>,
    names: Arc<LabelNames>,
    ranges: HashMap<usize, Option<[f64; 2]>>,
    census: Option<Arc<Census>>,
    /// The last skin of the whole, and the last of a box.
    skins: [Option<(SkinKey, Arc<Skin>)>; 2],
    /// The file that an etree was read into.
    _scratch: Option<Draft>,
}

fn text_of(value: &Value) -> String {
    match value {
        Value::Int(number) => number.to_string(),
        Value::Bytes(bytes) => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
        number => rounded(number.as_f64().unwrap_or(f64::NAN), 7),
    }
}

impl MeshLayer {
    pub fn open(
        path: &Path,
        scratch: Option<Draft>,
        names: Arc<LabelNames>,
        job: &Job,
    ) -> Result<Self> {
        let mut database = Database::open(path)?.with_job(job.clone());
        database.size_caches((job.memory.saturating_sub(job.reserve) / 4).min(1 << 30));
        let (origins, fields) = fields_of(database.store.header());
        let about = describe(&database.store, fields)?;
        let (ranges, census, skins) = Default::default();
        Ok(Self { about, database, origins, names, ranges, census, skins, _scratch: scratch })
    }

    /// The file again, with only one field of its elements, or none.
    fn narrowed(&self, origin: Origin, job: &Job) -> Result<Store> {
        let mut store = Store::open(self.database.store.path())?;
        store.narrow(if let Origin::Elements(place) = origin { Some(place) } else { None });
        store.cache.reset((job.memory.saturating_sub(job.reserve) / 8).min(64 << 20));
        Ok(store)
    }

    fn range(&mut self, field: usize, store: &Store) -> Result<Option<[f64; 2]>> {
        if !self.ranges.contains_key(&field) {
            let range = match self.origins[field] {
                Origin::Elements(_) => stored_range(store, None)?,
                Origin::Nodes(place) => stored_range(store, Some(place))?,
                Origin::Level => levels_of(store.header()).map(|ends| ends.map(|end| end as f64)),
                Origin::Displacement => Some([0.0; 2]),
            };
            self.ranges.insert(field, range);
        }
        Ok(self.ranges[&field])
    }

    /// The labels, if that is what a field holds.
    fn census(&mut self, field: usize, store: &Store, job: &Job) -> Result<Option<Arc<Census>>> {
        let is_labels = self.about.fields[field].kind == FieldKind::Labels;
        if is_labels && self.census.is_none() {
            self.census = Some(Arc::new(Census::of_mesh(store, job)?));
        }
        Ok(self.census.clone().filter(|_| is_labels))
    }

    fn displacements(&self, points: &[Vector]) -> Result<Vec<Vector>> {
        let mut all = vec![[0.0; 3]; points.len()];
        for (axis, name) in DISPLACEMENT.into_iter().enumerate() {
            let found = self.database.interpolate(name, points)?;
            all.iter_mut().zip(found).for_each(|(to, from)| to[axis] = from.unwrap_or(f64::NAN));
        }
        Ok(all)
    }

    fn interpolate(&self, field: usize, points: &[Vector]) -> Result<Vec<Option<f64>>> {
        match self.origins[field] {
            Origin::Displacement => {
                Ok(self.displacements(points)?.into_iter().map(|u| Some(length(u))).collect())
            }
            _ => self.database.interpolate(&self.about.fields[field].name, points),
        }
    }

    fn slice(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        let store = self.narrowed(*query.field_of(&self.origins)?, job)?;
        let (census, mut job) = (self.census(query.field, &store, job)?, job.clone());
        let known = self.range(query.field, &store)?;
        let number = |kind: FieldType, words: &[u32]| match &census {
            Some(census) => census.place_of_words(kind, words),
            None => kind.number(words),
        };
        let mut slice = Slice::new(query.plane(), query.frame(), query.size, &mut job)?;
        slice.cut_mesh(&store, &number, ElementMarks::Levels, &job)?;
        if self.about.fields[query.field].kind == FieldKind::Smooth {
            slice.resample(&|points| self.interpolate(query.field, points))?;
        }
        let (mut packet, levels) = Packet::of_slice(query, slice, known);
        if query.hanging {
            packet.header["hanging"] = json!(hanging_near(&store, query.plane(), query.frame())?);
        }
        Ok(packet.with("levels", "u8", levels))
    }

    /// A picture that is soon done, even where each pixel waits for the disk. It starts small, and doubles its
    /// sides while there is time.
    fn rough_slice(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        let (started, mut shrink) = (Instant::now(), 8);
        loop {
            let size = query.size.map(|side| side.div_ceil(shrink));
            let packet = self.slice(&Query { size, ..query.clone() }, job)?;
            if shrink == 1 || 4 * started.elapsed() > ROUGH_TIME {
                return Ok(packet);
            }
            shrink /= 2;
        }
    }

    fn skin(&mut self, query: &Query, job: &Job) -> Result<Arc<Skin>> {
        let (key, place) = ((query.within, query.triangles), usize::from(query.within.is_some()));
        if self.about.flat {
            return query.unanswerable();
        } else if let Some((_, skin)) = self.skins[place].as_ref().filter(|own| own.0 == key) {
            return Ok(skin.clone());
        }
        let faces =
            (query.triangles / 2).min(job.memory.saturating_sub(job.reserve) / 2 / FACE_BYTES);
        let skin = Skin::new(&self.narrowed(Origin::Level, job)?, query.within, faces, job)?;
        Ok(self.skins[place].insert((key, Arc::new(skin))).1.clone())
    }

    fn corners(&self, skin: &Skin) -> Vec<Vector> {
        skin.faces.iter().flat_map(|face| face.corners(&self.database.store)).collect()
    }

    /// Each face is its cell's indices, and then a byte each for the cell's depth below the finest
    /// level, its side, and its element's level.
    fn surface(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        let (skin, store) = (self.skin(query, job)?, &self.database.store);
        let faces = skin.faces.iter().map(|face| {
            let ([i, j, k], height) =
                (face.cell.index, store.space().max_level() - face.cell.level);
            let drawn = face.element.level.min(face.cell.level).max(0) as u8;
            [i, j, k, u32::from_le_bytes([height as u8, face.side, drawn, 0])]
        });
        let mut packet = Packet::new(json!({})).with("faces", "u32", faces.collect());
        if is_deformed(store.header()) {
            let moves = self.displacements(&self.corners(&skin))?.into_iter();
            let finite = |u: Vector| u.map(|x| if x.is_finite() { x as f32 } else { 0.0 });
            packet = packet.with("moves", "f32", moves.map(finite).collect());
        }
        let note = |level: i32| format!("the surface is drawn down to level {}", level.max(0));
        Ok(packet.reduced(skin.cut_off.map(note)))
    }

    /// A value for each face of the skin, or for each of its corners.
    fn paint(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        let (origin, skin) = (*query.field_of(&self.origins)?, self.skin(query, job)?);
        let store = self.narrowed(origin, job)?;
        let values: Vec<f32> = match (origin, self.census(query.field, &store, job)?) {
            (Origin::Level, _) => skin.faces.iter().map(|face| face.element.level as f32).collect(),
            (Origin::Elements(_), census) => {
                let kind = store.header().fields[0].kind();
                let place =
                    |words: &[u32]| census.as_ref().map(|all| all.place_of_words(kind, words));
                skin.values(&store, |words| place(words).unwrap_or_else(|| kind.number(words)))?
            }
            _ => {
                let found = self.interpolate(query.field, &self.corners(&skin))?.into_iter();
                found.map(|value| value.unwrap_or(f64::NAN) as f32).collect()
            }
        };
        let known = self.range(query.field, &store)?.into_iter().flatten();
        let finite =
            values.iter().map(|value| f64::from(*value)).chain(known).filter(|x| x.is_finite());
        let range = finite.map(|x| [x; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        Ok(Packet::new(json!({ "range": range })).with("values", "f32", values))
    }

    fn probe(&self, point: Vector) -> Result<Packet> {
        let header = self.database.store.header();
        let found = self.database.search_point(point)?;
        let Some((element, record)) = found.and_then(|record| Some((record.element()?, record)))
        else {
            return Ok(Packet::new(json!({ "facts": [] })));
        };
        let (domain, octant, axes) = (&header.domain, record.octant(), header.domain.dimension());
        let mut facts: Facts = vec![
            fact("Element", element),
            fact("Centre", joined(&domain.point(octant, [0.5; 3])[..axes], ", ")),
            fact("Size", joined(&domain.cell_size(octant.level())[..axes], " × ")),
            fact("Level", octant.level()),
            fact(
                "i, j, k",
                Vec::from_iter(octant.index()[..axes].iter().map(u32::to_string)).join(", "),
            ),
        ];
        for (field, value) in header.fields.iter().zip(record.values()) {
            let after = match (field.name(), value) {
                ("label", Value::Int(label)) => label_name(&self.names, *label).to_owned(),
                (name, _) => header
                    .calibration
                    .field_units
                    .get(name)
                    .map(|own| typeset(own))
                    .unwrap_or_default(),
            };
            facts.push(fact(field.name(), format!("{} {after}", text_of(value)).trim_end()));
        }
        for (place, field) in self.about.fields.iter().enumerate() {
            if field.kind == FieldKind::Smooth {
                let value = self.interpolate(place, &[point])?[0].unwrap_or(f64::NAN);
                facts.push(fact(&field.name, rounded(value, 7)));
            }
        }
        let corner = |n: usize| domain.point(octant, [0, 1, 2].map(|axis| (n >> axis & 1) as f64));
        Ok(Packet::new(json!({ "facts": facts, "corners": Vec::from_iter((0..8).map(corner)) })))
    }
}

impl Layer for MeshLayer {
    fn about(&mut self) -> &mut About {
        &mut self.about
    }

    fn answer(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        match query.ask {
            Ask::Slice if query.rough => self.rough_slice(query, job),
            Ask::Slice => self.slice(query, job),
            Ask::Surface => self.surface(query, job),
            Ask::Paint => self.paint(query, job),
            Ask::Probe => self.probe(query.point),
            Ask::Labels => {
                let store = self.narrowed(*query.field_of(&self.origins)?, job)?;
                let Some(census) = self.census(query.field, &store, job)? else {
                    return query.unanswerable();
                };
                Ok(label_list(&census, &self.names, self.about.centre()))
            }
            _ => query.unanswerable(),
        }
    }

    fn to_save(&mut self, wanted: &Wanted, _: &Job) -> Result<Vec<Query>> {
        let has_skin = !self.about.flat && !self.about.solid;
        let plain =
            |ask, field| Query { ask, field, triangles: wanted.triangles(), ..Query::default() };
        let mut all = Vec::from_iter(has_skin.then(|| plain(Ask::Surface, 0)));
        for field in wanted.fields.iter().copied() {
            let is_labels = self.about.fields[field].kind == FieldKind::Labels;
            all.extend(is_labels.then(|| plain(Ask::Labels, field)));
            all.extend(has_skin.then(|| plain(Ask::Paint, field)));
            all.extend(self.about.whole_planes(field, wanted, self.about.solid));
        }
        Ok(all)
    }
}
