//! The nodes that ranks have in common. Each has its own copy, and all copies hold the same value.

use std::ops::Add;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use octweave_comm::Group;

/// Every rank's items, in the order of the ranks. All ranks call.
pub(super) fn gather_all<T: Pod>(group: &Group, own: &[T]) -> Vec<T> {
    group.all_to_all(&vec![own; group.size]).concat()
}

/// The sums of these numbers over all ranks, which all call.
pub(super) fn add_up(group: &Group, own: &[f64]) -> Vec<f64> {
    let all = gather_all(group, own);
    (0..own.len()).map(|n| all[n..].iter().step_by(own.len()).sum()).collect()
}

/// The same for one number.
pub(super) fn total(group: &Group, own: f64) -> f64 {
    group.all_gather(own).iter().sum()
}

/// All ranks call each method that moves values.
#[derive(Clone)]
pub(super) struct Sharing {
    pub group: Group,
    /// Each rank that shares nodes with this one, in order, and those nodes in an order that both know.
    neighbours: Vec<(usize, Vec<u32>)>,
    /// The shared nodes, in order.
    pub shared: Vec<u32>,
    /// Those that a lower rank has too, and that therefore do not count here.
    pub copies: Vec<u32>,
}

impl Sharing {
    /// That of ranks that share nothing.
    pub fn none(group: &Group) -> Self {
        Self {
            group: group.clone(),
            neighbours: Vec::new(),
            shared: Vec::new(),
            copies: Vec::new(),
        }
    }

    /// Matches nodes by their labels. `home` names the rank on which those with one label meet.
    pub fn new(group: &Group, mut nodes: Vec<(u64, u32)>, home: &dyn Fn(u64) -> usize) -> Self {
        nodes.sort_unstable();
        let mut lists = vec![Vec::new(); group.size];
        nodes.iter().for_each(|(label, _)| lists[home(*label)].push(*label));
        let arrived = group.all_to_all(&std::mem::take(&mut lists)).into_iter().zip(0..);
        let mut users = Vec::from_iter(
            arrived.flat_map(|(labels, rank)| labels.into_iter().map(move |label| [label, rank])),
        );
        users.sort();
        let mut replies = vec![Vec::new(); group.size];
        for same in users.chunk_by(|a, b| a[0] == b[0]) {
            for [label, rank] in same {
                let others = same.iter().filter(|[_, other]| other != rank);
                replies[*rank as usize].extend(others.map(|[_, other]| [*other, *label]));
            }
        }
        let (mut pairs, mut sharing) = (group.all_to_all(&replies).concat(), Self::none(group));
        pairs.sort_unstable();
        for with_rank in pairs.chunk_by(|a, b| a[0] == b[0]) {
            let node = |[_, label]: &[u64; 2]| nodes[nodes.partition_point(|own| own.0 < *label)].1;
            let (rank, common) =
                (with_rank[0][0] as usize, Vec::from_iter(with_rank.iter().map(node)));
            sharing.shared.extend(&common);
            sharing.copies.extend(common.iter().filter(|_| rank < group.rank));
            sharing.neighbours.push((rank, common));
        }
        for list in [&mut sharing.shared, &mut sharing.copies] {
            list.sort_unstable();
            list.dedup();
        }
        sharing
    }

    /// Each neighbour's rank and nodes, with the values that `own` gives for them there.
    pub fn exchange<T: Pod>(&self, own: impl Fn(usize) -> T) -> Vec<(usize, &[u32], Vec<T>)> {
        let pack = |nodes: &[u32]| Vec::from_iter(nodes.iter().map(|node| own(*node as usize)));
        let sent = Vec::from_iter(
            self.neighbours.iter().map(|(rank, nodes)| (*rank, &nodes[..], pack(nodes))),
        );
        let mut received = sent.clone();
        self.group.exchange(
            &Vec::from_iter(sent.iter().map(|(rank, _, values)| (*rank, cast_slice(values)))),
            received.iter_mut().map(|(rank, _, values)| (*rank, cast_slice_mut(values))).collect(),
        );
        received
    }

    /// Merges the other ranks' values into each shared node's, by an operation that any order suits.
    pub fn merge<T: Pod>(&self, values: &mut [T], merged: impl Fn(T, T) -> T) {
        for (_, nodes, theirs) in self.exchange(|node| values[node]) {
            for (node, value) in nodes.iter().zip(theirs) {
                values[*node as usize] = merged(values[*node as usize], value);
            }
        }
    }

    /// Adds up the ranks' parts of a vector. They come in the order of the ranks, so all get the same bits.
    pub fn sum<T: Pod + Add<Output = T>>(&self, vector: &mut [T], components: usize) {
        if self.neighbours.is_empty() {
            return;
        }
        let padded = |vector: &[T], node: usize| {
            [0, 1, 2]
                .map(|c| if c < components { vector[node * components + c] } else { T::zeroed() })
        };
        let mut parts = self.exchange(|node| padded(vector, node));
        let own = self.shared.iter().map(|node| padded(vector, *node as usize)).collect();
        parts
            .insert(parts.partition_point(|part| part.0 < self.group.rank), (0, &self.shared, own));
        for node in &self.shared {
            vector[*node as usize * components..][..components].fill(T::zeroed());
        }
        for (node, part) in parts.iter().flat_map(|(_, nodes, values)| nodes.iter().zip(values)) {
            let sums = &mut vector[*node as usize * components..][..components];
            sums.iter_mut().zip(part).for_each(|(sum, part)| *sum = *sum + *part);
        }
    }

    /// Whether a node counts on this rank.
    pub fn owns(&self, node: usize) -> bool {
        self.copies.binary_search(&(node as u32)).is_err()
    }
}
