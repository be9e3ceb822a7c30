//! The caller's pointers, as Rust's types.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use octweave_api::{Error, Result};

/// Where a call puts a result.
pub type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// Fails if a pointer is null.
pub fn given<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Error::argument(format!("{name} is NULL")))
}

fn check<T>(start: *const T, count: usize, name: &str) -> Result<()> {
    given((!start.is_null()).then_some(()), name)?;
    if !start.is_aligned() || count > isize::MAX as usize / size_of::<T>() {
        return Err(Error::argument(format!("{name} cannot be an array of {count} such values")));
    }
    Ok(())
}

/// An array that may be null if it is empty.
pub unsafe fn array<'a, T>(start: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check(start, count, name).map(|()| unsafe { std::slice::from_raw_parts(start, count) })
}

/// The same, for writing.
pub unsafe fn array_mut<'a, T>(start: *mut T, count: usize, name: &str) -> Result<&'a mut [T]> {
    if count == 0 {
        return Ok(&mut []);
    }
    check(start, count, name).map(|()| unsafe { std::slice::from_raw_parts_mut(start, count) })
}

/// Copies a result into an array that must have its length.
pub unsafe fn fill<T: Copy>(start: *mut T, count: usize, name: &str, values: &[T]) -> Result<()> {
    if count != values.len() {
        let needed = values.len();
        return Err(Error::argument(format!(
            "the length of {name} is given as {count}, and must be {needed}"
        )));
    }
    unsafe { array_mut(start, count, name) }.map(|array| array.copy_from_slice(values))
}

/// A string in UTF-8.
pub unsafe fn text<'a>(start: *const c_char, name: &str) -> Result<&'a str> {
    check(start, 1, name)?;
    let text = unsafe { CStr::from_ptr(start) }.to_str();
    text.map_err(|_| Error::argument(format!("{name} is not in UTF-8")))
}
