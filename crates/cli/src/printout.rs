//! What a command prints: a summary for people or JSON, and warnings.

use std::fmt::Display;
use std::io::{self, Write};

use octweave_api::Result;
use octweave_api::commands::{Extent, Outcome};
use octweave_base::Message;
use octweave_base::text::{printable, rounded};
use serde::Serialize;
use serde_json::Value;

use crate::spelling::Flags;

/// A summary for people: a title, and then lines with labels.
pub(crate) struct Lines(String);

/// Things joined as `8 × 8 × 3`.
pub(crate) fn times<T: ToString>(things: &[T]) -> String {
    things.iter().map(T::to_string).collect::<Vec<_>>().join(" × ")
}

impl Lines {
    pub fn new(title: impl Display) -> Self {
        Self(printable(&title.to_string()) + "\n")
    }

    pub fn add(&mut self, label: &str, text: impl Display) {
        self.0 += &format!("  {label:<10} {}\n", printable(&text.to_string()));
    }

    pub fn extent(&mut self, Extent { min, max }: &Extent) {
        let axes = ["x", "y", "z"].iter().zip(min.iter().zip(max));
        let ranges = axes.map(|(name, (min, max))| {
            format!("{name} {} to {}", rounded(*min, 9), rounded(*max, 9))
        });
        self.add("extent", Vec::from_iter(ranges).join(", "));
    }

    /// The map from longitude and latitude, if there is one.
    pub fn projection(&mut self, text: &Option<String>) {
        text.iter().for_each(|text| self.add("projection", text.escape_debug()));
    }

    pub fn time(&mut self, seconds: f64, digits: usize) {
        self.add("time", format_args!("{} s", rounded(seconds, digits)));
    }
}

pub(crate) fn print_warning(warning: &Message) {
    writeln!(io::stderr(), "warning: {}", printable(&warning.spelled(&Flags))).ok();
}

/// All that a command has left to print.
pub(crate) struct Printout {
    text: String,
    json: Option<Value>,
    warnings: Vec<Message>,
}

impl Printout {
    pub fn new<R: Serialize>(outcome: Outcome<R>, lines: Lines) -> Self {
        Self { text: lines.0, json: Some(outcome.json(&Flags)), warnings: outcome.warnings }
    }

    /// Leaves out the first warnings, which have been printed already. The JSON keeps them.
    pub fn without_first_warnings(mut self, count: usize) -> Self {
        self.warnings.drain(..count);
        self
    }

    /// Text that has no form in JSON.
    pub fn plain(text: String, warnings: Vec<Message>) -> Self {
        Self { text, json: None, warnings }
    }

    pub fn print(self, as_json: bool) -> Result<()> {
        for warning in &self.warnings {
            print_warning(warning);
        }
        let text = self.json.filter(|_| as_json).map_or(self.text, |json| format!("{json}\n"));
        match io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}
