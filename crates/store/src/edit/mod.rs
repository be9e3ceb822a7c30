//! Transactions.
//!
//! Edits that come in order decode the blocks that they touch into *pieces*, and delete their rows.
//! Scattered edits are *deferred*: they wait in memory, and then in their block's *backlog* on disk.
//! Pieces are written back as new rows when they grow large, when memory runs short, and at the
//! commit. All of that happens inside one SQLite transaction, whose journal makes it atomic.

mod backlog;
mod budget;
mod deferred;
mod editor;
mod fields;
mod layer;
mod lookup;
mod octants;
mod outline;
mod piece;
mod transaction;

pub use editor::Editor;
