//! A *segment*: consecutive chunks whose arrays each fit one buffer. A large mesh has several, which meet
//! only in the mail.

use std::sync::Mutex;

use bytemuck::Pod;
use octweave_base::Result;
use octweave_base::parallel::Unpoisoned;
use octweave_gpu::{Binding, Buffer, Call, Gpu, Kernel};

use super::kernels::Kernels;
use super::layout::{Blocks, Layout, Order, plane};
use super::mail::Mail;
use super::tables::{Block, TileRecord};
use crate::operator::lanes::Node;
use crate::operator::tiles::slot_and_lane;
use crate::waves::chunk::Chunk;
use crate::waves::receivers::Peaks;

/// A displacement and its change.
type Sample = [[f32; 3]; 2];

/// The items that some chunks have in each kind of buffer. Those before a chunk give its start.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    words: usize,
    nodes: usize,
    parts: usize,
    memory: usize,
    stations: usize,
    map: usize,
}

impl Counts {
    /// These and one more chunk's.
    pub fn with(self, layout: &Layout, chunk: &Chunk) -> Self {
        Self {
            words: self.words + layout.tables.0.len(),
            nodes: self.nodes + layout.order.nodes.len(),
            parts: self.parts + layout.parts,
            memory: self.memory + layout.memory,
            stations: self.stations + chunk.receivers.stations.owners().len(),
            map: self.map + chunk.receivers.map.owners().len(),
        }
    }

    /// The bytes of each buffer, with room for so many rows of traces.
    pub fn buffers(&self, rows: usize) -> [u64; 8] {
        let Self { words, nodes, parts, memory, stations, map } = *self;
        [
            4 * words,
            16 * nodes,
            12 * nodes,
            12 * parts,
            4 * memory,
            24 * stations * rows,
            20 * map,
            24 * map,
        ]
        .map(|bytes| bytes as u64)
    }

    /// The bytes that a step reads and writes, if the cache serves every second read within a kernel.
    pub fn traffic(&self) -> u64 {
        // A border node is read by its tiles, and again when it moves. That is at most once for two parts.
        (4 * self.words
            + 2 * (28 * self.nodes + 12 * self.parts + 4 * self.memory)
            + 8 * self.parts) as u64
    }
}

/// A kernel with its buffers, and the number of its workgroups.
pub(super) struct Pass(Call, usize);

impl Pass {
    /// `number` is the step, or the first item of a row of samples.
    pub fn run(&self, gpu: &Gpu, number: usize) {
        gpu.run_groups(&self.0, self.1, &[self.1 as u32, number as u32]);
    }
}

pub(super) struct Passes {
    pub loads: Pass,
    pub tiles: Pass,
    pub posts: Pass,
    pub borders: Pass,
    pub stations: Pass,
    pub peaks: Pass,
    pub snapshot: Pass,
}

/// The arrays that change.
struct State {
    nodes: Buffer<Node>,
    momenta: Buffer<[f32; 3]>,
    memory: Buffer<f32>,
    /// A row of the stations' samples for each step since they were last fetched.
    traces: Buffer<Sample>,
    /// Three peak lengths, and the last change along x and y.
    peaks: Buffer<[f32; 5]>,
    snapshot: Buffer<Sample>,
}

pub(super) struct Segment<'a> {
    gpu: &'a Gpu,
    /// Each chunk, with its starts and its order.
    chunks: Vec<(&'a Mutex<Chunk>, Counts, Order)>,
    counts: Counts,
    state: State,
    pub passes: Passes,
}

/// What all segments use.
pub(super) struct Common<'a> {
    pub kernels: &'a Kernels,
    pub mail: &'a Mail,
    pub has_blown_up: &'a Buffer<u32>,
    /// The rows of traces to make room for.
    pub rows: usize,
}

/// The workgroups of all kernels, with their numbers counted from the segment's start.
#[derive(Default)]
struct Work {
    tiles: Vec<TileRecord>,
    blocks: Blocks,
}

