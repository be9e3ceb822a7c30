//! The `octweave` command.

fn main() -> std::process::ExitCode {
    octweave::cli::run(std::env::args_os()).into()
}
