//! Gives each family its share of the nodes, and their first ids.
//!
//! A piece belongs to the last of the families around it, in the order of a view's positions. It
//! hangs if one of the cells around it is an element. An entity has nodes if an element touches it.
//!
//! Anchored and hanging nodes are counted apart. A rank owns the families whose first element it
//! has, and fetches the shares of those around them. The ids here are *provisional*: they count
//! all nodes of those families, whether the rank needs them or not.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;
use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{Error, Result, pages};
use octweave_tree::bits;

use super::lattice::{Lattice, corner};
use crate::forest::Forest;
use crate::tree::families::Tree;
use crate::tree::walk::{Visit, Walk, tasks};
use crate::tree::window::CENTRE;

/// Ids of one kind that follow each other, in the provisional and in the global numbering.
#[derive(Clone, Copy)]
pub struct Span {
    pub provisional: u32,
    pub global: u64,
    pub count: u32,
}

pub struct Numbering {
    pub forest: Forest,
    pub lattice: Lattice,
    /// For each family and kind: its entities, then its first id among that kind. Threads write
    /// different families, in no order.
    shares: Vec<AtomicU64>,
    /// For each kind, this rank's own nodes and then those of other ranks, by global id.
    pub spans: [Vec<Span>; 2],
    /// For each kind, the first global id of each rank, and then the end.
    pub cuts: [Vec<u64>; 2],
    /// The provisional id of the first node of each kind, and the end.
    pub starts: [u32; 3],
}

/// A family's entities and its number of nodes, for anchored and for hanging nodes.
type Share = (u32, [(u128, u32); 2]);

/// With degree 1 only vertices count, which are at even positions. They fit in one word.
#[inline(always)]
pub const fn fold(vertices: u128) -> u64 {
    vertices as u64 | ((vertices >> 64) as u64) << 1
}

impl Numbering {
    /// All ranks call.
    pub fn new(forest: &Forest, degree: usize) -> Result<Self> {
        let lattice = Lattice::new(degree, forest.domain().dimension());
        let (spans, cuts) = Default::default();
        let mut numbering = Self {
            forest: forest.clone(),
            lattice,
            shares: Vec::new(),
            spans,
            cuts,
            starts: [0; 3],
        };
        let (own, foreign) = forest.group.agree(numbering.count_own())?;
        let all = forest.group.all_gather(own);
        let mut end = 0;
        for kind in 0..2 {
            let mut cuts = vec![end];
            for counts in &all {
                end += counts[kind];
                cuts.push(end);
            }
            let global = cuts[forest.group.rank];
            numbering.spans[kind] = vec![Span { provisional: 0, global, count: own[kind] as u32 }];
            numbering.cuts[kind] = cuts;
        }
        let [anchored, hanging] = numbering.fetch(foreign);
        forest.group.agree(check_count(anchored + hanging))?;
        numbering.starts = [0, anchored as u32, (anchored + hanging) as u32];
        Ok(numbering)
    }

    /// The words of one kind of one family.
    #[inline(always)]
    fn words(&self, is_linear: bool, family: u32, kind: usize) -> &[AtomicU64] {
        let words = if is_linear { 2 } else { 3 };
        &self.shares[(2 * family as usize + kind) * words..][..words]
    }

    /// A family's entities of one kind, folded if `is_linear`, and its first id among that kind.
    #[inline(always)]
    pub fn share(&self, is_linear: bool, family: u32, kind: usize) -> (u128, u32) {
        let words = self.words(is_linear, family, kind);
        let high = if is_linear { 0 } else { words[2].load(Relaxed) };
        (u128::from(high) << 64 | u128::from(words[1].load(Relaxed)), words[0].load(Relaxed) as u32)
    }

    #[inline(always)]
    fn set_share(&self, family: u32, kind: usize, entities: u128, first: u64) {
        let words = self.words(self.lattice.degree == 1, family, kind);
        words[0].store(first, Relaxed);
        words[1].store(entities as u64, Relaxed);
        words.get(2).inspect(|word| word.store((entities >> 64) as u64, Relaxed));
    }

    /// Counts and numbers this rank's nodes of each kind. Also lists the families of other ranks
    /// that it has met.
    fn count_own(&mut self) -> Result<([u64; 2], Vec<u32>)> {
        let (tree, own) = (self.forest.tree.clone(), self.forest.own());
        let words = if self.lattice.degree == 1 { 4 } else { 6 } * tree.families.len();
        self.forest.check_room(
            "the numbering of the nodes",
            (8 * words / self.forest.group.size) as u64,
        )?;
        self.shares = pages::zeroed(words)?;
        let (this, touched) = (&*self, touched_beside_voids(&tree, &self.lattice));
        let (tasks, totals): (Vec<_>, _) = (tasks(own).collect(), Mutex::new([0u64; 2]));
        let task = |(shares, foreign): &mut (Vec<Share>, Vec<u32>), turn: parallel::Turn| {
            shares.clear();
            let range = tasks[turn.task].clone();
            dispatch!(crate::simd::level(), s => list_shares(s, this, &touched, range, shares, foreign));
            let sum =
                |kind: usize| shares.iter().map(|share| u64::from(share.1[kind].1)).sum::<u64>();
            let (mut next, sums) = ([0; 2], [sum(0), sum(1)]);
            turn.take(|| {
                let totals = &mut *totals.lock().unpoisoned();
                next = std::mem::replace(totals, [totals[0] + sums[0], totals[1] + sums[1]]);
                check_count(totals[0] + totals[1])
            })?;
            for (family, kinds) in shares.iter() {
                for (kind, (entities, count)) in kinds.iter().enumerate() {
                    this.set_share(*family, kind, *entities, next[kind]);
                    next[kind] += u64::from(*count);
                }
            }
            Ok(())
        };
        let states = parallel::in_turns(
            self.forest.job.threads,
            tasks.len(),
            || Ok(Default::default()),
            task,
        )?;
        let mut foreign: Vec<u32> = states.into_iter().flat_map(|state| state.1).collect();
        foreign.sort_unstable();
        foreign.dedup();
        Ok((totals.into_inner().unpoisoned(), foreign))
    }

