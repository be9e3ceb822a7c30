//! tifffile's description: JSON with an array's shape, in the first directory of each array.

use octweave_base::{Error, Result};
use serde_json::Value;

use super::axes::Axes;
use super::directory::TiffFile;
use super::image::{Image, PlaneRun, Start};
use super::page::PixelFormat;
use super::planes::{PlaneList, description};
use crate::header::checked_product;

/// The JSON of a description, if it has a shape.
pub(super) fn parse(text: &str) -> Option<Value> {
    serde_json::from_str(text).ok().filter(|json: &Value| json["shape"].is_array())
}

fn array(json: &Value, format: PixelFormat) -> Result<Image> {
    let lengths = json["shape"].as_array().into_iter().flatten();
    let shape: Vec<_> = lengths.map(|length| length.as_u64().unwrap_or(0) as usize).collect();
    let letters: Vec<_> =
        json["axes"].as_str().unwrap_or_default().to_uppercase().chars().collect();
    checked_product(&shape)?;
    // The last axes are those of one plane.
    let in_plane = format.size[0] * format.size[1] * format.samples;
    let products = shape.iter().rev().scan(1usize, |all, length| {
        *all = all.saturating_mul(*length);
        Some(*all)
    });
    let Some(inner) = products.into_iter().position(|product| product == in_plane) else {
        let warning =
            "the shape in the description does not fit the images, so all are read as slices";
        return Ok(Image { warnings: vec![warning.into()], ..Image::new(Axes::stack(1)) });
    };
    let letter = |axis| if letters.len() == shape.len() { letters[axis] } else { 'Q' };
    let outer = (0..shape.len() - inner - 1).rev().map(|axis| (letter(axis), shape[axis]));
    let mut axes: Vec<_> = outer.filter(|axis| axis.1 != 1).collect();
    if let Some((name, _)) = axes.iter().find(|axis| matches!(axis.0, 'X' | 'Y')) {
        let order = String::from_iter(&letters);
        return Err(Error::input(format!(
            "its axes are {order}, so {name} runs across the images and not within them"
        ))
        .with_hint("save the array with Y and X as its last axes, as in ZCYX"));
    }
    let (has_slices, count, mut warnings) =
        (axes.iter().any(|axis| axis.0 == 'Z'), axes.len(), Vec::new());
    // Q and I are tifffile's letters for an axis of no known meaning.
    if let Some(axis) = axes.iter_mut().find(|axis| !has_slices && matches!(axis.0, 'Q' | 'I')) {
        axis.0 = 'Z';
        if count > 1 {
            let choice = format!("the one of length {} is read as z", axis.1);
            warnings.push(
                format!("the array's shape {shape:?} has no axis named Z, so {choice}").into(),
            );
        }
    }
    let name = json["name"].as_str().unwrap_or_default().to_owned();
    Ok(Image { name, warnings, ..Image::new(Axes::new(axes)?) })
}

/// The arrays in a file, given the first one's description.
pub(super) fn images(first: Value, tiff: &TiffFile, list: &mut PlaneList) -> Result<Vec<Image>> {
    let (mut images, mut next, mut start) = (Vec::new(), Some(first), 0);
    while let (Some(json), Some(plane)) = (next, list.get(start)) {
        let mut image = array(&json, plane.format)?;
        let count = image.axes.planes();
        if json["truncated"] == true {
            list.add_bare_planes(count)?;
        }
        let run = PlaneRun { first: 0, count, file: list.path.clone(), start: Start::Plane(start) };
        image.runs = Some(vec![run]);
        images.push(image);
        start += count;
        next = match start < list.count() {
            true => parse(&description(&list.tags(tiff, start)?)?),
            false => None,
        };
    }
    // A stack that was written a slice at a time is one image, and so is one that was added to.
    if start != list.count() || images.iter().all(|image| image.axes.planes() == 1) {
        images.truncate(1);
    }
    if let [only] = &mut images[..] {
        only.runs = None;
    }
    Ok(images)
}
