//! The nodes of one rank, and sums over those that ranks share.

use std::fmt;
use std::ops::Range;

use bytemuck::Pod;
use fearless_simd::dispatch;
use octweave_base::{Error, Result, message, option, pages, parallel};
use octweave_tree::Balance;

use super::constraints::{Constraints, Stencils};
use super::lookup::list_elements;
use super::numbering::Numbering;
use crate::forest::{Forest, check_rows, split_rows};
use crate::ranks::copies::Copies;

/// The local id of a node that this rank does not need.
const UNUSED: u32 = u32::MAX;

/// A hanging node's masters, with their weights.
type Row = [(u32, f64)];

/// The nodes of continuous elements of one degree, at Gauss-Lobatto points.
///
/// Anchored nodes come first, and hanging ones after them. A periodic node is listed once. On
/// several ranks, each has the nodes that it owns, those of its elements, and their masters.
pub struct Nodes {
    numbering: Numbering,
    elements: Vec<u32>,
    /// The local id of each provisional one. On one rank they are the same, and this is empty.
    local: Vec<u32>,
    /// For anchored and for hanging nodes: the global ids of those that other ranks own.
    foreign: [Vec<u64>; 2],
    copies: [Copies; 2],
}

impl Forest {
    /// Numbers the nodes of a degree from 1 to 8. All ranks call.
    ///
    /// # Errors
    /// If the forest has only face balance, or their numbering would not fit in the memory budget.
    pub fn nodes(&self, degree: usize) -> Result<Nodes> {
        self.group.agree_on("degrees", degree, self.check_degree(degree))?;
        let numbering = Numbering::new(self, degree)?;
        let width = numbering.lattice.element.len();
        let mut elements = self.group.agree(pages::zeroed(self.len() * width))?;
        let tasks = split_rows(self.own(), width, &mut elements);
        parallel::for_each_of(
            self.job.threads,
            tasks,
            || (),
            |(), (range, rows)| {
                dispatch!(crate::simd::level(), s => list_elements(s, &numbering, range, rows));
                Ok(())
            },
        )?;
        let (local, foreign, copies) = Default::default();
        let mut nodes = Nodes { numbering, elements, local, foreign, copies };
        if self.group.size > 1 {
            nodes.keep_needed();
        }
        Ok(nodes)
    }

    fn check_degree(&self, degree: usize) -> Result<()> {
        if !(1..=8).contains(&degree) {
            return Err(Error::argument(format!(
                "the degree is {degree}, and must be from 1 to 8"
            )));
        }
        if self.balance() < Balance::Edge {
            return Err(Error::argument("a forest with only face balance has no nodes")
                .with_hint(message!["make it with ", option("balance").word("corner")]));
        }
        Ok(())
    }
}

impl Nodes {
    /// Drops the other ranks' nodes that this one does not need, and tells the owners of the rest.
    fn keep_needed(&mut self) {
        let Numbering { forest, lattice, spans, cuts, starts, .. } = &self.numbering;
        let mut local = vec![UNUSED; starts[2] as usize];
        (0..2).for_each(|kind| {
            local[starts[kind] as usize..][..spans[kind][0].count as usize].fill(0)
        });
        self.elements.iter().for_each(|id| local[*id as usize] = 0);
        let stencils = Stencils::new(lattice);
        self.numbering.for_each_node(1, |node| {
            if local[node.id as usize] != UNUSED {
                stencils.for_each_master(node, |master, _| local[master as usize] = 0);
            }
        });
        let mut next = 0;
        for kind in 0..2 {
            let (first, own) = (next, spans[kind][0]);
            for (index, span) in spans[kind].iter().enumerate() {
                let ids =
                    &mut local[(starts[kind] + span.provisional) as usize..][..span.count as usize];
                for (global, id) in (span.global..).zip(ids).filter(|(_, id)| **id != UNUSED) {
                    (*id, next) = (next, next + 1);
                    self.foreign[kind].extend((index > 0).then_some(global));
                }
            }
            let owner = |id: u64| cuts[kind].partition_point(|cut| *cut <= id) - 1;
            let copies = (first + own.count..).zip(&self.foreign[kind]);
            let mut copies = copies.map(|(row, id)| (row, owner(*id), *id));
            self.copies[kind] =
                Copies::new(&forest.group, &mut copies, &|id| first + (id - own.global) as u32);
        }
        self.elements.iter_mut().for_each(|id| *id = local[*id as usize]);
        self.local = local;
    }

    #[inline]
    fn local(&self, provisional: u32) -> u32 {
        self.local.get(provisional as usize).map_or(provisional, |id| *id)
    }

    fn count(&self, kind: usize) -> usize {
        self.numbering.spans[kind][0].count as usize + self.foreign[kind].len()
    }

    /// The degree.
    pub fn degree(&self) -> usize {
        self.numbering.lattice.degree
    }

    /// The number of this rank's nodes.
    pub fn len(&self) -> usize {
        self.count(0) + self.count(1)
    }

    /// Whether this rank has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many of them are anchored.
    pub fn anchored(&self) -> usize {
        self.count(0)
    }

    /// The nodes of each element: `degree + 1` along each axis, with i running fastest.
    pub fn elements(&self) -> &[u32] {
        &self.elements
    }

