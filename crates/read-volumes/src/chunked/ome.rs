//! OME-Zarr's multiscale images: their levels, axes and transformations.

use octweave_base::{Error, Result};
use serde_json::Value;

use super::axes::{Dimensions, numbers};
use crate::header::length_unit;

/// Each level in a group's attributes, the finest of each image first: its path, its entry, and that of its image.
pub(super) fn levels(attributes: &Value) -> Vec<(&str, &Value, &Value)> {
    // Version 0.5 has moved all under one key.
    let images = attributes.get("ome").unwrap_or(attributes)["multiscales"].as_array();
    let entries = images.into_iter().flatten().flat_map(|image| {
        image["datasets"].as_array().into_iter().flatten().map(move |level| (level, image))
    });
    entries.filter_map(|(level, image)| Some((level["path"].as_str()?, level, image))).collect()
}

/// Names and places the dimensions of a level.
pub(super) fn calibrate(
    Dimensions(all): &mut Dimensions,
    level: &Value,
    image: &Value,
) -> Result<()> {
    if let Some(axes) = image["axes"].as_array() {
        if axes.len() != all.len() {
            return Err(Error::input(format!(
                "the image has {} axes, but its array {}",
                axes.len(),
                all.len()
            )));
        }
        for (own, axis) in all.iter_mut().zip(axes) {
            own.name = axis["name"].as_str().or(axis.as_str()).unwrap_or_default().to_owned();
            own.unit = axis["unit"].as_str().and_then(length_unit);
        }
        // Axes of space may have any names, and are then z, y and x in turn.
        let is_space = |n: &usize| axes[*n]["type"] == "space";
        let spatial = Vec::from_iter((0..all.len()).rev().filter(is_space));
        if spatial.iter().any(|n| !["x", "y", "z"].contains(&&*all[*n].name.to_lowercase())) {
            spatial
                .iter()
                .zip(["x", "y", "z"])
                .for_each(|(n, name)| all[*n].name = name.to_owned());
        }
    }
    for step in [level, image]
        .into_iter()
        .filter_map(|own| own["coordinateTransformations"].as_array())
        .flatten()
    {
        let kind = step["type"].as_str().unwrap_or_default();
        match (kind, numbers(&step[kind]).filter(|given| given.len() == all.len())) {
            ("identity", _) => {}
            ("scale", Some(given)) => {
                all.iter_mut()
                    .zip(given)
                    .for_each(|(own, x)| (own.step, own.origin) = (own.step * x, own.origin * x));
            }
            ("translation", Some(given)) => {
                all.iter_mut().zip(given).for_each(|(own, x)| own.origin += x)
            }
            _ => {
                return Err(Error::input(
                    "a transformation must be a scale or a translation, with a number for each axis",
                ));
            }
        }
    }
    Ok(())
}
