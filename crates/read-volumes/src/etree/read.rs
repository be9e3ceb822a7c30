//! Reads an etree's headers, and streams its records.

use std::fs::File;
use std::path::{Path, PathBuf};

use octweave_base::system::read_at;
use octweave_base::{Context, Error, Result, command, message};
use octweave_store::{Field, FieldType};
use octweave_text::decode;
use octweave_tree::{AddressSpace, Domain, Key, Octant};

use super::format::{BTREE_HEADER, HEADERS, KEY, LEAF, PAGE_HEADER};
use super::metadata::Extent;
use super::schema;

/// The most bytes in a page, the schema or the metadata.
const MAX_SECTION_BYTES: u64 = 1 << 20;

/// An etree whose headers have been read.
pub struct Etree {
    pub(super) path: PathBuf,
    file: File,
    /// Whether its numbers have their highest byte first.
    pub is_big_endian: bool,
    page_size: u64,
    /// The numbers of the B-tree's pages. The first is its root.
    pages: std::ops::Range<u64>,
    payload_size: usize,
    /// Each field, with its offset in the payload.
    pub fields: Vec<(Field, usize)>,
    /// The free text that the writing application attached.
    pub metadata: Option<String>,
    /// The box that the metadata describes, if it is in a known dialect.
    pub extent: Option<Extent>,
}

fn number(bytes: &[u8], is_big_endian: bool) -> u64 {
    let push = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
    if is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}

impl Etree {
    /// Whether a file's first bytes are an etree's: a byte order, then version 1 in that order.
    pub fn starts(bytes: &[u8]) -> bool {
        matches!(bytes, [b'L', 1, 0, 0, 0, ..] | [b'B', 0, 0, 0, 1, ..])
    }

    /// Reads the headers, the schema and the metadata.
    pub fn open(path: &Path) -> Result<Self> {
        Self::load(path).in_file(path)
    }

    fn load(path: &Path) -> Result<Self> {
        let (file, mut head) = (File::open(path)?, [0; HEADERS]);
        let length = file.metadata()?.len();
        read_at(&file, 0, &mut head[..length.min(HEADERS as u64) as usize])?;
        let cut_short = || Error::input("the file is cut short, or its writer never closed it");
        if !Self::starts(&head) {
            return Err(Error::input("this is not an etree")
                .with_hint(message![command("info"), " tells what a file is"]));
        }
        // An empty tree without a schema lacks the last four bytes.
        if length < HEADERS as u64 - 4 || head[BTREE_HEADER] != head[0] {
            return Err(cut_short());
        }
        let is_big_endian = head[0] == b'B';
        let at = |start: usize, size: usize| number(&head[start..start + size], is_big_endian);
        if (at(5, 4), at(294, 4)) != (3, KEY as u64) {
            return Err(Error::input(format!(
                "it has {} dimensions, and only etrees of three can be read",
                at(5, 4)
            )));
        }
        let (page_size, count, root, payload_size) =
            (at(274, 4), at(278, 8), at(286, 8), at(298, 4));
        if page_size > MAX_SECTION_BYTES
            || page_size < (PAGE_HEADER + KEY) as u64 + payload_size.max(8)
        {
            return Err(Error::input(format!(
                "pages of {page_size} bytes and payloads of {payload_size} do not go together"
            )));
        }
        let end = root.checked_add(count).and_then(|end| end.checked_mul(page_size));
        let end = end.filter(|end| count == 0 || *end <= length).ok_or_else(cut_short)?;
        let text = |start: u64, size: u64| {
            if size > 0 && (size > MAX_SECTION_BYTES || start.saturating_add(size) > length) {
                return Err(cut_short());
            }
            let mut bytes = vec![0; size as usize];
            read_at(&file, start, &mut bytes)?;
            bytes.truncate(bytes.iter().position(|byte| *byte == 0).unwrap_or(bytes.len()));
            Ok(decode(&bytes).into_owned())
        };
        let fields = schema::parse(&text(HEADERS as u64, at(302, 4))?, payload_size as usize)?;
        let metadata = (at(13, 4) > 0).then(|| text(end, at(13, 4))).transpose()?;
        let extent = metadata.as_deref().map_or(Ok(None), Extent::parse)?;
        let (path, pages, payload_size) =
            (path.to_owned(), root..root + count, payload_size as usize);
        Ok(Self {
            path,
            file,
            is_big_endian,
            page_size,
            pages,
            payload_size,
            fields,
            metadata,
            extent,
        })
    }

    /// The number of pages.
    pub fn pages(&self) -> u64 {
        self.pages.end - self.pages.start
    }

