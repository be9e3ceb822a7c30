//! The database's interface against plain models of it.

mod edits;
mod etrees;
mod model;
mod nodes;
mod shards;
mod scattered;
mod sharing;
