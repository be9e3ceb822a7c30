//! Warnings as the library gives them, and as the other fronts do.

use octweave_base::Message;
use octweave_base::message::Plain;

/// Warnings as messages, and as the plain text that the library lends to its callers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings {
    pub messages: Vec<Message>,
    pub texts: Vec<String>,
}

impl From<Vec<Message>> for Warnings {
    fn from(messages: Vec<Message>) -> Self {
        Self { texts: texts(&messages), messages }
    }
}

pub(crate) fn texts(messages: &[Message]) -> Vec<String> {
    messages.iter().map(|message| message.spelled(&Plain)).collect()
}
