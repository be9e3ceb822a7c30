//! Prints the ids and coordinates of large meshes.

/// The eight decimal digits of a number below 10^8, with the first in the lowest byte. Each step halves
/// all groups of digits at once, and divides by multiplying:
///
/// ```text
/// 12345678   ->   1234 | 5678   ->   12 | 34 | 56 | 78   ->   1 | 2 | 3 | 4 | 5 | 6 | 7 | 8
/// ```
#[inline(always)]
fn eight_digits(number: u32) -> u64 {
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// Appends the first `length` bytes. Copying all and dropping the rest needs no loop.
#[inline(always)]
fn push_first<const N: usize>(text: &mut Vec<u8>, bytes: &[u8; N], length: usize) {
    let end = text.len() + length;
    text.extend_from_slice(bytes);
    text.truncate(end);
}

/// Appends an id, and some bytes after it.
#[inline(always)]
pub(crate) fn push_id<const N: usize>(text: &mut Vec<u8>, id: u64, after: &[u8; N]) {
    if id < 100_000_000 {
        let digits = eight_digits(id as u32);
        let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
        push_first(text, &((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), 8 - zeros);
    } else {
        push_long(text, id);
    }
    text.extend_from_slice(after);
}

#[inline(never)]
fn push_long(text: &mut Vec<u8>, id: u64) {
    push_id(text, id / 100_000_000, b"");
    text.extend_from_slice(&(eight_digits((id % 100_000_000) as u32) | ZEROS).to_le_bytes());
}

/// Appends ids with some bytes between them, and ends the line. There must be at least one.
#[inline(always)]
pub(crate) fn push_ids<const N: usize>(
    text: &mut Vec<u8>,
    between: &[u8; N],
    ids: impl IntoIterator<Item = u64>,
) {
    ids.into_iter().for_each(|id| push_id(text, id, between));
    text.truncate(text.len() - N);
    text.push(b'\n');
}

const SLOTS: usize = 2048;

/// The texts of the coordinates that were printed lately. Nodes near each other lie on the same few planes.
pub(crate) struct CoordinateTexts {
    /// Appends a number, in at most 24 bytes.
    print: fn(&mut Vec<u8>, f64),
    /// A number's bits, its text, and that text's length, which is 0 in an unused slot.
    slots: Vec<(u64, [u8; 24], usize)>,
}

impl CoordinateTexts {
    pub fn new(print: fn(&mut Vec<u8>, f64)) -> Self {
        Self { print, slots: vec![Default::default(); SLOTS] }
    }

    /// Appends a point's coordinates with some bytes between them, and ends the line.
    #[inline]
    pub fn push<const N: usize>(&mut self, text: &mut Vec<u8>, between: &[u8; N], point: &[f64]) {
        for coordinate in point {
            let (bits, start) = (coordinate.to_bits(), text.len());
            let hash =
                (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOTS.ilog2());
            let (known, bytes, length) = &mut self.slots[hash as usize];
            if *known == bits && *length > 0 {
                push_first(text, bytes, *length);
            } else {
                (self.print)(text, *coordinate);
                (*known, *length) = (bits, text.len() - start);
                bytes[..*length].copy_from_slice(&text[start..]);
            }
            text.extend_from_slice(between);
        }
        text.truncate(text.len() - N);
        text.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_read_as_the_standard_library_prints_them() {
        let around_powers = (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]);
        // Each half of eight digits takes every value.
        for id in
            (0..10_000).map(|n| n * 10_001).chain(0..10_000).chain(around_powers).chain([u64::MAX])
        {
            let mut text = b"a".to_vec();
            push_ids(&mut text, b", ", [id, 7]);
            assert_eq!(text, format!("a{id}, 7\n").as_bytes());
        }
    }

    #[test]
    fn coordinates_that_share_slots_keep_their_own_texts() {
        let mut texts = CoordinateTexts::new(|text, x| text.extend(format!("{x:e}").bytes()));
        for n in (0..3 * SLOTS).chain(0..3 * SLOTS) {
            let (point, mut text) = ([0.0, -(n as f64) / 7e300, -0.0], Vec::new());
            texts.push(&mut text, b" ", &point);
            assert_eq!(text, format!("0e0 {:e} -0e0\n", point[1]).as_bytes());
        }
    }
}
