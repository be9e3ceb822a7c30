//! Objects that are ready for questions.

use std::fmt;
use std::sync::{Arc, OnceLock};

use octweave_base::{Error, Job, Resources, Result};
use octweave_geometry::{AnyObjects, AnyScene, Overlap, lift, with_scene};
use octweave_read_objects::ObjectFiles;
use octweave_separate::{Contacts, Nearest, Pair};

use super::objects::Objects;
use crate::warnings::texts;

/// Objects that are ready for questions. Polygons and closed surfaces count as filled.
///
/// Whether objects meet is exact. Distances are rounded, but zero only where objects meet. No answer
/// depends on the threads. A scene stays in memory, at about 75 bytes a segment or 115 a triangle.
///
/// ```
/// use octweave::{Objects, Relation, Resources, Scene, Separation};
///
/// let mut objects = Objects::new(2)?;
/// objects.begin("house").polygon(&[[[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]]])?;
/// objects.begin("road").line(&[[6.0, -9.0], [6.0, 9.0]])?;
/// let scene = Scene::new(objects, &Resources::new())?;
///
/// let pairs = scene.pairs(5.0)?;
/// assert_eq!((pairs[0].distance, pairs[0].relation), (2.0, Relation::Apart));
/// assert_eq!(scene.tree(&Separation::new())?.unresolved(), 0);
/// # Ok::<(), octweave::Error>(())
/// ```
pub struct Scene {
    pub(crate) scenes: AnyScene,
    /// All that was read but the shapes.
    pub(crate) about: Arc<ObjectFiles>,
    pub(crate) job: Job,
    pub(crate) tolerance: f64,
    contacts: OnceLock<Contacts>,
    warnings: Vec<String>,
}

fn validate(what: &str, distance: f64) -> Result<f64> {
    match distance >= 0.0 {
        true => Ok(distance),
        false => {
            Err(Error::argument(format!("{what} must be a distance of 0 or more, not {distance}")))
        }
    }
}

impl Scene {
    /// Sorts the objects into a tree of boxes.
    ///
    /// # Errors
    /// If no object has any points, or the temporary folder cannot be written.
    pub fn new(Objects(mut about): Objects, resources: &Resources) -> Result<Self> {
        let (job, shapes) = (
            Job::new(resources)?,
            std::mem::replace(&mut about.shapes, AnyObjects::Flat(Default::default())),
        );
        let scene = Self {
            scenes: AnyScene::new(shapes, job.threads)?,
            warnings: texts(&about.warnings),
            about: Arc::new(about),
            job,
            tolerance: 0.0,
            contacts: OnceLock::new(),
        };
        if scene.facets() == 0 {
            Err(scene.with_file(Error::input("no object has any points")))
        } else {
            Ok(scene)
        }
    }

    pub(crate) fn with_file(&self, error: Error) -> Error {
        self.about.files.iter().take(1).fold(error, |error, file| error.in_file(file))
    }

    /// Counts objects as touching when their outlines are at most this far apart. The default is 0.
    ///
    /// # Errors
    /// If it is negative or NaN.
    pub fn tolerance(self, distance: f64) -> Result<Self> {
        Ok(Self {
            tolerance: validate("the tolerance", distance)?,
            contacts: OnceLock::new(),
            ..self
        })
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.scenes.dimension()
    }

    /// Each object's name, which may be empty.
    pub fn names(&self) -> &[String] {
        &self.about.names
    }

    /// The segments or triangles of all objects. A point counts as one.
    pub fn facets(&self) -> usize {
        with_scene!(&self.scenes, scene => scene.parts().len())
    }

    /// The least and greatest coordinates. In 2D, z is 0.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        with_scene!(&self.scenes, scene => [scene.root().bounds.min, scene.root().bounds.max].map(lift))
    }

    /// What reading the files had to assume or leave out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn touching(&self) -> Result<&Contacts> {
        if let Some(contacts) = self.contacts.get() {
            return Ok(contacts);
        }
        let found =
            with_scene!(&self.scenes, scene => Contacts::find(scene, self.tolerance, &self.job))?;
        Ok(self.contacts.get_or_init(|| found))
    }

    /// The pairs whose outlines meet or are within the tolerance, in order.
    ///
    /// # Errors
    /// If they do not fit in the budget, or the work is cancelled.
    pub fn contacts(&self) -> Result<Vec<[u32; 2]>> {
        self.touching().map(Contacts::sorted)
    }

    /// Every pair whose distance is at most `within` or the tolerance, in order.
    ///
    /// # Errors
    /// If `within` is negative or NaN, they do not fit in the budget, or the work is cancelled.
    pub fn pairs(&self, within: f64) -> Result<Vec<Pair>> {
        let within = validate("within", within)?;
        with_scene!(&self.scenes, scene => octweave_separate::pairs(scene, within, self.tolerance, &self.job))
    }

    /// The area or volume that each of these pairs shares, and where.
    ///
    /// # Errors
    /// If a pair is of another scene's objects, or the work is cancelled.
    pub fn overlaps(&self, pairs: &[Pair]) -> Result<Vec<Overlap>> {
        if pairs.iter().flat_map(|pair| pair.objects).any(|own| own as usize >= self.names().len())
        {
            return Err(Error::argument("a pair has an object that this scene lacks"));
        }
        octweave_separate::overlaps(&self.scenes, pairs, &self.job)
    }

    /// Each object's nearest other: of several, the lowest-numbered.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn nearest(&self) -> Result<Vec<Option<Nearest>>> {
        with_scene!(&self.scenes, scene => octweave_separate::nearest(scene, None, &self.job))
    }

    /// The same, looking past objects at distance 0 or within the tolerance.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn nearest_apart(&self) -> Result<Vec<Option<Nearest>>> {
        with_scene!(&self.scenes, scene => octweave_separate::nearest(scene, Some(self.tolerance), &self.job))
    }

    /// The least distance between two objects, if there are two.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn min_clearance(&self) -> Result<Option<f64>> {
        match self.contacts.get() {
            Some(contacts) if contacts.count() > 0 && self.tolerance == 0.0 => Ok(Some(0.0)),
            _ => {
                with_scene!(&self.scenes, scene => octweave_separate::min_clearance(scene, &self.job))
            }
        }
    }

    /// The distance field: the nearest object to each point. Of several it is the smallest, and then
    /// the lowest-numbered. In 2D, z is ignored. A point that is not finite has none.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn distances(&self, points: &[[f64; 3]]) -> Result<Vec<Option<Nearest>>> {
        with_scene!(&self.scenes, scene => octweave_separate::locate(scene, points, &self.job))
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scene")
            .field("dimension", &self.dimension())
            .field("objects", &self.names().len())
            .field("facets", &self.facets())
            .finish_non_exhaustive()
    }
}
