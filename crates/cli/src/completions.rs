//! `octweave completions`.

use clap::builder::PossibleValuesParser;
use clap::{Arg, CommandFactory};
use clap_complete::Shell;

use crate::args::Cli;
use crate::printout::Printout;

pub(crate) fn script(shell: Shell) -> Printout {
    let mut command = Cli::command().mut_subcommands(|command| command.mut_args(with_choices));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "octweave", &mut script);
    Printout::plain(String::from_utf8_lossy(&script).into_owned(), Vec::new())
}

/// The library parses most choices, so clap knows them only from a value's name, such as `sea|ground`.
fn with_choices(arg: Arg) -> Arg {
    let name = arg.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str());
    let is_word = |word: &&str| word.starts_with(|first: char| first.is_ascii_lowercase());
    // clap keeps only static text, and the command ends once the script is written.
    let words: Vec<&str> = name.to_owned().leak().split('|').filter(is_word).collect();
    if words.is_empty() { arg } else { arg.value_parser(PossibleValuesParser::new(words)) }
}
