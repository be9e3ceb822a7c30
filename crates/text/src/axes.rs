//! The names that coordinates go by.

/// The axis that a name such as `easting` or `depth` means, and for z whether it counts downward.
pub fn axis_named(name: &str) -> Option<(usize, Option<bool>)> {
    match name.to_lowercase().as_str() {
        "x"
        | "easting"
        | "east"
        | "utmx"
        | "utm_x"
        | "projection_x_coordinate"
        | "lon"
        | "long"
        | "longitude" => Some((0, None)),
        "y"
        | "northing"
        | "north"
        | "utmy"
        | "utm_y"
        | "projection_y_coordinate"
        | "lat"
        | "latitude" => Some((1, None)),
        "z" => Some((2, None)),
        "depth" | "dep" => Some((2, Some(true))),
        "elevation" | "elev" | "height" | "altitude" | "topo" | "topography" => {
            Some((2, Some(false)))
        }
        _ => None,
    }
}

/// Whether a name is that of a longitude or a latitude.
pub fn is_angle(name: &str) -> bool {
    matches!(&*name.to_lowercase(), "lon" | "long" | "longitude" | "lat" | "latitude")
}
