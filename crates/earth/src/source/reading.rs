//! The choices that were made in reading a model.

use octweave_base::Message;

/// How a model's file was understood, so that a warning can advise something else.
#[derive(Clone, Default)]
pub struct Reading {
    /// For each property that the file holds as values: its name, the file's name for it, and the
    /// factor that made it SI.
    pub(crate) variables: Vec<(String, String, f64)>,
    /// The advice that would turn the model over.
    pub(crate) turn_over: Option<Message>,
}