    /// The root's place in the world, or the unit cube if the metadata gives no box.
    pub fn domain(&self) -> Result<Domain> {
        self.extent.map_or_else(
            || Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3]),
            |extent| extent.domain([2f64.powi(31); 3], &[1; 3]),
        )
    }

    /// Appends a payload's values, in little-endian order, to a list for each field.
    pub(super) fn split_payload(&self, payload: &[u8], columns: &mut [Vec<u8>]) {
        for ((field, offset), column) in self.fields.iter().zip(columns) {
            let bytes = &payload[*offset..][..field.kind().size()];
            match self.is_big_endian && !matches!(field.kind(), FieldType::Bytes(_)) {
                true => column.extend(bytes.iter().rev()),
                false => column.extend_from_slice(bytes),
            }
        }
    }

    /// Calls `each` for every octant in preorder, with whether it is a leaf and its payload.
    /// `page_done` is called after each page.
    pub fn for_each(
        &self,
        mut each: impl FnMut(Octant, bool, &[u8]) -> Result<()>,
        page_done: impl Fn() -> Result<()>,
    ) -> Result<()> {
        let (space, mut page) =
            (AddressSpace::new(&self.domain()?), vec![0; self.page_size as usize]);
        let (mut next, mut last, mut root_bits) = (self.pages.start, None, None);
        // Descend to the leftmost data page, then follow the links to the right. No page is visited
        // twice, so running out of steps means that the links form a loop.
        for _ in self.pages.clone() {
            let fault =
                |what: &str| Error::input(format!("page {next}: {what}")).in_file(&self.path);
            if !self.pages.contains(&next) {
                return Err(fault("a link leads here, outside the file"));
            }
            read_at(&self.file, next * self.page_size, &mut page).in_file(&self.path)?;
            let at =
                |start: usize, size: usize| number(&page[start..start + size], self.is_big_endian);
            let entries = page[PAGE_HEADER..].chunks_exact(KEY + self.payload_size);
            match (page[24], at(16, 4) as usize) {
                (b'i', 1..) if last.is_none() => next = at(PAGE_HEADER + KEY, 8),
                (b'l', count) if count <= entries.len() => {
                    let entries = entries.take(count);
                    let bits = *root_bits.get_or_insert_with(|| self.root_bits(entries.clone()));
                    for entry in entries {
                        let key = Self::key(entry, bits)
                            .ok_or_else(|| fault("a key is not that of an octant in the root"))?;
                        let (octant, is_leaf) = (space.cell(key).octant(), entry[0] & LEAF != 0);
                        match last.replace((key, is_leaf)) {
                            Some((before, _)) if before >= key => {
                                return Err(fault(&format!(
                                    "the octant {octant} repeats, or is out of order"
                                )));
                            }
                            Some((before, true)) if before.codes().end > key.code() => {
                                return Err(fault(&format!(
                                    "the octant {octant} lies inside a leaf"
                                )));
                            }
                            _ => each(octant, is_leaf, &entry[KEY..])?,
                        }
                    }
                    next = at(0, 8);
                }
                _ => return Err(fault("it is neither an index page nor a data page")),
            }
            page_done()?;
            if next == u64::MAX && page[24] == b'l' {
                return Ok(());
            }
        }
        if self.pages.is_empty() {
            Ok(())
        } else {
            Err(Error::input("its pages' links form a loop").in_file(&self.path))
        }
    }

    /// The root's edge is 2 to this power in ticks: 31, or 30 in the meshes that Hercules writes.
    /// No header says which, but with 31 most keys on a Hercules mesh's first page are no octants.
    fn root_bits<'a>(&self, page: impl Iterator<Item = &'a [u8]> + Clone) -> u32 {
        let misfits = |bits| page.clone().filter(|entry| Self::key(entry, bits).is_none()).count();
        // A box that is given in half ticks too would come out twice as large.
        let spans_root = self
            .extent
            .is_none_or(|extent| extent.ticks.iter().any(|ticks| *ticks > 2f64.powi(30)));
        let is_hercules = spans_root && misfits(30) == 0 && 2 * misfits(31) >= page.clone().count();
        if is_hercules { 30 } else { 31 }
    }

    fn key(entry: &[u8], root_bits: u32) -> Option<Key> {
        let (level, mut code) = (u32::from(entry[0] & !LEAF), [0; 16]);
        code[..KEY - 1].copy_from_slice(&entry[1..KEY]);
        let code = u128::from_le_bytes(code) << (3 * (31 - root_bits));
        (level <= root_bits && code >> 93 == 0 && code.trailing_zeros() >= 3 * (31 - level))
            .then(|| Key::new(code, level + 2))
    }
}
