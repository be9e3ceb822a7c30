//! The facets that meet a cell, and their distribution to its children: as lists, or as bit sets
//! once there are at most 64.

use fearless_simd::{Level, Simd, dispatch};
use octweave_geometry::{Bounds, Facet, Scene};
use octweave_tree::bits;

use crate::children::ParentCell;

/// A facet that meets a cell, or a node of the scene's bounding volume hierarchy that lies inside
/// it. Lists of these are sorted by object.
#[derive(Clone, Copy)]
pub(crate) struct CellItem {
    pub object: u32,
    /// A facet's index in the scene, or a node's number plus [`NODE`].
    pub id: u32,
}

/// The bit that marks an item as a node.
pub(crate) const NODE: u32 = 1 << 31;

/// A list for each child of a cell.
pub(crate) type ChildLists = [Vec<CellItem>; 8];

/// Whether a list has more than one object.
pub(crate) fn is_mixed(items: &[CellItem]) -> bool {
    matches!(items, [first, .., last] if first.object != last.object)
}

/// Replaces each child's list with those of the parent's items that meet it. A node that spans
/// several children is opened.
pub(crate) fn distribute<const D: usize>(
    scene: &Scene<D>,
    parent: &ParentCell<D>,
    items: &[CellItem],
    lists: &mut ChildLists,
) {
    lists[..1 << D].iter_mut().for_each(Vec::clear);
    for item in items {
        match item.id & NODE {
            0 => distribute_facet(scene, parent, *item, lists),
            _ => distribute_node(scene, parent, *item, lists),
        }
    }
}

#[inline(always)]
fn distribute_facet<const D: usize>(
    scene: &Scene<D>,
    parent: &ParentCell<D>,
    item: CellItem,
    lists: &mut ChildLists,
) {
    let facet = &scene.parts()[item.id as usize].facet;
    match parent.reached_by(&Bounds::of(facet)) {
        reached if reached.is_power_of_two() => lists[reached.trailing_zeros() as usize].push(item),
        _ => bits::each(parent.met_by(facet)).for_each(|child| lists[child % 8].push(item)),
    }
}

fn distribute_node<const D: usize>(
    scene: &Scene<D>,
    parent: &ParentCell<D>,
    item: CellItem,
    lists: &mut ChildLists,
) {
    let node = scene.node(item.id & !NODE);
    match (parent.reached_by(&node.bounds), node.children()) {
        (reached, _) if reached.is_power_of_two() => {
            lists[reached.trailing_zeros() as usize].push(item)
        }
        (_, Some(children)) => children.iter().for_each(|child| {
            distribute_node(scene, parent, CellItem { id: NODE | child, ..item }, lists)
        }),
        _ => node.facets().for_each(|place| {
            distribute_facet(scene, parent, CellItem { id: place as u32, ..item }, lists)
        }),
    }
}

/// At most 64 facets, so that a subset is one word. Most cells meet no more, and distributing a
/// subset writes no memory and takes no branch that depends on the facets.
pub(crate) struct FacetSet<const D: usize> {
    facets: [Facet<D>; 64],
    /// In the plane, the four coordinates of each eight.
    lanes: [[[f64; 8]; 4]; 8],
    level: Level,
    objects: [u32; 64],
    /// For each facet, the set of facets of earlier objects. A subset has several objects if it
    /// intersects this set of its last facet.
    earlier: [u64; 64],
    count: usize,
}

impl<const D: usize> FacetSet<D> {
    pub fn new() -> Self {
        Self {
            facets: [[[0.0; D]; D]; 64],
            lanes: [[[0.0; 8]; 4]; 8],
            level: Level::new(),
            objects: [0; 64],
            earlier: [0; 64],
            count: 0,
        }
    }

    /// Loads a list's facets and returns the set of all, unless there are more than 64. The list
    /// must not be empty.
    pub fn take(&mut self, scene: &Scene<D>, items: &[CellItem]) -> Option<u64> {
        let places = |item: &CellItem| match item.id & NODE {
            0 => item.id as usize..item.id as usize + 1,
            _ => scene.places(scene.node(item.id & !NODE)),
        };
        let room = 64usize.checked_sub(items.len())?;
        items.iter().try_fold(room, |room, item| room.checked_sub(places(item).len() - 1))?;
        self.count = 0;
        for own in items.chunk_by(|a, b| a.object == b.object) {
            let earlier = (1 << self.count) - 1;
            for part in own.iter().flat_map(|item| &scene.parts()[places(item)]) {
                let at = self.count % 64;
                (self.facets[at], self.objects[at], self.earlier[at]) =
                    (part.facet, part.object, earlier);
                for n in (0..4).filter(|_| D == 2) {
                    self.lanes[at / 8][n][at % 8] = part.facet[n / 2][n % 2];
                }
                self.count += 1;
            }
        }
        Some(u64::MAX >> (64 - self.count))
    }

    /// Adds segments to the children that they certainly meet, and returns those that are left in doubt.
    #[inline(always)]
    fn distribute_lanes<S: Simd>(
        &self,
        simd: S,
        parent: &ParentCell<D>,
        set: u64,
        sets: &mut [u64; 8],
    ) -> u64 {
        let (mut rest, mut doubtful, mut found) = (set, 0, [0; 4]);
        while rest != 0 {
            let shift = rest.trailing_zeros() / 8 * 8;
            let (sure, doubts) = parent.met_by_eight(simd, &self.lanes[shift as usize / 8 % 8]);
            (0..4).for_each(|child| found[child] |= sure[child] << shift);
            (rest, doubtful) = (rest & !(0xff << shift), doubtful | doubts << shift);
        }
        (0..4).for_each(|child| sets[child] = found[child] & set);
        doubtful & set
    }

    /// Each child's subset of `set`, and the mask of children that meet more than one object.
    #[inline(always)]
    pub fn distribute(&self, parent: &ParentCell<D>, set: u64) -> ([u64; 8], u8) {
        let (mut sets, mut mixed) = ([0u64; 8], 0);
        let left = if D == 2 {
            dispatch!(self.level, simd => self.distribute_lanes(simd, parent, set, &mut sets))
        } else {
            set
        };
        for facet in bits::each(left) {
            let met = u64::from(parent.met_by(&self.facets[facet % 64]));
            (0..1 << D).for_each(|child| sets[child] |= (met >> child & 1) << facet);
        }
        for child in 0..1 << D {
            let last = (sets[child] | 1).ilog2() as usize;
            mixed |= u8::from(sets[child] & self.earlier[last] != 0) << child;
        }
        (sets, mixed)
    }

    /// The object of each facet in a set.
    pub fn objects(&self, set: u64) -> impl Iterator<Item = u32> {
        bits::each(set).map(|facet| self.objects[facet])
    }
}
