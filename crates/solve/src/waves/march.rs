//! The loop over time steps.

use std::sync::Mutex;
use std::time::Instant;

use fearless_simd::Level;
use octweave_base::parallel::Unpoisoned;
use octweave_base::team::in_rounds;
use octweave_base::text::rounded;
use octweave_base::{Error, Job, Result};

use super::checkpoint::{Checkpoint, Position};
use super::chunk::{Chunk, Scratch};
use super::frames::Frames;
use super::motion::Collector;
use crate::operator::links::Links;

/// The ranks agree on errors, progress and checkpoints after about this many element-steps each.
const WORK_BETWEEN_CHECKS: u64 = 10_000_000;

/// The halves of a step, each with that step's number. Between them, ranks exchange their parts.
#[derive(Clone, Copy)]
enum Half {
    /// Forces, and the nodes that one chunk has.
    Own(u64),
    /// The shared nodes, and the receivers.
    Shared(u64),
}

/// A run in progress.
pub(super) struct March<'a> {
    pub collector: &'a Collector<'a>,
    pub links: &'a Links,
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
    fn chunks(&self) -> &[Mutex<Chunk>] {
        self.collector.chunks
    }

    /// Runs from a position to the end. All ranks call.
    pub fn run(&self, start: Position, frames: Option<&mut Frames>) -> Result<()> {
        let Collector { plan, group, .. } = *self.collector;
        // The velocity at the last sample needs one more step.
        let (end, level) = (plan.outline.steps + 1, Level::new());
        let stride =
            (WORK_BETWEEN_CHECKS * group.size as u64 / plan.outline.elements).clamp(1, 100);
        let progress = self.job.progress("solve", end - start.steps);
        let mut camera = Camera {
            frames,
            taken: start.frames,
            points: self.collector.map_points(),
            before: None,
        };
        let task = |scratch: &mut Scratch, half, chunk| self.work(level, scratch, half, chunk);
        in_rounds(self.job.threads.min(self.chunks().len()), Scratch::new, task, |round| {
            let (mut saved, mut outcome) = (Instant::now(), Ok(()));
            for step in start.steps..end {
                round(Half::Own(step), self.chunks().len());
                self.links.exchange(group);
                round(Half::Shared(step), self.chunks().len());
                outcome = outcome.and(self.snap(&mut camera, step)).and(progress.add(1));
                if (step + 1) % stride != 0 && step + 1 != end {
                    continue;
                }
                group.agree(outcome.clone().and_then(|()| self.check(step)))?;
                if let Some((checkpoint, minutes)) =
                    self.saving.filter(|_| camera.before.is_none() && step + 1 != end)
                    && group.all_gather(saved.elapsed().as_secs_f64())[0] >= 60.0 * minutes
                {
                    group.agree(camera.frames.as_deref().map_or(Ok(()), Frames::sync))?;
                    checkpoint.save(
                        Position { steps: step + 1, frames: camera.taken },
                        self.links.first_chunk,
                        self.chunks(),
                    )?;
                    saved = Instant::now();
                }
            }
            Ok(())
        })
    }

    fn work(&self, level: Level, scratch: &mut Scratch, half: Half, number: usize) {
        let (Collector { body, plan, .. }, mut chunk) =
            (self.collector, self.chunks()[number].lock().unpoisoned());
        let shared = chunk.first_shared..chunk.nodes.len();
        match half {
            Half::Own(step) => {
                let sources = (&plan.sources[..], step as f64 * plan.outline.time_step);
                self.links.split(number, &mut chunk.momenta[shared.clone()]);
                chunk.push(level, &plan.physics, sources, scratch);
                self.links.post(number, &chunk.momenta[shared]);
            }
            Half::Shared(step) => {
                self.links.collect(number, &mut chunk.momenta[shared.clone()], &mut scratch.sums);
                chunk.move_nodes(level, shared);
                let Chunk { receivers, nodes, momenta, .. } = &mut *chunk;
                receivers.record_stations(nodes, momenta);
                if step % plan.map_stride == 0 && step < plan.outline.steps {
                    receivers.record_map(&body.axes, nodes, momenta);
                }
            }
        }
    }

    fn check(&self, step: u64) -> Result<()> {
        if self.chunks().iter().any(|chunk| chunk.lock().unpoisoned().has_blown_up) {
            let time = rounded(step as f64 * self.collector.plan.outline.time_step, 4);
            return Err(Error::input(format!(
                "the motion has grown without bound by {time} s, so the run was stopped"
            ))
            .with_hint("check the units of the mesh's lengths, vp, vs and rho"));
        }
        Ok(())
    }

    /// Does what the next snapshot needs after a step.
    fn snap(&self, camera: &mut Camera, step: u64) -> Result<()> {
        let (Some(interval), plan) = (self.snapshots, self.collector.plan) else { return Ok(()) };
        // Its time, in steps from the middle of this one.
        let time = camera.taken as f64 * interval / plan.outline.time_step;
        let ahead = time - (step as f64 + 0.5);
        if ahead > 1.0 || time > plan.outline.steps as f64 + 1e-6 {
            return Ok(());
        }
        let mut velocity = self.collector.ground_velocity();
        if ahead > 0.0 {
            camera.before = Some(velocity);
            return Ok(());
        }
        for (now, before) in velocity.iter_mut().zip(camera.before.take().unwrap_or_default()) {
            *now = [0, 1, 2].map(|c| now[c] + ahead as f32 * (now[c] - before[c]));
        }
        camera.taken += 1;
        let Some(frames) = &mut camera.frames else { return Ok(()) };
        let mut frame = vec![[f32::NAN; 3]; plan.grid.count()];
        camera
            .points
            .iter()
            .zip(velocity)
            .for_each(|(point, velocity)| frame[*point as usize] = velocity);
        frames.push(&frame)
    }
}
