//! Carrying arrays through a change.

use std::ffi::c_int;
use std::sync::OnceLock;

use octweave_api::{Change, Error, Run};

use crate::pointers::{Out, array, array_mut, fill, given};
use crate::status::{Status, call, free};

#[repr(C)]
struct CRun {
    fate: c_int,
    rows: [usize; 4],
}

pub struct CChange {
    change: Change,
    runs: OnceLock<Vec<CRun>>,
}

impl CChange {
    /// Gives the change to the caller, if they want it.
    pub fn hand_over(change: Change, to: Out<Box<Self>>) {
        if let Some(to) = to {
            to.write(Box::new(Self { change, runs: OnceLock::new() }));
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_change_cells(
    change: Option<&CChange>,
    components: usize,
    before: *const f64,
    before_count: usize,
    after: *mut f64,
    after_count: usize,
) -> Status {
    call(|| unsafe {
        let before = array(before, before_count, "before")?;
        let (old, new) =
            (before.as_ptr_range(), after.cast_const()..after.wrapping_add(after_count));
        if old.start < new.end && new.start < old.end {
            return Err(Error::argument("the arrays before and after overlap"));
        }
        given(change, "change")?.change.cells_into(
            before,
            components,
            array_mut(after, after_count, "after")?,
        )
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_change_nodes(
    change: Option<&CChange>,
    components: usize,
    before: *const f64,
    before_count: usize,
    after: *mut f64,
    after_count: usize,
) -> Status {
    call(|| unsafe {
        let new = given(change, "change")?
            .change
            .nodes(array(before, before_count, "before")?, components)?;
        fill(after, after_count, "after", &new)
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_change_runs(
    change: Option<&CChange>,
    runs: Out<*const CRun>,
    count: Out<usize>,
) -> Status {
    call(|| {
        let (change, runs, count) =
            (given(change, "change")?, given(runs, "runs")?, given(count, "count")?);
        let run = |Run { fate, old, new, .. }| CRun {
            fate: fate as c_int,
            rows: [old.start, old.end, new.start, new.end],
        };
        let all = change.runs.get_or_init(|| change.change.runs().map(run).collect());
        runs.write(all.as_ptr());
        count.write(all.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_change_gather(
    change: Option<&CChange>,
    row_bytes: usize,
    before: *const u8,
    before_rows: usize,
    gathered: *mut u8,
    gathered_rows: usize,
) -> Status {
    call(|| unsafe {
        let before = array(before, before_rows.saturating_mul(row_bytes), "before")?;
        // A copy, since the two arrays may be one.
        let rows = given(change, "change")?.change.gather(before, row_bytes)?.into_owned();
        fill(gathered, gathered_rows.saturating_mul(row_bytes), "gathered", &rows)
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_change_free(change: Option<Box<CChange>>) {
    free(change);
}
