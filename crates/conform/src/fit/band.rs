//! Chooses the leaves to cut: all elements, and the void leaves that the surface may reach into.

use std::collections::BTreeSet;
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::vector::Vector;
use octweave_base::{Error, Result};
use octweave_geometry::Bounds;
use octweave_mesh::scan;
use octweave_store::FieldType;
use octweave_tree::{Cell, bits};

use super::mesh::NONE;
use crate::batch::Task;
use crate::frame::Frame;
use crate::neighbours::{Neighbours, OUTSIDE, VOID};
use crate::patterns::Pattern;
use crate::surfaces::Surface;

/// How far around a leaf the surface makes it part of the band, in its edges.
const MARGIN: f64 = 0.49;

/// How far a body may reach past a side of the domain, and not be cut off there.
const OVERHANG: f64 = 0.5;

/// The share of the band's leaves that must be on their own side of the surface.
const AGREEMENT: f64 = 0.7;

/// The share of the elements beside a void that must be in the band. A recipe may have other voids too.
const NEAR: f64 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Leaf {
    /// Its index, which is outside the domain if it is the mirror image of a leaf on a side.
    pub index: [i64; 3],
    pub level: i32,
    pub pattern: Pattern,
    /// Its id, or [`NONE`] if it is void.
    pub element: u32,
    pub is_in_band: bool,
    /// That of an element's region.
    pub label: u32,
}

impl Leaf {
    /// About how many tetrahedra it gives.
    pub fn tets(&self) -> u64 {
        match (self.is_in_band, u64::from(self.pattern.middles())) {
            (false, 0) => 6,
            (is_in_band, middles) => 12 + 2 * middles + 4 * u64::from(is_in_band),
        }
    }

    pub fn at(&self, frame: &Frame, within: Vector) -> Vector {
        [0, 1, 2].map(|axis| (self.index[axis] as f64 + within[axis]) * frame.size(self.level))
    }
}

/// A leaf with the margin around it.
pub(super) fn surroundings(frame: &Frame, index: [i64; 3], level: i32) -> Bounds<3> {
    let corner = |within: f64| index.map(|n| (n as f64 + within) * frame.size(level));
    Bounds { min: corner(-MARGIN), max: corner(1.0 + MARGIN) }
}

/// The leaves, and all that is needed of the stored mesh.
#[derive(Default)]
pub(super) struct Band {
    pub leaves: Vec<Leaf>,
    /// The labels of the regions that have elements.
    pub kept: BTreeSet<u32>,
    /// Each element's set, and its fields' words.
    pub sets: Vec<u32>,
    pub columns: Vec<Vec<u32>>,
    /// For each side, the plane of its face set, and whether the mesh is cut off there.
    pub sides: [(f64, bool); 6],
}

