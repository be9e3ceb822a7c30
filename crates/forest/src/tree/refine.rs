//! One adaptation of a balanced tree.
//!
//! No leaf moves by more than one level, so the new tree is the old one with another mask of split
//! children in each family. Flags give a first mask. Balance then only adds bits, from the finest
//! level up, which also undoes every merge that it forbids.

use std::hint::select_unpredictable;

use octweave_base::{Error, Job, Result, pages, parallel};
use octweave_tree::bits::{self, ONES, SIDE};

use super::families::{FINER, Family, Tree, check_size, count, has};
use super::runs::{Fate, Runs, Steps};
use super::window::{CENTRE, VIEW, holders_around, origin, parent, reach, step};

/// The new tree and the map to it. There is a flag of -1, 0 or 1 for each element.
pub fn adapt(tree: &Tree, flags: &[i8], job: &Job) -> Result<(Tree, Runs)> {
    let parents = tree.families.iter().filter(|family| family.split != 0).count();
    let held = tree.bytes() + (2 * tree.families.len() + flags.len()) as u64;
    check_size(job, held + (parents * size_of::<Parent>()) as u64, 0, 0)?;
    let split = new_masks(tree, flags, parents, job.threads)?;

    // A merged family has no split child, so it adds nothing to either sum.
    let (mut splits, mut elements) = (0, u64::from(tree.elements));
    let size = tree.roots.family_size();
    let mut changes = 0;
    for (family, split) in tree.families.iter().zip(&split).skip(1) {
        let (refined, merged) = (count(family.elements & split), count(family.split & !split));
        splits += u64::from(count(*split));
        elements = (elements + u64::from(refined * (size - 1))) - u64::from(merged * (size - 1));
        changes += (refined + merged) as usize;
    }
    let (holders, steps) = (tree.holders().end as usize, 2 * changes + 2);
    let held = held + (steps * size_of::<Steps>()) as u64;
    check_size(job, held, holders as u64 + splits, elements)?;

    let mut copy = NewTree {
        old: tree,
        split: &split,
        families: pages::filled(holders + splits as usize, Family::default())?,
        used: holders as u32,
        elements: 0,
        steps: pages::filled(steps, Steps::default())?,
        last: 0,
        run: Steps::default(),
        too_deep: None,
    };
    tree.holders().for_each(|holder| copy.add(holder, holder, 0));
    if let Some(id) = copy.too_deep {
        let cell = tree.cell(id).octant();
        return Err(Error::limit(format!(
            "element {id}, the cell {cell}, is at the deepest level and cannot be split"
        )));
    }
    copy.steps.truncate(copy.last + 1);
    let new = Tree::new(tree.roots.clone(), copy.families, copy.elements);
    Ok((new, Runs::new(copy.steps, size)))
}

/// Each family's split children after the flags and balance. `parents` have some now.
fn new_masks(tree: &Tree, flags: &[i8], parents: usize, threads: usize) -> Result<Vec<u8>> {
    let (mut listed, mut flagged) = (pages::zeroed(parents)?, Default::default());
    let (mut list, mut read) =
        (|| list_parents(tree, &mut listed), || flagged = read_flags(tree, flags));
    let tasks: [&mut (dyn FnMut() + Send); 2] = [&mut list, &mut read];
    let threads = if tree.families.len() < 1 << 14 { 1 } else { threads };
    parallel::for_each_of(
        threads,
        tasks.into_iter(),
        || (),
        |(), task| {
            task();
            Ok(())
        },
    )?;
    let (mut split, merges) = flagged;
    balance(tree, &listed, &mut split, &merges);
    Ok(split)
}

