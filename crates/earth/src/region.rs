//! The part of a model to mesh: a box in degrees, and a box in metres that looks like one.

use octweave_base::text::rounded;
use octweave_base::{Error, Message, Result, message, option};
use octweave_geometry::{Bounds, Projection, degree_lengths, longitude_near};

use crate::{Gridded, ModelSettings};

/// The settings with a box in degrees turned into the least box in metres that covers it. `map` is
/// the model's. A 1D table without one gets a map about the box's centre.
pub(crate) fn in_metres(
    gridded: &Gridded,
    map: Option<Projection>,
    settings: &ModelSettings,
) -> Result<ModelSettings> {
    let Some([[west, south, bottom], [east, north, top]]) = settings.lonlat_region else {
        return Ok(settings.clone());
    };
    // A box from 170 to -170 crosses the date line.
    let east = if east < west { east + 360.0 } else { east };
    let at =
        |shares: [f64; 2]| [west + shares[0] * (east - west), south + shares[1] * (north - south)];
    let map = match map {
        Some(map) => map,
        None if gridded.is_layered => Projection::equirectangular(at([0.5; 2]))?,
        None => {
            let error = Error::argument(message![
                option("lonlat_box"),
                " is in degrees, and the model is not"
            ]);
            return Err(error.with_hint(message![
                "say with ",
                option("projection"),
                " which map the model is in"
            ]));
        }
    };
    let sides = (0..=64)
        .map(|step| f64::from(step) / 64.0)
        .flat_map(|t| [[t, 0.0], [t, 1.0], [0.0, t], [1.0, t]]);
    let cover = sides
        .map(at)
        .try_fold(Bounds::EMPTY, |all, place| Some(all.union(&Bounds::at(map.forward(place)?))));
    let Bounds { min: [x0, y0], max: [x1, y1] } = cover.ok_or_else(|| {
        Error::argument(message!["the projection does not show all of ", option("lonlat_box")])
    })?;
    Ok(ModelSettings {
        region: Some([[x0, y0, bottom], [x1, y1, top]]),
        projection: Some(map),
        ..settings.clone()
    })
}

/// Warns of a box that is too small to be meant in metres, before the model is projected by `map`.
/// It is refused if it would fit the model as degrees, and could not give a useful mesh as metres.
pub(crate) fn check_size(
    gridded: &Gridded,
    map: Option<&Projection>,
    settings: &ModelSettings,
) -> Result<Option<Message>> {
    let Some([min, max]) = settings.region else { return Ok(None) };
    let [across, along, height] = [0, 1, 2].map(|axis| max[axis] - min[axis]);
    let [low, high] = gridded.bounds();
    let is_small = match (gridded.is_layered, gridded.is_in_degrees) {
        // A column of soil under the origin is meant as it is.
        (true, _) => across.max(along) <= height / 1000.0 && !(min[0]..=max[0]).contains(&0.0),
        (_, true) => across.max(along) <= (high[1] - low[1]) * degree_lengths(low[1])[1] / 1000.0,
        _ => across.max(along) <= (high[1] - low[1]) / 1000.0,
    };
    if !is_small {
        return Ok(None);
    }
    let found = message![
        option("box"),
        format!(" is in metres, so it is only {} m by {} m", rounded(across, 3), rounded(along, 3))
    ];
    let on_map = |[x, y, z]: [f64; 3]| {
        map?.forward([x, y]).map(|[x, y]| [format!("{x:.0}"), format!("{y:.0}"), z.to_string()])
    };
    let same = on_map(min)
        .zip(on_map(max))
        .map(|(min, max)| message![", or ", option("box").corners([min, max])]);
    let advice = message![
        "if those are degrees, use ",
        option("lonlat_box").corners([min, max]),
        same.unwrap_or_default()
    ];
    let may_be_degrees = [min, max].iter().all(|[x, y, _]| x.abs() <= 360.0 && y.abs() <= 90.0);
    let centre = [0, 1].map(|axis| 0.5 * (min[axis] + max[axis]));
    let is_on_model =
        |place: [f64; 2]| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&place[axis]));
    let are_degrees = may_be_degrees
        && match &settings.projection {
            _ if gridded.is_in_degrees => {
                is_on_model([longitude_near(centre[0], 0.5 * (low[0] + high[0])), centre[1]])
            }
            map if gridded.is_layered => map.is_some() || settings.topography.is_some(),
            map => map.as_ref().and_then(|map| map.forward(centre)).is_some_and(is_on_model),
        };
    let is_useless = height > 100.0 * across.max(along)
        || settings.projection.is_some()
        || settings.topography.is_some();
    match (
        are_degrees && is_useless,
        may_be_degrees && (gridded.is_layered || gridded.is_in_degrees),
    ) {
        (true, _) => Err(Error::argument(found).with_hint(advice)),
        (_, true) => Ok(Some(message![found, "; ", advice])),
        _ => Ok(Some(found)),
    }
}
