//! The one error type.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use serde::{Deserialize, Serialize};

use crate::message::{Plain, Spelling};
use crate::text::printable;
use crate::{Message, system};

/// The result of any call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument is out of range, or does not fit the others.
    Argument,
    /// An input is malformed, or holds values that cannot be used.
    Input,
    /// A database is damaged.
    Damaged,
    /// The work would pass a limit, such as the memory budget or the most elements allowed.
    Limit,
    /// The operating system refused a read or a write.
    Io,
    /// Another program has edited the database since it was opened.
    Outdated,
    /// The progress callback asked to stop.
    Cancelled,
}

/// What went wrong, in which file, and what may help.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<PathBuf>,
    explanation: Explanation,
}

/// What an error says beside its kind and its file, in a form that ranks can send each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Explanation {
    /// What went wrong.
    pub message: Message,
    /// What may help.
    pub hint: Option<Message>,
    /// The operating system's number for the cause.
    pub os_code: Option<i32>,
}

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::plain(kind, message.into().into())
    }

    #[cold]
    fn plain(kind: ErrorKind, message: Message) -> Self {
        Self::explained(kind, Explanation { message, hint: None, os_code: None })
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The operating system's number for the cause, as in [`io::Error::raw_os_error`].
    pub fn os_code(&self) -> Option<i32> {
        self.0.explanation.os_code
    }

    /// What may help. It is also the second line of the error as it is displayed.
    pub fn hint(&self) -> Option<String> {
        self.0.explanation.hint.as_ref().map(|hint| hint.spelled(&Plain))
    }
}

/// For the engine's own crates.
#[doc(hidden)]
impl Error {
    pub fn explained(kind: ErrorKind, explanation: Explanation) -> Self {
        Self(Box::new(Details { kind, file: None, explanation }))
    }

    pub fn argument(message: impl Into<Message>) -> Self {
        Self::plain(ErrorKind::Argument, message.into())
    }

    pub fn input(message: impl Into<Message>) -> Self {
        Self::plain(ErrorKind::Input, message.into())
    }

    pub fn damaged(message: impl Into<Message>) -> Self {
        Self::plain(ErrorKind::Damaged, message.into())
    }

    pub fn limit(message: impl Into<Message>) -> Self {
        Self::plain(ErrorKind::Limit, message.into())
    }

    pub fn with_hint(mut self, hint: impl Into<Message>) -> Self {
        self.0.explanation.hint = Some(hint.into());
        self
    }

    pub fn explanation(&self) -> &Explanation {
        &self.0.explanation
    }

    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Puts the place, such as a line or a block, in front of the message.
    pub fn at(self, place: impl fmt::Display) -> Self {
        self.about(place.to_string().into())
    }

    /// Puts the subject, such as an option, in front of the message.
    pub fn about(mut self, subject: Message) -> Self {
        let message = &mut self.0.explanation.message;
        *message = crate::message![subject, ": ", std::mem::take(message)];
        self
    }

    /// Puts an output's name in place of its draft's.
    pub fn renamed(mut self, draft: &Path, output: &Path) -> Self {
        if self.0.file.as_deref() == Some(draft) {
            self.0.file = Some(output.to_owned());
        }
        self
    }

    /// Names the file, unless a step closer to the cause has named one.
    pub fn in_file(mut self, file: &Path) -> Self {
        if self.0.kind != ErrorKind::Cancelled {
            self.0.file.get_or_insert_with(|| file.to_owned());
        }
        self
    }

    /// The file, the message and on a second line the hint, as a front shows them.
    pub fn spelled(&self, spelling: &dyn Spelling) -> String {
        let Explanation { message, hint, .. } = &self.0.explanation;
        let spell = |message: &Message| printable(&message.spelled(spelling));
        let file = self.file().map(|file| printable(&file.to_string_lossy()) + ": ");
        let hint = hint.as_ref().map(|hint| format!("\n  {}", spell(hint)));
        file.unwrap_or_default() + &spell(message) + &hint.unwrap_or_default()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(&Plain))
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let (message, usual_code) = match error.kind() {
            io::ErrorKind::StorageFull => ("the disk is full".into(), Some(system::DISK_FULL)),
            io::ErrorKind::NotFound => ("no such file or folder".into(), Some(system::NOT_FOUND)),
            _ => (error.to_string().into(), None),
        };
        let os_code = error.raw_os_error().or(usual_code);
        Self::explained(ErrorKind::Io, Explanation { message, hint: None, os_code })
    }
}

/// Adds the file to an error as it rises.
pub trait Context<T> {
    /// Names the file, unless the error already names one.
    fn in_file(self, file: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn in_file(self, file: &Path) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }
}
