//! Sorting and prefix sums on the device.

use octweave_base::Result;
use octweave_gpu::{Binding, Buffer, Gpu, Kernel, WORKGROUP};

use super::kernels::Kernels;

/// Points as `codes.wgsl` describes them.
pub(super) type Points = Buffer<[u32; 4]>;

/// The points that a workgroup sorts alone.
const BLOCK: usize = 2 * WORKGROUP;

/// The points that a thread merges, and the counts that it adds up.
const STRETCH: usize = 4;

/// Runs kernels for one tree.
pub(super) struct Runner<'a> {
    pub gpu: &'a Gpu,
    pub kernels: &'a Kernels,
    /// The deepest level.
    pub limit: u32,
}

/// For each of some owners, the number of its first item.
pub(super) struct Starts {
    pub buffer: Buffer<u32>,
    /// The number of items, or the greatest `u32` if there are more.
    pub total: usize,
}

impl Runner<'_> {
    /// Queues a kernel on so many threads, with its count and its extra argument.
    pub fn run(
        &self,
        kernel: &Kernel,
        buffers: &[Binding],
        threads: usize,
        [count, extra]: [usize; 2],
    ) {
        self.gpu.run(kernel, buffers, threads, &[count as u32, self.limit, extra as u32]);
    }

    /// Room for so many counts, and for their total.
    fn counts(&self, count: usize) -> Result<Buffer<u32>> {
        self.gpu.zeroed((count + 1).next_multiple_of(STRETCH))
    }

    /// Replaces each count with the sum of those before it.
    fn scan(&self, counts: &Buffer<u32>) -> Result<()> {
        let threads = counts.count() / STRETCH;
        let totals = self.counts(threads.div_ceil(WORKGROUP))?;
        let buffers = [counts.binding(), totals.binding()];
        self.run(&self.kernels.scan_blocks, &buffers, threads, [threads, 0]);
        if threads > WORKGROUP {
            self.scan(&totals)?;
            self.run(&self.kernels.scan_carry, &buffers, threads, [threads, 0]);
        }
        Ok(())
    }

    /// Runs a kernel that counts the items of each of so many owners, and numbers those items.
    pub fn number(&self, kernel: &Kernel, owners: Binding, count: usize) -> Result<Starts> {
        let buffer = self.counts(count)?;
        self.run(kernel, &[owners, buffer.binding()], count, [count, 0]);
        self.scan(&buffer)?;
        Ok(Starts { total: self.gpu.read(&buffer, count..count + 1)?[0] as usize, buffer })
    }

    /// Sorts points, and drops repeats.
    pub fn sort(&self, points: Points) -> Result<Points> {
        let (Self { gpu, kernels, .. }, count) = (self, points.count());
        let (mut spare, mut sorted) = (points, gpu.zeroed(count)?);
        let buffers = [spare.binding(), sorted.binding()];
        self.run(&kernels.sort_blocks, &buffers, count.div_ceil(BLOCK) * WORKGROUP, [count, 0]);
        for run in (0..).map(|pass| BLOCK << pass).take_while(|run| *run < count) {
            let buffers = [sorted.binding(), spare.binding()];
            self.run(&kernels.merge, &buffers, count.div_ceil(STRETCH), [count, run]);
            (sorted, spare) = (spare, sorted);
        }
        // Ends the spare buffer's life before the next ones are made.
        _ = (spare,);
        let places = self.number(&kernels.count_distinct, sorted.binding(), count)?;
        let distinct = gpu.zeroed(places.total)?;
        let buffers = [sorted.binding(), places.buffer.binding(), distinct.binding()];
        self.run(&kernels.keep_distinct, &buffers, count, [count, 0]);
        Ok(distinct)
    }
}
