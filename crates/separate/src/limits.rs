//! What the searches share: bounds on distance, threads and memory.

use octweave_base::{Job, Result, memory_option, message};
use octweave_geometry::Scene;

/// The least square whose root is above `distance`. Searches take squares that are below it.
pub(crate) fn limit_of(distance: f64) -> f64 {
    let mut limit = distance * distance;
    while limit.is_finite() && limit.sqrt() <= distance {
        limit = limit.next_up();
    }
    limit
}

/// The threads that a scene is worth.
pub(crate) fn threads<const D: usize>(scene: &Scene<D>, job: &Job) -> usize {
    job.threads.min(1 + scene.parts().len() / 1000)
}

/// Refuses to hold so many bytes beside the scene.
pub(crate) fn validate<const D: usize>(scene: &Scene<D>, bytes: u64, job: &Job) -> Result<()> {
    let least = job.reserve + scene.bytes() + bytes;
    match least > job.memory {
        true => Err(job.too_small(least).with_hint(message![
            "the objects and what was found do not fit; try ",
            memory_option(least >> 19 << 20)
        ])),
        false => Ok(()),
    }
}
