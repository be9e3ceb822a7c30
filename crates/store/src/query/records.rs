//! Stored octants with their values, one at a time and in batches.

use octweave_tree::Octant;

use crate::{Column, Field, Value};

/// A stored octant: an element, or an interior octant.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub(crate) octant: Octant,
    pub(crate) element: Option<u64>,
    pub(crate) values: Vec<Value>,
}

impl Record {
    /// Its place.
    pub fn octant(&self) -> Octant {
        self.octant
    }

    /// Its element id, or `None` for an interior octant.
    pub fn element(&self) -> Option<u64> {
        self.element
    }

    /// Its values, in the order of the fields.
    pub fn values(&self) -> &[Value] {
        &self.values
    }
}

/// Stands for the element id of an interior octant.
pub(crate) const INTERIOR: u64 = u64::MAX;

/// Many stored octants, with a column for each field.
#[derive(Clone, Debug)]
pub struct Records {
    pub(crate) octants: Vec<Octant>,
    /// The element ids of the first rows. The remaining rows count up from the last of these.
    pub(crate) elements: Vec<u64>,
    pub(crate) columns: Vec<Column>,
}

impl Records {
    pub(crate) fn new(fields: &[Field]) -> Self {
        Self {
            octants: Vec::new(),
            elements: Vec::new(),
            columns: fields.iter().map(|field| Column::empty(field.kind())).collect(),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.octants.clear();
        self.elements.clear();
        self.columns.iter_mut().for_each(Column::clear);
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.octants.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.octants.is_empty()
    }

    /// Their places.
    pub fn octants(&self) -> &[Octant] {
        &self.octants
    }

    /// The element id in a row, or `None` for an interior octant.
    pub fn element(&self, row: usize) -> Option<u64> {
        self.id(row).filter(|id| *id != INTERIOR && row < self.len())
    }

    #[inline]
    fn id(&self, row: usize) -> Option<u64> {
        let known = row.min(self.elements.len().checked_sub(1)?);
        Some(self.elements[known].saturating_add((row - known) as u64))
    }

    /// Numbers the rows that are added next from `first` on.
    pub(crate) fn number_from(&mut self, first: u64) {
        if self.id(self.len()) != Some(first) {
            while self.elements.len() < self.len() {
                self.elements.extend(self.id(self.elements.len()));
            }
            self.elements.push(first);
        }
    }

    /// Their values, in the order of the fields.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// A copy of one row.
    pub fn get(&self, row: usize) -> Option<Record> {
        let values = self.columns.iter().filter_map(|column| column.get(row)).collect();
        Some(Record { octant: *self.octants.get(row)?, element: self.element(row), values })
    }
}
