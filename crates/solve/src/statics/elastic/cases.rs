//! The three kinds of load case, from the model to the figures.

use octweave_base::vector::{Vector, add, dot, length, scale};
use octweave_base::{Context as _, Error, Result, message, option};
use octweave_mesh::AxisPermutation;

use super::loads::{USUAL_STRAIN, forces, supports};
use super::rigid::remove_sliding;
use super::stresses::{COMPONENTS, FAILURE_STRAIN, Strained};
use crate::statics::apply::Workers;
use crate::statics::fields::{Fields, Sink};
use crate::statics::model::{Holding, MaterialRule, Model, Specimen};
use crate::statics::problem::{ElasticProblem, Ends, FaceSet};
use crate::statics::sharing::add_up;
use crate::statics::system::{Context, Solved, System};

/// The force that a support puts on the body, along the world's axes.
pub type SupportForce = (FaceSet, Vector);

/// What a body does under its load. What does not apply to the load case is missing.
#[derive(Clone, Debug, Default)]
#[allow(
    missing_docs,
    reason = "a field is the JSON field of its name, which docs/guides/statics.md describes"
)]
pub struct Response {
    pub solved: Solved,
    pub reaction: Option<f64>,
    pub stiffness: Option<f64>,
    pub apparent_modulus: Option<f64>,
    pub failure_load: Option<f64>,
    pub tensor: Option<[[f64; 6]; 6]>,
    pub reactions: Vec<SupportForce>,
    pub mean_energy_density: Option<f64>,
    pub max_energy_density: Option<f64>,
    pub max_von_mises: Option<f64>,
    pub max_displacement: Option<f64>,
}

/// Solves, and gives the fields to `sink`.
pub fn solve_elastic(
    context: &Context,
    problem: &ElasticProblem,
    sink: Option<Sink>,
) -> Result<Response> {
    problem.validate()?;
    let model = model(context, problem)?;
    let (specimen, workers) = (&model.specimen, Workers::new(context.job.threads));
    let mut system = System::new(context, &workers, &model, 3)?;
    let mut fields = sink.map(|sink| Fields { specimen, team: &workers.team, sink });
    let mut response = Response::default();
    if problem.tensor {
        let mut columns = [[0.0; 6]; 6];
        for (column, (name, axes)) in columns.iter_mut().zip(COMPONENTS) {
            let mut displacement = uniform_strain(specimen, axes);
            system.solve(&mut displacement, None, problem.convergence)?;
            let strained = Strained::new(specimen, &workers.team, &displacement);
            *column = strained.mean_stress().map(|stress| stress / USUAL_STRAIN);
            fields.iter_mut().try_for_each(|fields| strained.write(fields, &format!("_{name}")))?;
        }
        response.tensor = Some(std::array::from_fn(|row| columns.map(|column| column[row])));
        response.solved = system.finish();
    } else {
        let displacement = match problem.compress {
            Some(axis) => compress(problem, axis as usize, &model, &mut system, &mut response)?,
            None => load(problem, &model, &mut system, &mut response)?,
        };
        response.solved = system.finish();
        let strained = Strained::new(specimen, &workers.team, &displacement);
        if let Some(reaction) = response.reaction.filter(|_| problem.compress.is_some()) {
            let strain = problem.strain.unwrap_or(USUAL_STRAIN).abs();
            let load = reaction * FAILURE_STRAIN / (strain * strained.critical_strain(strain));
            response.failure_load = Some(load).filter(|load| load.is_finite());
        }
        response.mean_energy_density = Some(strained.mean_energy_density());
        [response.max_energy_density, response.max_von_mises, response.max_displacement] =
            strained.peaks().map(Some);
        fields.iter_mut().try_for_each(|fields| strained.write(fields, ""))?;
    }
    fields.iter_mut().try_for_each(Fields::left_out).map(|()| response)
}

fn model<'a>(context: &Context<'a>, problem: &ElasticProblem) -> Result<Model<'a>> {
    let (Context { store, group, job }, frame) = (*context, context.frame(3)?);
    let rule = group.agree(MaterialRule::elastic(store.header(), problem).in_file(store.path()))?;
    let tractions = &Vec::from_iter(problem.tractions.iter().map(|(set, _)| *set));
    let holding = match problem.compress.is_some() || problem.tensor {
        true => Holding::Touching { allows_empty: problem.tensor },
        false => Holding::Rigid { tractions, has_gravity: problem.gravity.is_some() },
    };
    let named = Vec::from_iter(
        problem.supports.iter().map(|(set, _)| *set).chain(tractions.iter().copied()),
    );
    let supports = |specimen: &Specimen| supports(problem, specimen);
    let mut model = Model::new((store, frame), rule, &named, &supports, holding, (group, job))
        .in_file(store.path())?;
    let cause = match &model.supports[..] {
        [lower, upper] if problem.compress.is_some() && !model.is_bridged() => Some(format!(
            "no piece joins {} to {}, so nothing bears the load",
            lower.set, upper.set
        )),
        _ if model.pieces.iter().all(|piece| piece.touches == 0) => {
            Some("the body is not held: it touches no side".to_owned())
        }
        _ => None,
    };
    if let Some(cause) = cause {
        return Err(Error::input(cause).in_file(store.path()));
    }
    if let Some(strain) = problem.strain.filter(|strain| strain.abs() >= 0.2) {
        model.warnings.push(message![
            option("strain"),
            format!(" is a fraction, so this is {}%", 100.0 * strain)
        ]);
    }
    let is_partial = problem.supports.iter().any(|(_, values)| values.contains(&None));
    if is_partial && !AxisPermutation::new(&store.header().domain).is_aligned() {
        model.warnings.push(message![
            "the mesh is turned, so a component in ",
            option("fix"),
            " is along its nearest edge"
        ]);
    }
    Ok(model)
}