    /// Their positions. A periodic node lies at the lower end of its axis.
    ///
    /// # Errors
    /// If the system refuses the memory.
    pub fn points(&self) -> Result<Vec<[f64; 3]>> {
        let Numbering { forest, lattice, .. } = &self.numbering;
        let (mut points, periodic) = (pages::zeroed(self.len())?, forest.periodic());
        let offsets: Vec<_> = (0..=2 * lattice.degree).map(|index| lattice.offset(index)).collect();
        self.numbering.for_each_node(0, |node| {
            let (mut cell, mut within) = (node.visit.eldest(), node.indices.map(|at| offsets[at]));
            for axis in (0..3).filter(|axis| periodic[*axis]) {
                let end = f64::from(forest.tree.roots.space.last(cell.level)[axis]) + 1.0;
                if f64::from(cell.index[axis]) + within[axis] == end {
                    (cell.index[axis], within[axis]) = (0, 0.0);
                }
            }
            if let Some(point) = points.get_mut(self.local(node.id) as usize) {
                *point = forest.domain().point(cell.octant(), within);
            }
        });
        Ok(points)
    }

    /// The masters of the hanging nodes.
    ///
    /// # Errors
    /// If the system refuses the memory.
    pub fn constraints(&self) -> Result<Constraints> {
        let Numbering { forest, lattice, .. } = &self.numbering;
        let (stencils, mut row) = (Stencils::new(lattice), Vec::<(u32, f64)>::new());
        let mut for_each_row = |each: &mut dyn FnMut(usize, &Row)| {
            self.numbering.for_each_node(1, |node| {
                if self.local(node.id) == UNUSED {
                    return;
                }
                row.clear();
                // Across a single periodic root, a face's two ends are one node.
                let wraps = node.visit.level == 1 && forest.periodic().contains(&true);
                stencils.for_each_master(node, |master, weight| {
                    let master = self.local(master);
                    match row.iter_mut().take_while(|_| wraps).find(|known| known.0 == master) {
                        Some(known) => known.1 += weight,
                        None => row.push((master, weight)),
                    }
                });
                each(self.local(node.id) as usize - self.anchored(), &row);
            });
        };
        let mut starts: Vec<u64> = pages::zeroed(self.count(1) + 1)?;
        for_each_row(&mut |index, row| starts[index + 1] = row.len() as u64);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let entries = starts[self.count(1)] as usize;
        let (mut masters, mut weights) = (pages::zeroed(entries)?, pages::zeroed(entries)?);
        for_each_row(&mut |index, row| {
            for (at, entry) in (starts[index] as usize..).zip(row) {
                (masters[at], weights[at]) = *entry;
            }
        });
        Ok(Constraints { starts, masters, weights })
    }

    /// The number of nodes on all ranks.
    pub fn global_len(&self) -> u64 {
        self.numbering.cuts[1].last().copied().unwrap_or(0)
    }

    /// How many of those are anchored. Their global ids come first.
    pub fn global_anchored(&self) -> u64 {
        self.numbering.cuts[1][0]
    }

    /// The global ids of the anchored nodes that this rank owns. They are its first nodes.
    pub fn owned(&self) -> Range<u64> {
        let own = self.numbering.spans[0][0];
        own.global..own.global + u64::from(own.count)
    }

    /// Each node's global id, which is the same for any number of ranks.
    pub fn global_ids(&self) -> impl Iterator<Item = u64> {
        self.numbering.spans.iter().zip(&self.foreign).flat_map(|(spans, foreign)| {
            (spans[0].global..).take(spans[0].count as usize).chain(foreign.iter().copied())
        })
    }

    /// Replaces each rank's values at a shared node with their sum. The array covers all nodes, or
    /// the anchored ones. All ranks call.
    ///
    /// # Errors
    /// If the array has another length.
    pub fn sum(&self, array: &mut [f64], components: usize) -> Result<()> {
        self.reduce(array, components, &|sum, part| {
            sum.iter_mut().zip(part).for_each(|(a, b)| *a += b)
        })
    }

    pub(crate) fn reduce(
        &self,
        array: &mut [f64],
        components: usize,
        combine: &dyn Fn(&mut [f64], &[f64]),
    ) -> Result<()> {
        for copies in self.copies_in(array.len(), components, 8)? {
            copies.reduce(&self.numbering.forest.group, components, array, combine);
        }
        Ok(())
    }

    /// Gives every rank the owner's values at a shared node. It takes arrays as [`Self::sum`] does.
    ///
    /// # Errors
    /// If the array has another length.
    pub fn exchange<T: Pod>(&self, array: &mut [T], components: usize) -> Result<()> {
        for copies in self.copies_in(array.len(), components, size_of::<T>())? {
            let bytes = bytemuck::cast_slice_mut(array);
            copies.update(&self.numbering.forest.group, components * size_of::<T>(), bytes);
        }
        Ok(())
    }

    /// The kinds of node that the ranks' arrays cover.
    fn copies_in(&self, length: usize, components: usize, item: usize) -> Result<&[Copies]> {
        let group = &self.numbering.forest.group;
        let is_short = components > 0 && length != self.len() * components;
        let has_hanging = !group.all_gather(u8::from(is_short)).contains(&1);
        let checked = match has_hanging {
            true => check_rows(length, components, self.len(), "nodes"),
            false => check_rows(
                length,
                components,
                self.anchored(),
                &format!("anchored nodes of {}", self.len()),
            ),
        };
        group.agree_on_width(components * item, checked)?;
        Ok(&self.copies[..1 + usize::from(has_hanging)])
    }
}

impl fmt::Debug for Nodes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nodes")
            .field("degree", &self.degree())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
