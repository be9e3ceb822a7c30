//! Questions about a stored tree, answered from the few blocks that they touch.

mod cursor;
mod finder;
mod ground;
mod load;
mod order;
mod points;
mod records;

pub use cursor::Cursor;
pub use finder::{Finder, Found};
pub use ground::Ground;
pub use order::in_z_order;
pub use points::{Hits, search_points};
pub use records::{Record, Records};
