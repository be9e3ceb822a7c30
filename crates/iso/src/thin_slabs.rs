//! Lets each thread read its own slabs of a file.

use std::sync::atomic::{AtomicBool, Ordering};

use octweave_base::pages::Buffer;
use octweave_base::parallel::{Turn, in_turns};
use octweave_base::{Job, Result};
use octweave_volume::PlaneSource;

use crate::slab_reader::OVERLAP;
use crate::{Samples, Slab, SlabReader};

/// A slab has about so many bytes, so that it stays in a processor's cache, but at least so many layers, since the
/// planes between two slabs are read twice.
const SLAB_BYTES: usize = 8 << 20;
const LEAST_LAYERS: usize = 8;

/// A volume's layers in equal slabs that can be read in any order.
pub(crate) struct ThinSlabs<'a> {
    all: &'a SlabReader<'a>,
    source: &'a dyn PlaneSource,
    layers: usize,
    /// The memory that reading one takes, and how much the whole reader has set aside.
    pub bytes: u64,
    pub set_aside: u64,
}

impl SlabReader<'_> {
    /// The thin slabs, if the file can seek, and if four of them take no more memory than one of this reader's.
    pub(crate) fn thin(&self) -> Option<ThinSlabs<'_>> {
        let Samples::Stream(source) = self.samples else { return None };
        let plane = self.description.plane_bytes();
        let layers = (SLAB_BYTES / plane).max(LEAST_LAYERS);
        let each =
            (layers + OVERLAP) * plane + self.whole.plane_bytes() + source.least_memory() as usize;
        let [bytes, set_aside] = [each, self.capacity() * plane].map(|bytes| bytes as u64);
        (source.can_seek() && set_aside >= 4 * bytes).then_some(ThinSlabs {
            all: self,
            source,
            layers,
            bytes,
            set_aside,
        })
    }
}

impl ThinSlabs<'_> {
    /// Visits the slabs from the one with the number `first` on, until `stop` is set. Each visit must take its
    /// turn, and those count from 0.
    pub fn sweep(
        &self,
        (job, threads): (&Job, usize),
        (first, stop): (usize, &AtomicBool),
        visit: impl Fn(&Slab, Turn) -> Result<()> + Sync,
    ) -> Result<()> {
        let (all, description) = (self.all, &self.all.description);
        let (plane, depth) = (description.plane_bytes(), description.stored_shape()[2]);
        let buffers = || {
            Ok([
                Buffer::zeroed(all.whole.plane_bytes())?,
                Buffer::zeroed((self.layers + OVERLAP) * plane)?,
            ])
        };
        in_turns(
            threads,
            (depth - 1).div_ceil(self.layers) - first,
            buffers,
            |[room, samples], turn| {
                if stop.load(Ordering::Relaxed) {
                    return turn.take(|| Ok(()));
                }
                let start = (first + turn.task) * self.layers;
                let layers = start..(start + self.layers).min(depth - 1);
                let planes = start.saturating_sub(1)..(layers.end + 2).min(depth);
                let (bytes, mut file) = (&mut samples[..planes.len() * plane], self.source.open()?);
                file.skip(all.part[2].start + planes.start, room)?;
                all.read_stream(&mut *file, room, bytes, job)?;
                visit(&Slab { description, layers, planes, bytes, index: all.index_of_box() }, turn)
            },
        )
        .map(drop)
    }
}
