//! Joins each leaf's tetrahedra into one polyhedron, and small pieces with their neighbours.

use octweave_base::Result;
use octweave_base::sets::DisjointSets;
use octweave_base::vector::{Vector, add, dot, length, mix, scale, sub};
use rustc_hash::FxHashMap;

use super::band::Band;
use super::mesh::{Mesh, NONE, gather};
use super::polygons::{Polygon, span};
use super::walls::Wall;
use crate::batch::Beyond;
use crate::frame::Frame;
use crate::quality::{area, mean, volume};

/// A piece with less than this share of its leaf's volume joins a neighbour.
const SMALL: f64 = 0.35;

#[derive(Clone, Default)]
pub(super) struct Polyhedron {
    /// Empty once it has joined another.
    pub tets: Vec<u32>,
    pub centre: Vector,
    pub volume: f64,
}

pub(super) struct Polyhedra<'a> {
    pub mesh: &'a Mesh<'a>,
    walls: &'a [Wall],
    /// For each tetrahedron, the kept one at each face, and its cell.
    pub beside: Vec<[u32; 4]>,
    pub cell_of: Vec<u32>,
    pub cells: Vec<Polyhedron>,
    /// The world's edges of the smallest leaves, over their geometric mean.
    pub stretch: Vector,
}

impl<'a> Polyhedra<'a> {
    pub fn new(mesh: &'a Mesh<'a>, walls: &'a [Wall], band: &Band, frame: &Frame) -> Result<Self> {
        let is_kept = |tet: &u32| mesh.tets[*tet as usize].is_kept;
        let beside = gather(mesh.job, mesh.tets.len(), |tet| {
            let other = |n| is_kept(&tet).then(|| mesh.across(tet, n)).flatten().filter(is_kept);
            Some([0, 1, 2, 3].map(|opposite| other(opposite).unwrap_or(NONE)))
        })?;
        let cell_of = vec![NONE; mesh.tets.len()];
        let stretch = [0, 1, 2].map(|axis| {
            length(frame.stretched([0, 1, 2].map(|own| f64::from(own == axis))))
                / frame.unit_volume().cbrt()
        });
        let mut all = Self { mesh, walls, beside, cell_of, cells: Vec::new(), stretch };
        let (mut pieces, mut members) = (all.pieces(band, frame), Vec::<Vec<u32>>::new());
        for tet in (0..mesh.tets.len() as u32).filter(is_kept) {
            let first = pieces.find(tet);
            let cell =
                if first == tet { members.len() as u32 } else { all.cell_of[first as usize] };
            members.resize(members.len().max(cell as usize + 1), Vec::new());
            members[cell as usize].push(tet);
            all.cell_of[tet as usize] = cell;
        }
        all.cells =
            members.into_iter().map(|tets| Polyhedron { tets, ..Default::default() }).collect();
        let shapes = gather(mesh.job, all.cells.len(), |cell| Some(all.shape(cell)))?;
        all.cells.iter_mut().zip(shapes).for_each(|(cell, own)| (cell.centre, cell.volume) = own);
        Ok(all)
    }

    fn volume(&self, tet: u32) -> f64 {
        volume(self.mesh.points(self.mesh.tets[tet as usize].corners)) / 6.0
    }

    /// A cell's centre and volume, from a pyramid on each face.
    pub fn shape(&self, cell: u32) -> (Vector, f64) {
        let faces = self.faces(cell, 0);
        let faces = Vec::from_iter(faces.iter().map(|(_, ring)| span(&self.mesh.corners(ring))));
        let apex = mean(&Vec::from_iter(faces.iter().map(|(centre, _)| *centre)));
        let (mut moment, mut volume) = ([0.0; 3], 0.0);
        for (centre, area) in faces {
            let own = dot(area, sub(centre, apex)) / 3.0;
            (moment, volume) = (add(moment, scale(mix(apex, centre, 0.75), own)), volume + own);
        }
        (scale(moment, volume.recip()), volume)
    }

    /// A point, in coordinates that have the world's angles.
    pub fn stretched(&self, point: Vector) -> Vector {
        [0, 1, 2].map(|axis| point[axis] * self.stretch[axis])
    }

    /// The same for a polygon's corners.
    pub fn stretched_corners(&self, ring: &[u32]) -> Vec<Vector> {
        ring.iter().map(|vertex| self.stretched(self.mesh.vertex(*vertex).at)).collect()
    }

