//! Adds up the copies of the nodes that chunks share, within a rank and between ranks.
//!
//! Each chunk posts its own parts in an outbox, and then sums all parts in the order of the chunks. So
//! every copy gets the same bits, however the chunks are spread over threads and ranks.

use std::ops::Range;
use std::sync::RwLock;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{Job, Result};
use octweave_comm::Group;
use octweave_tree::Cell;

use super::cuts::Partition;
use super::lanes::Node;
use crate::body::Body;

/// The most memory that finding the links takes for each shared node of a chunk.
pub(crate) const SEARCH_BYTES: usize = 72;

/// The memory that the links keep for each shared node, unless the mesh is very irregular.
pub(crate) const KEPT_BYTES: usize = 28;

/// One chunk's copy of a shared node. Chunks are numbered through all ranks.
#[derive(Clone, Copy, Pod, Zeroable, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
struct NodeCopy {
    position: [u32; 3],
    chunk: u32,
    /// Its place among the chunk's shared nodes.
    node: u32,
}

/// Two copies of a node. Both chunks sort what they share by its place in the earlier of them.
#[derive(Clone, Copy, Pod, Zeroable, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
struct Pair {
    chunk: u32,
    other: u32,
    order: u16,
    node: u16,
}

/// What a chunk shares with one other.
struct Link {
    other: u32,
    /// Its entries in the chunk's list of linked nodes, and in its outbox.
    entries: Range<usize>,
    /// The box that has the other chunk's parts, and where they start in it.
    from: (usize, usize),
}

#[derive(Default)]
struct ChunkLinks {
    /// In the order of the other chunks.
    links: Vec<Link>,
    /// How many of them are with earlier chunks.
    earlier: usize,
    /// The shared nodes of each link.
    nodes: Vec<u16>,
}

/// Another rank that shares nodes with this one.
struct Neighbour {
    rank: usize,
    /// The pieces of the chunks' outboxes that go to it.
    pieces: Vec<(usize, Range<usize>)>,
}

/// Where a part of a shared node's sum comes from.
pub(crate) enum Origin {
    /// A chunk of this rank, and its number among that chunk's shared nodes.
    Chunk(usize, usize),
    /// A neighbour, and the place in its message.
    Message(usize, usize),
}

/// How the chunks of this rank share nodes.
pub(crate) struct Links {
    chunks: Vec<ChunkLinks>,
    /// Each chunk's outbox, and then an inbox for each neighbour. An outbox has the parts for each link.
    boxes: Vec<RwLock<Vec<Node>>>,
    neighbours: Vec<Neighbour>,
    /// The number of this rank's first chunk.
    pub first_chunk: u32,
}

/// Moves each list to its rank, and joins those that arrive in the order of the ranks.
pub(crate) fn deliver<T: Pod>(group: &Group, mut lists: Vec<Vec<T>>) -> Vec<T> {
    let own = std::mem::take(&mut lists[group.rank]);
    let mut arrived = group.all_to_all(&lists);
    drop(lists);
    arrived[group.rank] = own;
    arrived
        .into_iter()
        .reduce(|mut all, list| {
            all.extend(list);
            all
        })
        .unwrap_or_default()
}

