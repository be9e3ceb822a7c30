//! Bounds-checked reading of binary numbers.

use octweave_base::{Error, Result};
use octweave_volume::{Sample, SampleType, with_sample};

#[cold]
pub(super) fn cut_short() -> Error {
    Error::input("the data is cut short")
}

/// Takes the next `count` bytes.
#[inline]
pub(super) fn take<'a>(bytes: &mut &'a [u8], count: usize) -> Result<&'a [u8]> {
    bytes.split_off(..count).ok_or_else(cut_short)
}

/// `count` bytes from `start`.
pub(crate) fn slice(bytes: &[u8], start: usize, count: usize) -> Result<&[u8]> {
    bytes.get(start..).and_then(|rest| rest.get(..count)).ok_or_else(cut_short)
}

/// Takes the next number.
#[inline]
pub(crate) fn number(bytes: &mut &[u8], kind: SampleType, is_big_endian: bool) -> Result<f64> {
    with_sample!(kind, T => {
        let mut value: T = bytemuck::pod_read_unaligned(take(bytes, size_of::<T>())?);
        if is_big_endian != cfg!(target_endian = "big") {
            bytemuck::bytes_of_mut(&mut value).reverse();
        }
        Ok(value.to_f64())
    })
}

/// The little-endian `u32` at byte `at`.
pub(crate) fn u32_at(bytes: &[u8], at: usize) -> Result<usize> {
    Ok(number(&mut slice(bytes, at, 4)?, SampleType::U32, false)? as usize)
}