    /// Asks the owners for these families' shares, and numbers them after this rank's own. Returns
    /// the number of provisional ids of each kind.
    fn fetch(&mut self, families: Vec<u32>) -> [u64; 2] {
        let Forest { tree, cuts, group, .. } = &self.forest;
        let mut asked = vec![Vec::new(); group.size];
        families.into_iter().for_each(|at| asked[cuts.owner(tree.family(at).first)].push(at));
        let answer = |family: u32| {
            [0, 1].map(|kind| {
                let (entities, first) = self.share(self.lattice.degree == 1, family, kind);
                [
                    self.spans[kind][0].global + u64::from(first),
                    entities as u64,
                    (entities >> 64) as u64,
                ]
            })
        };
        let questions = group.all_to_all(&asked).into_iter();
        let answers: Vec<Vec<_>> =
            questions.map(|list| list.into_iter().map(answer).collect()).collect();
        let answers = group.all_to_all(&answers).into_iter().flatten();
        let mut shares: Vec<_> = asked.into_iter().flatten().zip(answers).collect();
        [0, 1].map(|kind| {
            shares.sort_unstable_by_key(|(_, share)| share[kind][0]);
            let mut next = u64::from(self.spans[kind][0].count);
            for (family, share) in &shares {
                let [global, low, high] = share[kind];
                let entities = u128::from(high) << 64 | u128::from(low);
                self.set_share(*family, kind, entities, next);
                let count = self.lattice.count(entities);
                self.spans[kind].push(Span { provisional: next as u32, global, count });
                next += u64::from(count);
            }
            next
        })
    }

    /// Whether another rank owns a family.
    #[inline(always)]
    pub fn is_foreign(&self, family: u32) -> bool {
        !self.forest.own().contains(&self.forest.tree.family(family).first)
    }

    /// The entities that a family owns, anchored and hanging.
    #[inline(always)]
    fn entities(&self, visit: &Visit, touched: &[u128]) -> [u128; 2] {
        let (tree, lattice) = (&self.forest.tree, &self.lattice);
        let layout = lattice.layout(visit.level);
        let mut owned = layout.counted & !layout.shared(visit.filled & (u64::MAX << (CENTRE + 1)));
        let is_whole = visit.family.elements == tree.roots.space.family();
        if !is_whole && (lattice.degree > 1 || !touched.is_empty()) {
            // Without voids, an element touches every vertex.
            let mut exist = if touched.is_empty() { lattice.kinds[0].0 } else { 0 };
            for position in bits::each(visit.filled & !(u64::MAX << (CENTRE + 1))) {
                let near = visit.near(position);
                let of_elements = || lattice.touched[usize::from(tree.family(near).elements)];
                let theirs = touched.get(near as usize).copied().unwrap_or_else(of_elements);
                let moved = (theirs & layout.shared(1 << (2 * CENTRE - position)))
                    .rotate_right(layout.shifts[position] as u32);
                exist |= moved;
            }
            owned &= exist;
        }
        let hanging = owned & layout.shared(visit.elements);
        // With an even degree, a hanging vertex is a node of the larger element.
        let is_shared = if lattice.degree % 2 == 0 { lattice.kinds[0].0 } else { 0 };
        [owned & !hanging, hanging & !is_shared]
    }
}

fn check_count(nodes: u64) -> Result<()> {
    if nodes < 1 << 31 {
        Ok(())
    } else {
        Err(Error::limit("a rank may have fewer than 2^31 nodes"))
    }
}

/// For each family, the entities that its own elements or those further down touch. A tree with no
/// voids needs no such list.
fn touched_beside_voids(tree: &Tree, lattice: &Lattice) -> Vec<u128> {
    let mut touched = vec![0u128; if tree.void_leaves > 0 { tree.families.len() } else { 0 }];
    for index in (0..touched.len()).rev() {
        let family = tree.families[index];
        touched[index] = lattice.touched[usize::from(family.elements)];
        for child in bits::each(family.filled) {
            let below = touched[family.below(child) as usize];
            let corners = (0..8).map(|c| (below >> (2 * corner(c)) & 1) << corner(c));
            touched[index] |= corners.sum::<u128>() << corner(child);
        }
    }
    touched
}

/// Lists the shares of the families whose first element is in `range`.
#[simd]
fn list_shares<S: Simd>(
    _simd: S,
    numbering: &Numbering,
    touched: &[u128],
    range: Range<u32>,
    shares: &mut Vec<Share>,
    foreign: &mut Vec<u32>,
) {
    let (lattice, mut walk) =
        (&numbering.lattice, Walk::new(&numbering.forest.tree, range.clone()));
    while let Some(visit) = walk.next() {
        if numbering.forest.group.size > 1 {
            let near = bits::each(visit.filled).map(|position| visit.near(position));
            foreign.extend(near.filter(|family| numbering.is_foreign(*family)));
        }
        if visit.family.first >= range.start {
            let [anchored, hanging] = numbering.entities(&visit, touched);
            let stored =
                |entities: u128| if lattice.degree == 1 { fold(entities).into() } else { entities };
            let counts = (lattice.count(anchored), lattice.count(hanging));
            shares.push((visit.index, [(stored(anchored), counts.0), (stored(hanging), counts.1)]));
        }
    }
}
