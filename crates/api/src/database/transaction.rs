//! Edits.

use std::fmt;
use std::ops::Range;

use octweave_base::Result;
use octweave_store::{Column, Editor, Field, Value};
use octweave_tree::Octant;

/// Edits that reach the file all at once, or not at all if it is dropped or the program dies. It
/// keeps within the memory budget however much it changes.
///
/// A call that is refused changes nothing, and the transaction goes on. After a failure of the
/// file itself, every call fails.
///
/// Adding, removing or dividing a leaf changes the tree's shape. That makes its balance and its
/// nodes stale until [`Database::balance`](super::handle::Database::balance), and is refused while the
/// nodes carry a field.
///
/// ```
/// # use octweave::{Column, Database, Domain, Field, FieldType, Mesher, Octant};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("square.owv");
/// Mesher::new(Domain::new(&[0.0; 2], &[1.0; 2], &[1; 2])?).build(&path)?;
/// let mut database = Database::open(&path)?;
///
/// let solution = [0.0, 1.0, 2.0, 3.0];
/// let mut edit = database.transaction()?;
/// edit.attach_to_nodes(&Field::new("u", FieldType::F64)?, |ids| {
///     Ok(Column::new(&solution[ids.start as usize..ids.end as usize]))
/// })?;
/// assert!(edit.subdivide(Octant::default()).is_err(), "that would lose u");
/// edit.commit()?;
/// assert_eq!(database.interpolate("u", &[[0.5, 0.25, 0.0]])?, [Some(1.0)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a transaction does nothing until it is committed"]
pub struct Transaction<'a>(pub(crate) Editor<'a>);

impl Transaction<'_> {
    /// Adds leaves after all others, with a column for each field. They must be in Z-order, which
    /// is how octants sort. This is the fast way to fill a database.
    pub fn append(&mut self, octants: &[Octant], columns: &[Column]) -> Result<()> {
        self.0.append(octants, columns)
    }

    /// Adds a leaf that overlaps no other, with a value for each field. Integers must fit their
    /// fields, and floats are rounded.
    pub fn insert(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.0.insert(octant, values)
    }

    /// Gives values to an octant that is no leaf and lies in none. Searches find it where no leaf
    /// answers. It is no element, and does not change the shape.
    pub fn insert_interior(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.0.insert_interior(octant, values)
    }

    /// The values of exactly this leaf or interior octant, with the edits so far.
    pub fn get(&mut self, octant: Octant) -> Result<Option<Vec<Value>>> {
        self.0.get(octant)
    }

    /// Replaces the values of a leaf or an interior octant.
    pub fn update(&mut self, octant: Octant, values: &[Value]) -> Result<()> {
        self.0.update(octant, values)
    }

    /// Removes a leaf, which leaves a gap, or an interior octant.
    pub fn delete(&mut self, octant: Octant) -> Result<()> {
        self.0.delete(octant)
    }

    /// Replaces a leaf with its children, which inherit its values.
    pub fn subdivide(&mut self, octant: Octant) -> Result<()> {
        self.0.subdivide(octant)
    }

    /// Adds a field to the elements. `values` is asked for ranges of element ids, in order.
    /// Interior octants get zeros.
    pub fn attach_to_elements(
        &mut self,
        field: &Field,
        mut values: impl FnMut(Range<u64>) -> Result<Column>,
    ) -> Result<()> {
        self.0.attach(field, false, &mut values)
    }

    /// Adds a field to the nodes. `values` is asked for ranges of node ids, in order.
    pub fn attach_to_nodes(
        &mut self,
        field: &Field,
        mut values: impl FnMut(Range<u64>) -> Result<Column>,
    ) -> Result<()> {
        self.0.attach(field, true, &mut values)
    }

    /// Removes a field of the elements or of the nodes.
    pub fn remove_field(&mut self, name: &str) -> Result<()> {
        self.0.remove_field(name)
    }

    /// Sets a note, or with `None` removes it. All notes together may take 1 MiB.
    pub fn set_metadata(&mut self, key: &str, value: Option<&str>) -> Result<()> {
        self.0.set_metadata(key, value)
    }

    /// Makes the edits durable.
    ///
    /// # Errors
    /// If a write fails, or another program keeps reading for five seconds. The file is then as it
    /// was, unless only the very last sync failed.
    pub fn commit(self) -> Result<()> {
        self.0.commit()
    }
}

impl fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
