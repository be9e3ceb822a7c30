//! Times the forest on a moving sphere, for `benches/forest.py`, and prints JSON.
//!
//!     bench_forest LEVEL THREADS
//!
//! The sphere moves for LEVEL + 1 steps. Each time is the median of nine runs of the last step.

use std::time::Instant;

use octweave::{Domain, Forest, ForestOptions, Octant, Resources, Result};

/// 1 where a cell meets the sphere's surface, down to `deepest`, and elsewhere -1, up to level 2.
fn flag(cell: Octant, center: [f64; 3], deepest: u8) -> i8 {
    let (size, mut near, mut far) = (0.5f64.powi(cell.level().into()), 0.0, 0.0);
    for (index, center) in cell.index().into_iter().zip(center) {
        let low = f64::from(index) * size - center;
        near += low.max(-low - size).max(0.0).powi(2);
        far += (-low).max(low + size).powi(2);
    }
    match near <= 0.39 * 0.39 && 0.39 * 0.39 <= far {
        true => i8::from(cell.level() < deepest),
        false => -i8::from(cell.level() > 2),
    }
}

fn median<T>(work: impl Fn() -> Result<T>) -> Result<(f64, T)> {
    let (mut seconds, mut result) = (Vec::new(), None);
    for _ in 0..9 {
        drop(result);
        let start = Instant::now();
        result = Some(work()?);
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok((seconds[4], result.expect("it ran")))
}

fn main() -> Result<()> {
    let number = |place| std::env::args().nth(place).and_then(|text| text.parse::<u8>().ok());
    let (level, threads) = number(1).zip(number(2)).expect("usage: bench_forest LEVEL THREADS");
    let options = ForestOptions::new().resources(&Resources::new().threads(threads.into()));
    let mut forest = Forest::new(&Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3])?, 2, &options)?;
    let flags = |forest: &Forest, step: u8| -> Result<Vec<i8>> {
        let x = 0.5 + f64::from(step) * 0.001 * 2f64.powi(9 - i32::from(level));
        Ok(forest.cells()?.into_iter().map(|cell| flag(cell, [x, 0.45, 0.55], level)).collect())
    };
    for step in 0..level {
        forest.adapt(&flags(&forest, step)?)?;
    }
    let (flags, values) = (flags(&forest, level)?, vec![1.0; forest.len()]);
    let (adapt, (forest, _)) = median(|| {
        let mut forest = forest.clone();
        let values = forest.adapt(&flags)?.cells(&values, 1)?;
        Ok((forest, values))
    })?;
    let anchored =
        |degree| median(|| forest.nodes(degree)).map(|(time, nodes)| (time, nodes.anchored()));
    let (linear, quadratic) = (anchored(1)?, anchored(2)?);
    let (faces, all) = median(|| forest.faces())?;
    let report = serde_json::json!({
        "elements": forest.len(),
        "anchored": [linear.1, quadratic.1],
        "faces": all.len(),
        "bytes": forest.bytes(),
        "seconds": {"adapt": adapt, "nodes1": linear.0, "nodes2": quadratic.0, "faces": faces},
    });
    println!("{report}");
    Ok(())
}
