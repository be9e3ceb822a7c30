//! Builds chunks from the database: their moduli, masses, dashpots, loads and receivers.

use std::ops::Range;

use octweave_base::Result;
use octweave_tree::{Code, bits};

use super::attenuation::{Band, Relaxation};
use super::chunk::{Chunk, Load};
use super::placing::Placed;
use super::receivers::{Receivers, Taps};
use super::scenario::Sides;
use crate::body::Body;
use crate::operator::batches::{Batches, Slots};
use crate::operator::cuts::roundest;
use crate::operator::element::{Memory, Moduli, Shape};
use crate::operator::families::{Families, corner_point};
use crate::operator::kernel::Elements;
use crate::operator::lanes::Node;
use crate::operator::links::{KEPT_BYTES, SEARCH_BYTES};
use crate::operator::nodes::Numbering;
use crate::operator::patches::Grouping;
use crate::operator::tiles::{Tile, tiles};

/// The most memory that a thread takes while it builds a chunk.
pub(super) const BUILD_BYTES: u64 = 12 << 20;

/// A chunk before it is linked to the others.
pub(super) struct Built {
    pub chunk: Chunk,
    /// The positions of its shared nodes.
    pub shared: Vec<[u32; 3]>,
    pub elements: usize,
    /// There are none unless a GPU computes.
    pub tiles: Vec<Tile>,
}

impl Built {
    /// The most memory that it takes, while it is linked or afterwards, without its traces.
    pub fn bytes(&self) -> u64 {
        // The momenta are allocated only after the search for links.
        let searching =
            (SEARCH_BYTES * self.shared.len()).saturating_sub(size_of_val(&self.chunk.nodes[..]));
        (self.chunk.bytes() + searching.max(KEPT_BYTES * self.shared.len())) as u64
    }
}

pub(super) struct Builder<'a> {
    pub body: &'a Body<'a>,
    pub band: Option<Band>,
    pub sides: Sides,
    pub placed: &'a Placed,
    pub makes_tiles: bool,
}

impl Builder<'_> {
    /// The chunks of a range of codes. There is one, unless its elements hardly share nodes.
    pub fn build(&self, range: Range<Code>) -> Result<Vec<Built>> {
        let families = Families::read(self.body, range.clone())?;
        let grouping = Grouping::new(&families);
        let Some(numbering) = Numbering::new(self.body, &families, &grouping) else {
            let middle = roundest(range.start, range.end - 1);
            drop((families, grouping));
            return Ok(self
                .build(range.start..middle)?
                .into_iter()
                .chain(self.build(middle..range.end)?)
                .collect());
        };
        let taps = |spots: &super::placing::Spots| {
            Taps::new(spots.within(self.body, &range), &families, &numbering)
        };
        let (batches, slots) = Batches::new(&families, &grouping, &numbering);
        let tiles = match self.makes_tiles {
            true => tiles(self.body, &families, &numbering, &slots),
            false => Vec::new(),
        };
        let chunk = Chunk {
            elements: self.elements(&families, batches, &slots),
            nodes: self.masses(&families, &numbering),
            momenta: Vec::new(),
            first_shared: numbering.first_shared,
            dashpots: Vec::new(),
            next_dashpot: 0,
            loads: self.loads(&families, &numbering),
            receivers: Receivers::new(taps(&self.placed.stations), taps(&self.placed.map)),
            has_blown_up: false,
        };
        Ok(vec![Built {
            chunk,
            shared: numbering.shared,
            elements: families.materials.len(),
            tiles,
        }])
    }

    fn elements(&self, families: &Families, batches: Batches, slots: &Slots) -> Elements {
        let shape = Shape::new(self.body.frame.aspect);
        let mut relaxation = Relaxation::new(self.band);
        let unrelaxed: Vec<_> =
            families.materials.iter().map(|material| relaxation.of(material)).collect();
        let factors: Vec<_> =
            (0..32).map(|level| shape.factor(self.body.longest_edge(level))).collect();
        let mut moduli = vec![Moduli::default(); slots.len()];
        let mut memory = vec![Memory::default(); self.band.map_or(0, |_| slots.len())];
        for (slot, lanes) in slots.iter().enumerate() {
            for (lane, (family, child)) in
                lanes.iter().enumerate().filter_map(|(lane, found)| Some((lane, (*found)?)))
            {
                let family = &families.all[family];
                let (element, factor) = (
                    &unrelaxed[family.rows[child] as usize],
                    factors[(family.parent.level + 1) as usize],
                );
                for n in 0..2 {
                    moduli[slot][n].0[lane] = (factor * element.lame[n]) as f32;
                    if let Some(memory) = memory.get_mut(slot) {
                        memory.defect[n].0[lane] =
                            (factor * element.defects[child.count_ones() as usize % 2][n]) as f32;
                    }
                }
            }
        }
        Elements { batches, moduli, memory }
    }

    /// For each node, Lysmer and Kuhlemeyer's (1969) dashpots along each axis, and the lumped mass.
    fn masses(&self, families: &Families, numbering: &Numbering) -> Vec<Node> {
        let mut nodes = vec![[0.0; 4]; numbering.count];
        let sizes: Vec<_> = (0..32).map(|level| self.body.domain().cell_size(level)).collect();
        for (number, family) in families.all.iter().enumerate() {
            let level = family.parent.level + 1;
            let (edges, last, mut points) =
                (sizes[level as usize], self.body.store.space().last(level), [[0.0; 4]; 27]);
            for child in bits::each(family.elements) {
                let (material, index) = (
                    &families.materials[family.rows[child] as usize],
                    family.parent.child(child).index,
                );
                let mass = material.rho * edges.iter().product::<f64>();
                (0..8).for_each(|corner| points[corner_point(child, corner)][3] += mass / 8.0);
                for side in (0..6).filter(|_| self.sides == Sides::Absorbing) {
                    let (axis, upper) = (side / 2, side % 2);
                    if index[axis] != [0, last[axis]][upper] || (axis, upper == 1) == self.body.top
                    {
                        continue;
                    }
                    for corner in (0..8).filter(|corner| corner >> axis & 1 == upper) {
                        for c in 0..3 {
                            let speed = if c == axis { material.vp } else { material.vs };
                            points[corner_point(child, corner)][c] +=
                                speed * mass / edges[axis] / 4.0;
                        }
                    }
                }
            }
            for (point, values) in points.iter().enumerate().filter(|(_, values)| values[3] > 0.0) {
                numbering.spread(families, (number, point), 1.0, &mut |node, weight| {
                    (0..4).for_each(|n| nodes[usize::from(node)][n] += weight * values[n]);
                });
            }
        }
        nodes.iter().map(|node: &[f64; 4]| node.map(|x| x as f32)).collect()
    }

    fn loads(&self, families: &Families, numbering: &Numbering) -> Vec<Load> {
        let mut spots = self.placed.forces.within(self.body, &families.range).to_vec();
        spots.sort_by_key(|spot| spot.owner);
        let load = |spots: &[super::spots::Spot]| {
            let mut forces = Vec::with_capacity(spots.len());
            for spot in spots {
                numbering.interpolate(
                    families,
                    spot.element(),
                    spot.within(),
                    &mut |node, weight| {
                        forces.push((
                            node,
                            spot.force.map(|force| (force * weight * self.placed.gain) as f32),
                        ));
                    },
                );
            }
            forces.shrink_to_fit();
            Load { source: spots[0].owner as usize, forces }
        };
        spots.chunk_by(|a, b| a.owner == b.owner).map(load).collect()
    }
}
