//! Numbers the anchored nodes of a chunk, and finds those that other chunks may have too.

use octweave_base::vector::Vector;
use octweave_tree::{Cell, bits};
use rustc_hash::FxHashMap;

use super::families::{Families, corner_point, masters, packed, position};
use super::lanes::LANES;
use crate::body::Body;

/// The most nodes in a chunk, so that their numbers take 16 bits.
pub(crate) const MAX_NODES: usize = 1 << 16;

/// A chunk's nodes come in three runs, each of an even length:
///
/// 1. A *spare* node for each lane. It never moves, and stands in for points that hang or are unused.
/// 2. The nodes that only this chunk has.
/// 3. The *shared* nodes, which other chunks may have too.
pub(crate) struct Numbering {
    /// For each family, the node at each point, or 0 where it hangs or is unused.
    pub of_points: Vec<[u16; 27]>,
    pub first_shared: usize,
    pub count: usize,
    /// Where each shared node is, on the finest grid.
    pub shared: Vec<[u32; 3]>,
}

impl Numbering {
    /// Numbers the nodes in the order of the families. There is no numbering if they are too many.
    pub fn new(body: &Body, families: &Families) -> Option<Self> {
        let finest = body.store.space().max_level();
        // Each node's position, and the edge of the largest element that uses it.
        let mut found: Vec<([u32; 3], u32)> = Vec::new();
        let mut places =
            FxHashMap::with_capacity_and_hasher(12 * families.all.len(), Default::default());
        let mut of_points = vec![[u32::MAX; 27]; families.all.len()];
        for (family, nodes) in families.all.iter().zip(&mut of_points) {
            let shift = finest - family.parent.level - 1;
            for point in bits::each(family.used_points() & !family.hanging) {
                let at = position(point);
                let index = [0, 1, 2]
                    .map(|axis| (2 * family.parent.index[axis] + at[axis] as u32) << shift);
                nodes[point] =
                    *places.entry(packed(Cell { index, level: 0 })).or_insert_with(|| {
                        found.push((index, 0));
                        found.len() as u32 - 1
                    });
                let edge = &mut found[nodes[point] as usize].1;
                *edge = (*edge).max(1 << shift);
            }
        }
        // Whatever uses a node lies within an edge of it, and codes grow along every axis.
        let last = body.store.space().last(finest);
        let is_shared = |(node, edge): &([u32; 3], u32)| {
            let low = node.map(|x| x.saturating_sub(*edge));
            let high = [0, 1, 2].map(|axis| node[axis].saturating_add(edge - 1).min(last[axis]));
            [low, high].iter().any(|index| {
                !families.range.contains(&body.code(Cell { index: *index, level: finest }))
            })
        };
        let are_shared: Vec<bool> = found.iter().map(is_shared).collect();
        let shared: Vec<_> =
            found.iter().zip(&are_shared).filter(|(_, is)| **is).map(|(node, _)| node.0).collect();
        let first_shared = (LANES + found.len() - shared.len()).next_multiple_of(2);
        let count = (first_shared + shared.len()).next_multiple_of(2);
        if count > MAX_NODES {
            return None;
        }
        let mut next = [LANES.., first_shared..];
        let numbers: Vec<_> =
            are_shared.iter().filter_map(|is| next[usize::from(*is)].next()).collect();
        let number = |place: u32| numbers.get(place as usize).map_or(0, |number| *number as u16);
        let of_points = of_points.iter().map(|places| places.map(number)).collect();
        Some(Self { of_points, first_shared, count, shared })
    }

    /// Hands a weight at a family's point to the nodes that its value comes from.
    pub fn spread(
        &self,
        families: &Families,
        (family, point): (usize, usize),
        weight: f64,
        each: &mut impl FnMut(u16, f64),
    ) {
        if families.all[family].hanging >> point & 1 == 0 {
            return each(self.of_points[family][point], weight);
        }
        for master in masters(point) {
            self.spread(families, (family, master), weight / 2.0, each);
        }
    }

    /// The nodes and their weights that interpolate at a place in an element. A node may come twice.
    pub fn interpolate(
        &self,
        families: &Families,
        element: Cell,
        within: Vector,
        each: &mut impl FnMut(u16, f64),
    ) {
        let family = families.of_parent(element.ancestor(1)).expect("the chunk has the element");
        for corner in 0..8 {
            let factor = |axis: usize| {
                if corner >> axis & 1 == 1 { within[axis] } else { 1.0 - within[axis] }
            };
            let weight = factor(0) * factor(1) * factor(2);
            if weight != 0.0 {
                self.spread(
                    families,
                    (family, corner_point(element.place(), corner)),
                    weight,
                    each,
                );
            }
        }
    }
}
