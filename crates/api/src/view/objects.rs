//! Objects as a layer, with their tree, contacts and regions.

use std::collections::HashMap;

use octweave_base::text::{grouped, rounded};
use octweave_base::vector::Vector;
use octweave_base::{Job, Result};
use octweave_geometry::{AnyScene, Bounds, lift, with_scene};
use octweave_plot::{Figure, Layers, Rgb, Slice, object_colours};
use octweave_separate::{Tree, default_clip};
use serde_json::json;

use super::layer::{About, FieldAbout, FieldKind, Layer, Wanted, fact};
use super::packet::Packet;
use super::query::{Ask, Query};
use crate::plot::bounds::bounds;
use crate::{Regions, Scene, Separation, Voronoi};

/// The layer's fields, from the bottom up.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Regions,
    Tree,
    Objects,
    Contacts,
}

const PARTS: [(Part, &str); 4] = [
    (Part::Regions, "regions"),
    (Part::Tree, "tree"),
    (Part::Objects, "objects"),
    (Part::Contacts, "contacts"),
];

/// The most cells of the tree, and the most splits that are drawn in space.
const MOST_CELLS: u64 = 4_000_000;
const DRAWN_SPLITS: u64 = 6000;

/// The most objects that a click lists as touching.
const LISTED: usize = 12;

/// A scene that was read here, or the caller's.
pub(super) enum HeldScene<'a> {
    Own(Box<Scene>),
    Lent(&'a Scene),
}

impl HeldScene<'_> {
    fn get(&self) -> &Scene {
        match self {
            Self::Own(scene) => scene,
            Self::Lent(scene) => scene,
        }
    }
}

pub(super) struct ObjectLayer<'a> {
    about: About,
    scene: HeldScene<'a>,
    contacts: Vec<[u32; 2]>,
    colours: Vec<Rgb>,
    /// These are made when they are first shown.
    tree: Option<Tree>,
    regions: Option<Regions>,
}

impl<'a> ObjectLayer<'a> {
    pub fn new(held: HeldScene<'a>) -> Result<Self> {
        let scene = held.get();
        let (contacts, flat) = (scene.contacts()?, scene.dimension() == 2);
        let corners = with_scene!(&scene.scenes, own => {
            let clip = default_clip(own);
            [clip.min, clip.max].map(lift)
        });
        let mut about = About {
            kind: "objects",
            bounds: bounds(corners),
            fields: PARTS.map(|(_, name)| FieldAbout::new(name, None, FieldKind::Part)).into(),
            field: Part::Objects as usize,
            facts: vec![
                fact("Objects", grouped(scene.names().len() as u64)),
                fact(if flat { "Segments" } else { "Triangles" }, grouped(scene.facets() as u64)),
                fact("Contacts", grouped(contacts.len() as u64)),
            ],
            warnings: scene.about.warnings.clone(),
            flat,
            ..About::default()
        };
        about.set("count", scene.names().len());
        let colours = object_colours(scene.names().len(), &contacts);
        Ok(Self { about, scene: held, contacts, colours, tree: None, regions: None })
    }

    /// Makes what a part shows, and returns the part.
    fn prepare(&mut self, query: &Query) -> Result<Part> {
        let (part, scene) = (query.field_of(&PARTS)?.0, self.scene.get());
        if part == Part::Tree && self.tree.is_none() {
            self.tree = Some(scene.tree(&Separation::new().max_cells(MOST_CELLS))?.tree);
        } else if part == Part::Regions && self.about.flat && self.regions.is_none() {
            self.regions = Some(scene.regions(&Voronoi::new().auto_precision())?);
        }
        Ok(part)
    }

    fn picture(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        let (part, scene, plane) = (self.prepare(query)?, self.scene.get(), query.plane());
        // A picture takes as much of the budget as a slice does.
        Slice::new(plane, query.frame(), query.size, &mut job.clone())?;
        let mut figure = Figure::bare(query.frame());
        let mut layers = Layers::new(&mut figure, plane, &self.colours);
        let mut note = None;
        match (part, &scene.scenes, &self.tree) {
            (Part::Regions, AnyScene::Solid(solid), _) => {
                layers.nearest(solid, &default_clip(solid))
            }
            (Part::Regions, ..) => self.regions.iter().for_each(|regions| {
                layers.regions(regions);
                layers.region_borders(regions);
            }),
            (Part::Tree, _, Some(tree)) => {
                layers.cells(tree)?;
                note = tree
                    .is_over_budget
                    .then(|| format!("the tree stops at level {}", tree.depth()));
            }
            (_, scenes, _) => {
                let section;
                let flat = match scenes {
                    AnyScene::Flat(flat) => flat,
                    AnyScene::Solid(solid) => {
                        section = plane.section(solid)?;
                        &section
                    }
                };
                match part {
                    Part::Contacts => layers.contacts(flat, &self.contacts, scene.contact_reach()),
                    _ => drop(layers.objects(flat)),
                }
            }
        }
        let packet = Packet::new(json!({ "window": query.window, "size": query.size }));
        Ok(packet.with("colours", "u8", figure.into_pixels()?).reduced(note))
    }

