//! What the readers need to know of the mesh, and where their warnings go.

use std::path::Path;

use octweave_base::text::rounded;
use octweave_base::{Error, Message, Result, command, message, option};
use octweave_geometry::Projection;

pub(crate) struct Setting<'a> {
    pub projection: Option<&'a Projection>,
    /// The least and the greatest corner of the mesh.
    pub bounds: [[f64; 3]; 2],
    /// The height of the ground under a source.
    pub ground: &'a dyn Fn([f64; 2]) -> Result<f64>,
    /// The sigma that overrides those of the sources.
    pub sigma: Option<f64>,
    /// That of a source that has none.
    pub default_sigma: f64,
    pub warnings: Vec<Message>,
}

impl Setting<'_> {
    /// The sigma of a source, given its own.
    pub(super) fn sigma_for(&self, own: Option<f64>) -> f64 {
        self.sigma.or(own).unwrap_or(self.default_sigma)
    }

    /// Adds a warning, unless it has been given.
    pub(super) fn warn(&mut self, warning: impl Into<Message>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The x and y of a longitude and a latitude.
    pub(super) fn on_map(&self, [longitude, latitude]: [f64; 2]) -> Result<[f64; 2]> {
        let projection = self.projection.ok_or_else(|| {
            Error::input("this place is in degrees, and the mesh has no map").with_hint(message![
                "give x and y in metres, or tell ",
                command("mesh"),
                " the model's map with ",
                option("projection")
            ])
        })?;
        let [shown_longitude, shown_latitude] =
            [longitude, latitude].map(|angle| rounded(angle, 8));
        if latitude.abs() > 90.0 {
            return Err(Error::input(format!(
                "the latitude is {shown_latitude}; are longitude and latitude swapped?"
            )));
        }
        let place = projection.forward([longitude, latitude]);
        place.ok_or_else(|| Error::input(format!("the mesh's map does not show longitude {shown_longitude}, latitude {shown_latitude}")))
    }

    /// The same in SPECFEM's files, where the two are x and y in metres if the mesh has no map.
    pub(super) fn on_map_or_in_metres(&mut self, place: [f64; 2], file: &Path) -> Result<[f64; 2]> {
        if self.projection.is_some()
            || place != [0.0; 2] && place[0].abs() <= 360.0 && place[1].abs() <= 90.0
        {
            return self.on_map(place);
        }
        self.warn(format!(
            "{}: the mesh has no map, so longitude and latitude are taken as x and y in metres",
            file.display()
        ));
        Ok(place)
    }

    /// Whether an x and a y would be in the mesh as a longitude and a latitude.
    pub(super) fn could_be_degrees(&self, place: [f64; 2]) -> bool {
        let [min, max] = self.bounds;
        let is_inside =
            |at: [f64; 2]| (0..2).all(|axis| (min[axis]..=max[axis]).contains(&at[axis]));
        place[0].abs() <= 360.0 && self.on_map(place).is_ok_and(is_inside)
    }

    /// The direction of true north at a place, in degrees clockwise from the y axis.
    pub(super) fn north(&self, place: [f64; 2]) -> f64 {
        self.projection.and_then(|projection| projection.north(place)).unwrap_or(0.0)
    }
}
