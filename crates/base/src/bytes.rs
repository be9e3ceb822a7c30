//! Variable-length integers, and reading from untrusted bytes.

use crate::{Error, Result};

/// Appends `value` as LEB128: seven bits a byte, lowest first, the top bit set on all but the last.
#[inline]
pub fn put(out: &mut Vec<u8>, value: impl Into<u128>) {
    let mut value = value.into();
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends a number that ends in many zero bits, such as a Morton code: their count, then the rest.
#[inline]
pub fn put_round(out: &mut Vec<u8>, value: u128) {
    let zeros = value.trailing_zeros() % 128;
    out.push(zeros as u8);
    put(out, value >> zeros);
}

/// Appends a length, then the bytes.
pub fn put_slice(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Reads from the front of a slice. Running off its end is an error.
#[derive(Clone, Copy, Debug)]
pub struct Cursor<'a>(pub &'a [u8]);

#[cold]
fn malformed() -> Error {
    Error::damaged("a record is cut short or malformed")
}

impl<'a> Cursor<'a> {
    /// The next `count` bytes.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(malformed)
    }

    /// The next `N` bytes.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(*head)
    }

    /// The next byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.array::<1>()?[0])
    }

    /// A number written by [`put`].
    #[inline]
    pub fn number<T: TryFrom<u128>>(&mut self) -> Result<T> {
        let mut value = 0u128;
        for shift in (0..128).step_by(7) {
            let byte = self.byte()?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return T::try_from(value).map_err(|_| malformed());
            }
        }
        Err(malformed())
    }

    /// A number written by [`put_round`].
    #[inline]
    pub fn round(&mut self) -> Result<u128> {
        let zeros = self.byte()?;
        self.number::<u128>()?.checked_shl(zeros.into()).ok_or_else(malformed)
    }

    /// Bytes written by [`put_slice`].
    pub fn slice(&mut self) -> Result<&'a [u8]> {
        let length = self.number()?;
        self.take(length)
    }

    /// Whether everything has been read.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Fails if anything is left.
    pub fn finish(self) -> Result<()> {
        if self.is_empty() { Ok(()) } else { Err(malformed()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_survive_and_every_cut_is_an_error() {
        for value in [0, 1, 127, 128, 3 << 90, u128::MAX] {
            let mut bytes = Vec::new();
            put(&mut bytes, value);
            put_round(&mut bytes, value);
            let read = |bytes| {
                let mut cursor = Cursor(bytes);
                Ok::<_, Error>((cursor.number::<u128>()?, cursor.round()?))
            };
            assert_eq!(read(&bytes).unwrap(), (value, value));
            assert!((0..bytes.len()).all(|cut| read(&bytes[..cut]).is_err()));
        }
        assert!(Cursor(&[0x80, 0x02]).number::<u8>().is_err());
    }
}
