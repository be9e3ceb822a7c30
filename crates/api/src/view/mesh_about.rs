//! What the page first learns of a stored mesh: its fields, its bounds and its lattice.

use octweave_base::Result;
use octweave_base::text::grouped;
use octweave_base::vector::{dual, length, scale};
use octweave_mesh::{ends, is_solid};
use octweave_store::{FieldType, Header, Store};
use serde_json::json;

use super::layer::{About, FieldAbout, FieldKind, fact};
use crate::plot::bounds::bounds_of;
use crate::plot::choose;

/// The node fields that deform the body.
pub(super) const DISPLACEMENT: [&str; 3] = ["ux", "uy", "uz"];

/// Where a field's values come from.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Elements(usize),
    Nodes(usize),
    Level,
    /// The length of the displacement.
    Displacement,
}

pub(super) fn is_deformed(header: &Header) -> bool {
    let has = |name: &&str| header.node_fields.iter().any(|field| field.name() == *name);
    header.has_nodes() && header.domain.dimension() == 3 && DISPLACEMENT.iter().all(has)
}

/// The fields that hold numbers.
pub(super) fn fields_of(header: &Header) -> (Vec<Origin>, Vec<FieldAbout>) {
    let units = |name: &str| header.calibration.field_units.get(name).map(String::as_str);
    let mut all = Vec::new();
    for (on_nodes, fields) in [(false, &header.fields), (true, &header.node_fields)] {
        for (place, field) in fields.iter().enumerate() {
            let (origin, kind) = match field.kind() {
                FieldType::Bytes(_) => continue,
                _ if on_nodes && !header.has_nodes() => continue,
                _ if on_nodes => (Origin::Nodes(place), FieldKind::Smooth),
                FieldType::F32 | FieldType::F64 => (Origin::Elements(place), FieldKind::Cells),
                _ if field.name() == "label" => (Origin::Elements(place), FieldKind::Labels),
                _ => (Origin::Elements(place), FieldKind::Cells),
            };
            all.push((origin, FieldAbout::new(field.name(), units(field.name()), kind)));
        }
    }
    if is_deformed(header) {
        let units = header.calibration.length_units.as_deref();
        all.push((Origin::Displacement, FieldAbout::new("displacement", units, FieldKind::Smooth)));
    }
    all.push((Origin::Level, FieldAbout::new("level", None, FieldKind::Cells)));
    all.into_iter().unzip()
}

/// The least and the greatest level of any element.
pub(super) fn levels_of(header: &Header) -> Option<[usize; 2]> {
    let levels = || header.tally.levels.iter();
    Some([levels().position(|count| *count > 0)?, levels().rposition(|count| *count > 0)?])
}

pub(super) fn describe(store: &Store, fields: Vec<FieldAbout>) -> Result<About> {
    let (header, counts) = (store.header(), store.counts());
    let (domain, ends, levels) = (&header.domain, ends(header), levels_of(header));
    // A tick is the side of the finest cell that there could be.
    let ticks = domain.roots().map(|count| f64::from(count) * 2f64.powi(domain.max_level().into()));
    let edge = |axis: usize| domain.edges().get(axis).copied().unwrap_or([0.0, 0.0, 1.0]);
    let steps = [0, 1, 2].map(|axis| scale(edge(axis), 1.0 / ticks[axis]));
    let along = |world: usize| steps.iter().position(|step| step[world].abs() == length(*step));
    let axes = || Some([along(0)?, along(1)?, along(2)?]);
    let finest = u32::from(domain.max_level()) - levels.map_or(0, |[_, last]| last as u32);
    let mut facts = vec![fact("Elements", grouped(counts.elements))];
    facts.extend(header.has_nodes().then(|| fact("Nodes", grouped(counts.nodes))));
    facts.extend(levels.map(|[first, last]| fact("Levels", format!("{first} to {last}"))));
    facts.push(fact("Balance", header.balance));
    facts.extend(header.metadata.iter().map(|(key, text)| fact(key, text)));
    let names = Vec::from_iter(fields.iter().map(|field| &*field.name));
    let mut about = About {
        kind: "mesh",
        bounds: bounds_of(domain, [0, 1, 2].map(|axis| ends[axis] as f64 / ticks[axis])),
        flat: domain.dimension() == 2,
        units: header.calibration.length_units.clone(),
        projection: header.projection.as_deref().and_then(|text| text.parse().ok()),
        field: choose(&names, Some("von_mises")).or_else(|_| choose(&names, None))?,
        solid: is_solid(header) && axes().is_some() && !is_deformed(header),
        cells: axes().map(|axes| axes.map(|axis| ends[axis].div_ceil(1 << finest))),
        fields,
        facts,
        ..About::default()
    };
    let lattice = json!({
        "origin": domain.origin(), "steps": steps, "duals": dual(&steps), "ends": ends,
        "level": domain.max_level(),
    });
    about.set("lattice", lattice);
    about.set("deformed", is_deformed(header));
    about.set("empty", counts.elements == 0);
    Ok(about)
}
