//! Large arrays: zeroed allocation on huge pages where the system offers them, and prefetching.
//!
//! The first touch of a 4 KiB page costs several times what filling it does.

use bytemuck::Zeroable;

use crate::system::ask_for_huge_pages;
use crate::text::size;
use crate::{Error, Result, message, option};

/// An array of zeros. Its memory counts only once it is touched.
pub fn zeroed<T: Zeroable>(count: usize) -> Result<Vec<T>> {
    let mut array =
        bytemuck::allocation::try_zeroed_vec(count).map_err(|()| refused::<T>(count))?;
    ask_for_huge_pages(&mut array);
    Ok(array)
}

/// An array of copies of one value.
pub fn filled<T: Copy>(count: usize, value: T) -> Result<Vec<T>> {
    let mut array = Vec::new();
    array.try_reserve_exact(count).map_err(|_| refused::<T>(count))?;
    ask_for_huge_pages(array.spare_capacity_mut());
    array.resize(count, value);
    Ok(array)
}

/// An empty array with room for so many.
pub fn with_room<T>(count: usize) -> Vec<T> {
    let mut array = Vec::with_capacity(count);
    ask_for_huge_pages(array.spare_capacity_mut());
    array
}

fn refused<T>(count: usize) -> Error {
    let bytes = size((count as u64).saturating_mul(size_of::<T>() as u64));
    Error::limit(format!("the system refused {bytes} of memory")).with_hint(message![
        "a lower ",
        option("memory"),
        " makes the work go in smaller parts"
    ])
}

/// Prefetches the cache line of `array[index]`, which may be out of bounds. It does nothing except
/// on x86-64.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(array: &[T], index: usize) {
    let address = array.as_ptr().wrapping_add(index);
    // SAFETY: every x86-64 has the instruction, which reads nothing and faults at no address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}

/// Bytes that are aligned for any sample.
#[derive(Clone, Default)]
pub struct Buffer {
    words: Vec<u64>,
    length: usize,
}

impl Buffer {
    /// A buffer of `length` zero bytes.
    pub fn zeroed(length: usize) -> Result<Self> {
        Ok(Self { words: zeroed(length.div_ceil(8))?, length })
    }
}

impl std::ops::Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.length]
    }
}

impl std::ops::DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.words)[..self.length]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_advised_array_is_a_plain_one() {
        for count in [0, 5, 3 << 20] {
            assert!(zeroed::<u32>(count).unwrap() == vec![0; count]);
        }
        assert!(zeroed::<u64>(1 << 58).is_err());
    }
}