impl Links {
    /// Matches the chunks' shared nodes by their positions. All ranks call.
    pub fn new(
        body: &Body,
        shared: Vec<Vec<[u32; 3]>>,
        partition: &Partition,
        group: &Group,
        job: &Job,
    ) -> Result<Self> {
        let counts = group.all_gather(shared.len() as u32);
        let firsts: Vec<u32> = (0..group.size).map(|rank| counts[..rank].iter().sum()).collect();
        let (first_chunk, rank_of) =
            (firsts[group.rank], |chunk: u32| firsts.partition_point(|first| *first <= chunk) - 1);
        let count = shared.len();

        // All copies of a node meet on the rank that has its position.
        let level = body.store.space().max_level();
        let (last, mut copies) = (body.store.space().last(level), vec![Vec::new(); group.size]);
        for (chunk, positions) in (first_chunk..).zip(shared) {
            for (node, position) in (0..).zip(positions) {
                let index = [0, 1, 2].map(|axis| position[axis].min(last[axis]));
                copies[partition.owner(body.code(Cell { index, level }))].push(NodeCopy {
                    position,
                    chunk,
                    node,
                });
            }
        }
        let (mut copies, mut pairs) = (deliver(group, copies), vec![Vec::new(); group.size]);
        copies.sort_unstable_by_key(|copy| {
            (copy.position.iter()).fold(0, |key, x| key << 32 | u128::from(*x))
        });
        for same in copies.chunk_by(|a, b| a.position == b.position) {
            for (own, other) in same
                .iter()
                .flat_map(|own| same.iter().map(move |other| (own, other)))
                .filter(|(a, b)| a != b)
            {
                let (order, node) = (own.min(other).node as u16, own.node as u16);
                pairs[rank_of(own.chunk)].push(Pair {
                    chunk: own.chunk,
                    other: other.chunk,
                    order,
                    node,
                });
            }
        }
        drop(copies);
        let mut by_chunk = vec![Vec::new(); count];
        for pair in deliver(group, pairs) {
            by_chunk[(pair.chunk - first_chunk) as usize].push(pair);
        }
        let mut chunks: Vec<_> = (0..count).map(|_| ChunkLinks::default()).collect();
        parallel::for_each_of(
            job.threads,
            chunks.iter_mut().zip(by_chunk),
            || (),
            |(), (chunk, pairs)| {
                *chunk = ChunkLinks::new(pairs);
                Ok(())
            },
        )?;
        let outbox = |chunk: &ChunkLinks| RwLock::new(vec![Node::default(); chunk.nodes.len()]);
        let boxes = chunks.iter().map(outbox).collect();
        let mut links = Self { chunks, boxes, neighbours: Vec::new(), first_chunk };
        links.route(&rank_of, group.rank);
        Ok(links)
    }

    /// The links of chunks that share nothing.
    pub fn none(count: usize) -> Self {
        let chunks = Vec::from_iter((0..count).map(|_| ChunkLinks::default()));
        let boxes = chunks.iter().map(|_| RwLock::default()).collect();
        Self { chunks, boxes, neighbours: Vec::new(), first_chunk: 0 }
    }

    /// Finds where each link's parts come from, and lays out the messages between ranks.
    fn route(&mut self, rank_of: &dyn Fn(u32) -> usize, own_rank: usize) {
        // Each link with another rank: the rank, the other chunk, and the link's place here.
        let mut remote = Vec::new();
        for chunk in 0..self.chunks.len() {
            for place in 0..self.chunks[chunk].links.len() {
                let other = self.chunks[chunk].links[place].other;
                if rank_of(other) != own_rank {
                    remote.push((rank_of(other), other, chunk, place));
                    continue;
                }
                let other = (other - self.first_chunk) as usize;
                let mut theirs = self.chunks[other].links.iter();
                let back = theirs.find(|link| link.other == self.first_chunk + chunk as u32);
                self.chunks[chunk].links[place].from =
                    (other, back.expect("links go both ways").entries.start);
            }
        }
        // A message is in the order of the sender's chunks, and then of the receiver's.
        remote.sort_unstable();
        for with_rank in remote.chunk_by(|a, b| a.0 == b.0) {
            let (mut length, mut pieces) = (0, Vec::new());
            for (_, _, chunk, place) in with_rank {
                let link = &mut self.chunks[*chunk].links[*place];
                link.from = (self.boxes.len(), length);
                length += link.entries.len();
                pieces.push((*chunk, link.entries.clone()));
            }
            pieces.sort_by_key(|(chunk, _)| *chunk);
            self.boxes.push(RwLock::new(vec![Node::default(); length]));
            self.neighbours.push(Neighbour { rank: with_rank[0].0, pieces });
        }
    }

    /// Turns a chunk's copies of sums back into parts: only the first chunk that has a node keeps its value.
    pub fn split(&self, chunk: usize, sums: &mut [Node]) {
        let ChunkLinks { links, earlier, nodes } = &self.chunks[chunk];
        for node in &nodes[..links[..*earlier].last().map_or(0, |link| link.entries.end)] {
            sums[usize::from(*node)] = Node::default();
        }
    }

