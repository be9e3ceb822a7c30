//! Transactions.
//!
//! An edit decodes the blocks that it touches into *pieces*, and deletes their rows. Pieces are
//! written back as new rows when they grow large, when memory runs short, and at the commit. All of
//! that happens inside one SQLite transaction, whose journal makes it atomic.

mod editor;
mod fields;
mod octants;
mod piece;
mod transaction;

pub use editor::Editor;
