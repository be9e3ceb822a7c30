//! Takes the steps on the processor's cores.

use fearless_simd::Level;
use octweave_base::Result;
use octweave_base::parallel::Unpoisoned;
use octweave_base::team::in_rounds;

use super::chunk::{Chunk, Scratch};
use super::march::Engine;
use super::motion::Collector;
use crate::operator::links::Links;

/// The halves of a step, each with that step's number. Between them, ranks exchange their parts.
#[derive(Clone, Copy)]
enum Half {
    /// Forces, and the nodes that one chunk has.
    Own(u64),
    /// The shared nodes, and the receivers.
    Shared(u64),
}

struct Cores<'a> {
    run: &'a Collector<'a>,
    links: &'a Links,
    /// Does half a step for so many chunks, on all threads.
    round: &'a mut dyn FnMut(Half, usize),
}

/// Starts the threads, and lends them to `march` as an engine.
pub(super) fn with_cores<T>(
    run: &Collector,
    links: &Links,
    threads: usize,
    march: impl FnOnce(&mut dyn Engine) -> T,
) -> T {
    let (Collector { body, plan, chunks, .. }, level) = (run, Level::new());
    let task = |scratch: &mut Scratch, half, number: usize| {
        let mut chunk = chunks[number].lock().unpoisoned();
        let shared = chunk.first_shared..chunk.nodes.len();
        match half {
            Half::Own(step) => {
                let sources = (&plan.sources[..], step as f64 * plan.outline.time_step);
                links.split(number, &mut chunk.momenta[shared.clone()]);
                chunk.push(level, &plan.physics, sources, scratch);
                links.post(number, &chunk.momenta[shared]);
            }
            Half::Shared(step) => {
                links.collect(number, &mut chunk.momenta[shared.clone()], &mut scratch.sums);
                chunk.move_nodes(level, shared);
                let Chunk { receivers, nodes, momenta, .. } = &mut *chunk;
                receivers.record_stations(nodes, momenta);
                if plan.samples_map(step) {
                    receivers.record_map(&body.frame.axes, nodes, momenta);
                }
            }
        }
    };
    in_rounds(threads.min(chunks.len()), Scratch::new, task, |round| {
        march(&mut Cores { run, links, round })
    })
}

impl Engine for Cores<'_> {
    fn longest_stride(&self) -> u64 {
        100
    }

    fn step(&mut self, step: u64) -> Result<()> {
        (self.round)(Half::Own(step), self.run.chunks.len());
        self.links.exchange(self.run.group);
        (self.round)(Half::Shared(step), self.run.chunks.len());
        Ok(())
    }

    fn has_blown_up(&mut self) -> Result<bool> {
        Ok(self.run.chunks.iter().any(|chunk| chunk.lock().unpoisoned().has_blown_up))
    }

    fn ground_changes(&mut self) -> Result<Vec<[f32; 3]>> {
        let mut changes = Vec::new();
        for chunk in self.run.chunks {
            let Chunk { receivers, nodes, momenta, .. } = &*chunk.lock().unpoisoned();
            changes.extend(receivers.map.values(nodes, momenta).map(|[_, change]| change));
        }
        Ok(changes)
    }

    // The chunks are the state itself, so there is nothing to fetch.
    fn fetch_records(&mut self) -> Result<()> {
        Ok(())
    }

    fn fetch_motion(&mut self) -> Result<()> {
        Ok(())
    }
}
