//! A volume file whose header has been read.

use std::path::PathBuf;

use octweave_base::Message;
use octweave_volume::{Description, PlaneSource};

/// A volume whose header has been read.
pub struct VolumeFile {
    /// Its shape, sample type and placement, already validated.
    pub description: Description,
    /// Its samples.
    pub source: Box<dyn PlaneSource>,
    /// The format's name, for people.
    pub format: &'static str,
    /// How many time steps, channels or blocks there are to choose from.
    pub frames: usize,
    /// The arrays, quantities or series that there are to choose from.
    pub variables: Vec<String>,
    /// The variable that is read.
    pub variable: Option<String>,
    /// What had to be assumed or left out.
    pub warnings: Vec<Message>,
    /// Every file that is read.
    pub files: Vec<PathBuf>,
}

impl VolumeFile {
    pub(crate) fn new(
        format: &'static str,
        description: Description,
        source: impl PlaneSource + 'static,
    ) -> Self {
        Self {
            description,
            source: Box::new(source),
            format,
            frames: 1,
            variables: Vec::new(),
            variable: None,
            warnings: Vec::new(),
            files: Vec::new(),
        }
    }

    /// Records the file's variables, and the index of the one that is read.
    pub(crate) fn with_variables(mut self, variables: Vec<String>, chosen: usize) -> Self {
        (self.variable, self.variables) = (Some(variables[chosen].clone()), variables);
        self
    }
}
