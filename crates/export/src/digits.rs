//! Prints the ids and coordinates of large meshes.

/// The four decimal digits of each number, with the first in the lowest byte.
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut all, mut n) = ([0; 10_000], 0);
    while n < 10_000 {
        all[n as usize] = (n / 1000) | (n / 100 % 10) << 8 | (n / 10 % 10) << 16 | (n % 10) << 24;
        n += 1;
    }
    all
};

/// Numbers below this have eight digits at most, which fit one word.
const SHORT: u64 = 100_000_000;

/// Turns digits into characters.
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The last eight digits of a number.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let number = (number % SHORT) as usize;
    u64::from(FOUR_DIGITS[number / 10_000]) | u64::from(FOUR_DIGITS[number % 10_000]) << 32
}

/// The text of a short number, and its length.
#[inline(always)]
fn short_text(number: u64) -> ([u8; 8], usize) {
    let digits = eight_digits(number);
    let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    (((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), 8 - zeros)
}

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
    if id < SHORT {
        let (bytes, length) = short_text(id);
        push_first(text, &bytes, length);
    } else {
        push_long(text, id);
    }
    text.extend_from_slice(after);
}

#[inline(never)]
fn push_long(text: &mut Vec<u8>, id: u64) {
    push_id(text, id / SHORT, b"");
    text.extend_from_slice(&(eight_digits(id) | ZEROS).to_le_bytes());
}

/// Appends one to eight ids with one or two bytes between them, and ends the line.
#[inline(always)]
pub(crate) fn push_ids<const N: usize>(
    text: &mut Vec<u8>,
    between: &[u8; N],
    ids: impl IntoIterator<Item = u64>,
) {
    // With room made first, the line's end can stay in a register.
    let (start, mut end) = (text.len(), 0);
    text.extend_from_slice(&[0; 144]);
    let line = &mut text[start..][..144];
    for id in ids {
        let mut put = |bytes: [u8; 8], length: usize| {
            line[end..end + 8].copy_from_slice(&bytes);
            end += length;
        };
        let mut print = |number: u64| {
            let (bytes, length) = short_text(number);
            put(bytes, length)
        };
        if id < SHORT {
            print(id);
        } else {
            assert!(id < SHORT * SHORT, "no format has so many ids");
            print(id / SHORT);
            put((eight_digits(id) | ZEROS).to_le_bytes(), 8);
        }
        line[end..end + N].copy_from_slice(between);
        end += N;
    }
    line[end - N] = b'\n';
    text.truncate(start + end - N + 1);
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
            let row = [id % (SHORT * SHORT); 8];
            push_id(&mut text, id, b":");
            push_ids(&mut text, b", ", row);
            assert_eq!(
                text,
                format!("a{id}:{}\n", row.map(|id| id.to_string()).join(", ")).as_bytes()
            );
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