/// For each family, the children that are flagged to split, and whether all are flagged to merge.
fn read_flags(tree: &Tree, flags: &[i8]) -> (Vec<u8>, Vec<bool>) {
    let (full, flags) = (tree.roots.space.family(), bytemuck::cast_slice::<_, u8>(flags));
    let read = |family: &Family| match flags[family.first as usize..].first_chunk() {
        Some(bytes) if family.elements == full => {
            // As bytes, 1 and -1 have bit 0 set, and only -1 has bit 1.
            let word = u64::from_le_bytes(*bytes);
            let (flagged, lower) = (word & ONES, word >> 1 & ONES);
            (bits::occupied(flagged & !lower) & full, bits::occupied(lower) & full == full)
        }
        _ => {
            let (mut higher, mut lower) = (0, 0);
            for (child, id) in tree.ids(*family).into_iter().enumerate() {
                let flag = flags[select_unpredictable(id < FINER, id as usize, 0)];
                higher |= u8::from(flag == 1) << child;
                lower |= u8::from(flag == 0xff) << child;
            }
            (higher & family.elements, lower & family.elements == full)
        }
    };
    // From the end, a family's children have just been read.
    let (mut higher, mut merges) = (vec![0; tree.families.len()], vec![false; tree.families.len()]);
    for ((family, higher), merges) in tree.families.iter().zip(&mut higher).zip(&mut merges).rev() {
        (*higher, *merges) = read(family);
    }
    (higher, merges)
}

/// A family with split children: the families of the 3×3×3 cells around it with x fastest, and then
/// copies of its `children` and `split`, which save a wait for memory.
type Parent = [u32; 29];

/// The position in a view of each entry of a [`Parent`].
const fn position(entry: usize) -> usize {
    entry % 3 + 4 * (entry / 3 % 3) + 16 * (entry / 9)
}

/// Lists the families that have split children, level by level from the holders down.
fn list_parents(tree: &Tree, parents: &mut [Parent]) {
    let copies = |family: u32| [tree.family(family).children, tree.family(family).split.into()];
    let mut listed = 0;
    for holder in tree.holders().filter(|holder| tree.family(*holder).split != 0) {
        let around = holders_around(tree, tree.root(holder));
        parents[listed].iter_mut().zip(around).for_each(|(entry, near)| *entry = near.1);
        parents[listed][27..].copy_from_slice(&copies(holder));
        listed += 1;
    }
    let below = |family: u32, child: usize| {
        let family = tree.family(family);
        select_unpredictable(has(family.split, child), family.below(child), 0)
    };
    let (holders, mut window) = (listed, [0; 64]);
    for next in 0..parents.len() {
        if let Some(later) = parents.get(next + 6) {
            [0, 5]
                .into_iter()
                .for_each(|child| pages::prefetch(&tree.families, later[27] as usize + child));
        }
        let above = &parents[next];
        let children = bits::each(above[28]).zip(&tree.families[above[27] as usize..]);
        let children: u8 = children.map(|(child, below)| u8::from(below.split != 0) << child).sum();
        if next < holders {
            (0..27).for_each(|entry| window[position(entry)] = below(above[entry], 0));
        } else if children != 0 {
            for (cell, (entry, child)) in window.iter_mut().zip(PARENTS) {
                *cell = below(above[usize::from(entry)], usize::from(child & 7));
            }
        }
        for child in bits::each(children) {
            let view = &window[origin(child)..][..43];
            parents[listed][27..].copy_from_slice(&copies(view[CENTRE]));
            for (row, entries) in parents[listed].as_chunks_mut::<3>().0.iter_mut().enumerate() {
                entries.copy_from_slice(&view[position(3 * row)..][..3]);
            }
            listed += 1;
        }
    }
}

/// Each cell of a window as a child of an entry of the [`Parent`] in its middle.
const PARENTS: [(u8, u8); 64] = {
    let (mut table, mut at) = ([(0, 0); 64], 0);
    while at < 64 {
        let (above, child) = parent(at);
        table[at] = (((above & 3) + 3 * (above >> 2 & 3) + 9 * (above >> 4)) as u8, child as u8);
        at += 1;
    }
    table
};

/// A cell of a window as a bit of a word. Its byte is the set of axes on which it lies outside the
/// family, and its bit in that byte says which child of its own parent it is.
fn folded(position: usize) -> u64 {
    let (above, child) = parent(position);
    let outside: usize = (0..3).map(|axis| usize::from(step(above)[axis] != 0) << axis).sum();
    1 << (8 * outside + child)
}

/// For each entry of a [`Parent`], the shift and the mask that take its children from such a word.
const UNFOLD: [(u32, u8); 27] = {
    let (mut table, mut at) = ([(0, 0xff); 27], 0);
    while at < 27 * 3 {
        let (entry, axis) = (at / 3, at % 3);
        let step = step(position(entry))[axis];
        if step != 0 {
            table[entry].0 += 8 << axis;
            table[entry].1 &= if step < 0 { SIDE[1 << axis] } else { !SIDE[1 << axis] };
        }
        at += 1;
    }
    table
};

