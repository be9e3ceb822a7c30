//! Refinement rules. A rule is asked about a whole brick at once: the 4×4×4 grandchildren of a
//! cell.

use octweave_base::{Lanes, Result};
use octweave_tree::{AddressSpace, Cell, Domain, Octant, bits};

use super::shortlists::Shortlists;

/// Which cells of a brick split, as bit masks.
#[derive(Clone, Copy, Debug, Default)]
pub struct RefineFlags {
    /// Those that split.
    pub split: u64,
    /// Those whose own children may split. The others are not asked about again, which saves
    /// three questions in four.
    pub deeper: u64,
}

/// A refinement criterion, shared by all threads.
pub trait Rule: Sync {
    /// One thread's copy of the rule.
    fn evaluator<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Evaluator + Send + 'a>>;

    /// Whether it splits a cell only if it also splits the parent, counting the cells above the roots.
    /// Such a rule need not be asked about cells that only other rules have reached.
    fn is_nested(&self) -> bool {
        false
    }
}

/// Applies a rule, with whatever scratch space that takes.
pub trait Evaluator {
    /// Which of the `asked` grandchildren of `cell` split. Other bits of the answer are ignored.
    fn evaluate(&mut self, cell: Cell, asked: u64) -> RefineFlags;

    /// Fails if any answer since the last call could not be worked out.
    fn check(&mut self) -> Result<()> {
        Ok(())
    }
}

/// A rule written as a function of one octant.
pub struct Closure<F>(pub F);

impl<F: Fn(Octant) -> bool + Sync> Rule for Closure<F> {
    fn evaluator<'a>(&'a self, _: &'a Domain) -> Result<Box<dyn Evaluator + Send + 'a>> {
        Ok(Box::new(self))
    }
}

impl<F: Fn(Octant) -> bool> Evaluator for &Closure<F> {
    fn evaluate(&mut self, cell: Cell, asked: u64) -> RefineFlags {
        let splits = |bit: usize| self.0(cell.child(bit / 8).child(bit % 8).octant());
        let split = bits::each(asked).map(|bit| u64::from(splits(bit)) << bit).sum();
        RefineFlags { split, deeper: split }
    }
}

/// A cell whose grandchildren are still to be evaluated, with a mask of the children that split.
pub(crate) type PendingCell = (Cell, u8);

/// All rules at once: a cell splits if any of them says so.
pub(crate) struct RuleSet<'a> {
    pub space: AddressSpace,
    max_level: i32,
    /// The first `nested` are asked only within the cells that they split, and the others everywhere.
    evaluators: Vec<Box<dyn Evaluator + Send + 'a>>,
    nested: usize,
    /// The nested rules that split any grandchild of a cell, each with its answer.
    answers: Shortlists<(usize, RefineFlags)>,
}

impl<'a> RuleSet<'a> {
    pub fn new(domain: &'a Domain, rules: &[&'a dyn Rule], max_level: u8) -> Result<Self> {
        let (nested, others): (Vec<&dyn Rule>, Vec<_>) =
            rules.iter().partition(|rule| rules.len() > 1 && rule.is_nested());
        let evaluators = nested.iter().chain(&others).map(|rule| rule.evaluator(domain));
        let (space, everywhere) =
            (AddressSpace::new(domain), RefineFlags { split: !0, deeper: !0 });
        Ok(Self {
            space,
            max_level: max_level.into(),
            evaluators: evaluators.collect::<Result<_>>()?,
            nested: nested.len(),
            answers: Shortlists::new(space, (0..nested.len()).map(|n| (n, everywhere)).collect()),
        })
    }

    /// The cell at which a walk starts.
    pub fn first_request(&self) -> PendingCell {
        (self.space.top(), 1)
    }

    /// The split grandchildren, and those of them to ask further about.
    #[inline]
    pub fn ask(&mut self, (cell, children): PendingCell) -> RefineFlags {
        let asked = bits::fill(children) & self.space.grandchildren(cell);
        let level = cell.level + 2;
        let mut all = RefineFlags::default();
        if level < 0 {
            all = RefineFlags { split: asked, deeper: asked };
        } else if level < self.max_level {
            let mut add = |flags: RefineFlags| {
                all.split |= flags.split & asked;
                all.deeper |= flags.split & asked & flags.deeper;
            };
            if self.nested > 0 {
                self.ask_nested(cell).iter().for_each(|(_, flags)| add(*flags));
            }
            for evaluator in &mut self.evaluators[self.nested..] {
                add(evaluator.evaluate(cell, asked));
            }
        }
        all
    }

    fn ask_nested(&mut self, cell: Cell) -> &[(usize, RefineFlags)] {
        self.answers.of(cell, |cell, above, own| {
            let held = self.space.grandchildren(cell);
            for (rule, flags) in above {
                let asked = bits::fill(bits::family(flags.deeper, cell.place())) & held;
                if asked != 0 {
                    let flags = self.evaluators[*rule].evaluate(cell, asked);
                    let split = flags.split & asked;
                    let flags = RefineFlags { split, deeper: split & flags.deeper };
                    own.extend((split != 0).then_some((*rule, flags)));
                }
            }
        })
    }

    pub fn check(&mut self) -> Result<()> {
        self.evaluators.iter_mut().try_for_each(|evaluator| evaluator.check())
    }
}

/// The cells to evaluate next, given these flags, in Z-order.
#[inline]
pub(crate) fn child_requests(
    cell: Cell,
    deeper: u64,
) -> impl DoubleEndedIterator<Item = PendingCell> {
    (0..8)
        .map(move |child| (cell.child(child), bits::family(deeper, child)))
        .filter(|next| next.1 != 0)
}

/// The coordinates of the five borders of a cell's grandchildren, along one axis of a box.
#[inline(always)]
pub fn borders(domain: &Domain, cell: Cell, axis: usize) -> [f64; 5] {
    let first = 4.0 * f64::from(cell.index[axis]);
    [0.0, 1.0, 2.0, 3.0, 4.0].lanes(|step| domain.coordinate(axis, cell.level + 2, first + step))
}

/// Puts four bits that run along x in their places in a brick.
#[inline(always)]
pub fn row_bits(along_x: u64, y: usize, z: usize) -> u64 {
    ((along_x & 3) | (along_x & 12) << 6) << bits::position(0, y, z)
}
