//! The one reader of delimited tables, as people and spreadsheets save them.
//!
//! [`Chunks`] streams a file, [`rows`] cuts text into rows, and [`cells`] cuts a row into cells.
//! None of them copies a cell. What differs between kinds of table is only how their header is
//! found: [`NamedTable`] looks for given column names.

mod cells;
mod doubts;
mod named;
mod rows;
pub use self::cells::{cell_text, cells, raw_cells, trim};
pub use self::doubts::Doubts;
pub use self::named::{NamedRow, NamedTable};
pub use self::rows::{Chunks, Row, first_lines, rows};
