//! The steps of fitting, in order.

use octweave_base::text::counted;
use octweave_base::vector::Vector;
use octweave_base::{Error, Message, Result};
use octweave_comm::Serial;
use octweave_mesh::{Closure, Plan, build};
use octweave_store::Store;
use octweave_tree::Octant;

use super::band::{Band, Leaf, surroundings};
use super::curve::Bulges;
use super::mesh::Mesh;
use super::output::Output;
use super::polyhedra::Polyhedra;
use crate::batch::{Cells, Order, Sink, Task};
use crate::frame::Frame;
use crate::quality::Measures;
use crate::surfaces::{Surface, Target};

/// The memory for a tetrahedron of order 1, for one of order 2, and for one that becomes part of a polyhedron.
const TET_BYTES: [u64; 3] = [125, 185, 175];

/// The most leaves, whose tetrahedra and edges have 32-bit numbers.
const MAX_LEAVES: u64 = 100_000_000;

/// Passes on a mesh whose boundary lies on a surface.
pub fn fit(task: Task, target: &Target, sink: Sink) -> Result<Measures> {
    let (header, frame) = (task.store.header(), Frame::new(task.store.header()));
    if frame.domain.dimension() == 2 {
        return Err(Error::input("only a mesh of three dimensions can be fitted"));
    }
    validate_size(task, [1, 6].map(|each| each * task.store.counts().elements), 4)?;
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
        let (level, bounds) = (
            cell.level().into(),
            surroundings(&frame, cell.index().map(i64::from), cell.level().into()),
        );
        let excess = (frame.size(level) - 1.0) * 0.49;
        level < frame.finest && surface.meets(&bounds.widened(-excess))
    })));
    build(&plan, task.job, &Serial, Some(file.path()))?;
    let store = &Store::open(file.path())?;
    fit_leaves(Task { store, ..task }, &frame, (target, &*surface, usual), sink)
}

/// Refuses so many leaves with so many tetrahedra, if they would not fit. The advice is for `growth` times as many.
fn validate_size(
    Task { store, job, cells, .. }: Task,
    [leaves, tets]: [u64; 2],
    growth: u64,
) -> Result<()> {
    if leaves > MAX_LEAVES {
        return Err(Error::limit("a fitted mesh may have at most 100 million leaves"));
    }
    let fields: u64 =
        store.header().fields.iter().map(|field| 8 * field.kind().words() as u64).sum();
    let each = match cells {
        Cells::Simplices(Order::Linear) => TET_BYTES[0],
        Cells::Simplices(_) => TET_BYTES[1],
        Cells::Polyhedra => TET_BYTES[2],
    };
    let least = |growth: u64| job.reserve + (48 << 20) + growth * (leaves * fields + tets * each);
    if least(1) > job.memory { Err(job.too_small(least(growth))) } else { Ok(()) }
}

fn warning(places: &[Vector], what: &str, advice: &str, frame: &Frame) -> Option<Message> {
    let (count, first) = (counted(places.len() as u64, "place"), frame.shown(*places.first()?));
    Some(format!("{what} in {count}, as at {first}; {advice}").into())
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
    validate_size(task, [band.leaves.len() as u64, band.leaves.iter().map(Leaf::tets).sum()], 1)?;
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
    let is_on_wall = &mesh.wall_vertices()?;
    let (walls, mesh) = (&mesh.walls(band, frame, task.named, &objects, is_on_wall)?, &mesh);
    let bulges = match task.cells {
        Cells::Polyhedra | Cells::Simplices(Order::Linear) => Bulges::default(),
        Cells::Simplices(_) => mesh.curve(walls)?,
    };
    let mut polyhedra =
        stays_in_leaves.then(|| Polyhedra::new(mesh, walls, band, frame)).transpose()?;
    let poor = polyhedra.as_mut().map(|cells| cells.mend(band)).transpose()?.unwrap_or_default();
    // What an image loses is noise, of less than a voxel.
    let missed = if by_label { Vec::new() } else { mesh.missed(is_on_wall)? };
    let advice =
        if by_label { "smooth the image, or export tetrahedra" } else { "use smaller cells there" };
    let warnings = [
        warning(&poor, "a cell has a shape that checkMesh may refuse", advice, frame),
        warning(&missed, "a feature is thinner than the cells, and is lost", advice, frame),
        warning(&gaps, "a sharp edge is too close to another, and is rounded off", advice, frame),
    ];
    let measures =
        Output { task, frame, band, mesh, donors, walls, bulges, polyhedra }.write(sink)?;
    Ok(Measures { warnings: warnings.into_iter().flatten().collect(), ..measures })
}
