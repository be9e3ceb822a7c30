//! Objects from files, or from coordinates.

use std::fmt;
use std::path::{Path, PathBuf};

use octweave_base::{Error, Job, Resources, Result};
use octweave_geometry::AnyObjects;
use octweave_read_objects::{ObjectFiles, ObjectOptions};

/// Labelled objects in two or three dimensions, numbered from 0 in the order that they come.
///
/// [`Self::begin`] starts an object, which then takes any number of parts.
pub struct Objects(pub(crate) ObjectFiles);

/// Says how to read objects from files.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ObjectReader {
    pub(crate) options: ObjectOptions,
    pub(crate) resources: Resources,
}

impl ObjectReader {
    /// Takes names from the usual properties, and refuses files that declare degrees.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes each object's name from this property.
    pub fn id_field(mut self, property: impl Into<String>) -> Self {
        self.options.id_field = Some(property.into());
        self
    }

    /// Reads this layer of a GeoPackage. A path such as `city.gpkg:streets` names its own.
    pub fn layer(mut self, name: impl Into<String>) -> Self {
        self.options.layer = Some(name.into());
        self
    }

    /// Turns degrees into metres by a PROJ string, a UTM zone such as `EPSG:32635`, or `auto`.
    pub fn projection(mut self, projection: impl Into<String>) -> Self {
        self.options.projection = Some(projection.into());
        self
    }

    /// Takes degrees as plane coordinates.
    pub fn planar(mut self, planar: bool) -> Self {
        self.options.planar = planar;
        self
    }

    /// Sets what reading may use.
    pub fn resources(mut self, resources: &Resources) -> Self {
        self.resources = resources.clone();
        self
    }

    /// Reads GeoJSON, GeoPackages, WKT, shapefiles, SVG or polylines, or else OBJ, STL, PLY or glTF.
    ///
    /// # Errors
    /// If a file is empty or malformed, or some are flat and some not.
    pub fn read(&self, paths: &[impl AsRef<Path>]) -> Result<Objects> {
        let paths: Vec<PathBuf> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        octweave_read_objects::read(&paths, &self.options, &Job::new(&self.resources)?).map(Objects)
    }
}

impl Objects {
    /// No objects yet, in 2 or 3 dimensions.
    ///
    /// # Errors
    /// For any other dimension.
    pub fn new(dimension: usize) -> Result<Self> {
        let shapes = match dimension {
            2 => AnyObjects::Flat(Default::default()),
            3 => AnyObjects::Solid(Default::default()),
            _ => return Err(Error::argument("objects have two or three dimensions")),
        };
        let (names, properties, warnings, files, whole_files) = Default::default();
        Ok(Self(ObjectFiles {
            shapes,
            names,
            properties,
            crs: None,
            column_types: Default::default(),
            degrees: None,
            projection: None,
            warnings,
            files,
            whole_files,
        }))
    }

    /// Makes each connected body an object, as the parts of an assembly in one STL file need. A hole
    /// or a cavity stays with the body around it. Several bodies of one object are named `NAME.0`,
    /// `NAME.1` and so on.
    ///
    /// # Errors
    /// If they do not fit in the budget.
    pub fn bodies(mut self, resources: &Resources) -> Result<Self> {
        self.0.split_bodies(&Job::new(resources)?).map(|()| self)
    }

    /// Splits the bodies, or else warns of a file that has several.
    pub(crate) fn split_or_warn(mut self, splits: bool, resources: &Resources) -> Result<Self> {
        if splits {
            self.bodies(resources)
        } else {
            self.0.warn_of_bodies(&Job::new(resources)?).map(|()| self)
        }
    }

    /// Starts the next object.
    pub fn begin(&mut self, name: impl Into<String>) -> &mut Self {
        match &mut self.0.shapes {
            AnyObjects::Flat(objects) => objects.begin(),
            AnyObjects::Solid(objects) => objects.begin(),
        }
        self.0.names.push(name.into());
        self.0.properties.push(Default::default());
        self
    }

    fn add(
        &mut self,
        add: impl FnOnce(&mut AnyObjects) -> Option<Result<()>>,
    ) -> Result<&mut Self> {
        let number = self
            .0
            .names
            .len()
            .checked_sub(1)
            .ok_or_else(|| Error::argument("begin an object first"))?;
        let dimension = self.0.shapes.dimension();
        let wrong = || {
            Err(Error::argument(format!(
                "this part does not fit objects in {dimension} dimensions"
            )))
        };
        add(&mut self.0.shapes)
            .unwrap_or_else(wrong)
            .map_err(|error| error.at(format_args!("object {number}")))?;
        Ok(self)
    }

    /// Adds a line through points, which is never filled. One point is a point.
    ///
    /// # Errors
    /// If a coordinate is not finite, or the points have the wrong dimension.
    pub fn line<const D: usize>(&mut self, points: &[[f64; D]]) -> Result<&mut Self> {
        let all = points.as_flattened();
        self.add(|shapes| match (shapes, D) {
            (AnyObjects::Flat(objects), 2) => Some(objects.add_line(all.as_chunks().0)),
            (AnyObjects::Solid(objects), 3) => Some(objects.add_line(all.as_chunks().0)),
            _ => None,
        })
    }

    /// Adds a filled polygon: its outline, then its holes. Rings may run either way, and need not
    /// repeat their first point.
    ///
    /// # Errors
    /// If a coordinate is not finite, or the objects are not flat.
    pub fn polygon(&mut self, rings: &[impl AsRef<[[f64; 2]]>]) -> Result<&mut Self> {
        self.add(|shapes| match shapes {
            AnyObjects::Flat(objects) => Some(
                rings
                    .iter()
                    .enumerate()
                    .try_for_each(|(n, ring)| objects.add_ring(ring.as_ref(), n > 0)),
            ),
            AnyObjects::Solid(_) => None,
        })
    }

    /// Adds a surface of triangles, which is filled if it is closed.
    ///
    /// # Errors
    /// If a coordinate is not finite, a triangle names a vertex that there is not, or the objects are
    /// flat.
    pub fn surface(&mut self, vertices: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<&mut Self> {
        self.add(|shapes| match shapes {
            AnyObjects::Solid(objects) => Some(objects.add_indexed(vertices, triangles).map(drop)),
            AnyObjects::Flat(_) => None,
        })
    }
}

impl fmt::Debug for Objects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Objects").field("count", &self.0.names.len()).finish_non_exhaustive()
    }
}
