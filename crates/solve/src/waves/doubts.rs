//! Warnings about sources that can run, but are unlikely to be what the user meant.

use octweave_base::text::rounded;
use octweave_base::vector::{dot, sub};
use octweave_base::{Message, message, option};

use super::history::{History, LEAD};
use super::sources::{Event, Source};
use crate::body::{Body, shown};

/// No earthquake has had a greater magnitude.
const GREATEST_MAGNITUDE: f64 = 9.6;

/// A source is at a side if it is within this share of the domain from it.
const MARGIN: f64 = 0.02;

/// About sources that are too sharp for the mesh, too early or too late.
pub(super) fn of_timing(sources: &[Source], resolved: f64, duration: f64) -> Vec<Message> {
    let total: f64 = sources.iter().map(|source| source.action.size()).sum();
    let mean = |of: &dyn Fn(&History) -> f64| {
        sources.iter().map(|source| source.action.size() * of(&source.history)).sum::<f64>() / total
    };
    let percent = |share: f64| rounded(100.0 * share, 2);
    let mut warnings = Vec::new();
    // Several frequencies, since one may fall in a notch of a slip rate's spectrum.
    let unresolved = [1.0, 1.2, 1.5]
        .map(|factor| mean(&|history| history.spectrum(factor * resolved)))
        .into_iter()
        .fold(0.0, f64::max);
    if unresolved > 0.1 {
        let remedy = option("sigma").literal(rounded(0.5 / resolved, 2));
        let (resolved, share) = (rounded(resolved, 3), percent(unresolved));
        warnings.push(message![
            format!("the mesh resolves {resolved} Hz, where the source's spectrum is still {share}% of its peak: use "),
            remedy,
            ", or mesh with a higher ",
            option("fmax")
        ]);
    }
    let [before, by_the_end] = [0.0, duration].map(|t| mean(&|history| history.at(t)));
    if before > 1e-3 {
        let share = percent(before);
        warnings.push(format!("{share}% of the source comes before time 0, so it starts with a jolt; a time should be {LEAD} times its sigma").into());
    }
    if by_the_end < 0.95 {
        warnings.push(message![
            format!("only {}% of the source comes within the ", percent(by_the_end)),
            option("duration")
        ]);
    }
    warnings
}

/// About a moment that can only be in other units.
pub(super) fn of_size(event: &Event) -> Option<Message> {
    let magnitude = rounded(event.magnitude().filter(|mw| *mw > GREATEST_MAGNITUDE)?, 3);
    Some(format!("the sources add up to Mw {magnitude}; a table's moments are in N·m, unless a column is named like \"moment (dyne-cm)\"").into())
}

/// About a source so near an absorbing side that the dashpots distort it.
pub(super) fn of_place(body: &Body, sources: &[Source]) -> Option<Message> {
    let is_at_side = |source: &&Source| {
        let offset = sub(source.position, body.domain().origin());
        body.domain().edges().iter().enumerate().any(|(axis, edge)| {
            let share = dot(offset, *edge) / dot(*edge, *edge);
            (share - 0.5).abs() > 0.5 - MARGIN && (axis, share > 0.5) != body.top
        })
    };
    let place = shown(&sources.iter().find(is_at_side)?.position);
    Some(format!("the source at {place} is at an absorbing side, which distorts its waves; mesh a larger box").into())
}
