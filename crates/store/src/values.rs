//! Values as users see them, and as the 32-bit words that the engine keeps.
//!
//! Integers of one or two bytes are widened to a word, with their sign. Other values are their
//! little-endian bytes, filled up with zeros.

use std::fmt;

use octweave_base::{Error, Result};

use crate::{Field, FieldType};

const _: () = assert!(cfg!(target_endian = "little"), "values are kept as they lie in memory");

/// One value of any field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Of any integer field.
    Int(i128),
    /// Of a float field. An `f32` is widened, which is exact.
    Float(f64),
    /// Of a field of bytes.
    Bytes(Vec<u8>),
}

impl Value {
    /// A number as a float.
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Int(number) => Some(*number as f64),
            Self::Float(number) => Some(*number),
            Self::Bytes(_) => None,
        }
    }

    /// Reads a value from its bytes, or from the words that start with them.
    pub(crate) fn from_bytes(kind: FieldType, bytes: &[u8]) -> Self {
        let (bytes, mut wide) = (&bytes[..kind.size()], [0; 16]);
        if let FieldType::Bytes(_) = kind {
            return Self::Bytes(bytes.to_vec());
        }
        wide[..bytes.len()].copy_from_slice(bytes);
        let (bits, unused) = (i128::from_le_bytes(wide), 128 - 8 * bytes.len());
        match kind {
            FieldType::F32 => Self::Float(f32::from_bits(bits as u32).into()),
            FieldType::F64 => Self::Float(f64::from_bits(bits as u64)),
            _ if is_signed(kind) => Self::Int(bits << unused >> unused),
            _ => Self::Int(bits),
        }
    }

    /// The words of this value in a field. Integers must fit, and floats are rounded.
    pub(crate) fn to_words(&self, field: &Field) -> Result<Vec<u32>> {
        let kind = field.kind();
        let bytes = match (kind, self, self.as_f64()) {
            (FieldType::F32, _, Some(number))
                if (number as f32).is_finite() == number.is_finite() =>
            {
                Some((number as f32).to_le_bytes().to_vec())
            }
            (FieldType::F64, _, Some(number)) => Some(number.to_le_bytes().to_vec()),
            (FieldType::Bytes(_), Self::Bytes(bytes), _) if bytes.len() == kind.size() => {
                Some(bytes.clone())
            }
            (_, Self::Int(number), _) if Self::fits(kind, *number) => {
                Some(number.to_le_bytes().to_vec())
            }
            _ => None,
        };
        let mut bytes = bytes.ok_or_else(|| {
            Error::argument(format!(
                "the field {} is {kind}, and cannot hold {self:?}",
                field.name()
            ))
        })?;
        bytes.resize(4 * kind.words(), 0);
        Ok(bytemuck::pod_collect_to_vec(&bytes))
    }

    /// Whether an integer survives being cut to a type.
    fn fits(kind: FieldType, number: i128) -> bool {
        !matches!(kind, FieldType::Bytes(_))
            && Self::from_bytes(kind, &number.to_le_bytes()) == Self::Int(number)
    }
}

/// For the engine's own crates.
#[doc(hidden)]
impl FieldType {
    /// The value that these words start with.
    #[inline]
    pub fn value(self, words: &[u32]) -> Value {
        match self {
            Self::F32 => Value::Float(f32::from_bits(words[0]).into()),
            _ => Value::from_bytes(self, bytemuck::cast_slice(words)),
        }
    }

    /// The number that these words start with, or NaN for bytes.
    #[inline]
    pub fn number(self, words: &[u32]) -> f64 {
        if self == Self::F32 {
            f32::from_bits(words[0]).into()
        } else {
            self.value(words).as_f64().unwrap_or(f64::NAN)
        }
    }
}

fn is_signed(kind: FieldType) -> bool {
    matches!(kind, FieldType::I8 | FieldType::I16 | FieldType::I32 | FieldType::I64)
}

impl From<&[u8]> for Value {
    fn from(bytes: &[u8]) -> Self {
        Self::Bytes(bytes.to_vec())
    }
}

mod sealed {
    pub trait Sealed: bytemuck::Pod {
        const KIND: crate::FieldType;
    }
}

/// The Rust types of numeric fields: `i8` to `u64`, `f32` and `f64`.
pub trait Scalar: sealed::Sealed {}

macro_rules! scalars {
    ($($rust:ty, $kind:ident, $variant:ident;)*) => {$(
        impl sealed::Sealed for $rust {
            const KIND: FieldType = FieldType::$kind;
        }

        impl Scalar for $rust {}

        impl From<$rust> for Value {
            fn from(number: $rust) -> Self {
                Self::$variant(number.into())
            }
        }
    )*};
}

