//! The steps of fitting, in order.

use octweave_base::text::counted;
use octweave_base::vector::Vector;
use octweave_base::{Error, Job, Message, Result};
use octweave_comm::Serial;
use octweave_mesh::{Closure, Plan, build};
use octweave_store::Store;
use octweave_tree::Octant;

use super::band::{Band, surroundings};
use super::curve::Bulges;
use super::mesh::Mesh;
use super::output::Output;
use crate::batch::{Cells, Order, Sink, Task};
use crate::frame::Frame;
use crate::quality::Measures;
use crate::surfaces::{Surface, Target};

/// The memory for a leaf away from the surface, and for one of the band, without their fields.
const LEAF_BYTES: [u64; 2] = [650, 1500];

/// The most leaves, whose tetrahedra and edges have 32-bit numbers.
const MAX_LEAVES: u64 = 100_000_000;

/// Passes on a mesh whose boundary lies on a surface.
pub fn fit(task: Task, target: &Target, sink: Sink) -> Result<Measures> {
    let (header, frame) = (task.store.header(), Frame::new(task.store.header()));
    if frame.domain.dimension() == 2 {
        return Err(Error::input("only a mesh of three dimensions can be fitted"));
    }
    validate_size(task, [task.store.counts().elements, 0])?;
    let usual = header.tally.levels.iter().enumerate().max_by_key(|(_, count)| **count);
    let usual = frame.size(usual.map_or(0, |(level, _)| level as i32));
    let surface = target.surface(&frame, usual, task.job.threads)?;
    if !matches!(target, Target::Image(_)) {
        return fit_leaves(task, &frame, (target, &*surface, usual), sink);
    }
    // An image's large leaves reach right up to its walls, so those beside a wall are split into the smallest.
    let (mut plan, file) =
        (Plan::of_stored(task.store, None, header.balance), task.job.scratch_file()?);
    plan.rules.push(Box::new(Closure(|cell: Octant| {
        let (level, mut bounds) = (
            cell.level().into(),
            surroundings(&frame, cell.index().map(i64::from), cell.level().into()),
        );
        let excess = (frame.size(level) - 1.0) * 0.49;
        (bounds.min, bounds.max) = (bounds.min.map(|x| x + excess), bounds.max.map(|x| x - excess));
        level < frame.finest && surface.meets(&bounds)
    })));
    build(&plan, task.job, &Serial, Some(file.path()))?;
    let store = &Store::open(file.path())?;
    fit_leaves(Task { store, ..task }, &frame, (target, &*surface, usual), sink)
}

/// Refuses so many leaves away from the surface and near it, if they would not fit.
fn validate_size(Task { store, job, cells, .. }: Task, [far, near]: [u64; 2]) -> Result<()> {
    if far + near > MAX_LEAVES {
        return Err(Error::limit("a fitted mesh may have at most 100 million leaves"));
    }
    let fields: u64 =
        store.header().fields.iter().map(|field| 8 * field.kind().words() as u64).sum();
    let more = if cells == Cells::Simplices(Order::Linear) { 0 } else { 500 };
    let leaves = far * LEAF_BYTES[0] + near * LEAF_BYTES[1] + (far + near) * (fields + more);
    let least = job.reserve + leaves + (48 << 20);
    if least > job.memory {
        Err(Job::too_small(job, least + if near == 0 { 2 * leaves } else { 0 }))
    } else {
        Ok(())
    }
}

fn warning(places: &[Vector], what: &str, frame: &Frame) -> Option<Message> {
    let (count, first) = (counted(places.len() as u64, "place"), frame.shown(*places.first()?));
    Some(format!("{what} in {count}, as at {first}; smaller cells there would follow it").into())
}

fn fit_leaves(
    task: Task,
    frame: &Frame,
    (target, surface, usual): (&Target, &dyn Surface, f64),
    sink: Sink,
) -> Result<Measures> {
    let (by_label, stays_in_leaves) =
        (matches!(target, Target::Image(_)), task.cells == Cells::Polyhedra);
    let band = &Band::read(task, frame, surface, (target.bounds(frame), by_label))?;
    let near = band.leaves.iter().filter(|leaf| leaf.is_in_band).count();
    validate_size(task, [(band.leaves.len() - near) as u64, near as u64])?;
    let mut mesh = Mesh::new(band, frame, surface, task.job, stays_in_leaves)?;
    let gaps = mesh.follow_features(usual)?;
    mesh.cut()?;
    mesh.classify(band)?;
    mesh.mend(stays_in_leaves)?;
    let donors = mesh.donors(band, frame)?;
    if !mesh.tets.iter().any(|tet| tet.is_kept) {
        return Err(Error::input("the surface encloses nothing that is as thick as the cells"));
    }
    let objects = match target {
        Target::Part(part) if part.names.len() > 1 => task.named.of_objects(&part.names),
        _ => Vec::new(),
    };
    let (walls, mesh) = (mesh.walls(band, frame, task.named, &objects)?, &mesh);
    let bulges = match task.cells {
        Cells::Polyhedra | Cells::Simplices(Order::Linear) => Bulges::default(),
        Cells::Simplices(_) => mesh.curve(&walls)?,
    };
    let warnings = [
        warning(&mesh.missed()?, "a feature is thinner than the cells, and is lost", frame),
        warning(&gaps, "a sharp edge is too close to another, and is rounded off", frame),
    ];
    let measures = Output { task, frame, band, mesh, donors, walls, bulges }.write(sink)?;
    Ok(Measures { warnings: warnings.into_iter().flatten().collect(), ..measures })
}