/// The displacement of one strain along the world's axes. A shear is an engineering one.
fn uniform_strain(specimen: &Specimen, [i, j]: [usize; 2]) -> Vec<f64> {
    let displacement = |position: &[u32; 3]| {
        let (at, mut moved) = (specimen.frame.in_world(specimen.offset(*position)), [0.0; 3]);
        moved[i] += USUAL_STRAIN / 2.0 * at[j];
        moved[j] += USUAL_STRAIN / 2.0 * at[i];
        specimen.frame.along_axes(moved)
    };
    specimen.positions.iter().flat_map(displacement).collect()
}

fn compress(
    problem: &ElasticProblem,
    world: usize,
    model: &Model,
    system: &mut System,
    response: &mut Response,
) -> Result<Vec<f64>> {
    let (along @ (axis, _), lengths) =
        (model.specimen.nearest_axis(world), model.specimen.lengths());
    let mut displacement = system.ramp(along, axis);
    system.solve(&mut displacement, None, problem.convergence)?;
    if problem.ends == Some(Ends::Sliding) {
        remove_sliding(model, axis, &mut displacement);
    }
    let moved = problem.strain.unwrap_or(USUAL_STRAIN).abs() * lengths[axis];
    let stiffness = system.work(&displacement) / (moved * moved);
    response.reactions = reactions(model, system, &displacement, None);
    (response.reaction, response.stiffness) = (Some(stiffness * moved), Some(stiffness));
    response.apparent_modulus =
        Some(stiffness * lengths[axis].powi(2) / lengths.iter().product::<f64>());
    Ok(displacement)
}

/// The user's own supports and loads.
fn load(
    problem: &ElasticProblem,
    model: &Model,
    system: &mut System,
    response: &mut Response,
) -> Result<Vec<f64>> {
    let has_forces = problem.gravity.is_some() || !problem.tractions.is_empty();
    let loads = has_forces.then(|| forces(problem, &model.specimen, system.scale));
    let mut displacement = vec![0.0; 3 * model.owners.len()];
    system.prescribe(&mut displacement);
    system.solve(&mut displacement, loads.as_deref(), problem.convergence)?;
    response.reactions = reactions(model, system, &displacement, loads.as_deref());
    let shifts = model
        .supports
        .iter()
        .map(|support| model.specimen.frame.in_world(support.values.map(|x| x.unwrap_or(0.0))));
    let moved =
        Vec::from_iter(shifts.zip(&response.reactions).filter(|(shift, _)| length(*shift) > 0.0));
    match moved[..] {
        [] => {
            response.reaction = Some(length(
                response.reactions.iter().fold([0.0; 3], |sum, (_, force)| add(sum, *force)),
            ))
        }
        [(shift, (_, force))] => {
            let work =
                if has_forces { dot(shift, *force).abs() } else { system.work(&displacement) };
            response.reaction = Some(work / length(shift));
            response.stiffness = (!has_forces).then(|| work / dot(shift, shift));
        }
        _ => {}
    }
    Ok(displacement)
}

fn reactions(
    model: &Model,
    system: &System,
    displacement: &[f64],
    loads: Option<&[f64]>,
) -> Vec<SupportForce> {
    let (Model { specimen, supports, owners, .. }, forces) = (model, system.forces(displacement));
    let mut sums = vec![0.0; 3 * supports.len()];
    for place in system.fixed.iter().filter(|place| specimen.grid.sharing.owns(**place / 3)) {
        let support = usize::from(owners[place / 3][place % 3]) - 1;
        sums[3 * support + place % 3] += forces[*place] - loads.map_or(0.0, |loads| loads[*place]);
    }
    let sums = add_up(specimen.group(), &sums);
    let force = |sum: &Vector| specimen.frame.in_world(scale(*sum, system.scale));
    supports.iter().map(|support| support.set).zip(sums.as_chunks().0.iter().map(force)).collect()
}
