//! Rates polyhedra as a finite-volume solver does, and mends the poor ones by giving tetrahedra to other cells.

use std::collections::BTreeSet;

use octweave_base::Result;
use octweave_base::vector::{Vector, add, determinant, dot, length, scale, sub, unit};
use rustc_hash::FxHashMap;

use super::band::Band;
use super::mesh::gather;
use super::polygons::{Polygon, fan, far_fan, is_wide, span};
use super::polyhedra::{Polyhedra, Polyhedron};
use crate::batch::Beyond;
use crate::quality::area;

// The limits are those of OpenFOAM's checkMesh with a margin.

/// The least cosine between a face's normal and the line between its cells: that of 68°.
const ORTHOGONALITY: f64 = 0.375;
const SKEWNESS: f64 = 3.2;
/// The least share of that line on one side of the face.
const WEIGHT: f64 = 0.07;
const VOLUME_RATIO: f64 = 0.015;
/// How well a cell's inner faces must span all three directions.
const DETERMINANT: f64 = 0.0015;
/// The least height of a cell's centre over each triangle of its faces, in the cell's own size.
const HEIGHT: f64 = 0.03;

/// In the smallest leaves. Joining triangles into polygons can take all of a thin cell.
const LEAST_VOLUME: f64 = 1e-4;

const PASSES: usize = 8;

/// The least that a regrouping must gain, and how many that lose are tried as a first step.
const GAIN: f64 = 0.05;
const DETOURS: usize = 16;

/// New tetrahedra for some cells.
type Regrouping = Vec<(u32, Vec<u32>)>;

/// A rating below this is past a limit without its margin.
const REFUSED: f64 = 0.72;

/// What a rating costs. A face that is turned inside out costs most.
fn shortfall(rating: f64) -> f64 {
    let passed =
        [(1.0, 0.3), (REFUSED, 2.0), (0.0, 4.0)].into_iter().filter(|(limit, _)| rating < *limit);
    passed.map(|(_, cost)| cost).sum::<f64>() + (1.0 - rating).max(0.0).sqrt()
}

