//! Limits a region to what lies within a distance of its object.

use std::f64::consts::{PI, TAU};

use octweave_base::Result;
use octweave_geometry::{Ring, Scene, Winding, overlay};

use super::budget::MemoryBudget;
use super::chains::simplify;
use super::planar::{Point2, cross, dot, left, step, sub, unit};

/// How regions are limited.
#[derive(Clone, Copy)]
pub struct Buffer {
    distance: f64,
    /// The greatest angle of a chord that stands for an arc.
    angle: f64,
    /// How far an outline may be simplified. Offsets of wiggles that are small beside the distance cross very often.
    tolerance: f64,
}

impl Buffer {
    /// Buffers keep within the precision, and within a thousandth of the distance. Chords and simplification each take half.
    pub fn new(distance: f64, precision: f64, budget: &MemoryBudget) -> Result<Self> {
        let tolerance = 0.5 * precision.min(1e-3 * distance);
        let angle = (8.0 * tolerance / distance).sqrt();
        budget.validate((TAU / angle) as usize).map(|()| Self { distance, angle, tolerance })
    }

    /// Appends the arc around a centre that starts in a direction, and turns anticlockwise by an angle.
    fn add_arc(&self, centre: Point2, from: Point2, turn: f64, path: &mut Ring) {
        let chords = (turn / self.angle).ceil();
        path.extend((1..chords as usize).map(|n| {
            let (sine, cosine) = (turn * n as f64 / chords).sin_cos();
            step(step(centre, from, cosine * self.distance), left(from), sine * self.distance)
        }));
    }

    /// A path that winds around all that is within the distance of a line, and nothing else. It runs along the line's
    /// right side and back along its left. Where the line turns towards it, it goes by way of the corner.
    fn stroke(&self, line: &[Point2]) -> Ring {
        let mut line = simplify(&Vec::from_iter(line.iter().map(|point| (*point, self.tolerance))));
        line.dedup();
        let (mut path, round) = (
            Vec::new(),
            Vec::from_iter(line.iter().chain(line[1..].iter().rev().skip(1)).copied()),
        );
        if let [centre] = round[..] {
            path.push(step(centre, [1.0, 0.0], self.distance));
            self.add_arc(centre, [1.0, 0.0], TAU, &mut path);
            return path;
        }
        for (n, corner) in round.iter().enumerate() {
            let [before, after] =
                [round[(n + round.len() - 1) % round.len()], round[(n + 1) % round.len()]];
            let [from, to] =
                [sub(before, *corner), sub(*corner, after)].map(|back| left(unit(back)));
            let turn = if before == after { PI } else { cross(from, to).atan2(dot(from, to)) };
            path.push(step(*corner, from, self.distance));
            if turn < 0.0 {
                path.push(*corner)
            } else {
                self.add_arc(*corner, from, turn, &mut path)
            }
            path.push(step(*corner, to, self.distance));
        }
        path
    }

    /// The part of an object's region that is within the distance. Outlines run anticlockwise, and holes clockwise.
    pub fn limit(&self, scene: &Scene<2>, object: u32, region: &[Ring]) -> Vec<Ring> {
        let strokes = Vec::from_iter(scene.lines(object).iter().map(|line| self.stroke(line)));
        let mut near = overlay(&strokes, None, Winding::NonZero);
        // Each ring is far from the outline, so it is wholly inside the object or wholly outside.
        near.retain(|ring| !scene.cast(object, ring[0]).0);
        overlay(region, Some(&near), Winding::NonZero)
    }
}
