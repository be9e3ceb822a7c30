//! Bulk-loads a little-endian etree from records in preorder, keeping one page open at each level
//! of the B-tree.

use std::fs::File;

use octweave_base::Result;
use octweave_base::system::write_at;
use octweave_read_volumes::etree::format::{BTREE_HEADER, HEADERS, KEY, LEAF, PAGE_HEADER};
use octweave_tree::Key;

/// The pages at one level of the B-tree, which are consecutive in the file.
struct PageLevel {
    /// The number of the open page.
    number: u64,
    /// The number of the level's last page.
    last: u64,
    entry_size: usize,
    entries: Vec<u8>,
    /// Whether the open page is the level's first.
    is_first: bool,
}

pub(super) struct EtreeWriter<'a> {
    file: &'a File,
    page_size: usize,
    root: u64,
    /// From the data pages up to the root.
    page_levels: Vec<PageLevel>,
    /// The number of leaves and of interior octants at each level of the octree.
    counts: [[u32; 2]; 32],
    schema: String,
    payload_size: usize,
}

impl<'a> EtreeWriter<'a> {
    /// Lays out a tree of exactly `records` records.
    pub fn new(file: &'a File, schema: String, payload_size: usize, records: u64) -> Self {
        let page_size = (PAGE_HEADER + 4 * (KEY + payload_size)).next_power_of_two().max(4096);
        let root = (HEADERS + schema.len()).div_ceil(page_size) as u64;
        let (mut sizes, mut entries, mut entry_size) = (Vec::new(), records, KEY + payload_size);
        while entries > u64::from(!sizes.is_empty()) {
            entries = entries.div_ceil(((page_size - PAGE_HEADER) / entry_size) as u64);
            sizes.push((entries, entry_size));
            entry_size = KEY + 8;
        }
        // The top page must be the first in the file.
        let mut end = root + sizes.iter().map(|(pages, _)| pages).sum::<u64>();
        let page_level = |(pages, entry_size): (u64, usize)| {
            end -= pages;
            PageLevel {
                number: end,
                last: end + pages - 1,
                entry_size,
                entries: Vec::new(),
                is_first: true,
            }
        };
        Self {
            file,
            page_size,
            root,
            page_levels: sizes.into_iter().map(page_level).collect(),
            counts: [[0; 2]; 32],
            schema,
            payload_size,
        }
    }

    pub fn push(&mut self, key: Key, is_leaf: bool, payload: &[u8]) -> Result<()> {
        let (level, mut bytes) = (key.depth() as usize - 2, [0; KEY]);
        bytes[0] = level as u8 | if is_leaf { LEAF } else { 0 };
        bytes[1..].copy_from_slice(&key.code().to_le_bytes()[..KEY - 1]);
        let count = &mut self.counts[level][usize::from(!is_leaf)];
        *count = count.wrapping_add(1);
        self.add(0, bytes, payload)
    }

    fn add(&mut self, height: usize, key: [u8; KEY], rest: &[u8]) -> Result<()> {
        let Some(page_level) = self.page_levels.get_mut(height) else { return Ok(()) };
        let (starts_page, number, is_first) =
            (page_level.entries.is_empty(), page_level.number, page_level.is_first);
        page_level.entries.extend(key.iter().chain(rest));
        if PAGE_HEADER + page_level.entries.len() + page_level.entry_size > self.page_size {
            self.close(height)?;
        }
        // The leftmost index entry of each height has a key of zeros.
        if starts_page {
            self.add(height + 1, if is_first { [0; KEY] } else { key }, &number.to_le_bytes())
        } else {
            Ok(())
        }
    }

    fn close(&mut self, height: usize) -> Result<()> {
        let (page_level, mut page) = (&mut self.page_levels[height], vec![0; self.page_size]);
        page[..8].copy_from_slice(
            &if page_level.number == page_level.last { u64::MAX } else { page_level.number + 1 }
                .to_le_bytes(),
        );
        page[16..20].copy_from_slice(
            &((page_level.entries.len() / page_level.entry_size) as u32).to_le_bytes(),
        );
        page[24] = if height == 0 { b'l' } else { b'i' };
        page[PAGE_HEADER..][..page_level.entries.len()].copy_from_slice(&page_level.entries);
        write_at(self.file, page_level.number * self.page_size as u64, &page)?;
        page_level.entries.clear();
        (page_level.number, page_level.is_first) = (page_level.number + 1, false);
        Ok(())
    }

    /// Writes the last pages, the headers and the metadata.
    pub fn finish(mut self, metadata: Option<&str>) -> Result<()> {
        for height in 0..self.page_levels.len() {
            if !self.page_levels[height].entries.is_empty() {
                self.close(height)?;
            }
        }
        let end = self.page_levels.first().map_or(self.root, |data| data.last + 1);
        let metadata = metadata.map_or(String::new(), |text| format!("{text}\0"));
        let mut head = vec![b'L'];
        head.extend(
            [1, 3, 0, metadata.len() as u32]
                .iter()
                .chain(self.counts.as_flattened())
                .flat_map(|n| n.to_le_bytes()),
        );
        debug_assert_eq!(head.len(), BTREE_HEADER);
        head.push(b'L');
        head.extend((self.page_size as u32).to_le_bytes());
        head.extend([end - self.root, self.root].iter().flat_map(|n| n.to_le_bytes()));
        head.extend(
            [KEY, self.payload_size, self.schema.len()]
                .iter()
                .flat_map(|n| (*n as u32).to_le_bytes()),
        );
        head.extend(self.schema.bytes());
        write_at(self.file, 0, &head)?;
        Ok(write_at(self.file, end * self.page_size as u64, metadata.as_bytes())?)
    }
}
