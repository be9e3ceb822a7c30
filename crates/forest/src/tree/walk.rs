//! The walk over families in preorder that faces and nodes come from. It keeps a window for each
//! level, so every family is met together with its 26 neighbours.

use std::ops::Range;

use octweave_tree::{Cell, bits};

use super::families::{Family, NO_ELEMENT, Tree, count, sibling};
use super::window::{CENTRE, VIEW, Window, holders_around, origin, parent};

/// The elements that one thread takes at a time. The order of faces depends on it.
const TASK: usize = 1 << 14;

/// Cuts a range of elements into tasks.
pub fn tasks(range: Range<u32>) -> impl ExactSizeIterator<Item = Range<u32>> + Send {
    let end = range.end;
    range.step_by(TASK).map(move |start| start..end.min(start + TASK as u32))
}

/// The window in which the families of one level are seen.
#[derive(Clone, Copy)]
struct Frame {
    window: Window,
    /// Child 0 of the family that the window surrounds.
    eldest: Cell,
    /// The child whose family is being visited, and those still to come.
    child: usize,
    pending: u8,
}

/// A family met on a walk.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub index: u32,
    pub family: Family,
    /// The level of its children. At 0 it is a root's holder.
    pub level: usize,
    /// Which child of its own parent the split cell is.
    pub place: usize,
    /// The cells of its view that have a family, and those that are elements.
    pub filled: u64,
    pub elements: u64,
    view: &'a [u32; 43],
    frames: &'a [Frame],
}

impl Visit<'_> {
    /// The family at a position of the view, or 0.
    #[inline(always)]
    pub fn near(&self, position: usize) -> u32 {
        std::hint::select_unpredictable(self.filled >> position & 1 == 1, self.view[position], 0)
    }

    /// The same at a position that is known to be filled.
    #[inline(always)]
    pub fn filled_at(&self, position: usize) -> u32 {
        self.view[position]
    }

    /// Its child 0.
    #[inline(always)]
    pub fn eldest(&self) -> Cell {
        let eldest = self.frames[self.level].eldest;
        if self.level == 0 { eldest } else { sibling(eldest, self.place).child(0) }
    }

    /// The id of the element at a position of the view, or [`NO_ELEMENT`].
    #[inline(always)]
    pub fn coarser(&self, tree: &Tree, position: usize) -> u32 {
        if self.elements >> position & 1 == 0 {
            return NO_ELEMENT;
        }
        let above = &self.frames[self.level - 1];
        let (position, child) =
            if self.level == 1 { (position, 0) } else { parent(origin(self.place) + position) };
        tree.start(tree.family(above.window.families[origin(above.child) + position]), child)
    }
}

/// Visits the families that have an element of a range at or below them.
pub struct Walk<'a> {
    tree: &'a Tree,
    range: Range<u32>,
    holders: Range<u32>,
    frames: Vec<Frame>,
    level: usize,
    /// The family that was visited last.
    last: Family,
}

impl<'a> Walk<'a> {
    pub fn new(tree: &'a Tree, range: Range<u32>) -> Self {
        let (family, eldest) = Default::default();
        let frame = Frame { window: Window::EMPTY, eldest, child: 0, pending: 0 };
        let (holders, frames) = (tree.holders_of(&range), vec![frame; 33]);
        Self { tree, range, holders, frames, level: 0, last: family }
    }

    #[inline(always)]
    pub fn next(&mut self) -> Option<Visit<'_>> {
        if self.last.filled != 0 {
            self.descend();
        }
        while self.level > 0 && self.frames[self.level].pending == 0 {
            self.level -= 1;
        }
        if self.level == 0 {
            self.next_root()?;
        } else {
            let frame = &mut self.frames[self.level];
            frame.child = frame.pending.trailing_zeros() as usize & 7;
            frame.pending &= frame.pending - 1;
        }
        let Frame { window, child, .. } = &self.frames[self.level];
        let origin = origin(*child);
        let view: &[u32; 43] = window.families[origin..][..43].try_into().expect("a view");
        self.last = self.tree.family(view[CENTRE]);
        Some(Visit {
            index: view[CENTRE],
            family: self.last,
            level: self.level,
            place: *child,
            filled: window.filled >> origin & VIEW,
            elements: window.elements >> origin & VIEW,
            view,
            frames: &self.frames,
        })
    }

    fn next_root(&mut self) -> Option<()> {
        let is_filled = |holder: &u32| {
            let holder = self.tree.family(*holder);
            holder.elements | holder.filled != 0
        };
        let root = self.tree.root(self.holders.find(is_filled)?);
        let frame = &mut self.frames[0];
        (frame.eldest, frame.window) = (root, Window::EMPTY);
        for (position, holder) in holders_around(self.tree, root).filter(|at| is_filled(&at.1)) {
            frame.window.families[position] = holder;
            frame.window.filled |= 1 << position;
        }
        Some(())
    }

    /// Opens the frame of the family that was visited last.
    fn descend(&mut self) {
        let (tree, family) = (self.tree, self.last);
        let [above, frame] = &mut self.frames[self.level..][..2] else { unreachable!() };
        if self.level == 0 {
            frame.eldest = above.eldest;
            frame.window.enter_root(tree, &above.window);
        } else {
            frame.eldest = sibling(above.eldest, above.child).child(0);
            frame.window.refine(tree, &above.window, origin(above.child));
        }
        frame.pending = family.filled;
        let last = tree.family(family.below(family.filled.ilog2() as usize));
        if family.first < self.range.start || last.first >= self.range.end {
            for child in bits::each(family.filled) {
                let below = tree.family(family.below(child));
                if below.first >= self.range.end || tree.end(below) <= self.range.start {
                    frame.pending &= !(1 << child);
                }
            }
        }
        self.level += 1;
    }
}

/// Those of a family's elements that are in `range`, given their ids.
#[inline(always)]
pub fn in_range(family: Family, ids: &[u32; 8], range: &Range<u32>) -> u8 {
    let is_plain = family.filled == 0 && family.first >= range.start;
    if is_plain && family.first + count(family.elements) <= range.end {
        return family.elements;
    }
    (0..8).map(|child| u8::from(range.contains(&ids[child])) << child).sum()
}
