//! A group's list of blocks, as it is cached: in under a third of the memory of its entries.

use octweave_tree::{Code, Counts};

use crate::Block;

/// Where a block starts, and the counts of the blocks before it in its group.
#[derive(Clone, Copy)]
#[repr(C, packed(8))]
struct Start {
    code: Code,
    before: [u32; 4],
    row: i64,
}

pub(crate) struct Directory {
    group: Block,
    starts: Vec<Start>,
}

impl Directory {
    /// The memory for each block.
    pub const BLOCK_BYTES: u64 = size_of::<Start>() as u64;

    /// `blocks` have been decoded from the group's row, so those before any count under 2^32.
    pub fn new(group: &Block, blocks: &[Block]) -> Self {
        let start = |block: &Block| {
            let Counts { elements, nodes, hanging_edge, hanging_face } =
                block.before - group.before;
            let before = [elements, nodes, hanging_edge, hanging_face].map(|count| count as u32);
            Start { code: block.range.start, before, row: block.row }
        };
        Self { group: group.clone(), starts: blocks.iter().map(start).collect() }
    }

    /// The memory that it takes, with its place in a cache.
    pub fn bytes(&self) -> u64 {
        256 + self.starts.len() as u64 * Self::BLOCK_BYTES
    }

    /// The first code of the block at a place, and the counts before it in the group.
    #[inline(always)]
    fn start(&self, place: usize) -> (Code, Counts) {
        self.starts.get(place).map_or((self.group.range.end, self.group.counts), |start| {
            let [elements, nodes, hanging_edge, hanging_face] = start.before.map(u64::from);
            (start.code, Counts { elements, nodes, hanging_edge, hanging_face })
        })
    }

    #[inline(always)]
    fn block(&self, place: usize) -> Block {
        let ((start, earlier), (end, through)) = (self.start(place), self.start(place + 1));
        let (mut before, number) = (self.group.before, self.group.numbers.start + place as u64);
        before += earlier;
        Block {
            range: start..end,
            counts: through - earlier,
            before,
            numbers: number..number + 1,
            layer: self.group.layer,
            row: self.starts[place].row,
        }
    }

    /// The first block for which `is_before` is false, or else the last.
    #[inline]
    pub fn search(&self, is_before: impl Fn(&Block) -> bool) -> Block {
        let (mut first, mut count) = (0, self.starts.len());
        while count > 1 {
            let half = count / 2;
            let is_later = is_before(&self.block(first + half - 1));
            first = std::hint::select_unpredictable(is_later, first + half, first);
            count -= half;
        }
        self.block(first)
    }
}
