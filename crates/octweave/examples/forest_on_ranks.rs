//! A forest on the ranks of an MPI job: it follows a point round a periodic box, and assembles the
//! lumped mass matrix of quadratic elements.
//!
//!     mpirun -n 3 forest_on_ranks

use mpi::collective::SystemOperation;
use mpi::traits::{Communicator, CommunicatorCollectives};
use octweave::{Domain, Forest, ForestOptions, MpiRanks, Result};

fn main() -> Result<()> {
    let universe = mpi::initialize().expect("MPI starts once");
    let world = universe.world();
    let domain = Domain::new(&[0.0; 2], &[3.0, 1.0], &[3, 1])?;
    let options = ForestOptions::new().periodic([true; 3]).ranks(MpiRanks::new(&world));
    let mut forest = Forest::new(&domain, 0, &options)?;

    for step in 0..12 {
        let target = forest.locate(&[[2.9 + 0.01 * f64::from(step), 0.3, 0.0]])?[0] as u64;
        let flags: Vec<i8> = forest.range().map(|id| if id == target { 1 } else { -1 }).collect();
        forest.adapt(&flags)?;
        forest.partition(None)?;
    }

    // Each rank adds its own elements' shares, and then the ranks add up where they meet.
    let (nodes, simpson) = (forest.nodes(2)?, [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0]);
    let mut mass = vec![0.0; nodes.len()];
    for (cell, ids) in forest.cells()?.iter().zip(nodes.elements().chunks(9)) {
        let [width, height, _] = domain.cell_size(cell.level());
        for (node, id) in ids.iter().enumerate() {
            mass[*id as usize] += width * height * simpson[node % 3] * simpson[node / 3];
        }
    }
    let constraints = nodes.constraints()?;
    for (row, ends) in constraints.starts.windows(2).enumerate() {
        for entry in ends[0] as usize..ends[1] as usize {
            let share = constraints.weights[entry] * mass[nodes.anchored() + row];
            mass[constraints.masters[entry] as usize] += share;
        }
    }
    nodes.sum(&mut mass[..nodes.anchored()], 1)?;

    let (own, mut area) = (mass[..nodes.owned().count()].iter().sum::<f64>(), 0.0);
    world.all_reduce_into(&own, &mut area, SystemOperation::sum());
    if world.rank() == 0 {
        println!(
            "{} elements, {} unknowns, area {area:.12}",
            forest.global_len(),
            nodes.global_anchored()
        );
    }
    Ok(())
}
