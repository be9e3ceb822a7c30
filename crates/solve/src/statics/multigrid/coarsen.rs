//! The next coarser grid: the smallest elements merge into their parents, and all others stay.
//!
//! Struts that merely pass each other must not be welded together. So a parent becomes one element for each
//! separate piece in it, and each such element starts with its own eight *slots* for corners. Slots become one
//! coarse node only where a fine node draws on both.

use octweave_base::sets::DisjointSets;
use octweave_tree::Cell;
use rustc_hash::FxHashMap;

use super::transfer::Parents;
use crate::operator::families::corner_point;
use crate::statics::apply::{Physics, Weights};
use crate::statics::grid::{Grid, HANGS, Nodes, UNNUMBERED};
use crate::statics::sharing::Sharing;

/// For each of a parent's 27 points, the parent's corners that it lies between, and their count.
const BETWEEN: [([u8; 8], usize); 27] = {
    let (mut table, mut n) = ([([0; 8], 0); 27], 0);
    while n < 27 * 8 {
        let (point, corner) = (n / 8, n % 8);
        let [x, y, z] = [
            point % 3 + 2 * (corner & 1),
            point / 3 % 3 + (corner & 2),
            point / 9 + (corner & 4) / 2,
        ];
        // A sum of 2 means opposite ends of an axis.
        if x != 2 && y != 2 && z != 2 {
            table[point].0[table[point].1] = corner as u8;
            table[point].1 += 1;
        }
        n += 1;
    }
    table
};

/// Where a fine node lies: a coarse element, and one of its 27 points.
#[derive(Clone, Copy, PartialEq)]
struct Place {
    element: u32,
    point: u8,
}

impl Place {
    const NONE: Self = Self { element: UNNUMBERED, point: 0 };

    fn corner(element: u32, corner: usize) -> Self {
        Self { element, point: corner_point(corner, corner) as u8 }
    }

    /// The slots that it is the mean of.
    #[inline]
    fn slots(self) -> impl ExactSizeIterator<Item = u32> {
        let (corners, count) = &BETWEEN[usize::from(self.point)];
        corners[..*count].iter().map(move |corner| 8 * self.element + u32::from(*corner))
    }
}

struct Coarsener<'a> {
    fine: &'a Grid,
    /// The level whose elements merge.
    finest: i32,
    cells: Vec<Cell>,
    /// The coarse element of each fine one.
    merged_into: Vec<u32>,
    /// The first place found for each anchored fine node.
    places: Vec<Place>,
    slots: DisjointSets,
}

/// A coarser grid with its weights, and the coarse nodes whose mean each fine node is. All ranks call.
pub(super) fn coarsen(
    physics: &Physics,
    fine: &Grid,
    weights: &Weights,
    finest: i32,
) -> (Grid, Weights, Parents) {
    let (cells, merged_into) = merge_elements(fine, finest);
    let child = |cell: &Cell| (cell.level == finest).then(|| cell.place());
    let parents = merged_into.iter().map(|element| *element as usize);
    let weights =
        weights.coarsened(physics, cells.len(), parents.zip(fine.cells.iter().map(child)));
    let (places, slots) =
        (vec![Place::NONE; fine.nodes.anchored], DisjointSets::new(8 * cells.len()));
    let mut coarsener = Coarsener { fine, finest, cells, merged_into, places, slots };
    coarsener.join_slots();
    let labels = coarsener.join_across_ranks();
    let (grid, parents) = coarsener.finish(labels);
    (grid, weights, parents)
}

/// The coarse cells, and the one that each fine element goes into. Siblings that have the same node at their
/// parent's centre are one piece. Even the smallest piece stays apart: welding slivers triples the iterations.
fn merge_elements(fine: &Grid, finest: i32) -> (Vec<Cell>, Vec<u32>) {
    let (mut cells, mut merged_into, mut centres) =
        (Vec::new(), Vec::with_capacity(fine.cells.len()), Vec::new());
    let are_siblings = |a: &Cell, b: &Cell| a.level == finest && a.ancestor(1) == b.ancestor(1);
    for family in fine.cells.chunk_by(are_siblings) {
        centres.clear();
        for (cell, corners) in family.iter().zip(&fine.corners[merged_into.len()..]) {
            let centre = corners[7 - cell.place()];
            let piece = centres.iter().position(|node| *node == centre).unwrap_or(centres.len());
            centres.resize(centres.len().max(piece + 1), centre);
            merged_into.push((cells.len() + piece) as u32);
        }
        let parent = family[0].ancestor((family[0].level == finest).into());
        cells.resize(cells.len() + centres.len(), parent);
    }
    cells.shrink_to_fit();
    (cells, merged_into)
}

