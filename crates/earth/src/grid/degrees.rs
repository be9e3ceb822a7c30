//! The part of a model's axis that lies within the user's box.

use octweave_base::text::rounded;
use octweave_base::{Error, Result, command, message, option};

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
