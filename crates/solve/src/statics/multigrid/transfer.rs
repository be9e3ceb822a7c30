//! Carries corrections from a coarse grid to a fine one, and residuals back.

use crate::statics::grid::Grid;
use crate::statics::team::Team;

/// The nodes that a thread takes at a time.
const TASK: usize = 4096;

/// Where an entry of a restriction keeps how often its weight of 1 is halved.
const HALVINGS: u32 = 30;

/// The most anchored nodes of a rank, whose numbers must fit below that.
pub(crate) const MAX_NODES: u64 = 1 << HALVINGS;

/// The 1, 2, 4 or 8 coarse nodes whose mean each fine node is.
///
/// Within each task's nodes, those with the same count are together, so that no branch is mispredicted.
#[derive(Default)]
pub(super) struct Parents {
    /// For each task and each count: a fine node's place in the task and then its parents, over and over.
    tasks: Vec<[Vec<u32>; 4]>,
    count: usize,
}

impl Parents {
    /// Adds the next fine node.
    #[inline]
    pub fn push(&mut self, parents: impl ExactSizeIterator<Item = u32>) {
        if self.count.is_multiple_of(TASK) {
            self.tasks.last_mut().into_iter().flatten().for_each(Vec::shrink_to_fit);
            self.tasks.push(Default::default());
        }
        let list = &mut self.tasks[self.count / TASK][parents.len().ilog2() as usize];
        list.push((self.count % TASK) as u32);
        list.extend(parents);
        self.count += 1;
    }

    /// Calls `each` with every fine node, its parents, and how often their weights are halved.
    #[inline]
    fn for_each(&self, mut each: impl FnMut(usize, &[u32], u32)) {
        for (task, lists) in self.tasks.iter().enumerate() {
            for (halvings, list) in (0..).zip(lists) {
                for entry in list.chunks_exact(1 + (1 << halvings)) {
                    each(task * TASK + entry[0] as usize, &entry[1..], halvings);
                }
            }
        }
    }
}

pub(super) struct Transfer {
    components: usize,
    parents: Parents,
    /// For each coarse node, where its entries start; and where the last ends.
    starts: Vec<usize>,
    /// The fine nodes that draw on each coarse one and count on this rank.
    children: Vec<u32>,
}

#[inline(always)]
fn add_means<const C: usize, const N: usize>(
    list: &[u32],
    coarse: &[[f32; C]],
    fine: &mut [[f32; C]],
) {
    for entry in list.chunks_exact(1 + N) {
        let mut sum = coarse[entry[1] as usize];
        for parent in &entry[2..] {
            let value = coarse[*parent as usize];
            (0..C).for_each(|c| sum[c] += value[c]);
        }
        let node = &mut fine[entry[0] as usize];
        (0..C).for_each(|c| node[c] += sum[c] / N as f32);
    }
}

impl Transfer {
    pub fn new(components: usize, parents: Parents, fine: &Grid, coarse: &Grid) -> Self {
        let (mut counts_here, mut starts) =
            (vec![true; parents.count], vec![0; coarse.nodes.anchored + 2]);
        fine.sharing.copies.iter().for_each(|node| counts_here[*node as usize] = false);
        parents.for_each(|node, above, _| {
            above
                .iter()
                .for_each(|parent| starts[*parent as usize + 2] += usize::from(counts_here[node]));
        });
        (1..starts.len()).for_each(|n| starts[n] += starts[n - 1]);
        let mut children = vec![0; starts.pop().unwrap_or(0)];
        parents.for_each(|node, above, halvings| {
            for parent in above.iter().filter(|_| counts_here[node]) {
                children[starts[*parent as usize + 1]] = node as u32 | halvings << HALVINGS;
                starts[*parent as usize + 1] += 1;
            }
        });
        Self { components, parents, starts, children }
    }

    /// Adds a coarse vector's interpolation to a fine one.
    pub fn prolong(&self, team: &Team, coarse: &[f32], fine: &mut [f32]) {
        match self.components {
            1 => self.prolong_nodes::<1>(team, coarse.as_chunks().0, fine.as_chunks_mut().0),
            _ => self.prolong_nodes::<3>(team, coarse.as_chunks().0, fine.as_chunks_mut().0),
        }
    }

    fn prolong_nodes<const C: usize>(
        &self,
        team: &Team,
        coarse: &[[f32; C]],
        fine: &mut [[f32; C]],
    ) {
        team.each(self.parents.tasks.iter().zip(fine.chunks_mut(TASK)), |_, (lists, fine)| {
            add_means::<C, 1>(&lists[0], coarse, fine);
            add_means::<C, 2>(&lists[1], coarse, fine);
            add_means::<C, 4>(&lists[2], coarse, fine);
            add_means::<C, 8>(&lists[3], coarse, fine);
        });
    }

    /// The transpose of [`Self::prolong`]. It gives this rank's part of the coarse vector.
    pub fn restrict(&self, team: &Team, fine: &[f32], coarse: &mut [f32]) {
        match self.components {
            1 => self.restrict_nodes::<1>(team, fine.as_chunks().0, coarse.as_chunks_mut().0),
            _ => self.restrict_nodes::<3>(team, fine.as_chunks().0, coarse.as_chunks_mut().0),
        }
    }

    fn restrict_nodes<const C: usize>(
        &self,
        team: &Team,
        fine: &[[f32; C]],
        coarse: &mut [[f32; C]],
    ) {
        team.each(coarse.chunks_mut(TASK / 4).enumerate(), |_, (task, coarse)| {
            for (node, ends) in coarse.iter_mut().zip(self.starts[task * TASK / 4..].windows(2)) {
                let mut sum = [0.0; C];
                for entry in &self.children[ends[0]..ends[1]] {
                    let weight = [1.0, 0.5, 0.25, 0.125][(entry >> HALVINGS) as usize];
                    let value = fine[(entry % (1 << HALVINGS)) as usize];
                    (0..C).for_each(|c| sum[c] += weight * value[c]);
                }
                *node = sum;
            }
        });
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + 4 * (2 * self.children.len() + self.parents.count)
    }
}
