//! What a chunk will take once it is laid out, judged from its tiles.

use crate::operator::tiles::Tile;
use crate::waves::build::Built;
use crate::waves::sources::Source;

/// In bytes. The estimates are a little high.
pub(crate) struct Footprint {
    pub device: u64,
    /// Of the tiles, or of the tables that replace them until those are on the device.
    pub host: u64,
}

impl Footprint {
    pub fn of(Built { chunk, shared, elements, tiles }: &Built, sources: &[Source]) -> Self {
        let sum = |of: fn(&Tile) -> usize| tiles.iter().map(of).sum::<usize>();
        let (points, nodes) = (sum(|tile| tile.anchored.len()), chunk.nodes.len());
        let forces: usize = chunk.loads.iter().map(|load| load.forces.len()).sum();
        let histories: usize =
            chunk.loads.iter().map(|load| 24 + sources[load.source].history.bytes() / 2).sum();
        let damped = chunk.nodes.iter().filter(|node| node[0] > 0.0).count();
        // A border node has at least one part more than its first.
        let parts = points.min(2 * points.saturating_sub(nodes) + shared.len() + damped + forces);
        let attenuating = if chunk.elements.memory.is_empty() { 0 } else { *elements };
        let tables = 20 * elements
            + 8 * attenuating
            + 8 * parts
            + 16 * (sum(|tile| tile.hanging.len()) + shared.len() + damped + forces)
            + histories
            + chunk.receivers.bytes();
        let state = 28 * nodes + 12 * (parts + shared.len()) + 24 * attenuating;
        let order = 2 * nodes + 4 * attenuating;
        Self { device: (tables + state) as u64, host: sum(Tile::bytes).max(tables + order) as u64 }
    }
}
