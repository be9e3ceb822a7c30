//! The *mail*: each chunk's sums for its shared nodes, and then those that other ranks have sent.

use bytemuck::{cast_slice, cast_slice_mut};
use octweave_base::Result;
use octweave_comm::Group;
use octweave_gpu::{Buffer, Call, Gpu, Kernel};

use super::tables::{Lists, Tables};
use crate::operator::links::{Links, Origin};

/// Where each sum is in the mail.
pub(super) struct Addresses {
    /// The start of each chunk's, and the end of the last.
    pub chunks: Vec<usize>,
    /// The same for each neighbour's message.
    messages: Vec<usize>,
    ranks: Vec<usize>,
    /// The sums that go into the messages to them.
    outgoing: Vec<u32>,
}

/// The start of each of several runs, and the end of the last.
fn starts(first: usize, lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut starts = vec![first];
    lengths.for_each(|length| starts.push(starts[starts.len() - 1] + length));
    starts
}

impl Addresses {
    /// `shared` counts each chunk's shared nodes.
    pub fn new(links: &Links, shared: impl Iterator<Item = usize>) -> Self {
        let (chunks, messages) = (starts(0, shared), links.messages());
        let sent = messages.iter().flat_map(|(_, parts)| parts);
        Self {
            outgoing: sent.map(|(chunk, node)| (chunks[*chunk] + node) as u32).collect(),
            ranks: messages.iter().map(|(rank, _)| *rank).collect(),
            messages: starts(
                chunks[chunks.len() - 1],
                messages.iter().map(|(_, parts)| parts.len()),
            ),
            chunks,
        }
    }

    /// For each shared node of a chunk, the places of its sums.
    pub fn of_chunk(&self, links: &Links, chunk: usize) -> Lists {
        let (shared, mut entries) = (self.chunks[chunk + 1] - self.chunks[chunk], Vec::new());
        links.for_each_part(chunk, shared, &mut |node, origin| {
            let place = match origin {
                Origin::Chunk(other, place) => self.chunks[other] + place,
                Origin::Message(neighbour, place) => self.messages[neighbour] + place,
            };
            entries.push((node, [place as u32]));
        });
        Lists::of(shared, &entries)
    }

    /// The number of sums.
    pub fn count(&self) -> usize {
        self.messages[self.ranks.len()]
    }
}

pub(super) struct Mail {
    pub addresses: Addresses,
    pub sums: Buffer<[f32; 3]>,
    outgoing: Buffer<[f32; 3]>,
    /// Fills `outgoing`, with so many workgroups.
    pack: (Call, usize),
}

impl Mail {
    pub fn new(gpu: &Gpu, post: &Kernel, addresses: Addresses) -> Result<Self> {
        let (sums, outgoing) =
            (gpu.zeroed(addresses.count())?, gpu.zeroed(addresses.outgoing.len())?);
        let mut tables = Tables::default();
        let blocks = tables.push_blocks(0, addresses.outgoing.chunks(1).map(|list| (None, list)));
        let (tables, blocks) = (gpu.upload(&tables.0)?, gpu.upload(&blocks)?);
        let call = gpu
            .bind(post, &[tables.binding(), blocks.binding(), sums.binding(), outgoing.binding()]);
        Ok(Self { addresses, sums, outgoing, pack: (call, blocks.count()) })
    }

    /// Carries sums between ranks, through the host. All ranks call, and one whose GPU has failed sends zeros.
    pub fn exchange(&self, gpu: &Gpu, group: &Group) -> Result<()> {
        let (Addresses { messages, ranks, .. }, count) = (&self.addresses, self.outgoing.count());
        if group.size == 1 {
            return Ok(());
        }
        gpu.run_groups(&self.pack.0, self.pack.1, &[self.pack.1 as u32, 0]);
        let (read, zeros) = (gpu.read(&self.outgoing, 0..count), vec![[0.0; 3]; count]);
        let mut received = zeros.clone();
        let (mut to_send, mut to_fill) = (read.as_deref().unwrap_or(&zeros), &mut received[..]);
        let (mut sends, mut receives) = (Vec::new(), Vec::new());
        for (rank, ends) in ranks.iter().zip(messages.windows(2)) {
            let length = ..ends[1] - ends[0];
            sends.push((*rank, cast_slice(to_send.split_off(length).unwrap_or_default())));
            receives
                .push((*rank, cast_slice_mut(to_fill.split_off_mut(length).unwrap_or_default())));
        }
        group.exchange(&sends, receives);
        read.and_then(|_| gpu.write(&self.sums, messages[0], &received))
    }
}
