//! Maps between longitude and latitude in degrees, and a plane in metres.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use proj4rs::Proj;
use proj4rs::adaptors::transform_vertex_2d;

/// WGS 84's equatorial radius, and the square of its eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_2: f64 = 6.694_379_990_14e-3;

const EQUIRECTANGULAR: &str = "equirectangular:";

/// A map projection. As text it is `equirectangular:LON,LAT`, a PROJ string, or the EPSG code of a
/// UTM zone on WGS 84. Longitudes count modulo 360, so a map may cross the date line.
#[derive(Clone)]
pub struct Projection(ProjectionKind);

#[derive(Clone)]
enum ProjectionKind {
    Equirectangular([f64; 2]),
    /// The PROJ string, then the geographic and the projected coordinate system.
    Proj(String, Arc<[Proj; 2]>),
}

/// The equivalent longitude within 180 degrees of `centre`.
pub fn longitude_near(longitude: f64, centre: f64) -> f64 {
    match (longitude - centre).abs() <= 180.0 {
        true => longitude,
        false => longitude - 360.0 * ((longitude - centre) / 360.0).round(),
    }
}

/// Makes longitudes such as 175, 180, -175 run on across the date line.
pub fn unwrap_longitudes(longitudes: &mut [f64]) {
    let steps = || longitudes.windows(2).map(|pair| pair[1] - pair[0]);
    if !(steps().all(|step| step > 0.0) || steps().all(|step| step < 0.0)) {
        for at in 1..longitudes.len() {
            longitudes[at] = longitude_near(longitudes[at], longitudes[at - 1]);
        }
    }
}

/// The metres in a degree of longitude, and of latitude.
pub fn degree_lengths(latitude: f64) -> [f64; 2] {
    let (sine, cosine) = latitude.to_radians().sin_cos();
    let squeeze = 1.0 - ECCENTRICITY_2 * sine * sine;
    let across = RADIUS.to_radians() / squeeze.sqrt();
    [across * cosine, across * (1.0 - ECCENTRICITY_2) / squeeze]
}

impl Projection {
    /// The map that has this longitude and latitude at its origin, and is true to scale there.
    pub fn equirectangular([longitude, latitude]: [f64; 2]) -> Result<Self> {
        if !(longitude.is_finite() && latitude.abs() < 90.0) {
            return Err(Error::argument(format!(
                "{longitude},{latitude} cannot be a map's centre"
            )));
        }
        Ok(Self(ProjectionKind::Equirectangular([longitude_near(longitude, 0.0), latitude])))
    }

    /// The centre of an equirectangular map, which keeps a grid in degrees aligned with x and y.
    #[doc(hidden)]
    pub fn centre(&self) -> Option<[f64; 2]> {
        if let ProjectionKind::Equirectangular(centre) = self.0 { Some(centre) } else { None }
    }

    /// The x and y of a longitude and a latitude, if the map shows that place.
    pub fn forward(&self, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
        let point = match &self.0 {
            _ if latitude.abs() > 90.0 => return None,
            ProjectionKind::Equirectangular([east, north]) => {
                let [x, y] = degree_lengths(*north);
                [(longitude_near(longitude, *east) - east) * x, (latitude - north) * y]
            }
            ProjectionKind::Proj(_, systems) => {
                let angles = (longitude_near(longitude, 0.0).to_radians(), latitude.to_radians());
                let (x, y) = transform_vertex_2d(&systems[0], &systems[1], angles).ok()?;
                [x, y].map(|length| length * systems[1].to_meter())
            }
        };
        point.iter().all(|x| x.is_finite()).then_some(point)
    }

    /// The longitude, from -180 to 180, and the latitude of a point, if it is on the globe.
    pub fn inverse(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let [longitude, latitude] = match &self.0 {
            ProjectionKind::Equirectangular([east, north]) => {
                let lengths = degree_lengths(*north);
                [east + x / lengths[0], north + y / lengths[1]]
            }
            ProjectionKind::Proj(_, systems) => {
                let point = (x / systems[1].to_meter(), y / systems[1].to_meter());
                let (east, north) = transform_vertex_2d(&systems[1], &systems[0], point).ok()?;
                [east, north].map(f64::to_degrees)
            }
        };
        (longitude.is_finite() && latitude.abs() <= 90.0 + 1e-9)
            .then(|| [longitude_near(longitude, 0.0), latitude.clamp(-90.0, 90.0)])
    }

