//! How fast a device copies within its own memory, which bounds the speed of the wave solver.

use std::time::Instant;

use octweave_base::Result;

use crate::adapter::AdapterKind;
use crate::gpu::Gpu;

const COPY: &str = "
@group(0) @binding(0) var<storage, read> source: array<vec4u>;
@group(0) @binding(1) var<storage, read_write> copy: array<vec4u>;
var<immediate> count: u32;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < count {
        copy[n] = source[n];
    }
}";

/// Far more than any GPU's cache.
const BYTES: u64 = 512 << 20;

impl Gpu {
    /// The bytes read and written in a second: the best of a few tries, by a kernel or by the driver's
    /// own copy.
    pub fn copy_bandwidth(&self) -> Result<f64> {
        let count = BYTES.min(self.adapter.max_binding) as usize / 16;
        let (from, to) = (self.zeroed::<[u32; 4]>(count)?, self.zeroed(count)?);
        let (kernel, bindings) = (self.compile(&[COPY], &[])?, [from.binding(), to.binding()]);
        let ways: [&dyn Fn(); 2] =
            [&|| self.run(&kernel, &bindings, count, &[count as u32]), &|| {
                self.copy(&from, count, &to, 0)
            }];
        let copies = if self.adapter.kind == AdapterKind::Software { 1 } else { 200 };
        let mut least = f64::INFINITY;
        for way in ways.repeat(3) {
            let started = Instant::now();
            (0..copies).for_each(|_| way());
            self.wait()?;
            least = least.min(started.elapsed().as_secs_f64());
        }
        Ok((2 * 16 * count * copies) as f64 / least)
    }
}
