//! The database's interface against plain models of it.

mod edits;
mod etrees;
mod model;
mod nodes;
mod scattered;
mod shards;
mod sharing;
