//! The split cells of a tree, 64 at a time.

use crate::Key;

/// Which grandchildren of one cell are split: 4×4×4 cells in the layout of [`crate::bits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Brick {
    /// The grandparent.
    pub key: Key,
    /// One bit for each split grandchild.
    pub split: u64,
}

/// Sorts bricks into preorder and joins those of one cell. Sorted stretches are merged, not
/// sorted again.
pub fn merge_bricks(bricks: &mut Vec<Brick>) {
    bricks.sort_by_key(|brick| brick.key);
    bricks.dedup_by(|next, kept| {
        let same = next.key == kept.key;
        if same {
            kept.split |= next.split;
        }
        same
    });
}