impl Polyhedra<'_> {
    /// A face's worst measure over its limit, so that 1 is just good enough.
    fn rate_face(&self, own: &Polyhedron, (beyond, ring): &Polygon) -> f64 {
        let (points, middle) =
            (self.stretched_corners(ring), |cell: &Polyhedron| self.stretched(cell.centre));
        let (centre, normal) = span(&points);
        let normal = unit(normal).unwrap_or_default();
        let beside = match beyond {
            Beyond::Cell(other) => vec![(own, 1.0), (&self.cells[*other as usize], -1.0)],
            _ => vec![(own, 1.0)],
        };
        if beside.iter().any(|(cell, _)| cell.volume < LEAST_VOLUME) {
            return -1.0;
        }
        let height = |triangle: [Vector; 3]| {
            let over = |(cell, sign): &(&Polyhedron, f64)| {
                sign * dot(unit(area(triangle)).unwrap_or_default(), sub(triangle[0], middle(cell)))
                    / cell.volume.cbrt()
            };
            beside.iter().map(over).fold(f64::MAX, f64::min) / HEIGHT
        };
        // Particle tracking also cuts the face from one of its corners.
        let from_corner = |corner: &Vector| {
            far_fan(&points, *corner).all(|own| is_wide(own, normal) && height(own) > 0.1)
        };
        let mut worst = fan(&points, centre).map(height).fold(f64::MAX, f64::min);
        worst = if points.iter().any(from_corner) { worst } else { worst.min(0.0) };
        let outward = sub(centre, middle(own));
        let mut line = scale(normal, 2.0 * dot(normal, outward));
        if let Beyond::Cell(other) = beyond {
            let other = &self.cells[*other as usize];
            line = sub(middle(other), middle(own));
            let (share, ratio) =
                (dot(normal, outward) / dot(normal, line), own.volume / other.volume);
            worst = worst
                .min(dot(normal, line) / length(line) / ORTHOGONALITY)
                .min(share.min(1.0 - share).max(0.0) / WEIGHT)
                .min(ratio.min(ratio.recip()) / VOLUME_RATIO);
        }
        let aside = sub(outward, scale(line, dot(normal, outward) / dot(normal, line)));
        let reach = |point: &Vector| dot(aside, sub(*point, centre)).abs() / length(aside);
        worst.min(
            SKEWNESS * points.iter().map(reach).fold(0.2 * length(line), f64::max) / length(aside),
        )
    }

    /// How far a cell and its faces fall short of their limits, in sum.
    fn fault(&self, cell: u32) -> f64 {
        let (own, faces) = (&self.cells[cell as usize], self.faces(cell, 0));
        let inner = faces.iter().filter(|(beyond, _)| matches!(beyond, Beyond::Cell(_)));
        let areas = Vec::from_iter(inner.map(|(_, ring)| span(&self.stretched_corners(ring)).1));
        let usual = areas.iter().map(|area| length(*area)).sum::<f64>() / areas.len() as f64;
        let row = |axis: usize| areas.iter().map(|own| scale(*own, own[axis])).fold([0.0; 3], add);
        let spread = determinant(&[0, 1, 2].map(row)) / usual.powi(6) / 8.0 / DETERMINANT;
        // A wall that is one cell thick can never span three directions, so that counts for less.
        faces.iter().map(|face| shortfall(self.rate_face(own, face))).sum::<f64>()
            + 0.8 * shortfall(spread)
    }

    fn is_connected(&self, tets: &[u32]) -> bool {
        let (mut reached, mut next) = (Vec::from_iter(tets.first().copied()), 0);
        while let Some(tet) = reached.get(next).copied() {
            for (_, other) in self.alike(tet) {
                reached
                    .extend((tets.contains(&other) && !reached.contains(&other)).then_some(other));
            }
            next += 1;
        }
        reached.len() == tets.len()
    }

    /// Applies a regrouping, and returns the one that undoes it.
    fn regroup(&mut self, mut change: Regrouping) -> Regrouping {
        for (cell, tets) in &mut change {
            tets.iter().for_each(|tet| self.cell_of[*tet as usize] = *cell);
            std::mem::swap(&mut self.cells[*cell as usize].tets, tets);
        }
        change.iter().for_each(|(cell, _)| self.measure(*cell));
        change
    }

    fn measure(&mut self, cell: u32) {
        let (shape, own) = (self.shape(cell), &mut self.cells[cell as usize]);
        (own.centre, own.volume) = shape;
    }

    /// What may help a cell: to join a neighbour, to trade a tetrahedron with one, or to be cut along the plane of
    /// a poor face. What is cut off goes to a neighbour, or to the last cell, which is empty.
    fn regroupings(&self, cell: u32) -> Vec<Regrouping> {
        let tets = |cell: u32| &self.cells[cell as usize].tets;
        let handed = |from: u32, to: u32, is_handed: &dyn Fn(&u32) -> bool| {
            let (gone, rest): (Vec<u32>, Vec<u32>) =
                tets(from).iter().copied().partition(is_handed);
            vec![(from, rest), (to, [&tets(to)[..], &gone].concat())]
        };
        let (mut all, mut takers) = (Vec::new(), vec![self.cells.len() as u32 - 1]);
        for tet in tets(cell) {
            for (_, other) in self.alike(*tet).filter(|(_, other)| !tets(cell).contains(other)) {
                let beyond = self.cell_of[other as usize];
                takers.extend((!takers.contains(&beyond)).then_some(beyond));
                all.push(handed(cell, beyond, &|_| true));
                all.push(handed(cell, beyond, &|own| own == tet));
                all.push(handed(beyond, cell, &|own| *own == other));
            }
        }
        for face in self.faces(cell, 0) {
            let (centre, normal) = span(&self.mesh.corners(&face.1));
            let is_beyond = |tet: &u32| {
                dot(normal, sub(self.mesh.centre(&self.mesh.tets[*tet as usize]), centre)) > 0.0
            };
            if self.rate_face(&self.cells[cell as usize], &face) < 1.0 {
                for taker in &takers {
                    all.push(handed(cell, *taker, &is_beyond));
                    all.push(handed(cell, *taker, &|tet| !is_beyond(tet)));
                }
            }
        }
        all.sort_unstable();
        all.dedup();
        all.retain(|change| change.iter().all(|(_, tets)| self.is_connected(tets)));
        all
    }

    /// The regroupings of a cell with what each gains, the best first.
    fn ranked(&mut self, cell: u32) -> Vec<(f64, Regrouping)> {
        if self.cells.last().is_some_and(|last| !last.tets.is_empty()) {
            self.cells.push(Polyhedron::default());
        }
        let (own, mut all) = (self.fault(cell), Vec::new());
        let mut faults = FxHashMap::from_iter([(cell, own)]);
        for change in if own > 0.0 { self.regroupings(cell) } else { Vec::new() } {
            let cells = [change[0].0, change[1].0];
            let before = cells.map(|cell| *faults.entry(cell).or_insert_with(|| self.fault(cell)));
            let undo = self.regroup(change);
            let gain = before[0] + before[1] - self.fault(cells[0]) - self.fault(cells[1]);
            all.push((gain, self.regroup(undo)));
        }
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all
    }

    fn is_refused(&self, cell: u32) -> bool {
        let own = &self.cells[cell as usize];
        self.faces(cell, 0).iter().any(|face| self.rate_face(own, face) < REFUSED)
    }

    /// Makes the best regrouping for a cell, if any is better than none. A cell that would be refused may first
    /// take a step that makes it worse. Returns the tetrahedra of the cells that have changed.
    fn mend_cell(&mut self, cell: u32, detours: &mut usize) -> Vec<u32> {
        let tets = |undo: Regrouping| Vec::from_iter(undo.into_iter().flat_map(|(_, tets)| tets));
        for (gain, change) in self.ranked(cell).into_iter().take(DETOURS) {
            if gain > GAIN {
                return tets(self.regroup(change));
            } else if *detours == 0 || !self.is_refused(cell) {
                break;
            }
            *detours -= 1;
            let undo = self.regroup(change);
            for changed in [undo[0].0, undo[1].0] {
                let next = self.ranked(changed).into_iter().next();
                if let Some((_, next)) = next.filter(|next| gain + next.0 > GAIN) {
                    return [tets(undo), tets(self.regroup(next))].concat();
                }
            }
            self.regroup(undo);
        }
        Vec::new()
    }

    /// Returns the centres of the cells that stay poor.
    pub fn mend(&mut self, band: &Band) -> Result<Vec<Vector>> {
        let (job, tets) = (self.mesh.job, &self.mesh.tets);
        let is_near = |tet: &u32| band.leaves[tets[*tet as usize].leaf as usize].is_in_band;
        let mut poor = gather(job, self.cells.len(), |cell| {
            let is_near = self.cells[cell as usize].tets.iter().any(is_near);
            (is_near && self.fault(cell) > 0.0).then_some(cell)
        })?;
        // Detours are slow, and a rough scan has many cells that none would help.
        let mut detours = 500 + self.cells.len() / 50;
        let mut seen = BTreeSet::<u32>::new();
        for _ in 0..PASSES {
            let progress = job.progress("mend", poor.len() as u64);
            seen.extend(&poor);
            for cell in std::mem::take(&mut poor) {
                for tet in self.mend_cell(cell, &mut detours) {
                    let around = self.beside[tet as usize].into_iter().chain([tet]);
                    poor.extend(around.filter_map(|tet| self.cell_of.get(tet as usize)));
                }
                progress.add(1)?;
            }
            poor.sort_unstable();
            poor.dedup();
            poor.iter().for_each(|cell| self.measure(*cell));
            poor.retain(|cell| self.fault(*cell) > 0.0);
        }
        seen.extend(poor);
        seen.retain(|cell| self.is_refused(*cell));
        let places = seen.iter().map(|cell| self.cells[*cell as usize].centre).collect();
        self.renumber();
        Ok(places)
    }
}
