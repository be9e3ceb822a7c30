//! Joins arcs into chains from junction to junction.
//!
//! The work goes object by object, which keeps it in the cache and shares it among threads.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use octweave_base::{Job, Result};
use rustc_hash::FxHashMap;

use super::cell::Arc;
use super::gather::{gather, gather_with};
use super::planar::{NONE, key};

/// Arcs that follow each other, with the lower-numbered object on the left. Arcs of one bisector are one.
pub type Chain = Vec<Arc>;

/// The *sides* of all arcs, grouped by their objects. Side `2 n` is the left of arc `n`, and `2 n + 1` its right.
struct Sides {
    arcs: Vec<Arc>,
    starts: Vec<u32>,
    sides: Vec<u32>,
    /// For each side, the next along its object's border, unless there is a junction.
    next: Vec<AtomicU32>,
}

/// At each point of an object's border: how many of its sides meet, one that starts, and one that ends.
type Nodes = FxHashMap<[u64; 2], (u32, [u32; 2])>;

impl Sides {
    fn new(mut arcs: Vec<Arc>, objects: usize) -> Self {
        arcs.retain(|arc| arc.ends[0] != arc.ends[1]);
        let mut starts = vec![0; objects + 2];
        for arc in &mut arcs {
            let Arc { ends: [from, to], owners: [left, right], sites } = *arc;
            if left > right {
                *arc = Arc {
                    ends: [to, from],
                    owners: [right, left],
                    sites: sites.map(|[a, b]| [b, a]),
                };
            }
            arc.owners.iter().for_each(|owner| starts[*owner as usize + 2] += 1);
        }
        (1..starts.len()).for_each(|object| starts[object] += starts[object - 1]);
        let mut sides = vec![0; 2 * arcs.len()];
        for (owner, side) in arcs.iter().flat_map(|arc| arc.owners).zip(0..) {
            sides[starts[owner as usize + 1] as usize] = side;
            starts[owner as usize + 1] += 1;
        }
        Self { next: sides.iter().map(|_| NONE.into()).collect(), arcs, starts, sides }
    }

    fn of(&self, object: usize) -> &[u32] {
        &self.sides[self.starts[object] as usize..self.starts[object + 1] as usize]
    }

    fn link(&self, object: usize, nodes: &mut Nodes) {
        nodes.shrink_to(4 * self.of(object).len() + 256);
        for side in self.of(object) {
            for end in 0..2 {
                let point = self.arcs[*side as usize / 2].ends[end ^ *side as usize & 1];
                let node = nodes.entry(key(point)).or_insert((0, [NONE; 2]));
                (node.0, node.1[end]) = (node.0 + 1, *side);
            }
        }
        for (_, (count, [after, before])) in nodes.drain() {
            if count == 2 && after.max(before) != NONE {
                self.next[before as usize].store(after, Relaxed);
            }
        }
    }

    /// The side that goes on from this one, if the objects on both sides agree.
    fn after(&self, side: u32) -> Option<u32> {
        let next = Some(self.next[side as usize].load(Relaxed)).filter(|next| *next != NONE)?;
        (self.next[next as usize ^ 1].load(Relaxed) == side ^ 1).then_some(next)
    }

    /// Appends the chains that have an object on their left.
    fn follow(&self, object: usize, is_used: &[AtomicBool], chains: &mut Vec<Chain>) {
        let (lefts, arc) =
            (self.of(object).iter().copied().filter(|side| side % 2 == 0), |side: u32| {
                self.arcs[side as usize / 2]
            });
        let firsts = lefts.clone().filter(|side| self.after(side ^ 1).is_none());
        // A loop is best opened where the bisector changes.
        let unused = lefts.filter(|side| !is_used[*side as usize / 2].load(Relaxed));
        let turns = unused
            .clone()
            .filter_map(|side| self.after(side).filter(|next| arc(*next).sites != arc(side).sites));
        for first in firsts.chain(turns).chain(unused) {
            let mut chain = Chain::new();
            let path = std::iter::successors(Some(first), |side| self.after(*side));
            for side in path.take_while(|side| !is_used[*side as usize / 2].load(Relaxed)) {
                is_used[side as usize / 2].store(true, Relaxed);
                match chain.last_mut() {
                    Some(last) if last.sites.is_some() && last.sites == arc(side).sites => {
                        last.ends[1] = arc(side).ends[1]
                    }
                    _ => chain.push(arc(side)),
                }
            }
            chains.extend((!chain.is_empty()).then_some(chain));
        }
    }
}

/// The chains of the arcs between so many objects.
pub fn join(arcs: Vec<Arc>, objects: usize, job: &Job) -> Result<Vec<Chain>> {
    let sides = Sides::new(arcs, objects);
    let _: Vec<()> =
        gather_with(job, ("linking borders", objects), Nodes::default, |nodes, object, _| {
            sides.link(object, nodes);
            Ok(())
        })?;
    let is_used = Vec::from_iter(sides.arcs.iter().map(|_| AtomicBool::new(false)));
    gather(job, "joining borders", objects, |object, chains| {
        sides.follow(object, &is_used, chains);
        Ok(())
    })
}
