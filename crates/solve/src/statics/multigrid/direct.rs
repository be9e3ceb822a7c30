//! Cholesky's factors of the coarsest grid's stiffness. Every rank has them all.

use crate::statics::apply::{Physics, Weights};
use crate::statics::grid::Grid;
use crate::statics::sharing::{Sharing, add_up, gather_all};

/// The share of the diagonal that is added to it. Hinges and sliding ends would otherwise leave it singular.
const SHIFT: f64 = 1e-6;

/// All ranks call each method.
pub(super) struct Direct {
    sharing: Sharing,
    components: usize,
    /// The place of each of this rank's nodes among those of all.
    places: Vec<u32>,
    /// The rows of the lower factor, with one over each entry on the diagonal. A prescribed component's is zero.
    rows: Vec<Vec<f64>>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) =
        (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>(), [0.0; 8]);
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|n| sums[n] += a[n] * b[n]));
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

/// This rank's part of the stiffness, with rows of this length.
fn assemble(
    physics: &Physics,
    grid: &Grid,
    weights: &Weights,
    places: &[u32],
    size: usize,
) -> Vec<f64> {
    let (components, mut matrix) = (physics.components, vec![0.0; size * size]);
    // The free unknowns that a component at a node draws on, with their weights.
    let unknowns = |node: &u32, c: usize| {
        let anchors = grid.nodes.anchors(node);
        let free = anchors.iter().filter(|anchor| grid.fixed[**anchor as usize] >> c & 1 == 0);
        let weighted = |anchor: &u32| {
            (places[*anchor as usize] as usize * components + c, 1.0 / anchors.len() as f64)
        };
        Vec::from_iter(free.map(weighted))
    };
    for (element, corners) in grid.corners.iter().enumerate() {
        let all = Vec::from_iter((0..8 * components).map(|n| unknowns(&corners[n % 8], n / 8)));
        for (n, columns) in all.iter().enumerate() {
            let forces = weights.column(physics, element, n % 8, n / 8);
            for (force, rows) in forces.as_flattened().iter().zip(&all) {
                for (row, share) in rows {
                    columns.iter().for_each(|(column, weight)| {
                        matrix[row * size + column] += share * weight * force
                    });
                }
            }
        }
    }
    matrix
}

impl Direct {
    pub fn new(physics: &Physics, grid: &Grid, weights: &Weights) -> Self {
        let (sharing, components) = (grid.sharing.clone(), physics.components);
        let counts = sharing.group.all_gather((grid.nodes.anchored - sharing.copies.len()) as u32);
        let mut next = counts[..sharing.group.rank].iter().sum::<u32>()..;
        let place = |node| if sharing.owns(node) { next.next().unwrap_or(0) } else { 0 };
        let mut places = Vec::from_iter((0..grid.nodes.anchored).map(place));
        sharing.merge(&mut places, u32::max);
        let size = counts.iter().sum::<u32>() as usize * components;
        let matrix = add_up(&sharing.group, &assemble(physics, grid, weights, &places, size));
        let mut rows: Vec<Vec<f64>> = Vec::with_capacity(size);
        for n in 0..size {
            let mut row = matrix[n * size..][..=n].to_vec();
            for (column, earlier) in rows.iter().enumerate() {
                row[column] = (row[column] - dot(&row[..column], earlier)) * earlier[column];
            }
            let pivot = row[n] * (1.0 + SHIFT) - dot(&row[..n], &row);
            // Rounding in the moments can leave a pivot at or below zero. Such an unknown is left out.
            row[n] = if pivot > SHIFT / 2.0 * row[n].abs() { 1.0 / pivot.sqrt() } else { 0.0 };
            rows.push(row);
        }
        Self { sharing, components, places, rows }
    }

    pub fn solve(&self, loads: &[f32], solution: &mut [f32]) {
        let Self { sharing, components, places, rows } = self;
        let own = loads.chunks(*components).enumerate().filter(|(node, _)| sharing.owns(*node));
        let own = Vec::from_iter(own.flat_map(|(_, loads)| loads).map(|load| f64::from(*load)));
        let mut all = gather_all(&sharing.group, &own);
        for (n, row) in rows.iter().enumerate() {
            all[n] = (all[n] - dot(&row[..n], &all)) * row[n];
        }
        for (n, row) in rows.iter().enumerate().rev() {
            all[n] *= row[n];
            let value = all[n];
            all[..n].iter_mut().zip(row).for_each(|(earlier, factor)| *earlier -= factor * value);
        }
        for (values, place) in solution.chunks_mut(*components).zip(places) {
            let found = &all[*place as usize * components..];
            values.iter_mut().zip(found).for_each(|(value, found)| *value = *found as f32);
        }
    }
}