    /// The tetrahedra of the same region at one's faces, each with the corner opposite that face.
    pub fn alike(&self, tet: u32) -> impl Iterator<Item = (usize, u32)> {
        let label = |tet: u32| self.mesh.tets[tet as usize].label;
        let others = self.beside[tet as usize].into_iter().enumerate();
        others.filter(move |(_, other)| *other != NONE && label(*other) == label(tet))
    }

    fn pieces(&self, band: &Band, frame: &Frame) -> DisjointSets {
        let (tets, count) = (&self.mesh.tets, self.mesh.tets.len());
        let kept = || (0..count as u32).filter(|tet| tets[*tet as usize].is_kept);
        let inner =
            || kept().flat_map(|a| self.alike(a).map(move |(opposite, b)| (a, opposite, b)));
        let (mut pieces, mut volumes) = (DisjointSets::new(count), vec![0.0; count]);
        for (a, _, b) in
            inner().filter(|(a, _, b)| tets[*a as usize].leaf == tets[*b as usize].leaf)
        {
            pieces.join(a, b);
        }
        kept().for_each(|tet| volumes[pieces.find(tet) as usize] += self.volume(tet));
        let is_small = |piece: u32| {
            let leaf = &band.leaves[tets[piece as usize].leaf as usize];
            volumes[piece as usize] < SMALL * frame.size(leaf.level).powi(3)
        };
        // The area that each small piece shares with each larger one.
        let mut shared = FxHashMap::<[u32; 2], f64>::default();
        for (a, opposite, b) in inner() {
            let [own, other] = [a, b].map(|tet| pieces.find(tet));
            if volumes[other as usize] > volumes[own as usize] && is_small(own) {
                *shared.entry([own, other]).or_default() +=
                    length(area(self.mesh.points(tets[a as usize].face(opposite))));
            }
        }
        let mut shared = Vec::from_iter(shared);
        shared.sort_by(|a, b| a.0[0].cmp(&b.0[0]).then(b.1.total_cmp(&a.1)).then(a.0.cmp(&b.0)));
        shared.dedup_by_key(|(pair, _)| pair[0]);
        shared.iter().for_each(|([small, large], _)| _ = pieces.join(*small, *large));
        pieces
    }

    /// The faces of a cell with the cells from `first` on, and on the boundary. A face has the vertices that the
    /// lesser of its two cells gives it.
    pub fn faces(&self, cell: u32, first: u32) -> Vec<Polygon> {
        let (mut own, mut borrowed) = (Vec::new(), Vec::new());
        for tet in &self.cells[cell as usize].tets {
            let face = |tet: u32, opposite: usize| self.mesh.tets[tet as usize].face(opposite);
            for (opposite, other) in self.beside[*tet as usize].into_iter().enumerate() {
                match self.cell_of.get(other as usize) {
                    None => {
                        let key = |wall: &Wall| (wall.tet, wall.opposite);
                        let wall = self.walls.binary_search_by_key(&(*tet, opposite), key).ok();
                        let beyond = wall.and_then(|wall| self.walls[wall].beyond);
                        own.extend(beyond.map(|beyond| (beyond, face(*tet, opposite))));
                    }
                    Some(beyond) if *beyond > cell => {
                        own.push((Beyond::Cell((*beyond).into()), face(*tet, opposite)));
                    }
                    Some(beyond) if (first..cell).contains(beyond) => {
                        let back = self.beside[other as usize].iter().position(|n| n == tet);
                        borrowed
                            .push((Beyond::Cell((*beyond).into()), face(other, back.unwrap_or(0))));
                    }
                    Some(_) => {}
                }
            }
        }
        let mut found = self.mesh.polygons(borrowed);
        found.iter_mut().for_each(|(_, ring)| ring.reverse());
        found.extend(self.mesh.polygons(own));
        found
    }

    /// The tetrahedron whose fields a cell takes: the largest.
    pub fn largest(&self, cell: usize) -> u32 {
        let tets = self.cells[cell].tets.iter().copied();
        tets.max_by(|a, b| self.volume(*a).total_cmp(&self.volume(*b))).unwrap_or(0)
    }

    /// Drops the cells that are empty.
    pub fn renumber(&mut self) {
        self.cells.retain(|cell| !cell.tets.is_empty());
        for (number, cell) in (0..).zip(&self.cells) {
            cell.tets.iter().for_each(|tet| self.cell_of[*tet as usize] = number);
        }
    }
}
