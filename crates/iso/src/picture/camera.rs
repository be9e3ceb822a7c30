//! An orthographic camera. Its axes point right, down and away, in units of depth buffer samples.

use octweave_base::vector::{Matrix, Vector, add, cross, dot, length, mix, scale, sub};
use octweave_surface::{EMPTY_BOUNDS, union};
use octweave_volume::{Anatomy, Description, Placement, positions, steps};

use super::View;

/// The fraction of the picture's width or height that the volume fills.
const FILL: f64 = 0.96;

pub(super) struct Camera {
    /// The world point at the picture's top left corner, in front of the whole volume.
    corner: Vector,
    /// Unit vectors right, down and away.
    axes: Matrix,
    /// The distance between samples, in the world.
    pitch: f64,
    /// No part of the volume is deeper than this.
    pub far: f64,
}

impl Camera {
    /// Frames the whole volume on a depth buffer of this size.
    pub fn new(description: &Description, view: &View, size: [usize; 2]) -> Self {
        let turn = if description.space == Some(Anatomy::Ras) { 180.0 } else { 0.0 };
        let (sin, cos) = (view.azimuth % 360.0 + turn).to_radians().sin_cos();
        let (rise, run) = view.elevation.to_radians().sin_cos();
        let (right, away) = ([cos, sin, 0.0], [-sin * run, cos * run, -rise]);
        let (placement, shape) = (&description.placement, description.shape);
        let corner = placement.point(shape, [0; 3]);
        let mut camera =
            Self { corner, axes: [right, cross(away, right), away], pitch: 1.0, far: 0.0 };
        let grow = |bounds, point| union(bounds, [camera.project(point); 2]);
        let [low, high] = match placement {
            Placement::Curvilinear(points) => points.iter().copied().fold(EMPTY_BOUNDS, grow),
            _ => positions([0; 3], [2; 3])
                .map(|ends| placement.point(shape, [0, 1, 2].map(|a| ends[a] * (shape[a] - 1))))
                .fold(EMPTY_BOUNDS, grow),
        };
        let (extent, mut middle) = (sub(high, low), mix(low, high, 0.5));
        view.center
            .iter()
            .for_each(|center| middle[..2].copy_from_slice(&camera.project(*center)[..2]));
        let pitch = (extent[0] / size[0] as f64).max(extent[1] / size[1] as f64) / FILL / view.zoom;
        let pitch = if pitch.is_normal() { pitch } else { 1.0 };
        // Walls reach half a step past the samples.
        let depth = extent[0].max(extent[1]).max(extent[2])
            + pitch
            + if let Some(map) = placement.mean_affine() {
                steps(&map).map(length).iter().sum()
            } else {
                0.0
            };
        let half = [0.5 * pitch * size[0] as f64, 0.5 * pitch * size[1] as f64, depth];
        camera.corner = add(corner, camera.span(sub(middle, half)));
        (camera.pitch, camera.far) = (pitch, 2.0 * depth / pitch);
        camera
    }

    /// Rotates a direction from the world's axes to the camera's.
    #[inline(always)]
    pub fn rotate(&self, direction: Vector) -> Vector {
        let [right, down, away] = self.axes;
        [dot(right, direction), dot(down, direction), dot(away, direction)]
    }

    /// A world point in camera coordinates.
    #[inline(always)]
    pub fn project(&self, point: Vector) -> Vector {
        scale(self.rotate(sub(point, self.corner)), 1.0 / self.pitch)
    }

    /// Converts a displacement in camera coordinates to the world.
    pub fn span(&self, samples: Vector) -> Vector {
        (0..3).map(|axis| scale(self.axes[axis], samples[axis] * self.pitch)).fold([0.0; 3], add)
    }

    pub fn corner(&self) -> Vector {
        self.corner
    }
}
