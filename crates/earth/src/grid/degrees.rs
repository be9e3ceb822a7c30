//! Ranges of longitude and of other coordinates.

use octweave_base::text::rounded;
use octweave_base::{Error, Result, command, message, option};
use octweave_geometry::longitude_near;

/// Makes longitudes such as 175, 180, -175 run on across the date line.
pub(crate) fn unwrap_longitudes(longitudes: &mut [f64]) {
    let steps = || longitudes.windows(2).map(|pair| pair[1] - pair[0]);
    if !(steps().all(|step| step > 0.0) || steps().all(|step| step < 0.0)) {
        for at in 1..longitudes.len() {
            longitudes[at] = longitude_near(longitudes[at], longitudes[at - 1]);
        }
    }
}

/// The part of `bounds` within the user's box, on one axis.
pub(crate) fn overlap(
    ends: [f64; 2],
    region: Option<[[f64; 3]; 2]>,
    axis: usize,
) -> Result<[f64; 2]> {
    let Some([min, max]) = region else { return Ok(ends) };
    let part = [ends[0].max(min[axis]), ends[1].min(max[axis])];
    if part[0] < part[1] {
        return Ok(part);
    }
    let (name, [low, high]) = (["x", "y", "z"][axis], ends.map(|x| rounded(x, 9)));
    Err(Error::input(message![
        option("box"),
        format!(" misses the model, whose {name} runs from {low} to {high}")
    ])
    .with_hint(message![
        "the box is in world metres, with z up; ",
        command("info"),
        " gives the model's extent"
    ]))
}
