//! The supports of each load case, and the forces from outside.

use octweave_base::vector::{Vector, scale};

use crate::statics::model::{Specimen, Support};
use crate::statics::problem::{ElasticProblem, Ends, FaceSet};

/// The strain of a compression, unless one is given.
pub(super) const USUAL_STRAIN: f64 = 0.01;

/// The user's components along the body's axes. Unless all three are given, each goes to the nearest axis.
fn along_axes(specimen: &Specimen, values: [Option<f64>; 3]) -> [Option<f64>; 3] {
    if let [Some(x), Some(y), Some(z)] = values {
        return specimen.frame.along_axes([x, y, z]).map(Some);
    }
    let mut turned = [None; 3];
    for (world, value) in values.into_iter().enumerate() {
        let (axis, is_reversed) = specimen.nearest_axis(world);
        turned[axis] = value.map(|value| if is_reversed { -value } else { value });
    }
    turned
}

/// Those of the tensor only mark its nodes, whose values differ from place to place.
pub(super) fn supports(problem: &ElasticProblem, specimen: &Specimen) -> Vec<Support> {
    if problem.tensor {
        return (0..6)
            .map(|set| Support { set: FaceSet::standard(set), values: [Some(0.0); 3] })
            .collect();
    }
    let Some(world) = problem.compress.map(|axis| axis as usize) else {
        let support = |(set, values): &(FaceSet, _)| Support {
            set: *set,
            values: along_axes(specimen, *values),
        };
        return problem.supports.iter().map(support).collect();
    };
    let (axis, is_reversed) = specimen.nearest_axis(world);
    let down = problem.strain.unwrap_or(USUAL_STRAIN)
        * specimen.lengths()[axis]
        * if is_reversed { 1.0 } else { -1.0 };
    let support = |end: usize| {
        let mut values = [(problem.ends.unwrap_or_default() == Ends::Held).then_some(0.0); 3];
        values[axis] = Some(end as f64 * down);
        Support { set: FaceSet::standard(2 * world + end), values }
    };
    vec![support(0), support(1)]
}

/// The forces of the tractions and of gravity at the anchored nodes, over `divisor`. All ranks call.
pub(super) fn forces(problem: &ElasticProblem, specimen: &Specimen, divisor: f64) -> Vec<f64> {
    let (grid, mut forces) = (&specimen.grid, vec![0.0; 3 * specimen.grid.nodes.anchored]);
    let mut add = |node: &u32, force: Vector| {
        let anchors = grid.nodes.anchors(node);
        for anchor in anchors {
            (0..3).for_each(|c| {
                forces[3 * *anchor as usize + c] += force[c] / anchors.len() as f64 / divisor
            });
        }
    };
    for (set, traction) in &problem.tractions {
        let traction = specimen.frame.along_axes(*traction);
        for face @ (element, side) in specimen.faces(*set) {
            let area = specimen.volume(element)
                / (f64::from(specimen.edge(element)) * specimen.edges[side / 2]);
            specimen.face_nodes(face).for_each(|node| add(node, scale(traction, area / 4.0)));
        }
    }
    if let Some(gravity) = problem.gravity.map(|gravity| specimen.frame.along_axes(gravity)) {
        for (element, corners) in grid.corners.iter().enumerate() {
            let mass = specimen.material(element).density * specimen.volume(element);
            corners.iter().for_each(|node| add(node, scale(gravity, mass / 8.0)));
        }
    }
    grid.sharing.sum(&mut forces, 3);
    forces
}
