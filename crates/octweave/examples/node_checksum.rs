//! Streams every element's node ids from a database into a checksum.
//!
//!     cargo run --release --example node_checksum -- mesh.owv [THREADS]

use std::sync::atomic::{AtomicU64, Ordering};

use octweave::{Database, Resources};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let database = Database::open(arguments.next().ok_or("name a database")?)?;
    let threads = arguments.next().map_or(Ok(0), |threads| threads.parse())?;
    let database = database.resources(&Resources::new().threads(threads))?;
    let corners = 1 << database.summary().domain().dimension();

    // Each id is weighed by its place in the table, so batches can be added in any order.
    let (checksum, count) = (AtomicU64::new(0), AtomicU64::new(0));
    database.stream_elements(.., |first, nodes| {
        let sum = fearless_simd::dispatch!(fearless_simd::Level::new(), _ => {
            let mut sum = 0u64;
            for (place, node) in nodes.iter().enumerate() {
                sum = sum.wrapping_add(node.wrapping_mul(first * corners + 1 + place as u64));
            }
            sum
        });
        checksum.fetch_add(sum, Ordering::Relaxed);
        count.fetch_add(nodes.len() as u64, Ordering::Relaxed);
        Ok(())
    })?;
    println!(r#"{{"ids": {}, "checksum": {}}}"#, count.into_inner(), checksum.into_inner());
    Ok(())
}
