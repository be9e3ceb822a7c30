//! The flags that every command takes.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::parse_size;
use octweave_base::Resources;

#[derive(Args)]
#[command(next_help_heading = "Every command")]
pub(crate) struct Common {
    /// Print one JSON object in place of the summary
    #[arg(long, global = true)]
    pub json: bool,
    /// The most threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// The most memory to use, such as 512MiB or 2GB [default: half of what there is]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// Where what does not fit in memory goes [default: the system's temporary folder]
    #[arg(long, global = true, value_name = "FOLDER")]
    pub temp_dir: Option<PathBuf>,
}

impl Common {
    pub fn resources(&self) -> Resources {
        let mut resources = Resources::new().threads(self.threads.map_or(0, usize::from));
        if let Some(bytes) = self.memory {
            resources = resources.memory(bytes);
        }
        match &self.temp_dir {
            Some(folder) => resources.temp_dir(folder),
            None => resources,
        }
    }
}
