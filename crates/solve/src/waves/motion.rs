//! The results of a simulation, in SI units along the world's axes.

use std::sync::Mutex;

use bytemuck::Pod;
use octweave_base::parallel::Unpoisoned;
use octweave_base::vector::{Vector, add, scale};
use octweave_comm::Group;
use octweave_geometry::Projection;

use super::chunk::Chunk;
use super::frames::Frames;
use super::map::MapGrid;
use super::plan::Plan;
use super::read::stations::Station;
use super::sources::Event;
use crate::body::Body;
use crate::operator::links::deliver;

/// One station's record. It has a sample at time 0 and one after each step.
#[derive(Clone, Debug)]
pub struct Seismogram {
    /// The station.
    pub station: Station,
    /// In metres.
    pub displacement: Vec<[f32; 3]>,
    /// In metres a second.
    pub velocity: Vec<[f32; 3]>,
}

impl Seismogram {
    /// The peak length of the horizontal velocity.
    pub fn peak_velocity(&self) -> f64 {
        self.velocity
            .iter()
            .map(|[x, y, _]| libm::hypot((*x).into(), (*y).into()))
            .fold(0.0, f64::max)
    }
}

/// All that a run has recorded.
pub struct Motion {
    /// The seconds between the samples of a seismogram.
    pub time_step: f64,
    /// The sources.
    pub event: Event,
    /// The mesh's map from longitude and latitude.
    pub projection: Option<Projection>,
    /// In the order of the stations.
    pub seismograms: Vec<Seismogram>,
    /// The points of the maps.
    pub grid: MapGrid,
    /// The peak horizontal velocity, acceleration and displacement at each. NaN where there is no ground.
    pub peaks: [Vec<f32>; 3],
    /// The snapshots, if they were asked for.
    pub frames: Option<Frames>,
}

/// Brings the chunks' records to the first rank. All ranks call each method.
pub(super) struct Collector<'a> {
    pub body: &'a Body<'a>,
    pub plan: &'a Plan,
    pub chunks: &'a [Mutex<Chunk>],
    pub group: &'a Group,
    /// See [`Placed::gain`](super::placing::Placed::gain).
    pub gain: f64,
}

impl Collector<'_> {
    /// What `take` gives for each chunk, in order. Other ranks than the first get nothing.
    fn gather<T: Pod>(&self, take: impl Fn(&Chunk, &mut Vec<T>)) -> Vec<T> {
        let mut lists = vec![Vec::new(); self.group.size];
        self.chunks.iter().for_each(|chunk| take(&chunk.lock().unpoisoned(), &mut lists[0]));
        deliver(self.group, lists)
    }

    fn in_world(&self, vector: Vector, factor: f64) -> [f32; 3] {
        // Adding zero turns -0 into 0.
        scale(self.body.frame.in_world(vector), factor / self.gain).map(|x| x as f32 + 0.0)
    }

    /// The number of each map point that has ground, in the order of the chunks.
    pub fn map_points(&self) -> Vec<u32> {
        self.gather(|chunk, all| all.extend(chunk.receivers.map.owners()))
    }

    /// The velocity at those points, given each rank's changes there in the last step.
    pub fn ground_velocity(&self, changes: Vec<[f32; 3]>) -> Vec<[f32; 3]> {
        let mut lists = vec![Vec::new(); self.group.size];
        let factor = 1.0 / self.plan.outline.time_step;
        lists[0].extend(changes.iter().map(|change| self.in_world(change.map(f64::from), factor)));
        deliver(self.group, lists)
    }

    fn peaks(&self) -> [Vec<f32>; 3] {
        let (points, step) = (self.map_points(), self.plan.outline.time_step);
        let squares = self.gather(|chunk, all| {
            all.extend(chunk.receivers.peaks.iter().map(|peaks| peaks.squares))
        });
        let divisors = [step, step * step * self.plan.map_stride as f64, 1.0];
        [0, 1, 2].map(|kind| {
            let mut map = vec![f32::NAN; self.plan.grid.count()];
            for (point, squares) in points.iter().zip(&squares) {
                map[*point as usize] = (squares[kind].sqrt() / divisors[kind] / self.gain) as f32;
            }
            map
        })
    }

    fn seismograms(&self) -> Vec<Seismogram> {
        let owners = self.gather(|chunk, all| all.extend(chunk.receivers.stations.owners()));
        let traces = self.gather(|chunk, all| {
            let (traces, count) =
                (&chunk.receivers.traces, chunk.receivers.stations.owners().len());
            (0..count)
                .for_each(|station| all.extend(traces[station..].iter().step_by(count).copied()));
        });
        let mut found: Vec<_> =
            owners.iter().zip(traces.chunks(self.plan.outline.steps as usize + 1)).collect();
        found.sort_by_key(|(owner, _)| **owner);
        let seismogram = |(owner, trace): (&u32, &[[[f32; 3]; 2]])| {
            // A sample's velocity is the mean over the step before it and the step after it.
            let before = || [[[0.0; 3]; 2]].iter().chain(trace).take(trace.len());
            let velocity = |(before, after): (&[[f32; 3]; 2], &[[f32; 3]; 2])| {
                self.in_world(
                    add(before[1].map(f64::from), after[1].map(f64::from)),
                    0.5 / self.plan.outline.time_step,
                )
            };
            Seismogram {
                station: self.plan.outline.stations[*owner as usize].clone(),
                displacement: before()
                    .map(|[displacement, _]| self.in_world(displacement.map(f64::from), 1.0))
                    .collect(),
                velocity: before().zip(trace).map(velocity).collect(),
            }
        };
        found.into_iter().map(seismogram).collect()
    }

    /// The results, on the first rank.
    pub fn motion(&self, frames: Option<Frames>) -> Option<Motion> {
        let (seismograms, peaks, Plan { projection, grid, outline, .. }) =
            (self.seismograms(), self.peaks(), self.plan);
        let (time_step, event, projection) =
            (outline.time_step, outline.event.clone(), projection.clone());
        (self.group.rank == 0).then_some(Motion {
            time_step,
            event,
            projection,
            seismograms,
            grid: *grid,
            peaks,
            frames,
        })
    }
}
