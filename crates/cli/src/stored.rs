//! `octweave check`, `balance`, `merge` and `import`.

use std::path::Path;

use octweave_api::commands::{Checked, Outcome, SummaryReport};
use octweave_api::{Balance, Database, Resources, Result, commands};
use octweave_base::text::grouped;
use octweave_comm::Communicator;

use crate::printout::{Lines, Printout};

pub(crate) fn check(
    path: &Path,
    counts_pieces: bool,
    comm: &dyn Communicator,
    resources: &Resources,
) -> Result<Printout> {
    let (outcome, mut lines) =
        (commands::check(path, counts_pieces, comm, resources)?, Lines::new(path.display()));
    match &outcome.report.checked {
        Checked::Database(mesh) => {
            lines.database(mesh);
            outcome.report.pieces.iter().for_each(|pieces| lines.add("pieces", grouped(*pieces)));
            lines.add("check", "passed: checksums, order, balance, counts and digest");
        }
        Checked::Index(octree) => {
            lines.octree(octree);
            lines.add("check", "passed: checksums, and the octree against the samples");
        }
    }
    Ok(Printout::new(outcome, lines))
}

pub(crate) fn balance(
    path: &Path,
    output: &Path,
    balance: Balance,
    drops_node_fields: bool,
    resources: &Resources,
) -> Result<Printout> {
    let database = Database::open(path)?.resources(resources)?;
    Ok(written(output, commands::balance(&database, output, balance, drops_node_fields)?))
}

pub(crate) fn merge(path: &Path, output: &Path, resources: &Resources) -> Result<Printout> {
    Ok(written(output, commands::merge(&Database::open(path)?.resources(resources)?, output)?))
}

pub(crate) fn import(path: &Path, output: &Path, resources: &Resources) -> Result<Printout> {
    Ok(written(output, commands::import(path, output, resources)?))
}

fn written(output: &Path, outcome: Outcome<SummaryReport>) -> Printout {
    let (report, mut lines) = (&outcome.report, Lines::new(output.display()));
    lines.database(&report.database);
    report.build.iter().for_each(|build| lines.build(build, report.database.elements, None));
    Printout::new(outcome, lines)
}
