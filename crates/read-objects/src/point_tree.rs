//! A k-d tree for finding the points in a region of the plane.

use octweave_geometry::Bounds;

/// Fewer points than this are looked at one by one.
const LEAF: usize = 16;

/// A point, and its number.
type Entry = ([f64; 2], usize);

/// An implicit k-d tree: in each range of entries, the middle one splits the longer side of their
/// box.
pub(crate) struct PointTree {
    entries: Vec<Entry>,
    bounds: Bounds<2>,
}

/// The boxes of the points before the middle one, and of those from it on.
fn halves(entries: &[Entry], bounds: Bounds<2>) -> [Bounds<2>; 2] {
    let (axis, mut lower, mut upper) = (bounds.longest().0, bounds, bounds);
    let cut = entries[entries.len() / 2].0[axis];
    (lower.max[axis], upper.min[axis]) = (cut, cut);
    [lower, upper]
}

fn arrange(entries: &mut [Entry], bounds: Bounds<2>) {
    if entries.len() >= LEAF {
        let (axis, middle) = (bounds.longest().0, entries.len() / 2);
        entries.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let [lower, upper] = halves(entries, bounds);
        arrange(&mut entries[..middle], lower);
        arrange(&mut entries[middle + 1..], upper);
    }
}

fn search(
    entries: &[Entry],
    bounds: Bounds<2>,
    meets: &impl Fn(&Bounds<2>) -> bool,
    is_wanted: &mut impl FnMut(usize) -> bool,
    steps: &mut usize,
) -> bool {
    if entries.len() < LEAF {
        *steps += 2 * entries.len();
        return entries.iter().any(|entry| is_wanted(entry.1));
    }
    *steps += 24;
    let ([lower, upper], middle) = (halves(entries, bounds), entries.len() / 2);
    is_wanted(entries[middle].1)
        || meets(&lower) && search(&entries[..middle], lower, meets, is_wanted, steps)
        || meets(&upper) && search(&entries[middle + 1..], upper, meets, is_wanted, steps)
}

impl PointTree {
    pub fn new(mut entries: Vec<Entry>) -> Self {
        let bounds = entries.iter().fold(Bounds::EMPTY, |all, one| all.union(&Bounds::at(one.0)));
        arrange(&mut entries, bounds);
        Self { entries, bounds }
    }

    /// Whether `is_wanted` holds for any point in a region. `meets` says whether a box may overlap
    /// the region. `is_wanted` is also called for some points outside it. The work is added to
    /// `steps`.
    pub fn any(
        &self,
        meets: impl Fn(&Bounds<2>) -> bool,
        mut is_wanted: impl FnMut(usize) -> bool,
        steps: &mut usize,
    ) -> bool {
        search(&self.entries, self.bounds, &meets, &mut is_wanted, steps)
    }
}
