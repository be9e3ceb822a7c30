//! Cuts the Z-order into stretches. The mesh alone fixes the cuts, and so the order of every sum.

use std::ops::Range;

use octweave_base::Result;
use octweave_comm::Group;
use octweave_tree::{CODE_END, Code};

use crate::body::Body;

/// The elements in a stretch, on average. Longer ones share fewer nodes, but a small mesh needs enough
/// of them for all threads.
fn length(body: &Body) -> u64 {
    if body.store.counts().elements < 1 << 20 { 1 << 13 } else { 1 << 15 }
}

/// The code above `low`, up to `high`, at which the largest cell starts. A cut there has the least
/// surface.
pub(crate) fn roundest(low: Code, high: Code) -> Code {
    let bit = (low ^ high).ilog2();
    high >> bit << bit
}

/// The number of stretches in the whole mesh.
pub(crate) fn count(body: &Body) -> u64 {
    (body.store.counts().elements / length(body)).max(1)
}

/// The code at which a stretch starts.
fn start(body: &Body, stretch: u64) -> Result<Code> {
    let code = |element: u64| {
        let record = body.shapes.element(element)?.expect("the mesh has this element");
        Ok::<_, octweave_base::Error>(body.code(record.octant().into()))
    };
    let (middle, reach) = (stretch * length(body), length(body) / 4);
    Ok(match stretch {
        0 => 0,
        _ if stretch == count(body) => CODE_END,
        _ => roundest(code(middle - reach)?, code(middle + reach)?),
    })
}

/// The codes of a stretch.
pub(crate) fn codes(body: &Body, stretch: u64) -> Result<Range<Code>> {
    Ok(start(body, stretch)?..start(body, stretch + 1)?)
}

/// The stretches that each rank works on.
pub(crate) struct Partition {
    /// This rank's.
    pub own: Range<u64>,
    /// The code at which each rank's begin.
    starts: Vec<Code>,
}

impl Partition {
    /// Gives all ranks the same number of stretches, as nearly as may be.
    pub fn new(body: &Body, group: &Group) -> Result<Self> {
        let [first, end] =
            [group.rank, group.rank + 1].map(|rank| count(body) * rank as u64 / group.size as u64);
        Ok(Self { own: first..end, starts: group.all_gather(group.agree(start(body, first))?) })
    }

    /// The rank that has a code.
    pub fn owner(&self, code: Code) -> usize {
        self.starts.partition_point(|start| *start <= code) - 1
    }
}
