//! What both static solvers do around the solve: ranks, timing, and the database of results.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use octweave_base::output::{Draft, protect_input};
use octweave_base::{Context as _, Error, Job, Result};
use octweave_comm::{Group, Ranks};
use octweave_solve::Input;
use octweave_solve::statics::{Context, Sink, Solved, Values};
use octweave_store::{
    Column, Editor, Field, FieldType, Store, draft_for, refuse_other_format, replace_with,
};
use serde::Serialize;

use crate::Database;
use crate::warnings::texts;

/// The wall time of each step of a static solve.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SolveSeconds {
    /// The iterations.
    pub solve: f64,
    /// Those, with reading the mesh, building the multigrid and writing the fields.
    pub total: f64,
}

/// The figures of any static solve.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SolveSummary {
    /// The mesh's elements.
    pub elements: u64,
    /// The components at anchored nodes that are not prescribed.
    pub unknowns: u64,
    /// Over all load cases.
    pub iterations: u64,
    /// The norm of f - Ku over that of f, on those unknowns. It is the greatest of any load case.
    pub residual: f64,
    /// The pieces that no support holds, and that were left out.
    pub loose_pieces: u64,
    /// The elements that were left out as loose.
    pub loose_elements: u64,
    /// The wall time.
    pub seconds: SolveSeconds,
    /// What may not be as was meant.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl SolveSummary {
    pub(super) fn new(solved: &Solved, started: Instant) -> Self {
        let Solved {
            elements,
            unknowns,
            iterations,
            residual,
            loose: [loose_pieces, loose_elements],
            ..
        } = *solved;
        let seconds =
            SolveSeconds { solve: solved.seconds, total: started.elapsed().as_secs_f64() };
        let warnings = texts(&solved.warnings);
        Self {
            elements,
            unknowns,
            iterations,
            residual,
            loose_pieces,
            loose_elements,
            seconds,
            warnings,
        }
    }
}

/// Where a solve runs, and where its fields go.
pub(crate) struct Run<'a> {
    pub mesh: &'a Database,
    pub job: &'a Job,
    pub ranks: Option<Arc<dyn Ranks>>,
    pub output: Option<&'a Path>,
}

/// Starts the output as a copy of the mesh, in one file.
fn copy(mesh: &Store, job: &Job, table: Option<&Input>, output: &Path) -> Result<(Draft, Store)> {
    refuse_other_format(output).in_file(output)?;
    table
        .and_then(Input::path)
        .into_iter()
        .chain([mesh.path()])
        .try_for_each(|input| protect_input(input, output))?;
    let draft = draft_for(output)?;
    mesh.copy_to(&draft, job).map_err(|error| error.renamed(draft.path(), output))?;
    Store::open(draft.path()).map(|copy| (draft, copy))
}

/// Adds a field, in place of any that has its name.
fn attach(editor: &mut Editor, name: &str, values: Values) -> Result<()> {
    let header = editor.header();
    if header.fields.iter().chain(&header.node_fields).any(|field| field.name() == name) {
        editor.remove_field(name)?;
    }
    let on_nodes = matches!(values, Values::Nodes(_));
    let column = &mut |ids: Range<u64>| {
        let rows = ids.start as usize..ids.end as usize;
        Ok(match values {
            Values::Nodes(all) => Column::new(&all[rows]),
            Values::Elements(all) => Column::new(&all[rows]),
        })
    };
    editor.attach(
        &Field::new(name, if on_nodes { FieldType::F64 } else { FieldType::F32 })?,
        on_nodes,
        column,
    )
}

impl Run<'_> {
    /// Calls a solver. The output appears only once it has succeeded. `table` is its table of materials.
    pub(super) fn solve<T>(
        self,
        table: Option<&Input>,
        solver: impl FnOnce(&Context, Option<Sink>) -> Result<T>,
    ) -> Result<T> {
        let (group, job, store) = (&Group::new(self.ranks), self.job, &self.mesh.store);
        self.mesh.forget();
        let context = Context { store, group, job };
        let Some(output) = self.output else { return solver(&context, None) };
        let copied =
            group.agree((group.rank == 0).then(|| copy(store, job, table, output)).transpose())?;
        let (draft, mut copy) = copied.unzip();
        let named = |error: Error| {
            draft.iter().fold(error, |error, draft| error.renamed(draft.path(), output))
        };
        let editor = copy.as_mut().map(|copy| {
            Editor::budget(copy.header(), job).and_then(|budget| Editor::begin(copy, budget, true))
        });
        let (mut editor, progress) =
            (group.agree(editor.transpose().map_err(named))?, job.progress("write", 18));
        let solution = solver(
            &context,
            Some(&mut |name, values| {
                editor
                    .iter_mut()
                    .try_for_each(|editor| attach(editor, name, values))
                    .map_err(named)?;
                progress.add(1)
            }),
        )?;
        let committed = editor.map(Editor::commit).transpose().map_err(named);
        drop(copy);
        group
            .agree(committed.and_then(|_| draft.map(replace_with).transpose().in_file(output)))
            .map(|_| solution)
    }
}
