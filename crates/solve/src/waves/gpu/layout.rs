//! One chunk as the kernels see it. All its numbers count from the chunk's own start.
//!
//! Its nodes come in three runs:
//!
//! 1. The *inner* nodes of each tile in turn, which that tile moves alone.
//! 2. *Border* nodes, which several tiles use, or which have a dashpot or a load. Each tile leaves its *part*
//!    of their forces in a buffer, and the node gathers those afterwards.
//! 3. The shared nodes, in the chunk's order. They are border nodes whose sums go through the mail.
//!
//! A tile's table has planes with a word for each element: three of corners, 10 bits each, with the colour
//! as a ninth; λ and μ; and with attenuation their defects. Then come its border nodes in 16 bits, the
//! masters of its hanging points, and for each master the points that hang from it.

use super::histories::Histories;
use super::tables::{ALIGNMENT, Block, Lists, Tables, TileRecord};
use crate::operator::tiles::{HANGS, Tile, slot_and_lane};
use crate::waves::chunk::Chunk;
use crate::waves::plan::Plan;
use crate::waves::receivers::Taps;

/// The most forces that one thread adds up. A node that has more gets several parts.
const FORCES_PER_PART: usize = 256;

/// What a node is until it has its number.
const UNNUMBERED: u16 = u16::MAX;

/// The blocks of each kernel.
#[derive(Default)]
pub(super) struct Blocks {
    pub loads: Vec<Block>,
    pub posts: Vec<Block>,
    pub borders: Vec<Block>,
    pub stations: Vec<Block>,
    pub map: Vec<Block>,
}

/// How a chunk's state is ordered on the device.
#[derive(Default)]
pub(super) struct Order {
    /// The chunk's node at each place.
    pub nodes: Vec<u16>,
    /// With attenuation, each tile's elements by their places in the batches. A tile's memory is six planes.
    pub elements: Vec<Vec<u32>>,
}

#[derive(Default)]
pub(super) struct Layout {
    pub tables: Tables,
    pub tiles: Vec<TileRecord>,
    pub blocks: Blocks,
    pub order: Order,
    pub parts: usize,
    /// The numbers that attenuation keeps.
    pub memory: usize,
}

/// The words in each plane of a tile that has so many elements.
pub(super) fn plane(elements: usize) -> usize {
    elements.next_multiple_of(ALIGNMENT)
}

struct Writer<'a> {
    chunk: &'a Chunk,
    layout: Layout,
    /// The place of each of the chunk's nodes on the device.
    places: Vec<u16>,
    first_border: usize,
    /// Each part, after its node's number among the border nodes.
    parts: Vec<(usize, [u32; 1])>,
}

impl Layout {
    /// `mail` has, for each shared node, the places of all chunks' sums for it.
    pub fn new(chunk: &Chunk, tiles: &[Tile], plan: &Plan, mail: &Lists) -> Self {
        let mut writer = Writer::new(chunk, tiles);
        tiles.iter().for_each(|tile| writer.tile(tile));
        writer.loads(plan);
        writer.borders(mail);
        writer.layout.blocks.stations = writer.taps(&chunk.receivers.stations);
        writer.layout.blocks.map = writer.taps(&chunk.receivers.map);
        writer.layout.tables.align();
        writer.layout.tables.0.shrink_to_fit();
        writer.layout
    }
}

impl<'a> Writer<'a> {
    /// Orders the nodes.
    fn new(chunk: &'a Chunk, tiles: &[Tile]) -> Self {
        let used = || tiles.iter().flat_map(|tile| &tile.anchored).map(|node| usize::from(*node));
        // Any count above 1 makes a border node.
        let mut users = vec![0u8; chunk.nodes.len()];
        used().for_each(|node| users[node] += 1);
        chunk.dashpots.iter().for_each(|dashpot| users[dashpot.node as usize] = 2);
        let loaded = chunk.loads.iter().flat_map(|load| &load.forces);
        loaded.for_each(|(node, _)| users[usize::from(*node)] = 2);
        let own = || used().filter(|node| *node < chunk.first_shared);
        let first_border = own().filter(|node| users[*node] == 1).count();
        let (mut places, mut layout) = (vec![UNNUMBERED; chunk.nodes.len()], Layout::default());
        let inner = own().filter(|node| users[*node] == 1);
        for node in inner.chain(own()).chain(chunk.first_shared..chunk.nodes.len()) {
            if places[node] == UNNUMBERED {
                places[node] = layout.order.nodes.len() as u16;
                layout.order.nodes.push(node as u16);
            }
        }
        layout.order.nodes.shrink_to_fit();
        Self { chunk, layout, places, first_border, parts: Vec::new() }
    }

    fn new_part(&mut self, place: u16) {
        self.parts.push((usize::from(place) - self.first_border, [self.layout.parts as u32]));
        self.layout.parts += 1;
    }

    fn tile(&mut self, tile: &Tile) {
        let places =
            Vec::from_iter(tile.anchored.iter().map(|node| self.places[usize::from(*node)]));
        // Its points are in the order of their nodes' places, so that threads read neighbours.
        let mut sorted = Vec::from_iter(0..places.len());
        sorted.sort_unstable_by_key(|point| places[*point]);
        let mut numbers = vec![0; places.len()];
        (0..).zip(&sorted).for_each(|(number, point)| numbers[*point] = number);
        let number = |point: u16| match point & HANGS {
            0 => numbers[usize::from(point)],
            _ => places.len() as u32 + u32::from(point & !HANGS),
        };
        let places = Vec::from_iter(sorted.iter().map(|point| places[*point]));
        let (inner, border) = places
            .split_at(places.partition_point(|place| usize::from(*place) < self.first_border));
        let mut record = TileRecord {
            table: self.layout.tables.align(),
            elements: tile.elements.len() as u32,
            inner: inner.len() as u32,
            border: border.len() as u32,
            hanging: tile.hanging.len() as u32,
            masters: 0,
            first_inner: inner.first().map_or(0, |place| u32::from(*place)),
            first_node: 0,
            first_part: self.layout.parts as u32,
            first_memory: self.layout.memory as u32,
        };
        self.elements(tile, &number);
        self.layout.tables.push_halves(border);
        border.iter().for_each(|place| self.new_part(*place));
        record.masters = self.hanging(tile, &number);
        self.layout.tiles.push(record);
    }

