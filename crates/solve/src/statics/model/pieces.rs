//! The connected pieces of a specimen, and the parts of those that only hinges join.
//!
//! Each rank joins its elements across faces into *lumps*, which are rigid. Nodes that several lumps use are
//! *joints*. Every rank then knows all lumps and joints, and joins them in the same way.

use bytemuck::{Pod, Zeroable};
use octweave_base::sets::DisjointSets;
use rustc_hash::FxHashMap;

use super::pins::Pins;
use super::specimen::Specimen;
use crate::statics::grid::{HANGS, UNNUMBERED};
use crate::statics::sharing::gather_all;

/// What is known of some elements.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Lump {
    pub volume: f64,
    pub elements: u64,
    /// A corner of the first.
    pub position: [u32; 3],
    /// Their supports.
    pub pins: Pins,
    /// Bit 0 if they touch the first support, and bit 1 if they touch any other.
    pub touches: u32,
    /// 1 if a force from outside acts on them.
    pub is_loaded: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Joint {
    position: [u32; 3],
    lump: u32,
}

pub(super) struct Pieces {
    pub lumps: Vec<Lump>,
    /// The lump of each of this rank's elements.
    pub of_elements: Vec<u32>,
    /// The pieces, each with all that its lumps have.
    pub all: Vec<Lump>,
    /// The piece of each lump.
    pub of_lumps: Vec<u32>,
    joints: Vec<Joint>,
}

/// The number of each member's set, in the order of the sets' first members; and how many sets there are.
fn numbered(mut sets: DisjointSets) -> (Vec<u32>, usize) {
    let (mut numbers, mut count) = (Vec::with_capacity(sets.members()), 0);
    for member in 0..sets.members() as u32 {
        let first = sets.find(member);
        numbers.push(if first == member { count } else { numbers[first as usize] });
        count += u32::from(first == member);
    }
    (numbers, count as usize)
}

/// Joins elements across faces. It may miss some between two levels, whose lumps then share a face's nodes.
fn join_faces(specimen: &Specimen) -> DisjointSets {
    let (corners, nodes) = (&specimen.grid.corners, &specimen.grid.nodes);
    let place = |node: u32| {
        if node & HANGS == 0 { node as usize } else { nodes.anchored + (node ^ HANGS) as usize }
    };
    // The element that has each node as its lower corner.
    let (mut above, mut sets) =
        (vec![UNNUMBERED; nodes.anchored + nodes.hanging.len()], DisjointSets::new(corners.len()));
    (0..).zip(corners).for_each(|(element, corners)| above[place(corners[0])] = element);
    for (element, corners) in (0..).zip(corners) {
        for next in [1, 2, 4].map(|corner| above[place(corners[corner])]) {
            if next != UNNUMBERED {
                sets.join(element, next);
            }
        }
    }
    sets
}

impl Pieces {
    /// `owners` are those of the prescribed components. All ranks call.
    pub fn find(
        specimen: &Specimen,
        owners: &[[u8; 3]],
        loaded: impl Iterator<Item = usize>,
    ) -> Self {
        let (grid, group, (mut of_elements, count)) =
            (&specimen.grid, specimen.group(), numbered(join_faces(specimen)));
        let first: u32 = group.all_gather(count as u32)[..group.rank].iter().sum();
        let (mut lumps, mut users, mut joints) =
            (vec![Lump::default(); count], vec![UNNUMBERED; owners.len()], Vec::new());
        loaded.for_each(|element| lumps[of_elements[element] as usize].is_loaded = 1);
        for (element, number) in of_elements.iter_mut().enumerate() {
            let lump = &mut lumps[*number as usize];
            if lump.elements == 0 {
                lump.position = specimen.corner(element, 0);
            }
            (lump.elements, lump.volume, *number) =
                (lump.elements + 1, lump.volume + specimen.volume(element), first + *number);
            grid.anchors_of(element).for_each(|node| {
                let before = std::mem::replace(&mut users[node], *number);
                if before == *number {
                    return;
                }
                let position = specimen.positions[node];
                if before != UNNUMBERED {
                    joints.extend([before, *number].map(|lump| Joint { position, lump }));
                }
                for (c, owner) in
                    owners[node].into_iter().enumerate().filter(|(_, owner)| *owner > 0)
                {
                    lump.pins.add(c, position);
                    lump.touches |= u32::from(owner.min(2));
                }
            });
        }
        let shared = grid.sharing.shared.iter().map(|node| *node as usize);
        joints.extend(
            shared.map(|node| Joint { position: specimen.positions[node], lump: users[node] }),
        );
        let (lumps, mut joints) = (gather_all(group, &lumps), gather_all(group, &joints));
        joints.sort_unstable();
        joints.dedup();
        let mut sets = DisjointSets::new(lumps.len());
        for [a, b] in joints.array_windows().filter(|[a, b]| a.position == b.position) {
            sets.join(a.lump, b.lump);
        }
        let (of_lumps, count) = numbered(sets);
        let mut all = vec![Lump::default(); count];
        lumps.iter().zip(&of_lumps).for_each(|(lump, piece)| all[*piece as usize].merge(lump));
        Self { lumps, of_elements, all, of_lumps, joints }
    }

    /// For each lump, whether it is sure to be held: by its supports, and by joints with lumps that are held.
    pub fn held_lumps(&self) -> Vec<bool> {
        let (ground, mut rigid) =
            (self.lumps.len() as u32, DisjointSets::new(self.lumps.len() + 1));
        loop {
            let mut between = FxHashMap::<[u32; 2], Pins>::default();
            let mut pair = |a: u32, b: u32| {
                let (a, b) = (rigid.find(a), rigid.find(b));
                (a != b).then_some([a.min(b), a.max(b)])
            };
            for (number, lump) in (0..).zip(&self.lumps).filter(|(_, lump)| lump.touches != 0) {
                pair(number, ground)
                    .inspect(|pair| between.entry(*pair).or_default().merge(&lump.pins));
            }
            for same in self.joints.chunk_by(|a, b| a.position == b.position) {
                for (a, b) in
                    (1..same.len()).flat_map(|b| same[..b].iter().map(move |a| (a, same[b])))
                {
                    let Some(pins) =
                        pair(a.lump, b.lump).map(|pair| between.entry(pair).or_default())
                    else {
                        continue;
                    };
                    (0..3).for_each(|c| pins.add(c, a.position));
                }
            }
            between.retain(|_, pins| pins.freedom().is_none());
            if between.is_empty() {
                return (0..ground).map(|lump| rigid.find(lump) == rigid.find(ground)).collect();
            }
            between.keys().for_each(|[a, b]| _ = rigid.join(*a, *b));
        }
    }
}

impl Lump {
    fn merge(&mut self, other: &Self) {
        self.position = if self.elements == 0 { other.position } else { self.position };
        (self.volume, self.elements) = (self.volume + other.volume, self.elements + other.elements);
        (self.touches, self.is_loaded) =
            (self.touches | other.touches, self.is_loaded | other.is_loaded);
        self.pins.merge(&other.pins);
    }
}
