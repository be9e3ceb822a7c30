//! A tree that separates objects, as either method gives it.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use octweave_base::Result;
use octweave_geometry::{Bounds, Facet, Point, Scene, meets_box};
use octweave_tree::{Cell, Domain, Octant, bits};

use crate::Contacts;

/// The root as a cell.
pub(crate) const ROOT: Cell = Cell { index: [0; 3], level: 0 };

/// The most pairs that one unresolved leaf reports.
const MOST_PAIRS: usize = 64;

/// Which objects a tree must separate, and its limits.
#[derive(Clone, Copy)]
pub struct TreeOptions<'a> {
    /// The pairs that need no separating.
    pub contacts: &'a Contacts,
    /// The deepest level allowed.
    pub max_level: u8,
    /// The most cells allowed, interior ones included.
    pub max_cells: u64,
}

impl TreeOptions<'_> {
    /// A facet from each of two objects that meet a closed box and must be separated. The scratch space is left
    /// with all objects that meet it.
    pub(crate) fn conflict_in(
        &self,
        scene: &Scene<2>,
        bounds: &Bounds<2>,
        (near, objects): &mut (Vec<(u32, Facet<2>)>, Vec<u32>),
    ) -> Option<[Facet<2>; 2]> {
        objects_in(scene, bounds, near);
        objects.clear();
        objects.extend(near.iter().map(|entry| entry.0));
        let pair = self.contacts.apart(objects).next()?;
        Some(pair.map(|object| near[objects.partition_point(|other| *other < object)].1))
    }
}

/// Leaves that still meet two objects that they should separate.
#[derive(Clone, Debug, Default)]
pub struct Unresolved {
    /// How many there are.
    pub leaves: u64,
    /// For each pair of objects: the number of such leaves, and the first of them in Z-order.
    pub pairs: BTreeMap<[u32; 2], (u64, Octant)>,
}

impl Unresolved {
    pub(crate) fn add(&mut self, leaf: Cell, objects: &[u32], contacts: &Contacts) {
        self.leaves += 1;
        contacts
            .apart(objects)
            .take(MOST_PAIRS)
            .for_each(|pair| self.note(pair, (1, leaf.octant())));
    }

    /// Adds a leaf with its first pair alone.
    pub(crate) fn add_first(&mut self, leaf: Cell, objects: &[u32], contacts: &Contacts) {
        self.leaves += 1;
        contacts.apart(objects).take(1).for_each(|pair| self.note(pair, (1, leaf.octant())));
    }

    fn note(&mut self, pair: [u32; 2], (leaves, first): (u64, Octant)) {
        let entry = self.pairs.entry(pair).or_insert((0, first));
        *entry = (entry.0 + leaves, entry.1.min(first));
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.leaves += other.leaves;
        other.pairs.into_iter().for_each(|(pair, entry)| self.note(pair, entry));
    }
}

/// A split cell, and a mask for each split cell from it down, in depth-first Z-order. A mask has
/// the children that split and belong to this subtree.
pub(crate) type Subtree = (Cell, Vec<u8>);

/// A quadtree or an octree over a scene.
#[derive(Debug)]
pub struct Tree {
    /// Its root.
    pub domain: Domain,
    /// The number of split cells on each level.
    pub(crate) splits: [u64; 32],
    /// Together they have every split cell once.
    pub(crate) subtrees: Vec<Subtree>,
    /// What it fails to separate.
    pub unresolved: Unresolved,
    /// Whether `max_cells` or the limit on work stopped it, and not the level limit.
    pub is_over_budget: bool,
    /// For the sampled method: the number of rounds, and the final number of points.
    pub sampling: Option<[u64; 2]>,
    /// The leaves that a GPU left to the exact predicates.
    pub doubtful_leaves: Option<u64>,
}

impl Tree {
    pub(crate) fn new(domain: Domain) -> Self {
        Self {
            domain,
            splits: [0; 32],
            subtrees: Vec::new(),
            unresolved: Unresolved::default(),
            is_over_budget: false,
            sampling: None,
            doubtful_leaves: None,
        }
    }

    /// The number of cells, interior ones included.
    pub fn cells(&self) -> u64 {
        1 + (self.splits.iter().sum::<u64>() << self.domain.dimension())
    }

    /// The number of leaves.
    pub fn leaves(&self) -> u64 {
        self.cells() - self.splits.iter().sum::<u64>()
    }

    /// The deepest leaves' level.
    pub fn depth(&self) -> u8 {
        self.splits.iter().take_while(|count| **count > 0).count() as u8
    }

    /// Visits every split cell.
    pub fn for_each_split(&self, mut visit: impl FnMut(Cell) -> Result<()>) -> Result<()> {
        for (top, masks) in &self.subtrees {
            let mut waiting = vec![*top];
            for mask in masks {
                let cell = waiting.pop().expect("each mask has its cell");
                visit(cell)?;
                let first = waiting.len();
                waiting.extend(bits::each(*mask).map(|child| cell.child(child)));
                waiting[first..].reverse();
            }
        }
        Ok(())
    }
}

/// Replaces `found` with the objects whose outlines meet a closed box, in ascending order, each
/// with one facet that does.
pub fn objects_in<const D: usize>(
    scene: &Scene<D>,
    bounds: &Bounds<D>,
    found: &mut Vec<(u32, [Point<D>; D])>,
) {
    found.clear();
    scene.each_object_near(bounds, 0.0, &mut |object| {
        let mut meets = |place: usize| match scene.parts()[place].facet {
            facet if meets_box(&facet, bounds) => ControlFlow::Break(facet),
            _ => ControlFlow::Continue(()),
        };
        found.extend(
            scene
                .each_near(scene.object(object), bounds, &mut meets)
                .break_value()
                .map(|facet| (object, facet)),
        );
    });
    found.sort_unstable_by_key(|entry| entry.0);
}