    /// The three squares that part each of the largest split cells, as lines.
    fn tree_lines(&self, tree: &Tree) -> Result<Packet> {
        let (mut counts, mut ends) = ([0; 32], Vec::new());
        tree.for_each_split(|cell| {
            counts[cell.level as usize] += 1;
            Ok(())
        })?;
        let fit = |levels: &usize| counts[..*levels].iter().sum::<u64>() <= DRAWN_SPLITS;
        let levels = (1..=32).take_while(fit).last().unwrap_or(1);
        tree.for_each_split(|cell| {
            for (axis, across) in (0..3).flat_map(|axis| (0..9).map(move |across| (axis, across))) {
                // The cell's own edges were drawn with its parent.
                let is_edge = across % 3 != 1 && across / 3 != 1;
                if (cell.level as usize) < levels && (!is_edge || cell.level == 0) {
                    ends.extend([0.0, 1.0].map(|end| {
                        let mut within = [end; 3];
                        within[(axis + 1) % 3] = f64::from(across % 3) / 2.0;
                        within[(axis + 2) % 3] = f64::from(across / 3) / 2.0;
                        tree.domain.point(cell.octant(), within)
                    }));
                }
            }
            Ok(())
        })?;
        let note = (levels < tree.depth().into())
            .then(|| format!("in space, the tree is drawn down to level {levels}"));
        let lines = Vec::from_iter(0..ends.len() as u32);
        Ok(Packet::of_points(ends.into_iter(), self.about.centre())
            .with("lines", "u32", lines)
            .reduced(note))
    }

    /// The objects' triangles. Past a number of them, vertices in one cell of a grid are joined.
    fn triangles(&self, scene: &octweave_geometry::Scene<3>, most: u64) -> Packet {
        let (extent, mut cell) = (scene.root().bounds.longest().1, 0.0);
        loop {
            let (mut numbers, mut points, mut owners) = (HashMap::new(), Vec::new(), Vec::new());
            let (mut triangles, mut lines, mut dots) = (Vec::new(), Vec::new(), Vec::new());
            for part in scene.parts() {
                let [a, b, c] = part.facet.map(|point: Vector| {
                    let key =
                        point.map(|x| if cell > 0.0 { (x / cell).floor() } else { x }.to_bits());
                    *numbers.entry((key, part.object)).or_insert_with(|| {
                        points.push(point);
                        owners.push(part.object as f32);
                        points.len() as u32 - 1
                    })
                });
                let [p, q, r] = part.facet;
                match () {
                    () if p == q && q == r => dots.push(a),
                    () if p == q || q == r || p == r => {
                        lines.push([a.min(b).min(c), a.max(b).max(c)])
                    }
                    () if a != b && b != c && a != c => triangles.push([a, b, c]),
                    () => {}
                }
            }
            if triangles.len() as u64 <= most || cell > extent / 16.0 {
                let note = (cell > 0.0)
                    .then(|| format!("objects are drawn to within {}", rounded(cell, 2)));
                let packet = Packet::of_points(points.into_iter(), self.about.centre())
                    .with("values", "f32", owners);
                return packet
                    .with("triangles", "u32", triangles)
                    .with("lines", "u32", lines)
                    .with("dots", "u32", dots)
                    .reduced(note);
            }
            cell = (1.5 * cell).max(extent / (most as f64).sqrt());
        }
    }

    fn surface(&mut self, query: &Query) -> Result<Packet> {
        let (part, scene, origin) = (self.prepare(query)?, self.scene.get(), self.about.centre());
        let AnyScene::Solid(solid) = &scene.scenes else { return query.unanswerable() };
        match (part, &self.tree) {
            (Part::Regions, _) => {
                let mesh = scene.borders(&Voronoi::new())?.mesh;
                Ok(Packet::of_points(mesh.vertices.into_iter(), origin).with(
                    "triangles",
                    "u32",
                    mesh.triangles,
                ))
            }
            (Part::Tree, Some(tree)) => self.tree_lines(tree),
            (Part::Contacts, _) => {
                let mut pairs = scene.pairs(0.0)?;
                pairs.retain(|pair| self.contacts.binary_search(&pair.objects).is_ok());
                let dots = Vec::from_iter(0..pairs.len() as u32);
                Ok(Packet::of_points(pairs.iter().map(|pair| pair.points[0]), origin)
                    .with("dots", "u32", dots))
            }
            _ => Ok(self.triangles(solid, query.triangles.max(1))),
        }
    }