    fn elements(&mut self, tile: &Tile, number: &dyn Fn(u16) -> u32) {
        let (elements, Layout { tables, order, memory, .. }) =
            (&self.chunk.elements, &mut self.layout);
        let (start, plane) = (tables.0.len(), plane(tile.elements.len()));
        let planes = if elements.memory.is_empty() { 5 } else { 7 };
        tables.0.resize(start + planes * plane, 0);
        for (n, element) in tile.elements.iter().enumerate() {
            let ([a, b, c, d, e, f, g, h], (slot, lane)) =
                (element.corners.map(number), slot_and_lane(element.place));
            let corners = [[a, b, c], [d, e, f], [g, h, element.colour.into()]];
            let defects = elements.memory.get(slot).into_iter().flat_map(|memory| &memory.defect);
            let moduli = elements.moduli[slot].iter().chain(defects);
            let words = corners.map(|[first, second, third]| first | second << 10 | third << 20);
            let words = words.into_iter().chain(moduli.map(|lanes| lanes.0[lane].to_bits()));
            words.enumerate().for_each(|(k, word)| tables.0[start + k * plane + n] = word);
        }
        if !elements.memory.is_empty() {
            order.elements.push(tile.elements.iter().map(|element| element.place).collect());
            *memory += 6 * plane;
        }
    }

    /// Writes the tables of the hanging points, and counts their masters.
    fn hanging(&mut self, tile: &Tile, number: &dyn Fn(u16) -> u32) -> u32 {
        // Each master, with a point that hangs from it and the quarters of that point's force that it takes.
        let (tables, mut pairs) = (&mut self.layout.tables, Vec::new());
        for (point, masters) in (HANGS..).zip(&tile.hanging) {
            let masters = masters.map(number);
            tables.0.extend([masters[0] | masters[1] << 10, masters[2] | masters[3] << 10]);
            let quarters = if masters[0] == masters[2] { 2 } else { 1 };
            let dependant = (number(point) | quarters << 10) as u16;
            pairs
                .extend(masters[..4 / quarters as usize].iter().map(|master| (*master, dependant)));
        }
        pairs.sort_unstable();
        let (mut start, mut masters) = (0, 0);
        for same in pairs.chunk_by(|a, b| a.0 == b.0) {
            tables.0.push(same[0].0 | start << 10 | (same.len() as u32) << 24);
            (start, masters) = (start + same.len() as u32, masters + 1);
        }
        tables.push_halves(&Vec::from_iter(pairs.iter().map(|pair| pair.1)));
        masters
    }

    fn loads(&mut self, plan: &Plan) {
        let (mut histories, mut forces) = (Histories::new(plan.outline.time_step), Vec::new());
        for load in &self.chunk.loads {
            let history =
                histories.push(&mut self.layout.tables, &plan.sources[load.source].history);
            forces.extend(load.forces.iter().map(|(node, force)| {
                let [x, y, z] = force.map(f32::to_bits);
                (usize::from(self.places[usize::from(*node)]), [history, x, y, z])
            }));
        }
        let (count, first_part) = (self.layout.order.nodes.len(), self.layout.parts);
        let (lists, mut pieces) = (Lists::of(count, &forces), Vec::new());
        for place in self.first_border..count {
            for piece in lists.get(place).chunks(4 * FORCES_PER_PART) {
                self.new_part(place as u16);
                pieces.push((None, piece));
            }
        }
        self.layout.blocks.loads = self.layout.tables.push_blocks(first_part, pieces.into_iter());
    }

    fn borders(&mut self, mail: &Lists) {
        let (Self { chunk, first_border, .. }, count) = (&*self, self.layout.order.nodes.len());
        let (first_border, first_shared) =
            (*first_border, count - (chunk.nodes.len() - chunk.first_shared));
        let mut losses = vec![None; count];
        for dashpot in &chunk.dashpots {
            losses[usize::from(self.places[dashpot.node as usize])] = Some(dashpot.loss);
        }
        let parts = Lists::of(count - first_border, &self.parts);
        let Layout { tables, blocks, .. } = &mut self.layout;
        let own = (first_border..first_shared).map(|n| (losses[n], parts.get(n - first_border)));
        blocks.borders = tables.push_blocks(first_border, own);
        let shared = (first_shared..count).map(|n| (losses[n], mail.get(n - first_shared)));
        let shared = tables.push_blocks(first_shared, shared);
        blocks.borders.extend(shared.into_iter().map(|mut block| {
            block.is_shared = 1;
            block
        }));
        let posted = (first_shared..count).map(|n| (None, parts.get(n - first_border)));
        blocks.posts = tables.push_blocks(0, posted);
    }

    fn taps(&mut self, taps: &Taps) -> Vec<Block> {
        let entries = taps.weights().enumerate().flat_map(|(spot, weights)| {
            let place = |node: u16| u32::from(self.places[usize::from(node)]);
            weights.iter().map(move |(node, weight)| (spot, [place(*node), weight.to_bits()]))
        });
        let lists = Lists::of(taps.owners().len(), &Vec::from_iter(entries));
        self.layout.tables.push_blocks(0, (0..taps.owners().len()).map(|n| (None, lists.get(n))))
    }
}
