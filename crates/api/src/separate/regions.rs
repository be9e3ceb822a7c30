//! The part of the plane that is nearest to each object.

use std::fmt;
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use octweave_base::output::{Draft, protect_input};
use octweave_base::{Error, Message, Result, message};
use octweave_export::regions::draft_regions;
use octweave_geometry::{AnyObjects, AnyScene, Bounds, Part};
use octweave_read_objects::ObjectFiles;
use octweave_separate::{Clip, Region, RegionOptions};

use super::scene::Scene;
use super::voronoi::{ClipShape, Voronoi};
use crate::warnings::{Warnings, texts};

/// One [`Region`] for each object, in their order. Together they tile the clip.
///
/// With enclosures, an object has a region in each that it is in, and the empty enclosures come last.
#[derive(Clone)]
pub struct Regions {
    all: Vec<Region>,
    precision: f64,
    pub(crate) bounds: Bounds<2>,
    pub(crate) about: Arc<ObjectFiles>,
    /// The files of the clip and of the enclosures.
    inputs: Vec<Arc<ObjectFiles>>,
    /// The enclosures' names, if there are enclosures. Those between lines have none.
    pub(crate) enclosures: Option<Vec<String>>,
    pub(crate) warnings: Warnings,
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
        let (mut inputs, mut warnings) = (Vec::new(), Vec::new());
        let mut take = |files: &Arc<ObjectFiles>, what: &str, takes_lines: bool| {
            inputs.push(files.clone());
            self.flat_scene(files, what, takes_lines, &mut warnings)
        };
        let clip = match &how.clip {
            Some(ClipShape::Polygons(files)) => {
                Some(Clip::Polygons(take(files, "the clip", false)?.into()))
            }
            Some(_) => Some(Clip::Box(how.box_in(scene)?)),
            None => None,
        };
        let borders = how
            .enclosures
            .as_ref()
            .map(|files| take(files, "the file of enclosures", true))
            .transpose()?;
        let (precision, coarse) = how.precision_in(scene);
        let options = RegionOptions {
            clip: clip.as_ref(),
            enclosures: borders.as_ref(),
            precision,
            max_distance: how.max_distance,
            ties: how.ties,
        };
        let all = octweave_separate::regions(scene, &options, &self.job)?;
        warnings.extend(coarse);
        let mut held = all
            .iter()
            .filter(|region| region.object.is_some())
            .filter_map(|region| region.enclosure);
        if borders.is_some()
            && !options.has_blocks()
            && held.next().is_some_and(|first| held.all(|own| own == first))
        {
            warnings.push("all objects are in one enclosure; to part them, lines must run between them, and must meet or cross".into());
        }
        let names = |files: &Arc<ObjectFiles>| {
            if options.has_blocks() { files.names.clone() } else { Vec::new() }
        };
        Ok(Regions {
            all,
            precision,
            bounds: options.bounds(scene),
            about: self.about.clone(),
            inputs,
            enclosures: how.enclosures.as_ref().map(names),
            warnings: warnings.into(),
        })
    }

    /// The shapes of a clip or of enclosures, which must be on the objects' map. There must be
    /// a polygon, or a line if `takes_lines`. Messages call the shapes `what`.
    fn flat_scene(
        &self,
        files: &ObjectFiles,
        what: &str,
        takes_lines: bool,
        warnings: &mut Vec<Message>,
    ) -> Result<octweave_geometry::Scene<2>> {
        let with_file =
            |error: Error| files.files.iter().take(1).fold(error, |e, file| e.in_file(file));
        let map = |files: &ObjectFiles| files.projection.as_ref().map(ToString::to_string);
        // No file comes in the map that is made for the objects' own centre.
        let is_automatic = self.about.projection.as_ref().is_some_and(|own| own.centre().is_some());
        let is_mapped = map(files).is_some() || is_automatic && files.crs.is_some();
        if is_mapped && map(files) != map(&self.about) && files.crs != self.about.crs {
            let error = Error::input(format!("{what} is not in the objects' projection"));
            return Err(with_file(error.with_hint("convert it to their coordinate system")));
        }
        let doubt = files.check_same_crs(&self.about).map_err(with_file)?;
        warnings.extend(doubt.map(|doubt| message![format!("{what}: "), doubt]));
        let is_border =
            |part: &Part<2>| part.is_wall || takes_lines && part.facet[0] != part.facet[1];
        match &files.shapes {
            AnyObjects::Flat(shapes) if shapes.parts().iter().any(is_border) => {
                octweave_geometry::Scene::new(shapes.clone().joined()?, self.job.threads)
            }
            _ => Err(with_file(Error::input(format!(
                "{what} has no polygon{}",
                if takes_lines { " and no line" } else { "" }
            )))),
        }
    }
}

impl Regions {
    /// How far a border may be from the true one.
    pub fn precision(&self) -> f64 {
        self.precision
    }

    /// What may not be as it was meant, such as a precision that is coarse beside the objects.
    pub fn warnings(&self) -> &[String] {
        &self.warnings.texts
    }

    /// Writes a GeoPackage or a shapefile if the name ends in `.gpkg` or `.shp`, and otherwise GeoJSON. Each region is a
    /// feature with its object's properties, `object`, `neighbours` and any `enclosure`. Objects that were projected on
    /// reading get their regions in degrees. Returns warnings.
    ///
    /// # Errors
    /// If the file would replace an input or another layer, or the write fails.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let (drafts, warnings) = self.draft(path.as_ref(), &self.about)?;
        drafts.into_iter().try_for_each(Draft::publish)?;
        Ok([self.warnings(), &texts(&warnings)].concat())
    }

    /// Drafts the files, with the names, properties and coordinate system in `about`.
    pub(crate) fn draft(
        &self,
        path: &Path,
        about: &ObjectFiles,
    ) -> Result<(Vec<Draft>, Vec<Message>)> {
        let mut inputs = self.inputs.iter().chain([&self.about]).flat_map(|about| &about.files);
        inputs.try_for_each(|input| protect_input(input, path))?;
        draft_regions(path, &self.all, about, self.enclosures.as_deref())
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