    /// The direction of true north at an x and y, in degrees clockwise from the y axis.
    #[doc(hidden)]
    pub fn north(&self, point: [f64; 2]) -> Option<f64> {
        let [longitude, latitude] = self.inverse(point)?;
        let [south, north] = [-1e-4, 1e-4]
            .map(|step| self.forward([longitude, (latitude + step).clamp(-90.0, 90.0)]));
        south
            .zip(north)
            .map(|(south, north)| (north[0] - south[0]).atan2(north[1] - south[1]).to_degrees())
    }

    /// The greater relative error of the map's scale along the meridian and the parallel at a
    /// place.
    #[doc(hidden)]
    pub fn distortion(&self, place: [f64; 2]) -> Option<f64> {
        const STEP: f64 = 1e-4;
        let place = [place[0], place[1].clamp(-89.9, 89.9)];
        let (here, lengths) = (self.forward(place)?, degree_lengths(place[1]));
        let along = |axis: usize, step: f64| {
            let mut next = place;
            next[axis] += step;
            let [x, y] = self.forward(next)?;
            Some(((x - here[0]).hypot(y - here[1]) / (STEP * lengths[axis]) - 1.0).abs())
        };
        // One of two steps may cross the map's edge.
        let least = |axis| Some(along(axis, STEP)?.min(along(axis, -STEP)?));
        Some(least(0)?.max(least(1)?))
    }
}

/// The PROJ string of a code such as `epsg:32611`.
fn utm_zone(code: &str) -> Option<String> {
    let code: u32 = code.strip_prefix("epsg:")?.trim().parse().ok()?;
    let south = [(326, ""), (327, " +south")].iter().find(|half| half.0 == code / 100)?.1;
    (1..=60)
        .contains(&(code % 100))
        .then(|| format!("+proj=utm +zone={}{south} +datum=WGS84", code % 100))
}

impl FromStr for Projection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |why: &dyn fmt::Display| {
            Error::argument(format!("{} is no usable projection: {why}", quoted(text))).with_hint(
                "give a PROJ string such as \"+proj=utm +zone=11\", a UTM zone such as EPSG:32611, or equirectangular:LON,LAT",
            )
        };
        let lower = text.trim().to_lowercase();
        if let Some(centre) = lower.strip_prefix(EQUIRECTANGULAR) {
            let centre = centre.split_once(',').and_then(|(east, north)| {
                Some([east.trim().parse().ok()?, north.trim().parse().ok()?])
            });
            return Self::equirectangular(centre.ok_or_else(|| refuse(&"it has no centre"))?);
        }
        // The PROJ parser cuts angles at byte offsets, and panics within a wider character.
        if !text.is_ascii() {
            return Err(refuse(&"it has characters beyond ASCII; write degrees as plain numbers"));
        }
        if lower.starts_with("epsg:") && utm_zone(&lower).is_none() {
            return Err(refuse(&"the only codes known are those of the UTM zones on WGS 84"));
        }
        let text = utm_zone(&lower).unwrap_or_else(|| text.trim().to_owned());
        let parse = |text: &str| Proj::from_proj_string(text).map_err(|error| refuse(&error));
        let (globe, plane) = (parse("+proj=longlat +datum=WGS84")?, parse(&text)?);
        if plane.is_latlong() || plane.is_geocent() || !plane.has_inverse() {
            return Err(refuse(&"it does not map to a plane and back"));
        }
        if !plane.is_normalized_axis() {
            return Err(refuse(&"its axes are not east and north"));
        }
        Ok(Self(ProjectionKind::Proj(text, Arc::new([globe, plane]))))
    }
}

impl fmt::Display for Projection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            ProjectionKind::Equirectangular([east, north]) => {
                write!(f, "{EQUIRECTANGULAR}{east},{north}")
            }
            ProjectionKind::Proj(text, _) => f.write_str(text),
        }
    }
}

impl PartialEq for Projection {
    fn eq(&self, other: &Self) -> bool {
        self.to_string() == other.to_string()
    }
}

impl fmt::Debug for Projection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
