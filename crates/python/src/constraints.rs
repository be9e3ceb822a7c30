//! The matrix that gives all nodes from the anchored ones.

use numpy::PyReadwriteArray1;
use octweave_api::{Error, Result};
use pyo3::prelude::*;

use crate::session::{In, Session};

/// Fills the row starts, the columns and the weights of the matrix that gives all nodes from the
/// anchored ones.
fn spread<I: bytemuck::Pod + TryFrom<usize>>(
    hanging: &[[i64; 5]],
    [starts, columns, weights]: [&mut [u8]; 3],
) -> Result<()> {
    let (starts, columns): (&mut [I], &mut [I]) =
        (bytemuck::cast_slice_mut(starts), bytemuck::cast_slice_mut(columns));
    let weights: &mut [f64] = bytemuck::cast_slice_mut(weights);
    let index = |n: usize| I::try_from(n).map_err(|_| Error::limit("the indices are too narrow"));
    // For each 64 nodes: which of them hang, and how many before them do.
    let mut words = vec![(0u64, 0); starts.len().div_ceil(64)];
    hanging.iter().for_each(|row| words[row[0] as usize / 64].0 |= 1 << (row[0] % 64));
    (1..words.len())
        .for_each(|n| words[n].1 = words[n - 1].1 + words[n - 1].0.count_ones() as usize);
    let column = |node: usize| {
        let (bits, before) = words[node / 64];
        node - before - (bits & ((1 << (node % 64)) - 1)).count_ones() as usize
    };
    let (mut at, mut passed) = (0, 0);
    starts[0] = index(0)?;
    for (node, end) in starts[1..].iter_mut().enumerate() {
        if let Some(row) = hanging.get(passed).filter(|row| row[0] as usize == node) {
            let masters = &row[1..if row[3] < 0 { 3 } else { 5 }];
            for master in masters {
                columns[at] = index(column(*master as usize))?;
                weights[at] = 1.0 / masters.len() as f64;
                at += 1;
            }
            passed += 1;
        } else {
            (columns[at], weights[at]) = (index(node - passed)?, 1.0);
            at += 1;
        }
        *end = index(at)?;
    }
    Ok(())
}

#[pyfunction]
pub fn constraints(
    py: Python,
    session: Session,
    hanging: In<i64>,
    mut arrays: [PyReadwriteArray1<u8>; 3],
    has_wide_ids: bool,
) -> PyResult<()> {
    let [starts, columns, weights] = arrays.each_mut().map(|array| array.as_slice_mut());
    let (hanging, arrays) = (hanging.as_slice()?.as_chunks().0, [starts?, columns?, weights?]);
    let spread = if has_wide_ids { spread::<i64> } else { spread::<i32> };
    session.run(py, || spread(hanging, arrays))
}
