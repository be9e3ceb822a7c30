//! The part of the plane that is nearest to each object.

use std::fmt;
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use octweave_base::output::{Draft, protect_input};
use octweave_base::{Error, Message, Result, message};
use octweave_export::regions::write_geojson;
use octweave_geometry::{AnyObjects, AnyScene, Bounds};
use octweave_read_objects::ObjectFiles;
use octweave_separate::{Clip, Region, default_clip, default_precision};

use super::objects::Objects;
use super::scene::Scene;
use crate::warnings::texts;

/// Where and how finely to make a Voronoi diagram.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Voronoi {
    clip: Option<ClipShape>,
    precision: Option<f64>,
}

/// The box or the polygons that a diagram is clipped to.
#[derive(Clone, Debug)]
enum ClipShape {
    Box([Vec<f64>; 2]),
    Polygons(Arc<ObjectFiles>),
}

impl Voronoi {
    /// In the objects' bounding box plus 5% on each side, at the default precision.
    pub fn new() -> Self {
        Self::default()
    }

    /// Covers this box. Its corners have a number for each of the objects' axes.
    pub fn clip(mut self, min: &[f64], max: &[f64]) -> Self {
        self.clip = Some(ClipShape::Box([min.to_vec(), max.to_vec()]));
        self
    }

    /// Covers the union of these objects' polygons, in 2D.
    pub fn clip_to(mut self, polygons: Objects) -> Self {
        self.clip = Some(ClipShape::Polygons(Arc::new(polygons.0)));
        self
    }

    /// Keeps borders within this distance of the true ones. The default is 1/4096 of the objects'
    /// longest extent in 2D, and 1/64 of it in 3D.
    pub fn precision(mut self, distance: f64) -> Self {
        self.precision = Some(distance);
        self
    }

    pub(crate) fn precision_in<const D: usize>(&self, scene: &octweave_geometry::Scene<D>) -> f64 {
        self.precision.unwrap_or_else(|| default_precision(scene))
    }

    pub(crate) fn box_in<const D: usize>(
        &self,
        scene: &octweave_geometry::Scene<D>,
    ) -> Result<Bounds<D>> {
        match &self.clip {
            None => Ok(default_clip(scene)),
            Some(ClipShape::Box([min, max])) => match (min[..].try_into(), max[..].try_into()) {
                (Ok(min), Ok(max)) => Ok(Bounds { min, max }),
                _ => Err(Error::argument(format!(
                    "the clip of objects in {D} dimensions is its {D} least coordinates, then its {D} greatest"
                ))),
            },
            Some(ClipShape::Polygons(_)) => {
                Err(Error::argument("the clip of objects in space is a box"))
            }
        }
    }
}

/// One [`Region`] for each object, in their order. Together they tile the clip.
#[derive(Clone)]
pub struct Regions {
    all: Vec<Region>,
    precision: f64,
    pub(crate) bounds: Bounds<2>,
    pub(crate) about: Arc<ObjectFiles>,
    clip: Option<Arc<ObjectFiles>>,
}

impl Scene {
    /// The Voronoi regions of objects in 2D: what is nearer to each than to any other. A tie goes to
    /// the smaller object, and then to the lower-numbered.
    ///
    /// ```
    /// use octweave::{Objects, Resources, Scene, Voronoi};
    ///
    /// let mut objects = Objects::new(2)?;
    /// objects.begin("well").line(&[[1.0, 1.0]])?;
    /// objects.begin("pump").line(&[[5.0, 1.0]])?;
    /// let scene = Scene::new(objects, &Resources::new())?;
    ///
    /// let regions = scene.regions(&Voronoi::new().clip(&[0.0, 0.0], &[10.0, 2.0]))?;
    /// assert_eq!((regions[0].area, &regions[0].neighbours[..]), (6.0, &[1][..]));
    /// # Ok::<(), octweave::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the objects are in 3D, the clip is empty or on another map, the precision is not positive
    /// or too fine for the coordinates or the budget, or the work is cancelled.
    pub fn regions(&self, how: &Voronoi) -> Result<Regions> {
        let AnyScene::Flat(scene) = &self.scenes else {
            return Err(Error::argument("objects in space have borders, not regions"));
        };
        let (clip, files) = match &how.clip {
            Some(ClipShape::Polygons(files)) => (self.polygons(files)?, Some(files.clone())),
            _ => (Clip::Box(how.box_in(scene)?), None),
        };
        let precision = how.precision_in(scene);
        let all = octweave_separate::regions(scene, &clip, precision, &self.job)?;
        Ok(Regions {
            all,
            precision,
            bounds: clip.bounds(),
            about: self.about.clone(),
            clip: files,
        })
    }

    fn polygons(&self, clip: &ObjectFiles) -> Result<Clip> {
        let with_file =
            |error: Error| clip.files.iter().take(1).fold(error, |e, file| e.in_file(file));
        let map = |files: &ObjectFiles| files.projection.as_ref().map(ToString::to_string);
        if map(clip).is_some() && map(clip) != map(&self.about) && clip.crs != self.about.crs {
            let error = Error::input("the clip is not in the objects' projection");
            return Err(with_file(error.with_hint("convert it to their coordinate system")));
        }
        clip.check_same_crs(&self.about).map_err(with_file)?;
        match &clip.shapes {
            AnyObjects::Flat(shapes) if shapes.parts().iter().any(|part| part.is_wall) => {
                octweave_geometry::Scene::new(shapes.clone().joined()?, self.job.threads)
                    .map(Clip::Polygons)
            }
            _ => Err(with_file(Error::input("the clip has no polygon"))),
        }
    }
}

impl Regions {
    /// How far a border may be from the true one.
    pub fn precision(&self) -> f64 {
        self.precision
    }

    /// Writes GeoJSON, with a feature for each object: its properties, `object` and `neighbours`.
    /// Objects that were projected on reading get their regions in degrees. Returns warnings.
    ///
    /// # Errors
    /// If the file would replace an input, or the write fails.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let (draft, warnings) = self.draft(path.as_ref(), &self.about)?;
        draft.publish().map(|()| texts(&warnings))
    }

    /// Drafts the file, with the names, properties and coordinate system in `about`.
    pub(crate) fn draft(&self, path: &Path, about: &ObjectFiles) -> Result<(Draft, Vec<Message>)> {
        let mut inputs = self.clip.iter().chain([&self.about]).flat_map(|about| &about.files);
        inputs.try_for_each(|input| protect_input(input, path))?;
        let (draft, mut warnings) = write_geojson(path, &self.all, about)?;
        if let Some(clip) = &self.clip {
            warnings.extend(
                clip.check_same_crs(&self.about)?.map(|warning| message!["the clip: ", warning]),
            );
        }
        Ok((draft, warnings))
    }
}

impl Deref for Regions {
    type Target = [Region];

    fn deref(&self) -> &[Region] {
        &self.all
    }
}

impl fmt::Debug for Regions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Regions").field("count", &self.all.len()).finish_non_exhaustive()
    }
}
