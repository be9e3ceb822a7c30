//! The first tetrahedra: the usual ones away from the surface, and a body-centred lattice near it.

use octweave_base::vector::{Vector, add, length};
use octweave_base::{Job, Result};
use rustc_hash::FxHashMap;

use super::band::{Band, Leaf};
use super::mesh::{Mesh, NONE, Tet, gather};
use crate::frame::Frame;
use crate::patterns::{CENTRE, Pattern, Spot};
use crate::quality::area;
use crate::surfaces::{On, Surface, Vertex};

/// A leaf's tetrahedra on each side. A coordinate of 3 is that of the next leaf's centre.
type Cones = [Vec<[Spot; 4]>; 6];

/// The four tetrahedra between a leaf's centre and that of the one on an upper side.
fn bridge(side: usize) -> Vec<[Spot; 4]> {
    let (ring, mut beyond) = (Pattern::default().polygons(side).remove(0), CENTRE);
    beyond[side / 2] = 3;
    (0..4).map(|n| [beyond, ring[(n + 1) % 4], ring[n], CENTRE]).collect()
}

impl<'a> Mesh<'a> {
    /// With `stays_in_leaves`, no tetrahedron reaches into two leaves.
    pub fn new(
        band: &Band,
        frame: &Frame,
        surface: &'a dyn Surface,
        job: &'a Job,
        stays_in_leaves: bool,
    ) -> Result<Self> {
        let (vertices, tets, stars, sharp) = Default::default();
        let mut mesh = Self { surface, job, vertices, tets, stars, sharp };
        let near = band.leaves.iter().filter(|leaf| leaf.is_in_band && !stays_in_leaves);
        let near = FxHashMap::from_iter(near.map(|leaf| ((leaf.index, leaf.level), ())));
        let (mut numbers, mut plain, mut cones) =
            (FxHashMap::default(), FxHashMap::default(), FxHashMap::default());
        let (bridges, progress) =
            ([1, 3, 5].map(bridge), job.progress("lattice", band.leaves.len() as u64 / 1024));
        for (number, leaf) in (0..).zip(&band.leaves) {
            let mut known = [NONE; 64];
            let mut add = |tets: &[[Spot; 4]]| {
                for spots in tets {
                    let corners = spots.map(|spot @ [x, y, z]| {
                        let own = &mut known[usize::from(x + 4 * y + 16 * z)];
                        if *own == NONE {
                            let at = leaf.at(frame, spot.map(|half| f64::from(half) / 2.0));
                            // Rotations spread the bits of a float, which are mostly at its top.
                            let key = at.map(|x| x.to_bits().rotate_left(32));
                            *own = mesh.number(
                                numbers.entry(key).or_insert(NONE),
                                at,
                                (leaf, band, frame),
                            );
                        }
                        *own
                    });
                    mesh.tets.push(Tet { corners, leaf: number, label: 0, is_kept: true });
                }
            };
            if leaf.is_in_band {
                let fresh =
                    || std::array::from_fn(|side| leaf.pattern.cone(side, CENTRE).collect());
                let cones: &Cones = cones.entry(leaf.pattern).or_insert_with(fresh);
                for (side, cone) in cones.iter().enumerate() {
                    let mut beside = leaf.index;
                    beside[side / 2] += [-1, 1][side % 2];
                    match cone.len() == 2 && near.contains_key(&(beside, leaf.level)) {
                        true if side % 2 == 1 => add(&bridges[side / 2]),
                        true => {}
                        false => add(cone),
                    }
                }
            } else {
                add(plain.entry(leaf.pattern).or_insert_with(|| leaf.pattern.tetrahedra()));
            }
            if number % 1024 == 0 {
                progress.add(1)?;
            }
        }
        let mut counts = vec![0; mesh.vertices.len()];
        mesh.tets
            .iter()
            .flat_map(|tet| tet.corners)
            .for_each(|vertex| counts[vertex as usize] += 1);
        mesh.stars = counts.into_iter().map(Vec::with_capacity).collect();
        for (number, tet) in (0..).zip(&mesh.tets) {
            tet.corners.iter().for_each(|vertex| mesh.stars[*vertex as usize].push(number));
        }
        let on_hull =
            gather(job, mesh.vertices.len(), |vertex| mesh.is_on_hull(vertex).then_some(vertex))?;
        on_hull.into_iter().for_each(|vertex| mesh.vertices[vertex as usize].is_fixed = true);
        Ok(mesh)
    }

    /// The vertex in `place`, which becomes a new one if there is none.
    fn number(
        &mut self,
        place: &mut u32,
        at: Vector,
        (leaf, band, frame): (&Leaf, &Band, &Frame),
    ) -> u32 {
        let (size, is_in_band) = (frame.size(leaf.level), leaf.is_in_band);
        if *place == NONE {
            let locks =
                (0..6).map(|side| u8::from(band.sides[side] == (at[side / 2], true)) << side).sum();
            self.vertices.push(Vertex {
                at,
                on: On::Nothing,
                size,
                label: 0,
                locks,
                is_in_band,
                is_fixed: false,
            });
            *place = self.vertices.len() as u32 - 1;
        }
        let own = &mut self.vertices[*place as usize];
        (own.size, own.is_in_band) = (own.size.min(size), own.is_in_band || is_in_band);
        *place
    }

    /// Whether a vertex's tetrahedra leave a gap around it, other than beyond the sides that it stays on.
    fn is_on_hull(&self, vertex: u32) -> bool {
        let far_face =
            |tet: &Tet| tet.face(tet.corners.iter().position(|own| *own == vertex).unwrap_or(0));
        let sum = self.star(vertex).map(|tet| area(self.points(far_face(tet)))).fold([0.0; 3], add);
        let own = self.vertex(vertex);
        length([0, 1, 2].map(|axis| if own.is_locked(axis) { 0.0 } else { sum[axis] }))
            > 1e-6 * own.size * own.size
    }
}
