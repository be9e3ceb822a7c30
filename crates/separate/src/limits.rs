//! What the searches share: bounds on distance, threads and memory.

use octweave_base::{Job, Result, memory_option, message};
use octweave_geometry::Scene;

/// The least square whose root is above `distance`. A search for squared distances below it finds
/// exactly the distances up to `distance`.
pub(crate) fn squared_limit(distance: f64) -> f64 {
    let mut limit = distance * distance;
    while limit.is_finite() && limit.sqrt() <= distance {
        limit = limit.next_up();
    }
    limit
}

/// The number of threads that are worth starting for a scene of this size.
pub(crate) fn useful_threads<const D: usize>(scene: &Scene<D>, job: &Job) -> usize {
    job.threads.min(1 + scene.parts().len() / 1000)
}

/// Fails if the scene and `bytes` more exceed the memory budget.
pub(crate) fn validate_memory<const D: usize>(
    scene: &Scene<D>,
    bytes: u64,
    job: &Job,
) -> Result<()> {
    let least = job.reserve + scene.bytes() + bytes;
    match least > job.memory {
        true => Err(job.too_small(least).with_hint(message![
            "the objects and what was found do not fit; try ",
            memory_option(least >> 19 << 20)
        ])),
        false => Ok(()),
    }
}
