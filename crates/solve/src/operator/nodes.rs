//! Numbers the anchored nodes of a chunk, and finds those that other chunks may have too.

use octweave_base::vector::Vector;
use octweave_tree::{Cell, bits};
use rustc_hash::FxHashMap;

use super::families::{Families, corner_point, masters, position};
use super::lanes::LANES;
use super::patches::Grouping;
use crate::body::Body;

/// The most nodes in a chunk, so that their numbers take 16 bits.
const MAX_NODES: usize = 1 << 16;

/// A chunk's nodes come in three runs, each of an even length:
///
/// 1. A *spare* node for each lane. It never moves, and stands in for points that hang or are unused.
/// 2. The nodes that only this chunk has, in the order of the last batch that uses them.
/// 3. The *shared* nodes, which other chunks may have too.
pub(crate) struct Numbering {
    /// For each family, the node at each point, or 0 where it hangs or is unused.
    pub of_points: Vec<[u16; 27]>,
    pub first_shared: usize,
    pub count: usize,
    /// For each batch, an even number below which no later batch and no other chunk has a node.
    pub settled: Vec<usize>,
    /// Where each shared node is, on the finest grid.
    pub shared: Vec<[u32; 3]>,
}

/// A node before it has its number.
struct Found {
    position: [u32; 3],
    /// The edge of the largest element that uses it.
    edge: u32,
    last_batch: usize,
}

impl Numbering {
    /// There is no numbering if the nodes are too many.
    pub fn new(body: &Body, families: &Families, grouping: &Grouping) -> Option<Self> {
        let (finest, mut found, batches) =
            (body.store.space().max_level(), Vec::new(), grouping.0.len());
        let mut places =
            FxHashMap::with_capacity_and_hasher(10 * families.all.len(), Default::default());
        let mut of_points = vec![[u32::MAX; 27]; families.all.len()];
        for (batch, number) in grouping.families() {
            let family = &families.all[number];
            let shift = finest - family.parent.level - 1;
            for point in bits::each(family.used_points() & !family.hanging) {
                let at = position(point);
                let index = [0, 1, 2]
                    .map(|axis| (2 * family.parent.index[axis] + at[axis] as u32) << shift);
                let place = *places.entry((index[0], index[1], index[2])).or_insert_with(|| {
                    found.push(Found { position: index, edge: 0, last_batch: 0 });
                    found.len() as u32 - 1
                });
                let node = &mut found[place as usize];
                (node.edge, node.last_batch) = (node.edge.max(1 << shift), batch);
                of_points[number][point] = place;
            }
        }
        // Whatever uses a node lies within an edge of it, and codes grow along every axis.
        let last = body.store.space().last(finest);
        let is_shared = |Found { position, edge, .. }: &Found| {
            let low = position.map(|x| x.saturating_sub(*edge));
            let high =
                [0, 1, 2].map(|axis| position[axis].saturating_add(edge - 1).min(last[axis]));
            [low, high].iter().any(|index| {
                !families.range.contains(&body.code(Cell { index: *index, level: finest }))
            })
        };
        // A counting sort, in which the shared nodes come after those of all batches.
        let (mut shared, mut next) = (Vec::new(), vec![0; batches + 1]);
        for node in &mut found {
            if is_shared(node) {
                node.last_batch = batches;
                shared.push(node.position);
            }
            next[node.last_batch] += 1;
        }
        let (mut end, mut settled) = (LANES, Vec::new());
        for first in &mut next[..batches] {
            (*first, end) = (end, end + *first);
            // Nodes move in pairs, so an odd one waits for the next batch.
            settled.push(end / 2 * 2);
        }
        let first_shared = end.next_multiple_of(2);
        if let Some(last) = settled.last_mut() {
            *last = first_shared;
        }
        let count = (first_shared + shared.len()).next_multiple_of(2);
        if count > MAX_NODES {
            return None;
        }
        next[batches] = first_shared;
        let numbers = Vec::from_iter(found.iter().map(|node| {
            next[node.last_batch] += 1;
            (next[node.last_batch] - 1) as u16
        }));
        let number = |place: u32| numbers.get(place as usize).copied().unwrap_or(0);
        let of_points = of_points.iter().map(|places| places.map(number)).collect();
        Some(Self { of_points, first_shared, count, settled, shared })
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