impl Work {
    fn push(&mut self, layout: &Layout, at: Counts, first_mail: usize) {
        self.tiles.extend(layout.tiles.iter().map(|tile| TileRecord {
            table: tile.table + at.words as u32,
            first_inner: tile.first_inner + at.nodes as u32,
            first_node: at.nodes as u32,
            first_part: tile.first_part + at.parts as u32,
            first_memory: tile.first_memory + at.memory as u32,
            ..*tile
        }));
        let (all, own) = (&mut self.blocks, &layout.blocks);
        for (all, own, first, base) in [
            (&mut all.loads, &own.loads, at.parts, at.words),
            (&mut all.posts, &own.posts, first_mail, at.parts),
            (&mut all.borders, &own.borders, at.nodes, at.parts),
            (&mut all.stations, &own.stations, at.stations, at.nodes),
            (&mut all.map, &own.map, at.map, at.nodes),
        ] {
            all.extend(own.iter().map(|block| Block {
                table: block.table + at.words as u32,
                first: block.first + first as u32,
                base: base as u32,
                ..*block
            }));
        }
    }
}

impl<'a> Segment<'a> {
    /// Allocates its buffers, and fills them. Each chunk comes with its number and its layout.
    pub fn new(
        gpu: &'a Gpu,
        common: &Common,
        counts: Counts,
        members: impl Iterator<Item = (usize, (&'a Mutex<Chunk>, Layout))>,
    ) -> Result<Self> {
        let state = State {
            nodes: gpu.zeroed(counts.nodes)?,
            momenta: gpu.zeroed(counts.nodes)?,
            memory: gpu.zeroed(counts.memory)?,
            traces: gpu.zeroed(counts.stations * common.rows)?,
            peaks: gpu.zeroed(counts.map)?,
            snapshot: gpu.zeroed(counts.map)?,
        };
        let (tables, parts) = (gpu.zeroed(counts.words)?, gpu.zeroed(counts.parts)?);
        let (mut chunks, mut at, mut work) = (Vec::new(), Counts::default(), Work::default());
        for (number, (chunk, layout)) in members {
            let locked = chunk.lock().unpoisoned();
            gpu.write(&tables, at.words, &layout.tables.0)?;
            state.write(gpu, &locked, at, &layout.order)?;
            work.push(&layout, at, common.mail.addresses.chunks[number]);
            let next = at.with(&layout, &locked);
            chunks.push((chunk, std::mem::replace(&mut at, next), layout.order));
        }
        let passes = Passes::new(gpu, common, &work, (&tables, &parts), &state)?;
        Ok(Self { gpu, chunks, counts, state, passes })
    }

    /// The stations in a row of traces.
    pub fn stations(&self) -> usize {
        self.counts.stations
    }

    /// Appends the first rows of traces to the chunks'.
    pub fn fetch_traces(&self, rows: usize) -> Result<()> {
        let samples = self.gpu.read(&self.state.traces, 0..rows * self.stations())?;
        for (chunk, at, _) in self.chunks.iter().filter(|_| !samples.is_empty()) {
            let receivers = &mut chunk.lock().unpoisoned().receivers;
            for row in samples.chunks(self.stations()) {
                receivers.traces.extend(&row[at.stations..][..receivers.stations.owners().len()]);
            }
        }
        Ok(())
    }

    pub fn fetch_peaks(&self) -> Result<()> {
        let all = self.gpu.read(&self.state.peaks, 0..self.counts.map)?;
        for (chunk, at, _) in &self.chunks {
            let peaks = &mut chunk.lock().unpoisoned().receivers.peaks;
            for (peaks, found) in peaks.iter_mut().zip(&all[at.map..]) {
                let [a, b, c, x, y] = found.map(f64::from);
                *peaks = Peaks { squares: [a * a, b * b, c * c], last: [x, y] };
            }
        }
        Ok(())
    }

    /// The last step's change at each point of the map.
    pub fn ground_changes(&self) -> Result<Vec<[f32; 3]>> {
        self.passes.snapshot.run(self.gpu, 0);
        let samples = self.gpu.read(&self.state.snapshot, 0..self.counts.map)?;
        Ok(samples.iter().map(|[_, change]| *change).collect())
    }

    /// Gives the chunks the device's nodes, momenta and memory.
    pub fn fetch_motion(&self) -> Result<()> {
        let Self { gpu, state, .. } = self;
        for (chunk, at, order) in &self.chunks {
            let Chunk { nodes, momenta, dashpots, elements, .. } = &mut *chunk.lock().unpoisoned();
            let range = at.nodes..at.nodes + order.nodes.len();
            let found = gpu.read(&state.nodes, range.clone())?.into_iter();
            for (node, (found, [x, y, z])) in
                order.nodes.iter().zip(found.zip(gpu.read(&state.momenta, range)?))
            {
                (nodes[usize::from(*node)], momenta[usize::from(*node)]) = (found, [x, y, z, 0.0]);
            }
            for dashpot in dashpots {
                dashpot.before.copy_from_slice(&momenta[dashpot.node as usize][..3]);
            }
            let memory = gpu.read(&state.memory, at.memory..at.memory + order.memory_count())?;
            order.for_each_memory(|word, (slot, lane), component| {
                elements.memory[slot].carried[component].0[lane] = memory[word];
            });
        }
        Ok(())
    }
}

impl Order {
    fn memory_count(&self) -> usize {
        self.elements.iter().map(|tile| 6 * plane(tile.len())).sum()
    }

    /// Calls `each` with a word of the chunk's memory on the device, its slot and lane, and its component.
    fn for_each_memory(&self, mut each: impl FnMut(usize, (usize, usize), usize)) {
        let mut start = 0;
        for tile in &self.elements {
            for component in 0..6 {
                (start..)
                    .zip(tile)
                    .for_each(|(word, at)| each(word, slot_and_lane(*at), component));
                start += plane(tile.len());
            }
        }
    }
}

impl State {
    fn write(&self, gpu: &Gpu, chunk: &Chunk, at: Counts, order: &Order) -> Result<()> {
        let nodes = || order.nodes.iter().map(|node| usize::from(*node));
        gpu.write(&self.nodes, at.nodes, &Vec::from_iter(nodes().map(|node| chunk.nodes[node])))?;
        let momenta = nodes().map(|node| [0, 1, 2].map(|c| chunk.momenta[node][c]));
        gpu.write(&self.momenta, at.nodes, &Vec::from_iter(momenta))?;
        let mut memory = vec![0.0; order.memory_count()];
        order.for_each_memory(|word, (slot, lane), component| {
            memory[word] = chunk.elements.memory[slot].carried[component].0[lane];
        });
        gpu.write(&self.memory, at.memory, &memory)?;
        let peaks =
            chunk.receivers.peaks.iter().map(|Peaks { squares: [a, b, c], last: [x, y] }| {
                [a.sqrt(), b.sqrt(), c.sqrt(), *x, *y].map(|value| value as f32)
            });
        gpu.write(&self.peaks, at.map, &Vec::from_iter(peaks))
    }
}

impl Passes {
    fn new(
        gpu: &Gpu,
        Common { kernels, mail, has_blown_up, .. }: &Common,
        Work { tiles, blocks }: &Work,
        (tables, parts): (&Buffer<u32>, &Buffer<[f32; 3]>),
        state: &State,
    ) -> Result<Self> {
        /// Every kernel takes the tables and its workgroups' records first.
        fn pass<T: Pod>(
            (gpu, tables): (&Gpu, Binding),
            kernel: &Kernel,
            work: &[T],
            others: &[Binding],
        ) -> Result<Pass> {
            let records = gpu.upload(work)?;
            Ok(Pass(gpu.bind(kernel, &[&[tables, records.binding()], others].concat()), work.len()))
        }
        let (on, parts, mail) = ((gpu, tables.binding()), parts.binding(), mail.sums.binding());
        let (nodes, momenta, alarm) =
            (state.nodes.binding(), state.momenta.binding(), has_blown_up.binding());
        let record =
            |kernel, blocks, out| pass::<Block>(on, kernel, blocks, &[nodes, momenta, out]);
        let memory = state.memory.binding();
        Ok(Self {
            loads: pass(on, &kernels.loads, &blocks.loads, &[parts])?,
            tiles: pass(on, &kernels.tiles, tiles, &[nodes, momenta, alarm, parts, memory])?,
            posts: pass(on, &kernels.post, &blocks.posts, &[parts, mail])?,
            borders: pass(
                on,
                &kernels.borders,
                &blocks.borders,
                &[nodes, momenta, alarm, parts, mail],
            )?,
            stations: record(&kernels.samples, &blocks.stations, state.traces.binding())?,
            peaks: record(&kernels.peaks, &blocks.map, state.peaks.binding())?,
            snapshot: record(&kernels.samples, &blocks.map, state.snapshot.binding())?,
        })
    }
}
