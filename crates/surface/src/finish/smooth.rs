//! Taubin smoothing, with each shell's volume restored after every iteration.

use octweave_base::pages::zeroed;
use octweave_base::vector::{Vector, add, dot, dual, length, scale, sub};
use octweave_base::{Job, ProgressCounter, Result};
use octweave_volume::{Description, steps};

use super::arrays::fill;
use super::components::shells;
use super::fans::{Fans, borders, fan_area};
use super::sheet::positions;
use crate::cap_plane::CapPlane;
use crate::{Piece, Surface};

/// How far a vertex moves toward the mean of its neighbours, in the two steps of an iteration.
const STEPS: [f64; 2] = [0.63, -0.64];

impl Surface {
    /// Records that the surface is capped at the border of this volume, so that smoothing leaves
    /// the caps flat. Those of a curvilinear grid are smoothed like the rest.
    pub fn set_cap_planes(&mut self, description: &Description) {
        let (placement, shape) = (&description.placement, description.shape);
        let Some(map) = placement.mean_affine() else { return };
        let ends = [[0; 3], shape.map(|n| n - 1)].map(|at| placement.point(shape, at));
        let cap_planes = |across| ends.map(|point| CapPlane { point, across });
        self.cap_planes = dual(&steps(&map)).into_iter().flat_map(cap_planes).collect();
    }

    /// Smooths each sheet, keeping the volume of each shell. Open borders and caps do not move.
    pub fn smooth(&mut self, iterations: u32, job: &Job) -> Result<()> {
        if iterations == 0 {
            return Ok(());
        }
        let work = self.triangles().saturating_mul(u64::from(iterations) + 1);
        let (progress, cap_planes) = (job.progress("smoothing", work), self.cap_planes.clone());
        self.map_sheets([64 + size_of::<ShellVolume>() as u64 / 3, 24], job, |mut piece| {
            let mut smoother = Smoother::new(&piece, &cap_planes, job, &progress)?;
            for _ in 0..iterations {
                STEPS.into_iter().try_for_each(|step| smoother.relax(step))?;
                smoother.restore_volumes()?;
                progress.add(piece.triangles.len() as u64)?;
            }
            // Shells of a few cells change so much in an iteration that they need these.
            (0..3).try_for_each(|_| smoother.restore_volumes())?;
            let Smoother { points, fans, spare, .. } = smoother;
            drop(spare);
            piece.set_vertices(points, &fans, job)?;
            Ok(piece)
        })
    }
}

/// What is needed to keep a shell's volume.
#[derive(Clone, Copy, Default)]
struct ShellVolume {
    /// The apex of the cone whose volume is kept. An open shell has such a volume too, since its
    /// border does not move.
    origin: Vector,
    /// That volume before smoothing, times 18.
    original_volume: f64,
    /// The current volume, times 18.
    volume: f64,
    /// The derivative of `volume` as the free vertices move along their normals.
    growth: f64,
    /// The greatest distance that they move in one correction.
    max_offset: f64,
}

/// One sheet while it is smoothed.
struct Smoother<'a> {
    job: &'a Job,
    fans: Fans,
    points: Vec<Vector>,
    spare: Vec<Vector>,
    /// Whether each vertex may move: it is on no open border and no cap.
    is_free: Vec<bool>,
    /// Each vertex's shell.
    labels: Vec<u32>,
    shells: Vec<ShellVolume>,
}

impl<'a> Smoother<'a> {
    fn new(
        piece: &Piece,
        cap_planes: &[CapPlane],
        job: &'a Job,
        progress: &ProgressCounter,
    ) -> Result<Self> {
        let (points, fans) = (positions(piece), Fans::new(piece.own, &piece.triangles)?);
        let mut is_free = vec![false; piece.own];
        fill(&mut is_free, job, |vertex, is_free| {
            let (fan, point) = (fans.of(vertex), points[vertex]);
            *is_free =
                !fan.is_empty() && borders(fan) == 0 && !cap_planes.iter().any(|w| w.holds(point));
        })?;
        let (labels, count) = shells(piece, progress)?;
        let mut shells = vec![ShellVolume::default(); count];
        labels
            .iter()
            .zip(&points)
            .for_each(|(label, point)| shells[*label as usize].origin = *point);
        let mut smoother =
            Self { job, fans, points, spare: zeroed(piece.own)?, is_free, labels, shells };
        smoother.measure_shells()?;
        smoother.shells.iter_mut().for_each(|shell| shell.original_volume = shell.volume);
        for (label, area) in smoother.labels.iter().zip(&smoother.spare) {
            let shell = &mut smoother.shells[*label as usize];
            shell.max_offset = shell.max_offset.max(0.2 * length(*area).sqrt());
        }
        Ok(smoother)
    }

    /// One Laplacian step: moves each free vertex toward the mean of its neighbours.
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
    fn measure_shells(&mut self) -> Result<()> {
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

    /// One step of Newton's method, along the normals, toward each shell's original volume.
    fn restore_volumes(&mut self) -> Result<()> {
        self.measure_shells()?;
        fill(&mut self.points, self.job, |vertex, point| {
            let (shell, area) = (&self.shells[self.labels[vertex] as usize], self.spare[vertex]);
            let size = length(area);
            if self.is_free[vertex] && size.is_normal() {
                let offset = (shell.original_volume - shell.volume) / shell.growth;
                *point = add(
                    *point,
                    scale(area, offset.clamp(-shell.max_offset, shell.max_offset) / size),
                );
            }
        })
    }
}
