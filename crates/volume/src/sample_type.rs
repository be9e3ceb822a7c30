//! The types that samples come in.

use std::fmt;
use std::str::FromStr;

use half::f16;
use octweave_base::{Error, Result};

/// A number that a volume can hold.
pub trait Sample: bytemuck::Pod + PartialOrd + Send + Sync {
    /// Its type, as a value.
    const KIND: SampleType;
    /// No value is lower.
    const LOWEST: Self;
    /// No value is higher.
    const HIGHEST: Self;
    /// Whether it is a floating-point type, and so has a NaN.
    const IS_FLOAT: bool;

    /// The nearest `f64`.
    fn to_f64(self) -> f64;

    /// Its position among its type's values, in ascending order. Adjacent values differ by one.
    fn rank(self) -> i128;

    /// The value of a rank.
    fn from_rank(rank: i128) -> Self;

    /// Whether it stands for no data.
    #[inline(always)]
    fn is_missing(self) -> bool {
        Self::IS_FLOAT && self.partial_cmp(&self).is_none()
    }
}

macro_rules! integers {
    ($($type:ident $kind:ident)*) => {$(
        impl Sample for $type {
            const KIND: SampleType = SampleType::$kind;
            const LOWEST: Self = Self::MIN;
            const HIGHEST: Self = Self::MAX;
            const IS_FLOAT: bool = false;

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn rank(self) -> i128 {
                self.into()
            }

            fn from_rank(rank: i128) -> Self {
                rank as Self
            }
        }
    )*};
}
integers!(u8 U8 i8 I8 u16 U16 i16 I16 u32 U32 i32 I32 u64 U64 i64 I64);

macro_rules! floats {
    ($($type:ident $kind:ident $bits:ident)*) => {$(
        impl Sample for $type {
            const KIND: SampleType = SampleType::$kind;
            const LOWEST: Self = Self::NEG_INFINITY;
            const HIGHEST: Self = Self::INFINITY;
            const IS_FLOAT: bool = true;

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }

            fn rank(self) -> i128 {
                let magnitude = i128::from(self.to_bits() & $bits::MAX >> 1);
                if self.is_sign_negative() { -magnitude } else { magnitude }
            }

            fn from_rank(rank: i128) -> Self {
                let magnitude = Self::from_bits(rank.unsigned_abs() as $bits);
                if rank < 0 { -magnitude } else { magnitude }
            }
        }
    )*};
}
floats!(f16 F16 u16 f32 F32 u32 f64 F64 u64);

/// The type of a volume's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum SampleType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}

/// Evaluates `$body` with `$T` as the Rust type of a [`SampleType`].
#[macro_export]
#[rustfmt::skip]
macro_rules! with_sample {
    ($kind:expr, $T:ident => $body:expr) => {
        match $kind {
            $crate::SampleType::U8 => { type $T = u8; $body }
            $crate::SampleType::I8 => { type $T = i8; $body }
            $crate::SampleType::U16 => { type $T = u16; $body }
            $crate::SampleType::I16 => { type $T = i16; $body }
            $crate::SampleType::U32 => { type $T = u32; $body }
            $crate::SampleType::I32 => { type $T = i32; $body }
            $crate::SampleType::U64 => { type $T = u64; $body }
            $crate::SampleType::I64 => { type $T = i64; $body }
            $crate::SampleType::F16 => { type $T = $crate::f16; $body }
            $crate::SampleType::F32 => { type $T = f32; $body }
            $crate::SampleType::F64 => { type $T = f64; $body }
            #[allow(unreachable_patterns)]
            _ => unreachable!("every type is listed"),
        }
    };
}
pub(crate) use with_sample;

/// Each type with NumPy's name for it and Rust's.
const NAMES: [(SampleType, &str, &str); 11] = [
    (SampleType::U8, "uint8", "u8"),
    (SampleType::I8, "int8", "i8"),
    (SampleType::U16, "uint16", "u16"),
    (SampleType::I16, "int16", "i16"),
    (SampleType::U32, "uint32", "u32"),
    (SampleType::I32, "int32", "i32"),
    (SampleType::U64, "uint64", "u64"),
    (SampleType::I64, "int64", "i64"),
    (SampleType::F16, "float16", "f16"),
    (SampleType::F32, "float32", "f32"),
    (SampleType::F64, "float64", "f64"),
];

impl SampleType {
    /// The bytes of one sample.
    pub fn size(self) -> usize {
        with_sample!(self, T => size_of::<T>())
    }

    /// Whether it is a floating-point type.
    #[doc(hidden)]
    pub fn is_float(self) -> bool {
        with_sample!(self, T => T::IS_FLOAT)
    }
}

impl fmt::Display for SampleType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[*self as usize].1)
    }
}

impl FromStr for SampleType {
    type Err = Error;

    /// Reads a name such as `uint16` or `f32`.
    fn from_str(text: &str) -> Result<Self> {
        let is_named = |name: &str| name.eq_ignore_ascii_case(text);
        let found = NAMES.iter().find(|(_, long, short)| is_named(long) || is_named(short));
        found.map(|entry| entry.0).ok_or_else(|| {
            let names = NAMES.map(|entry| entry.1).join(", ");
            Error::argument(format!("the type of a sample is one of {names}"))
        })
    }
}
