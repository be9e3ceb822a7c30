//! Prints some elements' ids, each followed by its node ids.
//!
//!     cargo run --release --example element_nodes -- mesh.owv FIRST COUNT

use octweave::{Database, Resources};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [path, first, count] = &arguments[..] else {
        return Err("expected DATABASE FIRST COUNT".into());
    };
    let (database, first, count) = (Database::open(path)?, first.parse::<u64>()?, count.parse()?);
    let corners = 1 << database.summary().domain().dimension();

    // On one thread the batches come in order.
    database.resources(&Resources::new().threads(1))?.stream_elements(
        first..first.saturating_add(count),
        |first, nodes| {
            for (element, nodes) in (first..).zip(nodes.chunks(corners)) {
                let nodes: Vec<_> = nodes.iter().map(u64::to_string).collect();
                println!("{element} {}", nodes.join(" "));
            }
            Ok(())
        },
    )?;
    Ok(())
}
