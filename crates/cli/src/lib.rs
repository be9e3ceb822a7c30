//! The command: arguments in, text out. What a command does is decided in `octweave_api::commands`.

mod args;
mod cluster;
mod common;
mod completions;
mod devices;
mod export;
mod flags;
mod index;
mod info;
mod iso;
mod mesh;
mod plot;
mod printout;
mod progress;
mod query;
mod run;
mod separate;
mod solve;
mod spelling;
mod stored;
mod summaries;
mod values;
mod view;
pub use run::{run, run_beside};
pub use spelling::Flags;