scalars! {
    i8, I8, Int; u8, U8, Int; i16, I16, Int; u16, U16, Int; i32, I32, Int; u32, U32, Int;
    i64, I64, Int; u64, U64, Int; f32, F32, Float; f64, F64, Float;
}

/// Many values of one type.
#[derive(Clone)]
pub struct Column {
    kind: FieldType,
    len: usize,
    /// The values' bytes, aligned for any type.
    data: Vec<u64>,
}

impl Column {
    /// A copy of some numbers.
    pub fn new<T: Scalar>(values: &[T]) -> Self {
        Self { kind: T::KIND, len: values.len(), data: bytemuck::pod_collect_to_vec(values) }
    }

    /// Values of any type, from their little-endian bytes.
    ///
    /// # Errors
    /// If the bytes are not a whole number of values.
    pub fn from_bytes(kind: FieldType, bytes: &[u8]) -> Result<Self> {
        if kind.size() == 0 || !bytes.len().is_multiple_of(kind.size()) {
            return Err(Error::argument(format!(
                "{} bytes are not a whole number of {kind} values",
                bytes.len()
            )));
        }
        Ok(Self { kind, len: bytes.len() / kind.size(), data: bytemuck::pod_collect_to_vec(bytes) })
    }

    /// The type.
    pub fn kind(&self) -> FieldType {
        self.kind
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The values, if they are of this type.
    pub fn as_slice<T: Scalar>(&self) -> Option<&[T]> {
        (self.kind == T::KIND).then(|| bytemuck::cast_slice(self.as_bytes()))
    }

    /// The values' little-endian bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.data)[..self.len * self.kind.size()]
    }

    /// One value.
    pub fn get(&self, row: usize) -> Option<Value> {
        (row < self.len)
            .then(|| Value::from_bytes(self.kind, &self.as_bytes()[row * self.kind.size()..]))
    }
}

/// For the engine's own crates.
#[doc(hidden)]
impl Column {
    pub fn empty(kind: FieldType) -> Self {
        Self { kind, len: 0, data: Vec::new() }
    }

    pub fn of_values(field: &Field, values: impl Iterator<Item = Result<Value>>) -> Result<Self> {
        let mut column = Self::empty(field.kind());
        for value in values {
            column.push_words(&value?.to_words(field)?);
        }
        Ok(column)
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds rows and returns their bytes for the caller to fill. They may hold old values.
    #[inline]
    pub fn grow(&mut self, rows: usize) -> &mut [u8] {
        let (start, end) = (self.len * self.kind.size(), (self.len + rows) * self.kind.size());
        if 8 * self.data.len() < end {
            self.data.resize(end.div_ceil(8), 0);
        }
        self.len += rows;
        &mut bytemuck::cast_slice_mut(&mut self.data)[start..end]
    }

    #[inline]
    pub fn push_words(&mut self, words: &[u32]) {
        let (size, step) = (self.kind.size(), self.kind.words());
        match self.grow(words.len() / step) {
            out if size == 4 * step => out.copy_from_slice(bytemuck::cast_slice(words)),
            out => (out.chunks_exact_mut(size).zip(words.chunks_exact(step)))
                .for_each(|(out, words)| out.copy_from_slice(&bytemuck::cast_slice(words)[..size])),
        }
    }

    /// Appends the words of some rows.
    pub fn words_into(&self, rows: std::ops::Range<usize>, out: &mut Vec<u32>) {
        let (size, step, start) = (self.kind.size(), self.kind.words(), out.len());
        let bytes = &self.as_bytes()[rows.start * size..rows.end * size];
        match self.kind {
            _ if size == 4 * step => out.extend_from_slice(bytemuck::cast_slice(bytes)),
            FieldType::I8 => out.extend(bytes.iter().map(|byte| *byte as i8 as u32)),
            FieldType::I16 => {
                out.extend(bytes.as_chunks().0.iter().map(|pair| i16::from_le_bytes(*pair) as u32))
            }
            _ => {
                out.resize(start + rows.len() * step, 0);
                for (words, value) in
                    out[start..].chunks_exact_mut(step).zip(bytes.chunks_exact(size))
                {
                    bytemuck::cast_slice_mut(words)[..size].copy_from_slice(value);
                }
            }
        }
    }

    /// Fails unless it has this many values for this field.
    pub fn validate(&self, field: &Field, rows: usize) -> Result<()> {
        if (self.kind, self.len) == (field.kind(), rows) {
            return Ok(());
        }
        let (name, kind) = (field.name(), field.kind());
        Err(Error::argument(format!(
            "the field {name} needs {rows} values of {kind}, and got {} of {}",
            self.len, self.kind
        )))
    }
}

impl PartialEq for Column {
    /// Compares bits, so NaN equals itself.
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.as_bytes() == other.as_bytes()
    }
}

impl fmt::Debug for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Column({} × {})", self.len, self.kind)
    }
}
