//! How the command writes options and commands in messages.

use octweave_base::message::{OptionName, OptionValue, Spelling};

/// Options as flags, such as `--no-data void`.
pub struct Flags;

impl Spelling for Flags {
    fn option(&self, OptionName { name, value }: &OptionName) -> String {
        let name = name.replace('_', "-");
        match value {
            None if name == "output" => "-o".to_owned(),
            None | Some(OptionValue::Switch(true)) => format!("--{name}"),
            Some(OptionValue::Switch(false)) => format!("--no-{name}"),
            Some(value) => format!("--{name} {value}"),
        }
    }

    fn options(&self) -> &'static str {
        "flags"
    }

    fn command(&self, name: &str) -> String {
        format!("octweave {name}")
    }
}
