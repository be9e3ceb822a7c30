//! Numbers a fitted mesh's nodes, measures it, and passes it on in batches.

use octweave_base::vector::{Vector, add, scale};
use octweave_base::{Result, Sections, parallel};
use octweave_mesh::SURFACE;

use super::band::Band;
use super::curve::{Bulges, added_volume};
use super::mesh::{Mesh, NONE, Tet, edge, gather};
use super::polygons::{Polygon, span};
use super::polyhedra::Polyhedra;
use super::walls::Wall;
use crate::batch::{Batch, Beyond, Cells, EDGES, Face, Order, Sink, Task};
use crate::frame::Frame;
use crate::quality::{Cosines, Measures, mean, volume};
use crate::surfaces::On;

/// The cells in a batch.
const BATCH: usize = 1 << 13;

pub(super) struct Output<'a> {
    pub task: Task<'a>,
    pub frame: &'a Frame,
    pub band: &'a Band,
    pub mesh: &'a Mesh<'a>,
    pub donors: Vec<u32>,
    pub walls: &'a [Wall],
    pub bulges: Bulges,
    pub polyhedra: Option<Polyhedra<'a>>,
}

/// The ids so far.
struct Ids {
    counts: [u64; 2],
    vertices: Vec<u32>,
    /// At each vertex, the greater ends of its edges with their middles' ids.
    middles: Vec<Vec<[u32; 2]>>,
}

