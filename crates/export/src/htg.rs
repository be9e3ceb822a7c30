//! VTK's hyper tree grid: each root's tree, breadth first, with values on all of its cells.

use std::io::Write;

use octweave_base::{ProgressCounter, Result, Spool};
use octweave_mesh::AxisPermutation;
use octweave_store::{Finder, Found, Store};
use octweave_tree::Cell;

use crate::Exporter;
use crate::arrays::number_type;
use crate::exporter::{BufferedFile, write_buffered};
use crate::vtk::{FOOTER, VtkXml, type_name};

/// The sections of the file's spool. Descriptors and mask hold a byte for each bit until they are
/// written. A section for each field follows.
const DESCRIPTORS: usize = 0;
const MASK: usize = 1;
const FIELDS: usize = 2;

/// Walks the trees depth first, along the world's axes, and sorts their cells by level.
struct TreeWalk<'a> {
    store: &'a Store,
    permutation: &'a AxisPermutation<'a>,
    finder: Finder<'a>,
    /// The bytes of each field's value.
    sizes: Vec<usize>,
    /// The current tree's data, with a set of sections for each level.
    levels: Spool,
    /// The current tree's number of cells at each level.
    counts: Vec<u64>,
    /// The field values of the last element visited, as 32-bit words.
    words: Vec<u32>,
    progress: ProgressCounter,
    elements: u64,
}

impl TreeWalk<'_> {
    /// Spools a cell and its descendants, and returns whether it contains an element. A cell that
    /// is not an element takes the values of the last element visited.
    fn visit(&mut self, world: Cell) -> Result<bool> {
        let (space, level) = (self.store.space(), world.level as usize);
        let found = self.finder.find(self.permutation.to_domain(space, world))?;
        let is_split = found == Found::Split && world.level < space.max_level();
        if level == self.counts.len() {
            self.counts.push(0);
        }
        self.counts[level] += 1;
        let mut has_element = false;
        if let Found::Element(_, row) = found {
            self.words.clear();
            for field in 0..self.sizes.len() {
                self.words.extend_from_slice(self.finder.words(field, row..row + 1));
            }
            has_element = true;
        } else if is_split {
            for child in 0..=space.axes() {
                has_element |= self.visit(world.child(child))?;
            }
        }
        self.elements += u64::from(matches!(found, Found::Element(..)));
        if self.counts[level].is_multiple_of(4096) || level == 0 {
            self.progress.add(std::mem::take(&mut self.elements))?;
        }
        let (first, mut bytes) =
            (level * (FIELDS + self.sizes.len()), bytemuck::cast_slice(&self.words));
        self.levels.push(first + DESCRIPTORS, &[is_split.into()])?;
        self.levels.push(first + MASK, &[(!has_element).into()])?;
        for (section, size) in (first + FIELDS..).zip(&self.sizes) {
            self.levels.push(section, &bytes[..*size])?;
            bytes = &bytes[size.next_multiple_of(4)..];
        }
        Ok(has_element)
    }

    /// Adds a root's tree to the file's sections.
    fn tree(&mut self, id: u64, spool: &mut Spool) -> Result<()> {
        let ([nx, ny, _], arrays) =
            (self.permutation.roots().map(u64::from), FIELDS + self.sizes.len());
        self.counts.clear();
        self.visit(Cell {
            index: [id % nx, id / nx % ny, id / nx / ny].map(|i| i as u32),
            level: 0,
        })?;
        for section in 0..self.counts.len() * arrays {
            // Nothing is split at the deepest level, so the format leaves that out.
            let is_kept = section != (self.counts.len() - 1) * arrays + DESCRIPTORS;
            let keep =
                |bytes: &[u8]| if is_kept { spool.push(section % arrays, bytes) } else { Ok(()) };
            self.levels.drain(section, keep)?;
        }
        spool.push(arrays, bytemuck::cast_slice(&self.counts))?;
        spool.push(arrays + 1, &id.to_le_bytes())?;
        spool.push(arrays + 2, &(self.counts.len() as u32).to_le_bytes())
    }
}

