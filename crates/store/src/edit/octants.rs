//! Edits to octants. Each checks all that it can refuse before it changes anything.
//!
//! Leaves never overlap, and an interior octant never lies in a leaf or is one.

use octweave_base::{Error, ErrorKind, Result};
use octweave_tree::{CODE_END, Cell, Octant, bits};

use super::Editor;
use crate::{BLOCK_LEAVES, Column, Layer, Value};

/// The most elements that a piece keeps after an insertion, which shifts half of them on average.
const MAX_PIECE_AFTER_INSERT: usize = 2 * BLOCK_LEAVES;
/// The size that a piece may reach by appends, which shift nothing.
const APPEND_PIECE_BYTES: u64 = 4 << 20;

impl Editor<'_> {
    #[inline]
    fn cell(&self, octant: Octant) -> Result<Cell> {
        let space = self.store.space();
        if i32::from(octant.level()) > space.max_level() || !space.holds(octant.into()) {
            self.header()
                .domain
                .validate(octant)
                .map_err(|error| error.with_kind(ErrorKind::Argument))?;
        }
        Ok(octant.into())
    }

    fn words(&self, values: &[Value]) -> Result<Vec<Vec<u32>>> {
        self.validate_count(values.len())?;
        values
            .iter()
            .zip(&self.header().fields)
            .map(|(value, field)| value.to_words(field))
            .collect()
    }

    fn validate_count(&self, given: usize) -> Result<()> {
        match self.header().fields.len() {
            fields if fields == given => Ok(()),
            fields => Err(Error::argument(format!(
                "the database has {fields} fields, and got values for {given}"
            ))),
        }
    }

    fn interior_levels(&self) -> Vec<u8> {
        self.header().interior.keys().copied().collect()
    }

    /// The layer that stores exactly this cell, and the cell's index in its piece.
    fn find(&mut self, cell: Cell) -> Result<Option<(Layer, usize)>> {
        let (space, level) = (self.store.space(), cell.level as u8);
        let interior = self.header().interior.contains_key(&level).then_some(Some(level));
        for layer in [None].into_iter().chain(interior) {
            let piece = self.piece(layer, space.key(cell).code())?;
            let place = piece.place(&space, space.key(cell).code());
            if piece.cells.get(place) == Some(&cell) {
                return Ok(Some((layer, place)));
            }
        }
        Ok(None)
    }

    fn require(&mut self, cell: Cell) -> Result<(Layer, usize)> {
        self.find(cell)?
            .ok_or_else(|| Error::argument(format!("the octant {} is not stored", cell.octant())))
    }

    /// Fails if a leaf here would hold an interior octant.
    fn validate_over_interior(&mut self, leaf: Cell) -> Result<()> {
        for level in
            self.interior_levels().into_iter().filter(|level| i32::from(*level) >= leaf.level)
        {
            if let Some(other) = self.first_in(Some(level), self.store.space().key(leaf))? {
                return Err(Error::argument(format!(
                    "the leaf {} would hold the interior octant {}",
                    leaf.octant(),
                    other.octant()
                )));
            }
        }
        Ok(())
    }

    /// Replaces `removed` elements, starting where `at` is or would be, with `cells`, which all get
    /// the values `words`.
    fn splice(
        &mut self,
        layer: Layer,
        at: Cell,
        removed: usize,
        cells: &[Cell],
        words: &[Vec<u32>],
    ) -> Result<()> {
        let (space, codes) = (self.store.space(), self.store.space().key(at).codes());
        let piece = self.reshape(layer, codes.clone())?;
        let (place, count) = (piece.place(&space, codes.start), piece.cells.len());
        piece.cells.splice(place..place + removed, cells.iter().copied());
        for (field, column) in piece.columns.iter_mut().enumerate() {
            let (size, value) =
                (column.len() / count.max(1), words.get(field).map_or(&[][..], Vec::as_slice));
            column.splice(place * size..(place + removed) * size, value.repeat(cells.len()));
        }
        self.note_growth(layer, codes.start, cells.len(), MAX_PIECE_AFTER_INSERT)
    }

    fn stored_words(&mut self, layer: Layer, cell: Cell, place: usize) -> Result<Vec<Vec<u32>>> {
        let piece = self.piece(layer, self.store.space().key(cell).code())?;
        let value = |column: &Vec<u32>| {
            column.chunks(column.len() / piece.cells.len()).nth(place).unwrap_or_default().to_vec()
        };
        Ok(piece.columns.iter().map(value).collect())
    }

    /// The values of a leaf or an interior octant, with the edits so far.
    pub fn get(&mut self, octant: Octant) -> Result<Option<Vec<Value>>> {
        self.run_operation(|editor| {
            let cell = editor.cell(octant)?;
            let Some((layer, place)) = editor.find(cell)? else { return Ok(None) };
            let words = editor.stored_words(layer, cell, place)?;
            let fields = editor.header().fields.iter().zip(&words);
            Ok(Some(fields.map(|(field, words)| field.kind().value(words)).collect()))
        })
    }

    /// Adds a leaf in a gap.
    pub fn insert(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.run_operation(|editor| {
            let (cell, words) = (editor.cell(octant)?, editor.words(values)?);
            editor.validate_reshape()?;
            if let Some(other) = editor.first_in(None, editor.store.space().key(cell))? {
                return Err(Error::argument(format!(
                    "the leaf {octant} would overlap the leaf {}",
                    other.octant()
                )));
            }
            editor.validate_over_interior(cell)?;
            editor.splice(None, cell, 0, &[cell], &words)
        })
    }

    /// Gives values to an octant above the leaves, or in a gap.
    pub fn insert_interior(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.run_operation(|editor| {
            let (cell, words, space) =
                (editor.cell(octant)?, editor.words(values)?, editor.store.space());
            let (key, piece) = (space.key(cell), editor.piece(None, space.key(cell).code())?);
            let holds =
                |leaf: &&Cell| leaf.level <= cell.level && space.key(**leaf).code() <= key.code();
            if let Some(leaf) = piece.cells.get(piece.place(&space, key.code())).filter(holds) {
                return Err(Error::argument(format!(
                    "the interior octant {octant} would lie in the leaf {}",
                    leaf.octant()
                )));
            }
            if editor.find(cell)?.is_some() {
                return Err(Error::argument(format!(
                    "the interior octant {octant} is already stored"
                )));
            }
            editor.splice(Some(octant.level()), cell, 0, &[cell], &words)
        })
    }

    /// Replaces the values of a leaf or an interior octant.
    pub fn update(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.run_operation(|editor| {
            let (cell, words) = (editor.cell(octant)?, editor.words(values)?);
            let (layer, place) = editor.require(cell)?;
            for (column, value) in editor
                .piece(layer, editor.store.space().key(cell).code())?
                .columns
                .iter_mut()
                .zip(words)
            {
                column[place * value.len()..][..value.len()].copy_from_slice(&value);
            }
            Ok(())
        })
    }

    /// Removes a leaf or an interior octant.
    pub fn delete(&mut self, octant: Octant) -> Result<()> {
        self.run_operation(|editor| {
            let cell = editor.cell(octant)?;
            let (layer, _) = editor.require(cell)?;
            if layer.is_none() {
                editor.validate_reshape()?;
            }
            editor.splice(layer, cell, 1, &[], &[])
        })
    }

    /// Replaces a leaf with its children, which inherit its values.
    pub fn subdivide(&mut self, octant: Octant) -> Result<()> {
        self.run_operation(|editor| {
            let (cell, space) = (editor.cell(octant)?, editor.store.space());
            let place = match editor.require(cell)? {
                (None, place) if cell.level < space.max_level() => place,
                (layer, _) => {
                    let why = if layer.is_some() {
                        "interior, not a leaf"
                    } else {
                        "at the deepest level"
                    };
                    return Err(Error::argument(format!("the octant {octant} is {why}")));
                }
            };
            editor.validate_reshape()?;
            let words = editor.stored_words(None, cell, place)?;
            editor.splice(
                None,
                cell,
                1,
                &Vec::from_iter(bits::each(space.family()).map(|c| cell.child(c))),
                &words,
            )
        })
    }

    /// Adds leaves after all others, in Z-order.
    pub fn append(&mut self, octants: &[Octant], columns: &[Column]) -> Result<()> {
        self.run_operation(|editor| {
            editor.validate_count(columns.len())?;
            columns
                .iter()
                .zip(&editor.header().fields)
                .try_for_each(|(column, field)| column.validate(field, octants.len()))?;
            editor.validate_order(octants)?;
            let space = editor.store.space();
            let most =
                BLOCK_LEAVES * (APPEND_PIECE_BYTES / editor.header().block_bytes()).max(2) as usize;
            for (first, octants) in (0..).step_by(most).zip(octants.chunks(most)) {
                let code = space.key(octants[0].into()).code();
                let piece = editor.reshape(None, code..CODE_END)?;
                // Growing step by step would copy the piece several times.
                piece.cells.reserve((2 * most).saturating_sub(piece.cells.len()));
                piece.cells.extend(octants.iter().map(|octant| Cell::from(*octant)));
                for (words, column) in piece.columns.iter_mut().zip(columns) {
                    words.reserve(
                        (piece.cells.capacity() * column.kind().words())
                            .saturating_sub(words.len()),
                    );
                    column.words_into(first..first + octants.len(), words);
                }
                editor.note_growth(None, code, octants.len(), most - 1)?;
                editor.enforce_budget()?;
            }
            Ok(())
        })
    }

    fn validate_order(&mut self, octants: &[Octant]) -> Result<()> {
        self.validate_reshape()?;
        let (space, mut last, mut last_interior) = (self.store.space(), self.last(None)?, None);
        for level in self.interior_levels() {
            last_interior = last_interior.max(self.last(Some(level))?.map(|cell| space.key(cell)));
        }
        let mut rest = octants;
        while let Some(octant) = rest.first() {
            let cell = self.cell(*octant)?;
            let is_after = |last: &Cell| {
                last.is_just_before(cell) || space.key(*last).codes().end <= space.key(cell).code()
            };
            if let Some(last) = last.filter(|last| !is_after(last)) {
                return Err(Error::argument(format!(
                    "the leaf {octant} does not come after the leaf {} in Z-order",
                    last.octant()
                )));
            }
            // In preorder, a leaf after every interior octant holds none.
            if last_interior.is_some_and(|interior| space.key(cell) <= interior) {
                self.validate_over_interior(cell)?;
            }
            // What holds for the first of a family in a root holds for its siblings.
            let is_plain = cell.level > 0 && space.axes() == 7 && last_interior.is_none();
            let count =
                if is_plain && rest.first_chunk().is_some_and(Cell::are_family) { 8 } else { 1 };
            (last, rest) = (Some(rest[count - 1].into()), &rest[count..]);
        }
        Ok(())
    }
}
