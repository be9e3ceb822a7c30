//! Helpers for reading headers: binary fields, lists of numbers, sizes, units and affine maps.

use std::str::FromStr;

use bytemuck::Pod;
use octweave_base::text::quoted;
use octweave_base::vector::{Matrix, Vector};
use octweave_base::{Error, Result};
use octweave_volume::Affine;

/// The unit vectors along x, y and z.
pub(crate) const AXES: Matrix = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// The affine map from indices to the world, given the step along each grid axis.
pub(crate) fn affine(steps: Matrix, origin: Vector) -> Affine {
    [0, 1, 2].map(|r| [steps[0][r], steps[1][r], steps[2][r], origin[r]])
}

/// Reads numbers at byte offsets, in either byte order.
#[derive(Clone, Copy)]
pub(crate) struct BinaryFields<'a> {
    pub bytes: &'a [u8],
    pub big_endian: bool,
}

impl BinaryFields<'_> {
    /// The number at byte `at`, or zero past the end.
    pub fn get<T: Pod>(self, at: usize) -> T {
        let mut value = T::zeroed();
        if let Some(bytes) = self.bytes.get(at..at + size_of::<T>()) {
            bytemuck::bytes_of_mut(&mut value).copy_from_slice(bytes);
        }
        if self.big_endian != cfg!(target_endian = "big") {
            bytemuck::bytes_of_mut(&mut value).reverse();
        }
        value
    }

    /// `N` consecutive numbers from byte `at`.
    pub fn array<T: Pod, const N: usize>(self, at: usize) -> [T; N] {
        std::array::from_fn(|n| self.get(at + n * size_of::<T>()))
    }
}

/// A size from a header. Fails if it is negative.
pub(crate) fn checked_size(number: impl Into<i64>) -> Result<usize> {
    let number = number.into();
    usize::try_from(number).map_err(|_| Error::input(format!("the header has the size {number}")))
}

/// The product of sizes from a header. Fails above 2^56.
pub(crate) fn checked_product(sizes: &[usize]) -> Result<usize> {
    let product = sizes.iter().try_fold(1usize, |all, size| all.checked_mul(*size));
    product.filter(|all| *all as u64 <= 1 << 56).ok_or_else(|| {
        let sizes: Vec<_> = sizes.iter().map(usize::to_string).collect();
        Error::input(format!("the header has the absurd size {}", sizes.join(" × ")))
    })
}

/// Parses numbers separated by blanks or commas. `name` is the field's name, for errors.
pub(crate) fn parse_numbers<T: FromStr>(name: &str, text: &str) -> Result<Vec<T>> {
    let words = text.split([' ', '\t', '\r', '\n', ',']).filter(|word| !word.is_empty());
    let parse = |word: &str| {
        word.parse().map_err(|_| Error::input(format!("{name} cannot be {}", quoted(word))))
    };
    words.map(parse).collect()
}

/// As [`parse_numbers`], but fails unless there are exactly `N`.
pub(crate) fn parse_exactly<T: FromStr, const N: usize>(name: &str, text: &str) -> Result<[T; N]> {
    let wrong = |_| Error::input(format!("{name} needs {N} numbers, not {}", quoted(text)));
    parse_numbers(name, text)?.try_into().map_err(wrong)
}

/// The standard abbreviation of a unit of length. An unknown word is kept, and one that means no
/// unit gives `None`.
pub(crate) fn length_unit(word: &str) -> Option<String> {
    let name = match word.trim().to_lowercase().replace("metre", "meter").trim_end_matches('s') {
        "" | "pixel" | "px" | "unknown" | "none" => return None,
        "m" | "meter" => "m",
        "km" | "kilometer" => "km",
        "cm" | "centimeter" => "cm",
        "mm" | "millimeter" => "mm",
        "um" | "µm" | "μm" | "\\u00b5m" | "micron" | "micrometer" => "um",
        "nm" | "nanometer" => "nm",
        "å" | "\\u00c5" | "angstrom" => "angstrom",
        _ => word.trim(),
    };
    Some(name.to_owned())
}
