//! The errors that the readers of several formats share.

use std::io;

use octweave_base::Error;
use octweave_base::text::{grouped, quoted};

/// Converts an I/O error. One from the operating system stays as it is, and any other means bad
/// input.
pub(crate) fn read_error(error: io::Error) -> Error {
    match error.kind() {
        _ if error.raw_os_error().is_some() => error.into(),
        io::ErrorKind::UnexpectedEof => Error::input("the file is cut short"),
        _ if error.to_string().starts_with("unsupported") => Error::input(error.to_string()),
        _ => Error::input(format!("the file is damaged: {error}")),
    }
}

/// The error for a header that claims `needed` bytes of samples, where `length` bytes are stored.
pub(crate) fn too_short(needed: u64, length: u64) -> Error {
    Error::input(format!(
        "the file is cut short, or its header is wrong: {} bytes cannot hold {} bytes of samples",
        grouped(length),
        grouped(needed)
    ))
}

/// The error for a header field whose value is not supported.
pub(crate) fn unsupported(name: &str, value: &str) -> Error {
    Error::input(format!("the {name} {} is not supported", quoted(value)))
}
