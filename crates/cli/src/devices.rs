//! `octweave devices`.

use octweave_api::commands::AdapterReport;
use octweave_api::{Result, commands};
use octweave_base::text::{counted, rounded, size};

use crate::printout::{Lines, Printout};

pub(crate) fn run(measure: bool) -> Result<Printout> {
    let outcome = commands::devices(measure)?;
    let mut lines = Lines::new(counted(outcome.report.adapters.len() as u64, "adapter"));
    for AdapterReport { device, adapter, copy_bandwidth } in &outcome.report.adapters {
        let kind = format!("{:?}", adapter.kind).to_lowercase();
        lines.add(device, format_args!("{} ({kind})", adapter.name));
        let binding = size(adapter.max_binding);
        lines.add(
            "",
            format_args!("{}, {}, buffers of up to {binding}", adapter.backend, adapter.driver),
        );
        if let Some(lacks) = &adapter.lacks {
            lines.add("", format_args!("cannot be used, as it lacks {lacks}"));
        }
        if let Some(bandwidth) = copy_bandwidth {
            lines.add(
                "",
                format_args!("copies {} GB/s, read and written", rounded(bandwidth / 1e9, 3)),
            );
        }
    }
    Ok(Printout::new(outcome, lines))
}
