//! Taubin's filter, with each shell's volume put back after every iteration.

use octweave_base::pages::zeroed;
use octweave_base::vector::{Vector, add, dot, dual, length, scale, sub};
use octweave_base::{Job, ProgressCounter, Result};
use octweave_volume::{Description, steps};

use super::components::shells;
use super::fans::{Fans, borders};
use super::{fan_area, fill, positions};
use crate::{Piece, Surface};

/// How far a vertex moves toward the mean of its neighbours, in the two steps of an iteration.
const STEPS: [f64; 2] = [0.63, -0.64];

/// One of the volume's six faces.
#[derive(Clone, Copy)]
pub(crate) struct Wall {
    point: Vector,
    /// The dot product with it counts cells across the face.
    across: Vector,
}

impl Wall {
    fn holds(&self, point: Vector) -> bool {
        // Vertices off the face are at least 1/1024 of a cell from it.
        dot(sub(point, self.point), self.across).abs() < 1.0 / 2048.0
    }
}

impl Surface {
    /// Records that the surface is capped at the border of this volume, so that smoothing leaves
    /// the caps flat. Those of a curvilinear grid are smoothed like the rest.
    pub fn note_caps(&mut self, description: &Description) {
        let (placement, shape) = (&description.placement, description.shape);
        let Some(map) = placement.mean_affine() else { return };
        let ends = [[0; 3], shape.map(|n| n - 1)].map(|at| placement.point(shape, at));
        let walls = |across| ends.map(|point| Wall { point, across });
        self.walls = dual(&steps(&map)).into_iter().flat_map(walls).collect();
    }

    /// Smooths each sheet, keeping the volume of each shell. Open borders and caps do not move.
    pub fn smooth(&mut self, iterations: u32, job: &Job) -> Result<()> {
        if iterations == 0 {
            return Ok(());
        }
        let work = self.triangles().saturating_mul(u64::from(iterations) + 1);
        let (progress, walls) = (job.progress("smoothing", work), self.walls.clone());
        self.rework([64 + size_of::<Shell>() as u64 / 3, 24], job, |mut piece| {
            let mut filter = Filter::new(&piece, &walls, job, &progress)?;
            for _ in 0..iterations {
                STEPS.into_iter().try_for_each(|step| filter.relax(step))?;
                filter.restore()?;
                progress.add(piece.triangles.len() as u64)?;
            }
            // Shells of a few cells change so much in an iteration that they need these.
            (0..3).try_for_each(|_| filter.restore())?;
            let Filter { points, fans, spare, .. } = filter;
            drop(spare);
            piece.set_vertices(points, &fans, job)?;
            Ok(piece)
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Shell {
    /// The tip of the cone whose volume is kept. With its border still, an open shell has one too.
    origin: Vector,
    /// That volume as it was at first, times 18.
    wanted: f64,
    /// The same now.
    volume: f64,
    /// How fast that grows as the free vertices move out.
    growth: f64,
    /// The most that they move at once.
    reach: f64,
}

struct Filter<'a> {
    job: &'a Job,
    fans: Fans,
    points: Vec<Vector>,
    spare: Vec<Vector>,
    is_free: Vec<bool>,
    labels: Vec<u32>,
    shells: Vec<Shell>,
}

impl<'a> Filter<'a> {
    fn new(
        piece: &Piece,
        walls: &[Wall],
        job: &'a Job,
        progress: &ProgressCounter,
    ) -> Result<Self> {
        let (points, fans) = (positions(piece), Fans::new(piece.own, &piece.triangles)?);
        let mut is_free = vec![false; piece.own];
        fill(&mut is_free, job, |vertex, is_free| {
            let (fan, point) = (fans.of(vertex), points[vertex]);
            *is_free =
                !fan.is_empty() && borders(fan) == 0 && !walls.iter().any(|w| w.holds(point));
        })?;
        let (labels, count) = shells(piece, progress)?;
        let mut shells = vec![Shell::default(); count];
        labels
            .iter()
            .zip(&points)
            .for_each(|(label, point)| shells[*label as usize].origin = *point);
        let mut filter =
            Self { job, fans, points, spare: zeroed(piece.own)?, is_free, labels, shells };
        filter.weigh()?;
        filter.shells.iter_mut().for_each(|shell| shell.wanted = shell.volume);
        for (label, area) in filter.labels.iter().zip(&filter.spare) {
            let shell = &mut filter.shells[*label as usize];
            shell.reach = shell.reach.max(0.2 * length(*area).sqrt());
        }
        Ok(filter)
    }

    fn relax(&mut self, step: f64) -> Result<()> {
        fill(&mut self.spare, self.job, |vertex, moved| {
            let (fan, point) = (self.fans.of(vertex), self.points[vertex]);
            *moved = point;
            if self.is_free[vertex] {
                let spokes = fan.iter().map(|[next, _]| sub(self.points[*next as usize], point));
                *moved = add(point, scale(spokes.fold([0.0; 3], add), step / fan.len() as f64));
            }
        })?;
        std::mem::swap(&mut self.points, &mut self.spare);
        Ok(())
    }

    /// Finds each shell's volume and growth, and leaves each fan's area in `spare`.
    fn weigh(&mut self) -> Result<()> {
        fill(&mut self.spare, self.job, |vertex, area| {
            *area = fan_area(&self.points, &self.fans, vertex);
        })?;
        self.shells.iter_mut().for_each(|shell| (shell.volume, shell.growth) = (0.0, 0.0));
        for (vertex, area) in self.spare.iter().enumerate() {
            let shell = &mut self.shells[self.labels[vertex] as usize];
            shell.volume += dot(sub(self.points[vertex], shell.origin), *area);
            shell.growth += if self.is_free[vertex] { 3.0 * length(*area) } else { 0.0 };
        }
        Ok(())
    }

    /// One step of Newton's method, along the normals, toward each shell's first volume.
    fn restore(&mut self) -> Result<()> {
        self.weigh()?;
        fill(&mut self.points, self.job, |vertex, point| {
            let (shell, area) = (&self.shells[self.labels[vertex] as usize], self.spare[vertex]);
            let size = length(area);
            if self.is_free[vertex] && size.is_normal() {
                let offset = (shell.wanted - shell.volume) / shell.growth;
                *point = add(*point, scale(area, offset.clamp(-shell.reach, shell.reach) / size));
            }
        })
    }
}