/// Completes the new masks. Family 0 takes the bits that fall outside the domain.
fn balance(tree: &Tree, parents: &[Parent], split: &mut [u8], merges: &[bool]) {
    let reach = reach(tree.roots.space.axes(), tree.roots.balance());
    let mut forced_by = [[0; 256]; 8];
    for (child, table) in forced_by.iter_mut().enumerate() {
        for bit in 0..8 {
            let cells = bits::each((reach[1 << bit] & VIEW) << origin(child));
            let word = cells.fold(0, |word, position| word | folded(position));
            (0..1 << bit).for_each(|lower| table[1 << bit | lower] = table[lower] | word);
        }
    }
    for around in parents.iter().rev() {
        let (index, children) = (around[13] as usize, around[27] as usize);
        let (mut stays, mut forced) = (0, 0);
        for (child, below) in bits::each(around[28]).zip(children..) {
            stays |= u8::from(!merges[below]) << child;
            forced |= forced_by[child & 7][usize::from(split[below])];
        }
        split[index] |= stays;
        if around[13] < tree.holders().end {
            let cells = reach[usize::from(split[children])];
            (0..27).for_each(|n| split[around[n] as usize] |= (cells >> position(n) & 1) as u8);
        } else if forced != 0 {
            for (near, (shift, mask)) in around.iter().zip(UNFOLD) {
                split[*near as usize] |= (forced >> shift) as u8 & mask;
            }
        }
    }
}

/// Copies the old tree with the new masks, and notes each element's fate on the way.
struct NewTree<'a> {
    old: &'a Tree,
    split: &'a [u8],
    families: Vec<Family>,
    used: u32,
    elements: u32,
    steps: Vec<Steps>,
    /// The run that is growing, and its place in `steps`.
    run: Steps,
    last: usize,
    too_deep: Option<u32>,
}

impl NewTree<'_> {
    /// Fates are as good as random, so this has no branch.
    #[inline(always)]
    fn note(&mut self, fate: Fate, count: u32) {
        let is_new = fate != self.run.fate;
        self.last += usize::from(is_new);
        let count = count + select_unpredictable(is_new, 0, self.run.count);
        self.run = Steps { fate, count };
        self.steps[self.last] = self.run;
    }

    #[inline(always)]
    fn add(&mut self, from: u32, to: u32, level: i32) {
        let (old, split) = (self.old.family(from), self.split[from as usize]);
        if old.split | split != 0 {
            return self.add_parent(old, split, to, level);
        }
        self.families[to as usize] = Family { first: self.elements, ..old };
        if old.elements != 0 {
            self.elements += count(old.elements);
            self.note(Fate::Kept, count(old.elements));
        }
    }

    fn add_parent(&mut self, old: Family, split: u8, to: u32, level: i32) {
        let family = Family {
            children: self.used,
            first: self.elements,
            split,
            elements: (old.elements | old.split) & !split,
            filled: (old.elements | old.filled) & split,
        };
        self.families[to as usize] = family;
        self.used += count(split);
        let roots = &self.old.roots;
        let (full, size) = (roots.space.family(), roots.family_size());
        if level == roots.space.max_level() {
            let child = split.trailing_zeros() as usize;
            self.too_deep = self.too_deep.or(Some(self.old.start(old, child)));
        }
        for child in bits::each(old.elements | old.split | split) {
            let (was_split, is_split) = (has(old.split, child), has(split, child));
            if was_split && is_split {
                self.add(old.below(child), family.below(child), level + 1);
            } else if was_split || has(old.elements, child) {
                // Unless the child splits, this goes to family 0, which is emptied again below.
                let below = select_unpredictable(is_split, family.below(child), 0);
                self.families[below as usize] =
                    Family { first: self.elements, elements: full, ..Family::default() };
                self.elements += if is_split { size } else { 1 };
                let fate = usize::from(is_split) + 2 * usize::from(was_split);
                self.note([Fate::Kept, Fate::Split, Fate::Merged, Fate::Kept][fate], 1);
            } else {
                self.families[family.below(child) as usize].first = self.elements;
            }
        }
        self.families[0] = Family::default();
    }
}