/// Writes the tree with its voids masked. It needs no balance.
pub fn write(export: &mut Exporter) -> Result<()> {
    let (store, permutation) = (export.store, export.axis_permutation("a hyper tree grid")?);
    let file = export.file(export.path)?;
    export.reserve_memory();
    let (job, fields) = (&export.job, &store.header().fields);
    if job.memory < job.reserve + store.index_bytes() {
        return Err(job.too_small(job.reserve + store.index_bytes()));
    }
    let arrays = FIELDS + fields.len();
    let mut walk = TreeWalk {
        store,
        permutation: &permutation,
        finder: Finder::new(store, None),
        sizes: fields.iter().map(|field| field.kind().size()).collect(),
        levels: Spool::new(job, 32 * arrays)?,
        counts: Vec::new(),
        words: vec![0; fields.iter().map(|field| field.kind().words()).sum()],
        progress: job.progress("write", store.counts().elements),
        elements: 0,
    };
    let mut spool = Spool::new(job, arrays + 6)?;
    (0..permutation.roots().map(u64::from).iter().product())
        .try_for_each(|id| walk.tree(id, &mut spool))?;
    for axis in 0..3 {
        let ((least, length), roots) = (permutation.span(axis), permutation.roots()[axis]);
        for root in 0..=if length == 0.0 { 0 } else { roots } {
            let border = least + length * f64::from(root) / f64::from(roots);
            spool.push(arrays + 3 + axis, &border.to_le_bytes())?;
        }
    }
    write_buffered(file, |out| write_sections(store, &mut spool, out))
}

fn write_sections(store: &Store, spool: &mut Spool, out: &mut BufferedFile) -> Result<()> {
    let (fields, mut xml, mut order) =
        (&store.header().fields, VtkXml::new("HyperTreeGrid", "2.0", false), Vec::new());
    let (trees, borders) = (FIELDS + fields.len(), FIELDS + fields.len() + 3);
    let [x, y, z] = [0, 1, 2].map(|axis| spool.length(borders + axis) / 8);
    let mut offset = 0;
    let mut array = |xml: &mut VtkXml,
                     section: usize,
                     name: &str,
                     (letter, size, width): (char, usize, usize)| {
        let length = spool.length(section);
        let bytes = if section < FIELDS { length.div_ceil(8) } else { length };
        let kind = if section < FIELDS { "Bit".to_owned() } else { type_name(letter, size) };
        xml.array(name, &kind, [length / (size * width) as u64, width as u64], offset);
        order.push((section, bytes));
        offset += 8 + bytes;
    };
    xml.line(&format!(
        r#"<HyperTreeGrid BranchFactor="2" TransposedRootIndexing="0" Dimensions="{x} {y} {z}">"#
    ));
    xml.line("<Grid>");
    for (section, axis) in (borders..).zip(["X", "Y", "Z"]) {
        array(&mut xml, section, &format!("{axis}Coordinates"), ('f', 8, 1));
    }
    xml.line("</Grid>\n<Trees>");
    array(&mut xml, DESCRIPTORS, "Descriptors", ('u', 1, 1));
    array(&mut xml, trees, "NumberOfVerticesPerDepth", ('i', 8, 1));
    array(&mut xml, trees + 1, "TreeIds", ('i', 8, 1));
    array(&mut xml, trees + 2, "DepthPerTree", ('u', 4, 1));
    if !octweave_mesh::is_solid(store.header()) {
        array(&mut xml, MASK, "Mask", ('u', 1, 1));
    }
    xml.line("</Trees>\n<CellData>");
    for (section, field) in (FIELDS..).zip(fields) {
        array(&mut xml, section, field.name(), number_type(field));
    }
    xml.line("</CellData>\n</HyperTreeGrid>");
    out.write_all(xml.before_data(0).as_bytes())?;
    for (section, bytes) in order {
        out.write_all(&bytes.to_le_bytes())?;
        match section {
            ..FIELDS => write_bits(spool, section, out)?,
            _ => spool.drain(section, |bytes| Ok(out.write_all(bytes)?))?,
        }
    }
    Ok(out.write_all(FOOTER)?)
}

/// Packs a section that has a byte for each bit, the most significant bit first.
fn write_bits(spool: &mut Spool, section: usize, out: &mut BufferedFile) -> Result<()> {
    let (mut byte, mut count) = (0u8, 0u64);
    spool.drain(section, |bits| {
        for bit in bits {
            (byte, count) = (byte << 1 | bit, count + 1);
            if count % 8 == 0 {
                out.write_all(&[byte])?;
            }
        }
        Ok(())
    })?;
    if count % 8 != 0 {
        out.write_all(&[byte << (8 - count % 8)])?;
    }
    Ok(())
}
