//! Searches a sorted table that lies in a temporary file.

use crate::{Result, Scratch};

/// The rows that are read at once.
const PAGE_ROWS: usize = 1024;

/// The size of the page cache, in numbers.
const CACHED_NUMBERS: usize = 1 << 18;

/// A table of rows of `N` numbers, sorted by the first number, which is the key.
pub struct DiskTable<'a, const N: usize> {
    scratch: &'a Scratch,
    offset: u64,
    rows: u64,
    /// The key of each page's first row.
    first_keys: Vec<u64>,
    /// A direct-mapped cache: each slot has a page's number and its rows.
    pages: Vec<(usize, Vec<[u64; N]>)>,
    /// The page of the last search.
    last_page: usize,
}

impl<'a, const N: usize> DiskTable<'a, N> {
    /// Opens the table of `rows` rows that starts at `offset` in the file.
    pub fn new(scratch: &'a Scratch, offset: u64, rows: u64) -> Result<Self> {
        let first = |row: u64| {
            let mut key = [0; 8];
            scratch.read(offset + row * 8 * N as u64, &mut key).map(|()| u64::from_ne_bytes(key))
        };
        let first_keys = (0..rows).step_by(PAGE_ROWS).map(first).collect::<Result<_>>()?;
        let pages = vec![(usize::MAX, Vec::new()); CACHED_NUMBERS / PAGE_ROWS / N];
        Ok(Self { scratch, offset, rows, first_keys, pages, last_page: 0 })
    }

    /// The row with this key, preceded by its row number.
    #[inline]
    pub fn find(&mut self, key: u64) -> Result<Option<(u64, [u64; N])>> {
        if !matches!(self.first_keys.get(self.last_page..self.last_page + 2), Some([a, b]) if (*a..*b).contains(&key))
        {
            let after = self.first_keys.partition_point(|first| *first <= key);
            let Some(page) = after.checked_sub(1) else { return Ok(None) };
            self.last_page = page;
        }
        let (first, slots) = ((self.last_page * PAGE_ROWS) as u64, self.pages.len());
        let (page, rows) = &mut self.pages[self.last_page % slots];
        if *page != self.last_page {
            rows.resize(PAGE_ROWS.min((self.rows - first) as usize), [0; N]);
            self.scratch
                .read(self.offset + first * 8 * N as u64, bytemuck::cast_slice_mut(rows))?;
            *page = self.last_page;
        }
        // Keys are often consecutive, and then the row is found without a search.
        let guess = (key - rows[0][0]) as usize;
        let row = match rows.get(guess) {
            Some(row) if row[0] == key => Some(guess),
            _ => rows.binary_search_by_key(&key, |row| row[0]).ok(),
        };
        Ok(row.map(|row| (first + row as u64, rows[row])))
    }
}