    fn list(&self) -> Packet {
        fn middle<const D: usize>(bounds: Bounds<D>) -> Vector {
            lift(std::array::from_fn::<_, D, _>(|axis| bounds.min[axis].midpoint(bounds.max[axis])))
        }
        let (scene, count) = (self.scene.get(), self.colours.len() as u32);
        let place = |object| with_scene!(&scene.scenes, own => middle(own.object(object).bounds));
        let mut packet = Packet::of_points((0..count).map(place), self.about.centre());
        packet.header["ids"] = (0..count).map(|object| object.to_string()).collect();
        packet.header["names"] = json!(scene.names());
        packet.with("colours", "u8", self.colours.clone())
    }

    /// The nearest object, with its contacts, its region and its properties.
    fn probe(&self, query: &Query) -> Result<Packet> {
        let (scene, mut facts, mut corners) = (self.scene.get(), Vec::new(), Vec::new());
        let chosen = query.object.filter(|own| (*own as usize) < self.colours.len());
        let nearest = scene.distances(&[query.point])?[0];
        if let Some(own) = chosen.or(nearest.map(|nearest| nearest.object)) {
            let ends = with_scene!(&scene.scenes, all => [all.object(own).bounds.min, all.object(own).bounds.max].map(lift));
            let corner = |n: usize| [0, 1, 2].map(|axis| ends[n >> axis & 1][axis]);
            corners.extend((0..8).map(corner).filter(|corner| corner[0].is_finite()));
            let named = |object: u32| {
                format!("{object} {}", scene.names()[object as usize]).trim_end().to_owned()
            };
            facts.push(fact("Object", named(own)));
            let away = nearest.filter(|_| chosen.is_none());
            facts.extend(away.map(|nearest| fact("Distance", rounded(nearest.distance, 7))));
            let touching = self.contacts.iter().filter(|pair| pair.contains(&own));
            let mut others =
                Vec::from_iter(touching.take(LISTED + 1).map(|[a, b]| named(a + b - own)));
            others.iter_mut().skip(LISTED).for_each(|last| "…".clone_into(last));
            facts.extend((!others.is_empty()).then(|| fact("Touches", others.join(", "))));
            let region = self.regions.as_ref().and_then(|all| all.get(own as usize));
            facts.extend(region.map(|region| fact("Region's area", rounded(region.area, 7))));
            let properties = scene.about.properties.get(own as usize).into_iter().flatten();
            facts.extend(properties.map(|(key, value)| {
                value.as_str().map_or_else(|| fact(key, value), |text| fact(key, text))
            }));
        }
        Ok(Packet::new(json!({ "facts": facts, "corners": corners })))
    }
}

impl Layer for ObjectLayer<'_> {
    fn about(&mut self) -> &mut About {
        &mut self.about
    }

    fn answer(&mut self, query: &Query, job: &Job) -> Result<Packet> {
        match query.ask {
            Ask::Slice => self.picture(query, job),
            Ask::Surface => self.surface(query),
            Ask::Labels => Ok(self.list()),
            Ask::Probe => self.probe(query),
            _ => query.unanswerable(),
        }
    }

    fn to_save(&mut self, wanted: &Wanted, _: &Job) -> Result<Vec<Query>> {
        let plain =
            |ask, field| Query { ask, field, triangles: wanted.triangles(), ..Query::default() };
        let mut all = vec![plain(Ask::Labels, Part::Objects as usize)];
        // One object alone has no contacts, and nothing to be separated from.
        let is_telling =
            |part: &Part| self.colours.len() > 1 && wanted.fields.contains(&(*part as usize));
        for part in PARTS
            .map(|own| own.0)
            .into_iter()
            .filter(|part| *part == Part::Objects || is_telling(part))
        {
            all.extend((!self.about.flat).then(|| plain(Ask::Surface, part as usize)));
            all.extend(self.about.whole_planes(part as usize, wanted, false));
        }
        Ok(all)
    }

    fn bytes(&self) -> u64 {
        115 * self.scene.get().facets() as u64
    }
}
