//! The words that kernels read, and the records that tell a workgroup where its own are.

use bytemuck::{Pod, Zeroable};
use octweave_gpu::WORKGROUP;

/// Tables start at multiples of this many words, so that threads read whole sectors of memory.
pub(super) const ALIGNMENT: usize = 8;

/// The bit that marks a list whose first three words are a dashpot's losses.
const DAMPED: u32 = 1 << 31;

/// The work of one workgroup of `tiles.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct TileRecord {
    pub table: u32,
    pub elements: u32,
    pub inner: u32,
    pub border: u32,
    pub hanging: u32,
    pub masters: u32,
    pub first_inner: u32,
    pub first_node: u32,
    pub first_part: u32,
    pub first_memory: u32,
}

/// The work of one workgroup of any other kernel: a list of words for each thread. Its table has the start
/// of each list, the end of the last, and then the lists.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Block {
    pub table: u32,
    pub count: u32,
    /// The item that the first thread's result goes to.
    pub first: u32,
    /// What to add to the numbers in the lists.
    pub base: u32,
    /// Whether those are places in the mail, and not among the parts.
    pub is_shared: u32,
}

/// One list of words for each of some items.
pub(super) struct Lists {
    /// Where each starts in `words`, and where the last ends.
    starts: Vec<usize>,
    words: Vec<u32>,
}

impl Lists {
    /// Sorts entries of N words into the lists of their items, and keeps their order within each.
    pub fn of<const N: usize>(items: usize, entries: &[(usize, [u32; N])]) -> Self {
        let mut starts = vec![0; items + 2];
        entries.iter().for_each(|(item, _)| starts[item + 2] += N);
        (1..starts.len()).for_each(|item| starts[item] += starts[item - 1]);
        let mut words = vec![0; N * entries.len()];
        for (item, entry) in entries {
            words[starts[item + 1]..][..N].copy_from_slice(entry);
            starts[item + 1] += N;
        }
        starts.pop();
        Self { starts, words }
    }

    pub fn get(&self, item: usize) -> &[u32] {
        &self.words[self.starts[item]..self.starts[item + 1]]
    }
}

/// Words for the kernels.
#[derive(Default)]
pub(super) struct Tables(pub Vec<u32>);

impl Tables {
    /// Pads the words for a new table, and returns its start.
    pub fn align(&mut self) -> u32 {
        self.0.resize(self.0.len().next_multiple_of(ALIGNMENT), 0);
        self.0.len() as u32
    }

    /// Appends numbers of 16 bits, two to a word.
    pub fn push_halves(&mut self, halves: &[u16]) {
        let word =
            |pair: &[u16]| pair.iter().rev().fold(0, |word, half| word << 16 | u32::from(*half));
        self.0.extend(halves.chunks(2).map(word));
    }

    /// Appends the lists of consecutive items from `first`, each after its dashpot's losses if it has any.
    pub fn push_blocks<'a>(
        &mut self,
        first: usize,
        lists: impl ExactSizeIterator<Item = (Option<[f32; 3]>, &'a [u32])>,
    ) -> Vec<Block> {
        let (mut blocks, total) = (Vec::<Block>::new(), lists.len());
        for (item, (losses, list)) in lists.enumerate() {
            if item % WORKGROUP == 0 {
                let (table, count) = (self.align(), WORKGROUP.min(total - item));
                let first = (first + item) as u32;
                blocks.push(Block { table, count: count as u32, first, base: 0, is_shared: 0 });
                self.0.resize(self.0.len() + count + 1, 0);
            }
            let table = blocks[item / WORKGROUP].table as usize;
            let start = table + item % WORKGROUP;
            self.0[start] = (self.0.len() - table) as u32 | losses.map_or(0, |_| DAMPED);
            self.0.extend(losses.iter().flatten().map(|loss| loss.to_bits()));
            self.0.extend(list);
            self.0[start + 1] = (self.0.len() - table) as u32;
        }
        blocks
    }
}
