//! The loop over time steps.

use std::time::Instant;

use octweave_base::text::rounded;
use octweave_base::{Error, Job, Result};

use super::checkpoint::{Checkpoint, Position};
use super::frames::Frames;
use super::motion::Collector;

/// The ranks agree on errors, progress and checkpoints about this often, in seconds.
const CHECK_INTERVAL: f64 = 0.1;

/// What takes the steps. Between the calls that say so, the chunks may be behind it.
pub(super) trait Engine {
    /// The most steps between two checks.
    fn longest_stride(&self) -> u64;

    /// Takes a step, or queues it. All ranks call, even after a failure.
    fn step(&mut self, step: u64) -> Result<()>;

    /// Finishes the steps so far, and says whether the motion has blown up.
    fn has_blown_up(&mut self) -> Result<bool>;

    /// The last step's change at each of this rank's points of the map.
    fn ground_changes(&mut self) -> Result<Vec<[f32; 3]>>;

    /// Brings the chunks' traces and peaks up to date.
    fn fetch_records(&mut self) -> Result<()>;

    /// Brings the rest of their state up to date.
    fn fetch_motion(&mut self) -> Result<()>;
}

/// A run in progress.
pub(super) struct March<'a> {
    pub collector: &'a Collector<'a>,
    /// The number of this rank's first chunk.
    pub first_chunk: u32,
    /// The checkpoint, and the minutes between saves.
    pub saving: Option<(&'a Checkpoint<'a>, f64)>,
    /// The seconds between snapshots.
    pub snapshots: Option<f64>,
    pub job: &'a Job,
}

/// Takes snapshots at their exact times, between the velocities of two steps.
struct Camera<'a> {
    /// On the first rank alone.
    frames: Option<&'a mut Frames>,
    taken: u64,
    points: Vec<u32>,
    /// The velocity of the step before the next snapshot, once that step is done.
    before: Option<Vec<[f32; 3]>>,
}

impl March<'_> {
    /// Runs from a position to the end. All ranks call.
    pub fn run(
        &self,
        engine: &mut dyn Engine,
        start: Position,
        frames: Option<&mut Frames>,
    ) -> Result<()> {
        let Collector { plan, group, chunks, .. } = *self.collector;
        // The velocity at the last sample needs one more step.
        let end = plan.outline.steps + 1;
        let progress = self.job.progress("solve", end - start.steps);
        let mut camera = Camera {
            frames,
            taken: start.frames,
            points: self.collector.map_points(),
            before: None,
        };
        let (mut saved, mut steps, mut stride) = (Instant::now(), start.steps, 1);
        let interval = self.saving.map_or(CHECK_INTERVAL, |(_, minutes)| 60.0 * minutes);
        while steps < end {
            let (started, mut outcome, count) = (Instant::now(), Ok(()), stride.min(end - steps));
            for step in steps..steps + count {
                outcome = outcome.and(engine.step(step)).and(self.snap(engine, &mut camera, step));
            }
            steps += count;
            group.agree(outcome.and(self.check(engine, steps)).and(progress.add(count)))?;
            let [taken, unsaved] =
                group.all_gather([started, saved].map(|since| since.elapsed().as_secs_f64()))[0];
            stride = ((stride as f64 * interval.min(CHECK_INTERVAL) / taken) as u64)
                .clamp(1, engine.longest_stride().min(4 * stride));
            if let Some((checkpoint, minutes)) = self.saving
                && unsaved >= 60.0 * minutes
                && camera.before.is_none()
                && steps < end
            {
                group.agree(engine.fetch_records().and_then(|()| engine.fetch_motion()))?;
                group.agree(camera.frames.as_deref().map_or(Ok(()), Frames::sync))?;
                checkpoint.save(
                    Position { steps, frames: camera.taken },
                    self.first_chunk,
                    chunks,
                )?;
                saved = Instant::now();
            }
        }
        group.agree(engine.fetch_records())
    }

    fn check(&self, engine: &mut dyn Engine, steps: u64) -> Result<()> {
        if engine.has_blown_up()? {
            let time = rounded(steps as f64 * self.collector.plan.outline.time_step, 4);
            return Err(Error::input(format!(
                "the motion has grown without bound by {time} s, so the run was stopped"
            ))
            .with_hint("check the units of the mesh's lengths, vp, vs and rho"));
        }
        Ok(())
    }

    /// Does what the next snapshot needs after a step.
    fn snap(&self, engine: &mut dyn Engine, camera: &mut Camera, step: u64) -> Result<()> {
        let (Some(interval), plan) = (self.snapshots, self.collector.plan) else { return Ok(()) };
        // Its time, in steps from the middle of this one.
        let time = camera.taken as f64 * interval / plan.outline.time_step;
        let ahead = time - (step as f64 + 0.5);
        if ahead > 1.0 || time > plan.outline.steps as f64 + 1e-6 {
            return Ok(());
        }
        // A rank that has failed still takes part, so that none is left waiting.
        let changes = engine.ground_changes();
        let outcome = changes.as_ref().map(drop).map_err(Error::clone);
        let mut velocity = self.collector.ground_velocity(changes.unwrap_or_default());
        if ahead > 0.0 {
            camera.before = Some(velocity);
            return outcome;
        }
        for (now, before) in velocity.iter_mut().zip(camera.before.take().unwrap_or_default()) {
            *now = [0, 1, 2].map(|c| now[c] + ahead as f32 * (now[c] - before[c]));
        }
        camera.taken += 1;
        let Some(frames) = &mut camera.frames else { return outcome };
        let mut frame = vec![[f32::NAN; 3]; plan.grid.count()];
        camera
            .points
            .iter()
            .zip(velocity)
            .for_each(|(point, velocity)| frame[*point as usize] = velocity);
        outcome.and_then(|()| frames.push(&frame))
    }
}
