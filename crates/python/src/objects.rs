//! Objects from arrays or from files.

use std::path::PathBuf;

use octweave_api::{ObjectReader, Objects, Resources, Result, bindings};
use pyo3::prelude::*;

use crate::session::In;

/// Objects as coordinate arrays, or the files that hold them.
#[derive(FromPyObject)]
pub enum ObjectInput<'py> {
    /// The dimension, the names, the coordinate system, and the parts, points and triangles.
    Arrays(usize, Vec<String>, Option<String>, (In<'py, i64>, In<'py, f64>, In<'py, u32>)),
    /// The paths, the property with the names, the projection, whether degrees are planar, and the layer.
    Files(Vec<PathBuf>, Option<String>, Option<String>, bool, Option<String>),
}

/// Loads the objects. It can run without the GIL.
type Load<'a> = Box<dyn FnOnce(&Resources) -> Result<Objects> + Send + 'a>;

impl ObjectInput<'_> {
    /// The work of making the objects, which needs no GIL.
    pub fn load(&self) -> PyResult<Load<'_>> {
        Ok(match self {
            Self::Arrays(dimension, names, crs, (parts, points, triangles)) => {
                let (parts, points) = (parts.as_slice()?.as_chunks().0, points.as_slice()?);
                let triangles = triangles.as_slice()?.as_chunks().0;
                Box::new(move |_| {
                    let mut all = match dimension {
                        2 => objects::<2>(names, parts, points.as_chunks().0, triangles),
                        _ => objects::<3>(names, parts, points.as_chunks().0, triangles),
                    }?;
                    crs.iter().for_each(|name| bindings::set_crs(&mut all, name));
                    Ok(all)
                })
            }
            Self::Files(paths, id_field, projection, planar, layer) => Box::new(move |resources| {
                let reader = ObjectReader::new().planar(*planar).resources(resources);
                let reader = id_field.iter().fold(reader, ObjectReader::id_field);
                let reader = layer.iter().fold(reader, ObjectReader::layer);
                projection.iter().fold(reader, ObjectReader::projection).read(paths)
            }),
        })
    }
}

/// Each part is its object, its kind, and where its coordinates and its triangles end.
fn objects<const D: usize>(
    names: &[String],
    parts: &[[i64; 4]],
    points: &[[f64; D]],
    triangles: &[[u32; 3]],
) -> Result<Objects> {
    const LINE: i64 = 0;
    const SURFACE: i64 = 3;
    const HOLE: i64 = 2;
    let (mut objects, mut next) = (Objects::new(D)?, 0);
    let range = |part: usize, column: usize| {
        part.checked_sub(1).map_or(0, |last| parts[last][column] as usize)
            ..parts[part][column] as usize
    };
    let own = |part: usize| &points[range(part, 2)];
    for (object, name) in names.iter().enumerate() {
        objects.begin(name);
        while let Some([_, kind, ..]) = parts.get(next).filter(|part| part[0] == object as i64) {
            let holes = parts[next + 1..].iter().take_while(|part| part[1] == HOLE).count();
            match *kind {
                LINE => objects.line(own(next)),
                SURFACE => objects
                    .surface(own(next).as_flattened().as_chunks().0, &triangles[range(next, 3)]),
                _ => {
                    let ring = |part| own(part).as_flattened().as_chunks::<2>().0;
                    objects.polygon(&Vec::from_iter((next..=next + holes).map(ring)))
                }
            }?;
            next += 1 + holes;
        }
    }
    Ok(objects)
}
