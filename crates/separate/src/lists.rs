//! What meets a cell, and how that is dealt to its children: as lists, or as sets once it is little.

use octweave_geometry::{Bounds, Facet, Scene};
use octweave_tree::bits;

use crate::children::Parent;

/// A facet that meets a cell, or a node that is inside it. Lists are in the order of the objects.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub object: u32,
    /// A facet's place, or a node's number plus [`NODE`].
    pub what: u32,
}

pub(crate) const NODE: u32 = 1 << 31;

/// One for each child.
pub(crate) type Lists = [Vec<Item>; 8];

/// Whether a list has more than one object.
pub(crate) fn is_mixed(items: &[Item]) -> bool {
    matches!(items, [first, .., last] if first.object != last.object)
}

/// Replaces the children's lists.
pub(crate) fn deal<const D: usize>(
    scene: &Scene<D>,
    parent: &Parent<D>,
    items: &[Item],
    lists: &mut Lists,
) {
    lists[..1 << D].iter_mut().for_each(Vec::clear);
    for item in items {
        match item.what & NODE {
            0 => deal_facet(scene, parent, *item, lists),
            _ => deal_node(scene, parent, *item, lists),
        }
    }
}

#[inline(always)]
fn deal_facet<const D: usize>(scene: &Scene<D>, parent: &Parent<D>, item: Item, lists: &mut Lists) {
    let facet = &scene.parts()[item.what as usize].facet;
    match parent.reached_by(&Bounds::of(facet)) {
        reached if reached.is_power_of_two() => lists[reached.trailing_zeros() as usize].push(item),
        _ => bits::each(parent.met_by(facet)).for_each(|child| lists[child % 8].push(item)),
    }
}

fn deal_node<const D: usize>(scene: &Scene<D>, parent: &Parent<D>, item: Item, lists: &mut Lists) {
    let node = scene.node(item.what & !NODE);
    match (parent.reached_by(&node.bounds), node.children()) {
        (reached, _) if reached.is_power_of_two() => {
            lists[reached.trailing_zeros() as usize].push(item)
        }
        (_, Some(children)) => children
            .iter()
            .for_each(|child| deal_node(scene, parent, Item { what: NODE | child, ..item }, lists)),
        _ => node.facets().for_each(|place| {
            deal_facet(scene, parent, Item { what: place as u32, ..item }, lists)
        }),
    }
}

/// At most 64 facets, so that a set of them is one word. Most cells are this far down, and dealing a
/// set writes no memory and takes no branch that depends on the facets.
pub(crate) struct FacetSet<const D: usize> {
    facets: [Facet<D>; 64],
    objects: [u32; 64],
    /// For each facet, the set of those before its object's first.
    earlier: [u64; 64],
    count: usize,
}

impl<const D: usize> FacetSet<D> {
    pub fn new() -> Self {
        Self { facets: [[[0.0; D]; D]; 64], objects: [0; 64], earlier: [0; 64], count: 0 }
    }

    /// Takes a list's facets, if they fit, and returns the set of all. There must be one.
    pub fn take(&mut self, scene: &Scene<D>, items: &[Item]) -> Option<u64> {
        let places = |item: &Item| match item.what & NODE {
            0 => item.what as usize..item.what as usize + 1,
            _ => scene.places(scene.node(item.what & !NODE)),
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
                self.count += 1;
            }
        }
        Some(u64::MAX >> (64 - self.count))
    }

    /// The children's sets, and the children that have more than one object.
    #[inline(always)]
    pub fn deal(&self, parent: &Parent<D>, set: u64) -> ([u64; 8], u8) {
        let (mut sets, mut mixed) = ([0u64; 8], 0);
        for facet in bits::each(set) {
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