impl Output<'_> {
    fn bulge(&self, a: u32, b: u32) -> Vector {
        self.bulges.get(&edge(a, b)).copied().unwrap_or_default()
    }

    fn middle(&self, a: u32, b: u32) -> Vector {
        add(mean(&self.mesh.points([a, b])), self.bulge(a, b))
    }

    fn vertex_id(&self, vertex: u32, ids: &mut Ids, batch: &mut Batch) -> u64 {
        let id = &mut ids.vertices[vertex as usize];
        if *id == NONE {
            (*id, ids.counts[0]) = (ids.counts[0] as u32, ids.counts[0] + 1);
            batch.points.push(self.mesh.vertex(vertex).at);
        }
        u64::from(*id)
    }

    /// The element whose fields a tetrahedron takes.
    fn element(&self, tet: u32) -> usize {
        self.band.leaves[self.donors[tet as usize] as usize].element as usize
    }

    fn add_cell(&self, tet: u32, batch: &mut Batch) {
        let element = self.element(tet);
        batch.sets.push(self.band.sets[element]);
        for (column, words) in batch.columns.iter_mut().zip(&self.band.columns) {
            let count = words.len() / self.band.sets.len();
            column.extend_from_slice(&words[element * count..][..count]);
        }
    }

    fn add_tet(&self, number: u32, order: Order, ids: &mut Ids, batch: &mut Batch) {
        let (mut corners, mut nodes) = (self.mesh.tets[number as usize].corners, [0; 10]);
        corners.swap(1, self.turned(1));
        (0..4).for_each(|n| nodes[n] = self.vertex_id(corners[n], ids, batch));
        for n in order.edges(3) {
            let ([a, b], kind) = (
                edge(corners[EDGES[*n][0]], corners[EDGES[*n][1]]),
                usize::from(order == Order::MiddlesApart),
            );
            let known = &mut ids.middles[a as usize];
            nodes[4 + n] =
                known.iter().find(|own| own[0] == b).map_or(ids.counts[kind], |own| own[1].into());
            if nodes[4 + n] == ids.counts[kind] {
                known.push([b, ids.counts[kind] as u32]);
                ids.counts[kind] += 1;
                [&mut batch.points, &mut batch.middles][kind].push(self.middle(a, b));
            }
        }
        batch.nodes.extend(&nodes[..order.width(3)]);
        self.add_cell(number, batch);
    }

    /// The place of a corner once a mirrored domain's tetrahedra are turned inside out.
    fn turned(&self, corner: usize) -> usize {
        if self.frame.domain.is_mirrored() { [0, 2, 1, 3][corner] } else { corner }
    }

    /// Passes on so many cells, each of which `add` puts into a batch.
    fn send(
        &self,
        count: usize,
        sink: Sink,
        add: &mut dyn FnMut(usize, &mut Ids, &mut Batch),
    ) -> Result<[u64; 2]> {
        let (job, vertices) = (self.task.job, self.mesh.vertices.len());
        let middles = if self.task.cells == Cells::Simplices(Order::Linear) { 0 } else { vertices };
        let mut ids = Ids {
            counts: [0; 2],
            vertices: vec![NONE; vertices],
            middles: vec![Vec::new(); middles],
        };
        let (starts, progress) =
            (Vec::from_iter((0..count).step_by(BATCH)), job.progress("write", count as u64));
        for starts in starts.chunks(4 * job.threads.min(8)) {
            let mut batches = Vec::from_iter(starts.iter().map(|start| {
                let (first_node, columns) =
                    (ids.counts[0], vec![Vec::new(); self.band.columns.len()]);
                let mut batch =
                    Batch { first_node, first_cell: *start as u64, columns, ..Batch::default() };
                (*start..count.min(start + BATCH)).for_each(|cell| add(cell, &mut ids, &mut batch));
                (batch, Sections::default())
            }));
            let frame = self.frame;
            parallel::for_each_of(
                job.threads,
                batches.iter_mut(),
                || (),
                |(), (batch, sections)| {
                    batch
                        .points
                        .iter_mut()
                        .chain(&mut batch.middles)
                        .for_each(|at| *at = frame.to_world(*at));
                    (sink.encode)(batch, sections)
                },
            )?;
            for (batch, sections) in &mut batches {
                (sink.append)(batch, sections)?;
                progress.add(batch.sets.len() as u64)?;
            }
        }
        Ok(ids.counts)
    }

    fn send_tets(&self, tets: &[u32], order: Order, sink: Sink) -> Result<[u64; 2]> {
        let mut walls = self.walls.iter().peekable();
        self.send(tets.len(), sink, &mut |cell, ids, batch| {
            while let Some(wall) = walls.next_if(|wall| wall.tet == tets[cell]) {
                let (cell, side) = (batch.sets.len() as u32, self.turned(wall.opposite) as u32);
                batch.faces.extend(wall.beyond.map(|beyond| Face { cell, side, beyond }));
            }
            self.add_tet(tets[cell], order, ids, batch);
        })
    }

    fn send_polyhedra(&self, tets: &[u32], faces: &[Vec<Polygon>], sink: Sink) -> Result<[u64; 2]> {
        self.send(tets.len(), sink, &mut |cell, ids, batch| {
            for (beyond, ring) in &faces[cell] {
                batch.faces.push(Face {
                    cell: batch.sets.len() as u32,
                    side: ring.len() as u32,
                    beyond: *beyond,
                });
                for n in 0..ring.len() {
                    let vertex =
                        ring[if self.frame.domain.is_mirrored() { ring.len() - 1 - n } else { n }];
                    let id = self.vertex_id(vertex, ids, batch);
                    batch.nodes.push(id);
                }
            }
            self.add_cell(tets[cell], batch);
        })
    }

    /// The greatest distance from the surface of a wall's centre, its corners, or the middles of its edges.
    fn distance(&self, wall: &Wall) -> f64 {
        let face @ [a, b, c] = self.mesh.tets[wall.tet as usize].face(wall.opposite);
        let (corners, edges) = (self.mesh.points(face), [[a, b], [b, c], [c, a]]);
        let bulge = edges
            .map(|[a, b]| scale(self.bulge(a, b), 4.0 / 9.0))
            .into_iter()
            .fold(mean(&corners), add);
        let middles = edges.into_iter().filter(|[a, b]| a < b).map(|[a, b]| self.middle(a, b));
        let strays =
            face.iter().map(|own| self.mesh.vertex(*own)).filter(|own| own.on == On::Nothing);
        let points = middles.chain([bulge]).chain(strays.map(|own| own.at));
        points.map(|at| self.mesh.distance(at, a, self.frame)).fold(0.0, f64::max)
    }

    /// Six times a tetrahedron's volume in the lattice, and its angles in the world.
    fn measure(&self, tet: &Tet) -> (f64, Cosines) {
        let corners = self.mesh.points(tet.corners);
        let bulges = || EDGES.map(|[a, b]| self.bulge(tet.corners[a], tet.corners[b]));
        let is_curved = !self.bulges.is_empty() && self.band.leaves[tet.leaf as usize].is_in_band;
        let added = if is_curved { added_volume(corners, bulges()) } else { 0.0 };
        (volume(corners) + added, Cosines::of(&corners.map(|at| self.frame.stretched(at))))
    }

    fn write_tets(&self, order: Order, sink: Sink) -> Result<Measures> {
        let (mesh, job) = (self.mesh, self.task.job);
        let tets = Vec::from_iter(
            (0..mesh.tets.len() as u32).filter(|tet| mesh.tets[*tet as usize].is_kept),
        );
        let measured =
            gather(job, tets.len(), |n| Some(self.measure(&mesh.tets[tets[n as usize] as usize])))?;
        let cosines = measured.iter().map(|own| own.1).fold(Cosines::default(), Cosines::with);
        let counts = self.send_tets(&tets, order, sink)?;
        let measures = self.measures(&tets, measured.into_iter().map(|own| own.0), counts, 0.0)?;
        Ok(Measures { angles: Some(cosines.degrees()), ..measures })
    }

    fn write_polyhedra(&self, polyhedra: &Polyhedra, sink: Sink) -> Result<Measures> {
        let (mesh, job, count) = (self.mesh, self.task.job, polyhedra.cells.len());
        let tets = gather(job, count, |cell| Some(polyhedra.largest(cell as usize)))?;
        let faces = gather(job, count, |cell| Some(polyhedra.faces(cell, cell)))?;
        let distances = gather(job, count, |cell| {
            let is_fitted = |(beyond, ring): &&Polygon| {
                matches!(beyond, Beyond::Boundary(SURFACE, _))
                    && ring.iter().all(|own| mesh.vertex(*own).on != On::Nothing)
            };
            let distance = |(_, ring): &Polygon| {
                mesh.distance(span(&mesh.corners(ring)).0, ring[0], self.frame)
            };
            faces[cell as usize].iter().filter(is_fitted).map(distance).reduce(f64::max)
        })?;
        let volumes = polyhedra.cells.iter().map(|cell| 6.0 * cell.volume);
        let counts = self.send_polyhedra(&tets, &faces, sink)?;
        self.measures(&tets, volumes, counts, distances.into_iter().fold(0.0, f64::max))
    }

    /// From a tetrahedron of each cell, six times each cell's volume, and a distance that is known already.
    fn measures(
        &self,
        tets: &[u32],
        volumes: impl Iterator<Item = f64>,
        [nodes, middles]: [u64; 2],
        distance: f64,
    ) -> Result<Measures> {
        let mut set_volumes = vec![0.0; self.task.sets.list.len()];
        for (tet, volume) in tets.iter().zip(volumes) {
            set_volumes[self.band.sets[self.element(*tet)] as usize] +=
                volume / 6.0 * self.frame.unit_volume();
        }
        let distances = gather(self.task.job, self.walls.len(), |n| {
            Some(&self.walls[n as usize])
                .filter(|wall| wall.is_fitted)
                .map(|wall| self.distance(wall))
        })?;
        Ok(Measures {
            cells: tets.len() as u64,
            volume: set_volumes.iter().sum(),
            set_volumes,
            distance: Some(distances.into_iter().fold(distance, f64::max)),
            nodes,
            middles,
            ..Measures::default()
        })
    }

    pub fn write(&self, sink: Sink) -> Result<Measures> {
        match (&self.polyhedra, self.task.cells) {
            (Some(polyhedra), _) => self.write_polyhedra(polyhedra, sink),
            (None, Cells::Simplices(order)) => self.write_tets(order, sink),
            (None, Cells::Polyhedra) => unreachable!("polyhedra have been grouped"),
        }
    }
}