    /// Calls `each` with a shared node of a chunk and the origin of a part, for all their parts. Those of
    /// one node come in the order in which [`Self::collect`] adds them.
    pub fn for_each_part(&self, chunk: usize, shared: usize, each: &mut dyn FnMut(usize, Origin)) {
        let ChunkLinks { links, earlier, nodes } = &self.chunks[chunk];
        for place in 0..=links.len() {
            if place == *earlier {
                (0..shared).for_each(|node| each(node, Origin::Chunk(chunk, node)));
            }
            let Some(Link { entries, from: (from, first), .. }) = links.get(place) else { break };
            for (entry, node) in (*first..).zip(&nodes[entries.clone()]) {
                let origin = match self.chunks.get(*from) {
                    Some(other) => Origin::Chunk(*from, other.nodes[entry].into()),
                    None => Origin::Message(from - self.chunks.len(), entry),
                };
                each(usize::from(*node), origin);
            }
        }
    }

    /// For each neighbour, its rank and the message to it, as a chunk and a shared node for each part. The
    /// message from it has as many.
    pub fn messages(&self) -> Vec<(usize, Vec<(usize, usize)>)> {
        let message = |Neighbour { rank, pieces }: &Neighbour| {
            let parts = pieces.iter().flat_map(|(chunk, entries)| {
                let nodes = &self.chunks[*chunk].nodes[entries.clone()];
                nodes.iter().map(|node| (*chunk, usize::from(*node)))
            });
            (*rank, parts.collect())
        };
        self.neighbours.iter().map(message).collect()
    }

    /// Copies a chunk's parts of its shared nodes to its outbox.
    pub fn post(&self, chunk: usize, parts: &[Node]) {
        let mut outbox = self.boxes[chunk].write().unpoisoned();
        for (entry, node) in outbox.iter_mut().zip(&self.chunks[chunk].nodes) {
            *entry = parts[usize::from(*node)];
        }
    }

    /// Carries the posted parts between ranks. All ranks call.
    pub fn exchange(&self, group: &Group) {
        let pack = |neighbour: &Neighbour| {
            let mut message = Vec::<Node>::new();
            for (chunk, entries) in &neighbour.pieces {
                message.extend_from_slice(&self.boxes[*chunk].read().unpoisoned()[entries.clone()]);
            }
            message
        };
        let (messages, ranks) = (
            Vec::from_iter(self.neighbours.iter().map(pack)),
            self.neighbours.iter().map(|n| n.rank),
        );
        let mut inboxes = Vec::from_iter(
            self.boxes[self.chunks.len()..].iter().map(|inbox| inbox.write().unpoisoned()),
        );
        let sends =
            Vec::from_iter(ranks.clone().zip(messages.iter().map(|message| cast_slice(message))));
        group.exchange(
            &sends,
            ranks.zip(inboxes.iter_mut().map(|inbox| cast_slice_mut(inbox))).collect(),
        );
    }

    /// Replaces a chunk's parts of its shared nodes with the sums of all chunks' parts.
    pub fn collect(&self, chunk: usize, parts: &mut [Node], scratch: &mut Vec<Node>) {
        let ChunkLinks { links, earlier, nodes } = &self.chunks[chunk];
        let add_links = |links: &[Link], sums: &mut [Node]| {
            for Link { entries, from, .. } in links {
                let (nodes, posted) =
                    (&nodes[entries.clone()], self.boxes[from.0].read().unpoisoned());
                let posted = &posted[from.1..][..nodes.len()];
                (0..nodes.len()).for_each(|n| add(&mut sums[usize::from(nodes[n])], posted[n]));
            }
        };
        scratch.clear();
        scratch.resize(parts.len(), Node::default());
        add_links(&links[..*earlier], scratch);
        (0..parts.len()).for_each(|n| add(&mut parts[n], scratch[n]));
        add_links(&links[*earlier..], parts);
    }
}

fn add(sum: &mut Node, part: Node) {
    *sum = [sum[0] + part[0], sum[1] + part[1], sum[2] + part[2], sum[3] + part[3]];
}

impl ChunkLinks {
    fn new(mut pairs: Vec<Pair>) -> Self {
        pairs.sort_unstable_by_key(|pair| (pair.other, pair.order));
        let mut chunk =
            Self { nodes: pairs.iter().map(|pair| pair.node).collect(), ..Self::default() };
        for same in pairs.chunk_by(|a, b| a.other == b.other) {
            let start = chunk.links.last().map_or(0, |link| link.entries.end);
            chunk.links.push(Link {
                other: same[0].other,
                entries: start..start + same.len(),
                from: (0, 0),
            });
            chunk.earlier += usize::from(same[0].other < same[0].chunk);
        }
        chunk
    }
}