impl Coarsener<'_> {
    #[inline]
    fn put(&mut self, node: u32, place: Place) {
        match self.places[node as usize] {
            Place::NONE => self.places[node as usize] = place,
            first if first == place => {}
            first => {
                first.slots().zip(place.slots()).for_each(|(a, b)| _ = self.slots.join(a, b));
                // Its next siblings then find nothing to do.
                self.places[node as usize] = place;
            }
        }
    }

    fn join_slots(&mut self) {
        let Grid { cells, corners, nodes, .. } = self.fine;
        for (n, (cell, corners)) in cells.iter().zip(corners).enumerate() {
            let (element, merges) = (self.merged_into[n], cell.level == self.finest);
            for (corner, node) in corners.iter().enumerate() {
                let point = corner_point(if merges { cell.place() } else { corner }, corner) as u8;
                let place = Place { element, point };
                if node & HANGS == 0 {
                    self.put(*node, place);
                } else if merges {
                    // Its masters are corners of the parent.
                    for (master, slot) in nodes.anchors(node).iter().zip(place.slots()) {
                        self.put(*master, Place::corner(element, slot as usize % 8));
                    }
                }
            }
        }
        // What is left are masters of larger elements' nodes, which no element here has as a corner.
        for place in self.places.iter_mut().filter(|place| **place == Place::NONE) {
            *place = Place::corner([(); 8].map(|()| self.slots.add())[0] / 8, 0);
        }
    }

    /// Joins the slots that are connected through other ranks. Returns a label for each set of slots that other
    /// ranks may have, on which they agree, with one of those slots.
    fn join_across_ranks(&mut self) -> FxHashMap<u64, u32> {
        let (sharing, mut labels) = (&self.fine.sharing, FxHashMap::default());
        let sets_of = |node: &u32| {
            Vec::from_iter(self.places[*node as usize].slots().map(|slot| self.slots.find(slot)))
        };
        let sets = FxHashMap::from_iter(
            sharing.shared.iter().copied().zip(sharing.shared.iter().map(sets_of)),
        );
        labels.extend(
            sets.values()
                .flatten()
                .map(|set| (*set, (sharing.group.rank as u64) << 32 | u64::from(*set))),
        );
        loop {
            let own = |node: usize| -> [u64; 8] {
                std::array::from_fn(|n| sets[&(node as u32)].get(n).map_or(0, |set| labels[set]))
            };
            let mut has_changed = false;
            for (_, nodes, theirs) in sharing.exchange(own) {
                for (set, label) in
                    nodes.iter().zip(theirs).flat_map(|(node, all)| sets[node].iter().zip(all))
                {
                    if label < labels[set] {
                        has_changed = labels.insert(*set, label).is_some();
                    }
                }
            }
            if !sharing.group.all_gather(u8::from(has_changed)).contains(&1) {
                break;
            }
        }
        let mut by_label = FxHashMap::default();
        for (set, label) in labels {
            self.slots.join(set, *by_label.entry(label).or_insert(set));
        }
        by_label
    }

    /// Numbers the coarse nodes.
    fn finish(self, labels: FxHashMap<u64, u32>) -> (Grid, Parents) {
        let Self { fine, finest, cells, merged_into, places, mut slots } = self;
        let (mut nodes, mut numbers) = (Nodes::default(), vec![UNNUMBERED; slots.members()]);
        let mut number =
            |nodes: &mut Nodes, slot: u32| nodes.number(&mut numbers[slots.find(slot) as usize]);
        let (mut corners, mut hanging) =
            (Vec::with_capacity(cells.len()), vec![UNNUMBERED; fine.nodes.hanging.len()]);
        for ((cell, old), element) in fine.cells.iter().zip(&fine.corners).zip(merged_into) {
            while corners.len() <= element as usize {
                let first = 8 * corners.len() as u32;
                corners.push(std::array::from_fn(|corner| {
                    let place = (old[corner] ^ HANGS) as usize;
                    let Some(masters) =
                        fine.nodes.hanging.get(place).filter(|_| cell.level < finest)
                    else {
                        return number(&mut nodes, first + corner as u32);
                    };
                    if hanging[place] == UNNUMBERED {
                        let slot = |master: u32| places[master as usize].slots().sum();
                        let masters = masters.map(|master| number(&mut nodes, slot(master)));
                        hanging[place] = nodes.hang(masters);
                    }
                    hanging[place]
                }));
            }
        }
        let shared =
            labels.into_iter().map(|(label, slot)| (label, number(&mut nodes, slot))).collect();
        let sharing = Sharing::new(&fine.sharing.group, shared, &|label| (label >> 32) as usize);
        // A set goes by its least slot, so each slot's own entry is settled before any later one reads it.
        (0..numbers.len())
            .for_each(|slot| numbers[slot] = numbers[slots.find(slot as u32) as usize]);
        let (mut parents, mut fixed) = (Parents::default(), vec![0; nodes.anchored]);
        for (place, is_fixed) in places.iter().zip(&fine.fixed) {
            let above = || place.slots().map(|slot| numbers[slot as usize]);
            parents.push(above());
            // Whatever a prescribed value draws on is prescribed too, so no correction disturbs it.
            above()
                .take_while(|_| *is_fixed != 0)
                .for_each(|node| fixed[node as usize] |= is_fixed);
        }
        sharing.merge(&mut fixed, |a, b| a | b);
        (Grid { cells, corners, nodes, fixed, sharing }, parents)
    }
}
