//! Joins each leaf's tetrahedra into one polyhedron, and their triangles into polygons.

use octweave_base::Result;
use octweave_base::sets::DisjointSets;
use octweave_base::vector::{Vector, add, dot, length, unit};
use rustc_hash::FxHashMap;

use super::band::Band;
use super::mesh::{Mesh, NONE, gather};
use super::walls::Wall;
use crate::batch::Beyond;
use crate::frame::Frame;
use crate::quality::{area, mean, volume};

/// A piece with less than this share of its leaf's volume joins a neighbour.
const SMALL: f64 = 0.35;

/// The least cosine between a polygon and its triangles: within the mesh, and on its boundary.
const FLATNESS: [f64; 2] = [0.9, 0.999_999];

/// A cell's face: what is beyond it, and its vertices.
pub(super) type Polygon = (Beyond, Vec<u32>);

pub(super) struct Polyhedra {
    /// One tetrahedron of each cell.
    pub tets: Vec<u32>,
    /// Each one's faces, but for those with a cell before it.
    pub faces: Vec<Vec<Polygon>>,
}

impl Mesh<'_> {
    /// The cell of each tetrahedron, and the largest tetrahedron of each cell's own leaf.
    fn group(&self, beside: &[[u32; 4]], band: &Band, frame: &Frame) -> (Vec<u32>, Vec<u32>) {
        let kept = || (0..).zip(&self.tets).filter(|(_, tet)| tet.is_kept);
        let inner = || {
            let faces = kept().flat_map(|(number, _)| {
                (0..4).map(move |n| (number, n, beside[number as usize][n]))
            });
            faces.filter(|(a, _, b)| {
                *b != NONE && self.tets[*a as usize].label == self.tets[*b as usize].label
            })
        };
        let (mut cells, mut volumes) =
            (DisjointSets::new(self.tets.len()), vec![0.0; self.tets.len()]);
        for (a, _, b) in
            inner().filter(|(a, _, b)| self.tets[*a as usize].leaf == self.tets[*b as usize].leaf)
        {
            cells.join(a, b);
        }
        kept().for_each(|(number, tet)| {
            volumes[cells.find(number) as usize] += volume(self.points(tet.corners)) / 6.0
        });
        let share = |piece: u32| {
            volumes[piece as usize]
                / frame.size(band.leaves[self.tets[piece as usize].leaf as usize].level).powi(3)
        };
        // The area that each small piece shares with each larger one.
        let mut shared = FxHashMap::<[u32; 2], f64>::default();
        for (a, opposite, b) in inner() {
            let [own, other] = [a, b].map(|tet| cells.find(tet));
            if share(own) < SMALL && volumes[other as usize] > volumes[own as usize] {
                *shared.entry([own, other]).or_default() +=
                    length(area(self.points(self.tets[a as usize].face(opposite))));
            }
        }
        let mut shared = Vec::from_iter(shared);
        shared.sort_by(|a, b| a.0[0].cmp(&b.0[0]).then(b.1.total_cmp(&a.1)).then(a.0.cmp(&b.0)));
        shared.dedup_by_key(|(pair, _)| pair[0]);
        shared.iter().for_each(|([small, large], _)| _ = cells.join(*small, *large));
        let (mut numbers, mut largest) = (vec![NONE; self.tets.len()], Vec::<u32>::new());
        for (tet, _) in kept() {
            let first = cells.find(tet);
            numbers[tet as usize] =
                if first == tet { largest.len() as u32 } else { numbers[first as usize] };
            largest.resize(largest.len().max(numbers[tet as usize] as usize + 1), tet);
            let own = &mut largest[numbers[tet as usize] as usize];
            *own = if volumes[tet as usize] > volumes[*own as usize] { tet } else { *own };
        }
        (numbers, largest)
    }

    /// The outline of some triangles, if it is one loop around which they lie nearly flat.
    fn outline(&self, triangles: &[[u32; 3]], flatness: f64) -> Option<Vec<u32>> {
        let edges =
            Vec::from_iter(triangles.iter().flat_map(|[a, b, c]| [[*a, *b], [*b, *c], [*c, *a]]));
        let border = Vec::from_iter(edges.iter().filter(|[a, b]| !edges.contains(&[*b, *a])));
        let mut ring = vec![border.first()?[0]];
        while ring.len() < border.len() {
            let next = border.iter().find(|edge| edge[0] == ring[ring.len() - 1])?[1];
            ring.push(Some(next).filter(|next| !ring.contains(next))?);
        }
        let normals = || triangles.iter().map(|triangle| area(self.points(*triangle)));
        let (normal, points) = (
            unit(normals().fold([0.0; 3], add))?,
            Vec::from_iter(ring.iter().map(|n| self.vertex(*n).at)),
        );
        // Solvers cut a polygon into triangles around its centre.
        let centre: Vector = mean(&points);
        let fan = (0..ring.len()).map(|n| area([centre, points[n], points[(n + 1) % ring.len()]]));
        let least = 0.05 * normals().map(length).sum::<f64>() / ring.len() as f64;
        let is_flat = normals().all(|own| dot(own, normal) > flatness * length(own));
        (is_flat && fan.into_iter().all(|own| dot(own, normal) > least.max(0.7 * length(own))))
            .then_some(ring)
    }

    /// The polygons of a cell's triangles that have the same thing beyond them.
    fn polygons(&self, beyond: Beyond, mut triangles: Vec<[u32; 3]>, found: &mut Vec<Polygon>) {
        let flatness = FLATNESS[usize::from(!matches!(beyond, Beyond::Cell(_)))];
        if let Some(ring) = self.outline(&triangles, flatness) {
            return found.push((beyond, ring));
        }
        let normal = |triangle: &[u32; 3]| unit(area(self.points(*triangle))).unwrap_or_default();
        while let Some(first) = triangles.pop() {
            let alike =
                triangles.extract_if(.., |other| dot(normal(other), normal(&first)) > flatness);
            let group = Vec::from_iter(alike.chain([first]));
            match self.outline(&group, flatness) {
                Some(ring) => found.push((beyond, ring)),
                None => found.extend(group.iter().map(|triangle| (beyond, triangle.to_vec()))),
            }
        }
    }

    pub fn polyhedra(&self, walls: &[Wall], band: &Band, frame: &Frame) -> Result<Polyhedra> {
        let beside = gather(self.job, self.tets.len(), |tet| {
            let other = |opposite| {
                self.across(tet, opposite).filter(|other| self.tets[*other as usize].is_kept)
            };
            Some(if self.tets[tet as usize].is_kept {
                [0, 1, 2, 3].map(|n| other(n).unwrap_or(NONE))
            } else {
                [NONE; 4]
            })
        })?;
        let (cells, tets) = self.group(&beside, band, frame);
        let mut triangles = vec![Vec::new(); tets.len()];
        for (tet, (beside, cell)) in self.tets.iter().zip(beside.iter().zip(&cells)) {
            let others = beside.iter().enumerate().filter(|(_, other)| **other != NONE);
            for (opposite, other) in others
                .map(|(n, other)| (n, cells[*other as usize]))
                .filter(|(_, other)| other > cell)
            {
                triangles[*cell as usize].push((Beyond::Cell(other.into()), tet.face(opposite)));
            }
        }
        for wall in walls {
            let face = self.tets[wall.tet as usize].face(wall.opposite);
            triangles[cells[wall.tet as usize] as usize]
                .extend(wall.beyond.map(|beyond| (beyond, face)));
        }
        let faces = gather(self.job, tets.len(), |cell| {
            let (mut own, mut found) = (triangles[cell as usize].clone(), Vec::new());
            own.sort_unstable();
            for same in own.chunk_by(|a, b| a.0 == b.0) {
                self.polygons(same[0].0, same.iter().map(|own| own.1).collect(), &mut found);
            }
            Some(found)
        })?;
        Ok(Polyhedra { tets, faces })
    }
}
