//! Edits to octants. Each checks all that it can refuse before it changes anything.
//!
//! Leaves never overlap, and an interior octant never lies in a leaf or is one.

use octweave_base::{Error, ErrorKind, Result};
use octweave_tree::{CODE_END, Cell, Key, Octant, bits};

use super::Editor;
use crate::{BLOCK_LEAVES, Column, Field, Layer, Value};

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

    /// The words of all values, one field after another.
    fn words(&self, values: &[Value]) -> Result<Vec<u32>> {
        self.validate_count(values.len())?;
        let mut words = Vec::with_capacity(2 * values.len());
        for (value, field) in values.iter().zip(&self.header().fields) {
            words.extend(value.to_words(field)?);
        }
        Ok(words)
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

    /// The layer that stores exactly this cell.
    fn find(&mut self, cell: Cell) -> Result<Option<Layer>> {
        let (key, level) = (self.store.space().key(cell), cell.level as u8);
        let interior = self.header().interior.contains_key(&level).then_some(Some(level));
        for layer in [None].into_iter().chain(interior) {
            if self.holder(layer, key)? == Some(cell) {
                return Ok(Some(layer));
            }
        }
        Ok(None)
    }

    /// The element of a layer that holds a cell's lower corner.
    fn holder(&mut self, layer: Layer, key: Key) -> Result<Option<Cell>> {
        self.first_in(layer, Key::new(key.code(), Key::FINEST))
    }

    fn require(&mut self, cell: Cell) -> Result<Layer> {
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
        mut words: &[u32],
    ) -> Result<()> {
        let (space, codes, sizes) =
            (self.store.space(), self.store.space().key(at).codes(), self.sizes());
        let piece = self.reshape(layer, codes.clone())?;
        let place = piece.place(&space, codes.start);
        piece.cells.splice(place..place + removed, cells.iter().copied());
        for (column, size) in piece.columns.iter_mut().zip(sizes) {
            let value = words.split_off(..size).unwrap_or_default();
            let values = (0..size * cells.len()).map(|word| value[word % size]);
            column.splice(place * size..(place + removed) * size, values);
        }
        self.note_growth(layer, codes.start, cells.len(), MAX_PIECE_AFTER_INSERT)
    }

    /// Adds an element where its layer has room.
    fn add(&mut self, layer: Layer, cell: Cell, words: &[u32]) -> Result<()> {
        let key = self.store.space().key(cell);
        if !self.can_defer(layer, key)? {
            return self.splice(layer, cell, 0, &[cell], words);
        }
        self.mark_reshaped(layer);
        self.layer(layer).deferred.write(key, words);
        Ok(())
    }

    /// Replaces an element with the children in a mask, which inherit its values.
    fn replace(&mut self, layer: Layer, cell: Cell, children: u8) -> Result<()> {
        let key = self.store.space().key(cell);
        if !self.can_defer(layer, key)? {
            let words = self.words_of(layer, key)?;
            let children = Vec::from_iter(bits::each(children).map(|child| cell.child(child)));
            return self.splice(layer, cell, 1, &children, &words);
        }
        self.mark_reshaped(layer);
        self.layer(layer).deferred.replace(key, bits::each(children));
        Ok(())
    }

    /// The values of a leaf or an interior octant, with the edits so far.
    pub fn get(&mut self, octant: Octant) -> Result<Option<Vec<Value>>> {
        self.run_operation(|editor| {
            let cell = editor.cell(octant)?;
            let Some(layer) = editor.find(cell)? else { return Ok(None) };
            let words = editor.words_of(layer, editor.store.space().key(cell))?;
            let (kinds, mut rest) = (editor.header().fields.iter().map(Field::kind), &words[..]);
            Ok(kinds.map(|kind| Some(kind.value(rest.split_off(..kind.words())?))).collect())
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
            editor.add(None, cell, &words)
        })
    }

    /// Gives values to an octant above the leaves, or in a gap.
    pub fn insert_interior(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.run_operation(|editor| {
            let (cell, words, space) =
                (editor.cell(octant)?, editor.words(values)?, editor.store.space());
            let leaf = editor.holder(None, space.key(cell))?;
            if let Some(leaf) = leaf.filter(|leaf| leaf.level <= cell.level) {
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
            editor.add(Some(octant.level()), cell, &words)
        })
    }

    /// Replaces the values of a leaf or an interior octant.
    pub fn update(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.run_operation(|editor| {
            let (cell, words) = (editor.cell(octant)?, editor.words(values)?);
            let (layer, space) = (editor.require(cell)?, editor.store.space());
            let key = space.key(cell);
            if editor.can_defer(layer, key)? {
                editor.layer(layer).deferred.write(key, &words);
                return Ok(());
            }
            let (piece, mut rest) = (editor.piece(layer, key.code())?, &words[..]);
            let place = piece.place(&space, key.code());
            for column in &mut piece.columns {
                let size = column.len() / piece.cells.len();
                let value = rest.split_off(..size).expect("each field has a value");
                column[place * size..][..size].copy_from_slice(value);
            }
            Ok(())
        })
    }

    /// Removes a leaf or an interior octant.
    pub fn delete(&mut self, octant: Octant) -> Result<()> {
        self.run_operation(|editor| {
            let cell = editor.cell(octant)?;
            let layer = editor.require(cell)?;
            if layer.is_none() {
                editor.validate_reshape()?;
            }
            editor.replace(layer, cell, 0)
        })
    }

    /// Replaces a leaf with its children, which inherit its values.
    pub fn subdivide(&mut self, octant: Octant) -> Result<()> {
        self.run_operation(|editor| {
            let (cell, space) = (editor.cell(octant)?, editor.store.space());
            let layer = editor.require(cell)?;
            if layer.is_some() || cell.level == space.max_level() {
                let why =
                    if layer.is_some() { "interior, not a leaf" } else { "at the deepest level" };
                return Err(Error::argument(format!("the octant {octant} is {why}")));
            }
            editor.validate_reshape()?;
            editor.replace(None, cell, space.family())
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
            // A long piece takes their memory.
            editor.drop_outlines();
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