impl Band {
    /// `body` holds the region of label 1. With `by_label`, the field `label` says which region an element is in.
    pub fn read(
        Task { store, job, sets, .. }: Task,
        frame: &Frame,
        surface: &dyn Surface,
        (body, by_label): (Bounds<3>, bool),
    ) -> Result<Self> {
        let fields = &store.header().fields;
        let labels = fields.iter().position(|field| {
            by_label && field.name() == "label" && !matches!(field.kind(), FieldType::Bytes(_))
        });
        let band = Mutex::new(Self { columns: vec![Vec::new(); fields.len()], ..Self::default() });
        // For the band's void leaves and its elements, how many are outside region 1 and inside it. And of the
        // elements beside a void, how many are outside the band and in it.
        let votes = scan(store, job, "band", 1 << 20, |votes: &mut [[u64; 2]; 3], block, turn| {
            let (mut neighbours, mut leaves, mut row) = (Neighbours::new(store), Vec::new(), 0);
            let all =
                block.runs.iter().flat_map(|run| bits::each(run.leaves).map(move |n| (run, n)));
            for (run, child) in all {
                let (cell, is_element): (Cell, _) =
                    (run.parent.child(child), run.elements >> child & 1 == 1);
                if cell.level < 0 || !store.space().holds(cell) {
                    continue;
                }
                let (index, level) = (cell.index.map(i64::from), cell.level);
                let is_in_band = surface.meets(&surroundings(frame, index, level));
                if !is_element && !is_in_band {
                    continue;
                }
                let mut leaf = Leaf {
                    index,
                    level,
                    pattern: neighbours.visit(cell)?,
                    element: NONE,
                    is_in_band,
                    label: 0,
                };
                let found = is_in_band.then(|| surface.label(leaf.at(frame, [0.5; 3])));
                if is_element {
                    leaf.element = (block.block.before.elements + row as u64) as u32;
                    leaf.label = labels.map_or(1, |n| {
                        fields[n].kind().number(&block.columns[n][row * fields[n].kind().words()..])
                            as i64 as u32
                    });
                    row += 1;
                    votes[2][usize::from(is_in_band)] +=
                        u64::from((0..6).any(|side| neighbours.beside(side) == VOID));
                } else if surface.features().is_none()
                    && (0..27).all(|n| matches!(neighbours.at(n), VOID | OUTSIDE))
                {
                    // This is part of a piece that the mesh leaves out.
                    continue;
                }
                if let Some(found) =
                    found.filter(|_| (0..3).all(|axis| !frame.is_past_end(cell, axis)))
                {
                    let is_inside = if labels.is_some() {
                        !is_element || found == leaf.label
                    } else {
                        found != 0
                    };
                    votes[usize::from(is_element)][usize::from(is_inside)] += 1;
                }
                leaves.push(leaf);
            }
            turn.take(|| {
                let mut band = band.lock().unpoisoned();
                band.leaves.append(&mut leaves);
                band.sets.extend((0..row).map(|row| sets.of(block, row) as u32));
                band.columns.iter_mut().zip(&block.columns).for_each(|(all, own)| all.extend(own));
                Ok(())
            })
        })?;
        let count =
            |kind: usize, side: usize| votes.iter().map(|own| own[kind][side]).sum::<u64>() as f64;
        let ([inside, outside], mut band) = (
            [1, 0].map(|side| count(1, side) + count(0, 1 - side)),
            band.into_inner().unpoisoned(),
        );
        let (agreed, all) = match labels {
            Some(_) => (count(1, 1), count(1, 0) + count(1, 1)),
            None => (inside.max(outside), inside + outside),
        };
        let is_outside = labels.is_none() && outside > inside;
        // A surface that is far too small may agree with all the few leaves that it meets.
        let is_stray = !by_label
            && (count(2, 1) < NEAR * (count(2, 0) + count(2, 1))
                || is_outside && count(0, 1) == 0.0);
        if all == 0.0 || agreed < AGREEMENT * all || is_stray {
            let cause = if all == 0.0 {
                "the surface misses the mesh"
            } else {
                "the mesh does not follow this surface"
            };
            return Err(Error::input(cause).with_hint(
                "fit a mesh to what it was made from, in the same units and at the same threshold",
            ));
        }
        for leaf in band.leaves.iter_mut().filter(|leaf| leaf.element != NONE) {
            leaf.label = if is_outside { 0 } else { leaf.label };
            band.kept.insert(leaf.label);
        }
        band.open_sides(frame, (!is_outside).then_some(body));
        Ok(band)
    }

    /// The one label of all that is dropped.
    pub fn void(&self) -> u32 {
        (0..).find(|label| !self.kept.contains(label)).unwrap_or(0)
    }

    /// Where a body ends at a side of the domain, the band goes on past that side, as its own mirror image.
    fn open_sides(&mut self, frame: &Frame, body: Option<Bounds<3>>) {
        for side in 0..6 {
            let (axis, is_upper) = (side / 2, side % 2 == 1);
            let (plane, outward) = if is_upper { (frame.ends[axis], 1.0) } else { (0.0, -1.0) };
            let end = body.map(|body| if is_upper { body.max[axis] } else { body.min[axis] });
            let Some(end) = end.filter(|end| (end - plane) * outward <= OVERHANG) else {
                self.sides[side] = (plane, true);
                self.leaves.retain(|leaf| {
                    (leaf.at(frame, [0.5; 3])[axis] - plane) * outward < 0.0 || leaf.element != NONE
                });
                continue;
            };
            // A body that stops well short of the side has no faces in its set.
            self.sides[side] =
                (if (plane - end) * outward <= OVERHANG { end } else { f64::NAN }, false);
            let last = |leaf: &Leaf| (i64::from(frame.domain.roots()[axis]) << leaf.level) - 1;
            let is_on_side =
                |leaf: &&Leaf| leaf.index[axis] == if is_upper { last(leaf) } else { 0 };
            let on_side = self.leaves.iter().filter(|leaf| leaf.is_in_band).filter(is_on_side);
            let images = Vec::from_iter(on_side.map(|leaf| {
                let mut image =
                    Leaf { pattern: leaf.pattern.mirrored(axis), element: NONE, ..*leaf };
                image.index[axis] += outward as i64;
                image
            }));
            self.leaves.extend(images);
        }
    }
}
