//! The faces on the boundary and between regions: their sets, and how far they are from the surface.

use octweave_base::Result;
use octweave_base::vector::{Vector, add, length, scale, sub, unit};
use octweave_mesh::{NamedSets, SURFACE};

use super::band::Band;
use super::mesh::{Mesh, gather};
use crate::batch::Beyond;
use crate::frame::Frame;
use crate::quality::mean;
use crate::surfaces::{On, Vertex};

/// How far from a face the surface is looked for, in the leaves' edges.
const REACH: f64 = 2.0;

/// A point of the surface that is found within this is taken as the nearest.
const SURE: f64 = 0.3;

/// A face of a tetrahedron that is kept, with another region or nothing beyond it.
pub(super) struct Wall {
    pub tet: u32,
    pub opposite: usize,
    /// None between two regions that are kept.
    pub beyond: Option<Beyond>,
    /// Whether it stands for the surface, and not for a side of the domain or for some other void.
    pub is_fitted: bool,
}

impl Mesh<'_> {
    /// The surface's nearest point to one on a face or an edge that has this vertex, with its patch.
    fn project(&self, at: Vector, vertex: u32) -> Option<(Vector, u32)> {
        let own = Vertex { at, on: On::Nothing, locks: 0, ..*self.vertex(vertex) };
        [0.1, REACH].into_iter().find_map(|reach| self.surface.nearest(&own, reach * own.size))
    }

    /// The world's distance of such a point from the surface.
    pub fn distance(&self, at: Vector, vertex: u32, frame: &Frame) -> f64 {
        let size = self.vertex(vertex).size;
        let mut step =
            self.project(at, vertex).map_or([size, 0.0, 0.0], |(point, _)| sub(point, at));
        if self.surface.features().is_none() && length(step) > SURE * size {
            // On a rough image Newton's method may pass a nearer wall, so rays look for one.
            let rays =
                (0..27).filter_map(|n| unit([n % 3, n / 3 % 3, n / 9].map(|n| f64::from(n - 1))));
            let steps =
                (1..).map(|n| f64::from(n) * size / 32.0).take_while(|far| *far < length(step));
            let (own, mut all) = (
                self.surface.label(at),
                steps.flat_map(|far| rays.clone().map(move |ray| scale(ray, far))),
            );
            step = all.find(|step| self.surface.label(add(at, *step)) != own).unwrap_or(step);
        }
        length(frame.stretched(step))
    }

    /// Whether each vertex may be on a wall.
    pub fn wall_vertices(&self) -> Result<Vec<bool>> {
        gather(self.job, self.vertices.len(), |vertex| {
            let own = self.vertex(vertex);
            let is_mixed = || own.is_in_band && self.regions(vertex) > 1;
            Some(
                self.star(vertex).any(|tet| tet.is_kept)
                    && (own.is_fixed || own.locks != 0 || is_mixed()),
            )
        })
    }

    /// All walls, by tetrahedron. `objects` has the named set of each object of the surface.
    pub fn walls(
        &self,
        band: &Band,
        frame: &Frame,
        named: &NamedSets,
        objects: &[Option<usize>],
        is_on_wall: &[bool],
    ) -> Result<Vec<Wall>> {
        let wall = |number: u32, opposite: usize| {
            let tet = &self.tets[number as usize];
            let face = Some(tet.face(opposite))
                .filter(|face| tet.is_kept && face.iter().all(|n| is_on_wall[*n as usize]))?;
            let other = self.across(number, opposite).map(|other| &self.tets[other as usize]);
            if let Some(other) = other.filter(|other| other.is_kept) {
                return (other.label < tet.label).then_some(Wall {
                    tet: number,
                    opposite,
                    beyond: None,
                    is_fitted: true,
                });
            }
            let (points, is_fitted) = (self.points(face), other.is_some());
            let is_on = |side: &usize| {
                points.iter().all(|at| (at[side / 2] - band.sides[*side].0).abs() < 1e-4)
            };
            let set = (0..6).find(is_on).map_or(SURFACE, |side| frame.sets[side]);
            let patch = (is_fitted && !objects.is_empty())
                .then(|| self.project(mean(&points), face[0]))
                .flatten();
            let object = patch.and_then(|(_, patch)| objects[self.surface.object(patch)?]);
            let beyond =
                Beyond::Boundary(set, named.find(frame.to_world(mean(&points)), set, object));
            Some(Wall { tet: number, opposite, beyond: Some(beyond), is_fitted })
        };
        gather(self.job, self.tets.len(), |tet| {
            (0..4).filter_map(move |opposite| wall(tet, opposite))
        })
    }

    /// The places where the surface passes, and the mesh has no wall near.
    pub fn missed(&self, is_on_wall: &[bool]) -> Result<Vec<Vector>> {
        gather(self.job, self.vertices.len(), |vertex| {
            let own = self.vertex(vertex);
            let is_alone = own.on != On::Nothing
                && own.locks == 0
                && !self.stars[vertex as usize].is_empty()
                && self
                    .star(vertex)
                    .flat_map(|tet| tet.corners)
                    .all(|other| !is_on_wall[other as usize]);
            // Within a solid, another solid's surface is no wall.
            let beside = |n: usize| {
                self.surface.label(add(
                    own.at,
                    [0, 1, 2].map(|a| [-1e-3, 1e-3][n >> a & 1] * (1.0 + a as f64)),
                ))
            };
            (is_alone && (1..8).any(|n| beside(n) != beside(0))).then_some(own.at)
        })
    }
}
