//! Steady conduction between two sides of a sample.

use octweave_base::{Context as _, Result};

use super::apply::Workers;
use super::fields::{Fields, Sink, for_elements, gradients};
use super::model::{Holding, MaterialRule, Model, Specimen, Support};
use super::problem::{ConductionProblem, FaceSet};
use super::system::{Context, Solved, System};

/// What a sample does under a potential difference of 1.
#[derive(Clone, Debug)]
pub struct Conductance {
    /// The figures of the solve.
    pub solved: Solved,
    /// The flow through it.
    pub flow: f64,
    /// That times its length, over its whole cross-section.
    pub effective_conductivity: f64,
    /// The mean over its whole volume.
    pub mean_conductivity: f64,
}

/// Solves, and gives the fields to `sink`.
pub fn solve_conduction(
    context: &Context,
    problem: &ConductionProblem,
    sink: Option<Sink>,
) -> Result<Conductance> {
    problem.validate()?;
    let (Context { store, group, job }, world) = (*context, problem.axis as usize);
    let frame = context.frame(1)?;
    let rule =
        group.agree(MaterialRule::conducting(store.header(), problem).in_file(store.path()))?;
    let support = |end: usize| Support {
        set: FaceSet::standard(2 * world + end),
        values: [Some(1.0 - end as f64), None, None],
    };
    let (supports, holding) =
        (|_: &Specimen| vec![support(0), support(1)], Holding::Touching { allows_empty: false });
    let model = Model::new((store, frame), rule, &[], &supports, holding, (group, job))
        .in_file(store.path())?;
    let (specimen, workers) = (&model.specimen, Workers::new(job.threads));
    let (along, lengths) = (specimen.nearest_axis(world), specimen.lengths());

    let mut system = System::new(context, &workers, &model, 1)?;
    let mut potential = system.ramp(along, 0);
    // Without a path, each piece has its one side's potential already.
    let mut flow = 0.0;
    if model.is_bridged() {
        system.solve(&mut potential, None, problem.convergence)?;
        flow = system.work(&potential);
    } else {
        let (lower, upper) = (support(0).set, support(1).set);
        system.solved.warnings.push(format!("no path conducts from {lower} to {upper}").into());
    }
    let (solved, volume) = (system.finish(), lengths.iter().product::<f64>());

    if let Some(sink) = sink {
        let mut fields = Fields { specimen, team: &workers.team, sink };
        fields
            .on_nodes("potential", &|node| specimen.grid.nodes.value::<1>(&potential, node)[0])?;
        let fluxes = for_elements(specimen, &workers.team, |element| {
            let [gradient] = gradients(specimen, &potential, element);
            specimen
                .frame
                .in_world(gradient)
                .map(|slope| -specimen.material(element).modulus * slope)
        });
        for (axis, name) in ["flux_x", "flux_y", "flux_z"].into_iter().enumerate() {
            fields.on_elements(name, &|element| fluxes[element][axis])?;
        }
        fields.left_out()?;
    }
    Ok(Conductance {
        solved,
        flow,
        effective_conductivity: flow * lengths[along.0].powi(2) / volume,
        mean_conductivity: model.total_modulus / volume,
    })
}
