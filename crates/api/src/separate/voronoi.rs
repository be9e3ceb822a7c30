//! The settings of a Voronoi diagram.

use std::sync::Arc;

use octweave_base::text::rounded;
use octweave_base::{Error, Message, Result, message, option};
use octweave_geometry::{Bounds, Scene};
use octweave_read_objects::ObjectFiles;
use octweave_separate::{Ties, auto_precision, default_clip, default_precision, typical_size};

use super::objects::Objects;

/// Where and how finely to make a Voronoi diagram.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Voronoi {
    pub(super) clip: Option<ClipShape>,
    precision: Precision,
    pub(super) enclosures: Option<Arc<ObjectFiles>>,
    pub(super) max_distance: Option<f64>,
    pub(super) ties: Ties,
}

/// How the precision is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Precision {
    #[default]
    Default,
    Auto,
    Given(f64),
}

/// The box or the polygons that a diagram is clipped to.
#[derive(Clone, Debug)]
pub(super) enum ClipShape {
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
        self.precision = Precision::Given(distance);
        self
    }

    /// Takes a precision that follows the objects' size: 1/256 of the median one's in 2D, and 1/8 in 3D, unless the
    /// default is finer.
    pub fn auto_precision(mut self) -> Self {
        self.precision = Precision::Auto;
        self
    }

    /// Keeps regions within these polygons, or within the blocks between these lines, in 2D. Only the objects in an
    /// enclosure compete for it. The precision is then automatic, unless one is given.
    pub fn enclosures(mut self, borders: Objects) -> Self {
        self.enclosures = Some(Arc::new(borders.0));
        self
    }

    /// Limits each region to what lies within this distance of its object, in 2D.
    pub fn max_distance(mut self, distance: f64) -> Self {
        self.max_distance = Some(distance);
        self
    }

    /// Says who gets the wedge beyond a corner that two objects share, in 2D.
    pub fn ties(mut self, rule: Ties) -> Self {
        self.ties = rule;
        self
    }

    /// The precision, with a warning if it is the default and coarse beside the objects.
    pub(crate) fn precision_in<const D: usize>(&self, scene: &Scene<D>) -> (f64, Option<Message>) {
        let precision = match self.precision {
            Precision::Given(distance) => return (distance, None),
            Precision::Default if self.enclosures.is_none() => default_precision(scene),
            _ => return (auto_precision(scene), None),
        };
        let size =
            typical_size(scene).filter(|size| precision > size / if D == 2 { 32.0 } else { 2.0 });
        let warn = |size: f64| {
            let [own, size] = [precision, size].map(|length| rounded(length, 2));
            let found = format!(
                "the default precision of {own} is coarse beside objects of about {size}; "
            );
            message![found, option("precision").word("auto"), " follows their size"]
        };
        (precision, size.map(warn))
    }

    /// Fails if it has a setting that objects in space cannot take.
    pub(crate) fn validate_in_space(&self) -> Result<()> {
        let flat = [
            (self.enclosures.is_some(), option("enclosures")),
            (self.max_distance.is_some(), option("max_distance")),
            (self.ties != Ties::default(), option("ties")),
        ];
        let first = flat.into_iter().find(|own| own.0);
        first.map_or(Ok(()), |(_, name)| {
            Err(Error::argument(message![name, " is for objects in the plane"]))
        })
    }

    pub(crate) fn box_in<const D: usize>(&self, scene: &Scene<D>) -> Result<Bounds<D>> {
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
