//! The named values that elements and nodes carry.

use std::fmt;
use std::str::FromStr;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

/// The type of a field's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum FieldType {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
    /// This many bytes, from 1 to 4,096.
    Bytes(u16),
}

/// The most bytes in all values of one element, or of one node.
const MAX_ROW_BYTES: usize = 4096;

/// The most fields in a database.
pub(crate) const MAX_FIELDS: usize = 1000;

impl FieldType {
    const NUMBERS: [(Self, &str); 10] = [
        (Self::I8, "i8"),
        (Self::U8, "u8"),
        (Self::I16, "i16"),
        (Self::U16, "u16"),
        (Self::I32, "i32"),
        (Self::U32, "u32"),
        (Self::I64, "i64"),
        (Self::U64, "u64"),
        (Self::F32, "f32"),
        (Self::F64, "f64"),
    ];

    /// The bytes in one value.
    #[inline]
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
            Self::Bytes(size) => size.into(),
        }
    }

    /// The 32-bit words that hold one value inside the engine.
    #[doc(hidden)]
    #[inline]
    pub fn words(self) -> usize {
        self.size().div_ceil(4)
    }
}

impl fmt::Display for FieldType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NUMBERS.iter().find(|(kind, _)| kind == self) {
            Some((_, name)) => f.pad(name),
            None => f.pad(&format!("bytes{}", self.size())),
        }
    }
}

impl FromStr for FieldType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = Self::NUMBERS.iter().find(|(_, name)| *name == text).map(|(kind, _)| *kind);
        let bytes = || text.strip_prefix("bytes")?.parse().ok().map(Self::Bytes);
        number
            .or_else(bytes)
            .ok_or_else(|| Error::argument(format!("{} is not a field type", quoted(text))))
    }
}

/// A named value that every element, or every node, has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    name: String,
    kind: FieldType,
}

impl Field {
    /// A field.
    ///
    /// # Errors
    /// If the name is empty, longer than 200 bytes or has control characters, or the size of
    /// [`FieldType::Bytes`] is out of range.
    pub fn new(name: impl Into<String>, kind: FieldType) -> Result<Self> {
        let name = name.into();
        if name.is_empty() || name.len() > 200 || name.chars().any(char::is_control) {
            let rule = "a field's name needs 1 to 200 bytes and no control characters";
            return Err(Error::input(format!("{rule}, and {} does not fit", quoted(&name))));
        }
        if !(1..=MAX_ROW_BYTES).contains(&kind.size()) {
            return Err(Error::input(format!(
                "a field of bytes needs from 1 to {MAX_ROW_BYTES} of them"
            )));
        }
        Ok(Self { name, kind })
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of its values.
    #[inline]
    pub fn kind(&self) -> FieldType {
        self.kind
    }
}

/// Fails unless the fields of elements and of nodes can share a database.
pub(crate) fn validate(elements: &[Field], nodes: &[Field]) -> Result<()> {
    let too_wide = |fields: &[Field]| {
        fields.iter().map(|field| field.kind.size()).sum::<usize>() > MAX_ROW_BYTES
    };
    if elements.len() + nodes.len() > MAX_FIELDS || too_wide(elements) || too_wide(nodes) {
        return Err(Error::limit(format!(
            "a database holds at most {MAX_FIELDS} fields, and {MAX_ROW_BYTES} bytes for an element or a node"
        )));
    }
    let mut names: Vec<_> = elements.iter().chain(nodes).map(Field::name).collect();
    names.sort_unstable();
    match names.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::input(format!("two fields are named {}", quoted(pair[0])))
            .with_hint("to replace a stored field, remove it first")),
        None => Ok(()),
    }
}
