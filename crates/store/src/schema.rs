//! The named values that each element carries.

use std::fmt;
use std::str::FromStr;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

/// The type of a field's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldType {
    /// A 32-bit float.
    F32,
}

impl FieldType {
    /// The bytes in one value.
    pub fn size(self) -> usize {
        match self {
            Self::F32 => 4,
        }
    }
}

impl fmt::Display for FieldType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::F32 => f.pad("f32"),
        }
    }
}

impl FromStr for FieldType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "f32" => Ok(Self::F32),
            _ => Err(Error::input(format!("{} is not a field type", quoted(text)))),
        }
    }
}

/// A named value that every element has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    name: String,
    kind: FieldType,
}

impl Field {
    /// A field.
    ///
    /// # Errors
    /// If the name is empty, longer than 200 bytes, or has control characters.
    pub fn new(name: impl Into<String>, kind: FieldType) -> Result<Self> {
        let name = name.into();
        if name.is_empty() || name.len() > 200 || name.chars().any(char::is_control) {
            let rule = "a field's name needs 1 to 200 bytes and no control characters";
            return Err(Error::input(format!("{rule}, and {} does not fit", quoted(&name))));
        }
        Ok(Self { name, kind })
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of its values.
    pub fn kind(&self) -> FieldType {
        self.kind
    }
}
