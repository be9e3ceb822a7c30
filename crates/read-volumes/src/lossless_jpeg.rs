//! Lossless JPEG (process 14 of ITU-T T.81), which DICOM archives use widely. The JPEG crate that
//! reads the lossy kinds gets its restart markers and point transforms wrong.

use std::io;

fn damaged() -> io::Error {
    io::Error::other("a lossless JPEG image is malformed or cut short")
}

/// Splits off the next marker and its segment, without the segment's length.
fn segment<'a>(bytes: &mut &'a [u8]) -> Option<(u8, &'a [u8])> {
    loop {
        match **bytes {
            [0xff, marker @ (0xc0..=0xcf | 0xda..=0xfe), high, low, ..] => {
                let (whole, rest) =
                    bytes.split_at_checked(2 + usize::from(u16::from_be_bytes([high, low])))?;
                *bytes = rest;
                return Some((marker, whole.get(4..)?));
            }
            [] | [0xff, 0xd9, ..] => return None,
            _ => *bytes = &bytes[1..],
        }
    }
}

/// Whether a JPEG image's frame header is that of the lossless process.
pub(crate) fn is_lossless(mut bytes: &[u8]) -> bool {
    let mut markers = std::iter::from_fn(|| segment(&mut bytes)).map(|(marker, _)| marker);
    markers.find(|marker| matches!(marker, 0xc0..=0xc3 | 0xda)) == Some(0xc3)
}

/// For each 16 bits that may come next, the length of the code that they start with, and its symbol.
type HuffmanTable = Vec<[u8; 2]>;

fn read_tables(mut bytes: &[u8], tables: &mut [HuffmanTable; 4]) -> Option<()> {
    while let Some(([slot, counts @ ..], mut symbols)) = bytes.split_first_chunk::<17>() {
        let mut table = Vec::with_capacity(1 << 16);
        for (length, count) in (1..).zip(counts) {
            for symbol in symbols.split_off(..usize::from(*count))? {
                let end = Some(table.len() + (1 << (16 - length))).filter(|end| *end <= 1 << 16)?;
                table.resize(end, [length, *symbol]);
            }
        }
        if let Some(place) = tables.get_mut(usize::from(*slot)) {
            *place = table;
        }
        bytes = symbols;
    }
    Some(())
}

/// Reads the bits of a scan, up to the next marker.
struct BitReader<'a> {
    bytes: &'a [u8],
    /// The next bits, from the highest down.
    buffer: u64,
    count: u32,
}

impl BitReader<'_> {
    fn take(&mut self, count: u32) -> Option<u32> {
        self.count = self.count.checked_sub(count)?;
        let bits = (self.buffer >> 32 >> (32 - count)) as u32;
        self.buffer <<= count;
        Some(bits)
    }

    /// The next difference from the prediction, modulo 2^16.
    fn difference(&mut self, table: &HuffmanTable) -> Option<i32> {
        // A data byte of 0xff has a 0 after it. Any other byte there makes a marker.
        while self.count <= 56
            && let [byte @ 0xff, 0, rest @ ..] | [byte @ 0..=0xfe, rest @ ..] = self.bytes
        {
            self.buffer |= u64::from(*byte) << (56 - self.count);
            (self.bytes, self.count) = (rest, self.count + 8);
        }
        let [length, size] = table.get((self.buffer >> 48) as usize)?.map(u32::from);
        self.take(length)?;
        match size {
            0 => Some(0),
            1..16 => self.take(size).map(|bits| {
                bits as i32 - if bits >> (size - 1) == 0 { (1 << size) - 1 } else { 0 }
            }),
            _ => Some(1 << 15).filter(|_| size == 16),
        }
    }

    fn restart(&mut self) -> Option<()> {
        let marker = self.bytes.windows(2).position(|pair| matches!(pair, [0xff, 0xd0..=0xd7]))?;
        *self = Self { bytes: &self.bytes[marker + 2..], buffer: 0, count: 0 };
        Some(())
    }
}

#[derive(Default)]
struct Decoder {
    size: [usize; 2],
    precision: u8,
    /// Each component's identifier, and its point transform once it has been decoded.
    components: Vec<(u8, Option<u8>)>,
    tables: [HuffmanTable; 4],
    /// The pixels between restart markers, or 0.
    interval: usize,
    /// Interleaved, and before the point transform is undone.
    samples: Vec<u16>,
}

impl Decoder {
    fn frame(&mut self, header: &[u8]) -> Option<()> {
        let [precision @ 2..=16, y0, y1, x0, x1, 1..=4, ref components @ ..] = *header else {
            return None;
        };
        let size = [[x0, x1], [y0, y1]].map(|bytes| usize::from(u16::from_be_bytes(bytes)));
        let components = components.as_chunks::<3>().0;
        let is_plain = components.len() == 1 || components.iter().all(|c| c[1] == 0x11);
        (size == self.size && is_plain && components.len() == usize::from(header[5]))
            .then_some(())?;
        (self.precision, self.components) =
            (precision, components.iter().map(|c| (c[0], None)).collect());
        self.samples = vec![0; size[0] * size[1] * components.len()];
        Some(())
    }

    fn scan(&mut self, header: &[u8], bytes: &mut &[u8]) -> Option<()> {
        let [_, ref listed @ .., predictor @ 1..=7, _, shift] = *header else { return None };
        let ([width, height], step, shift) = (self.size, self.components.len(), shift & 15);
        let middle = 1 << self.precision.checked_sub(shift + 1)?;
        let mut members = Vec::new();
        for [id, table] in listed.as_chunks().0 {
            let place = self.components.iter().position(|c| *c == (*id, None))?;
            self.components[place].1 = Some(shift);
            members.push((place, self.tables.get(usize::from(table >> 4))?));
        }
        (!members.is_empty() && self.interval.is_multiple_of(width)).then_some(())?;
        let mut bits = BitReader { bytes, buffer: 0, count: 0 };
        for y in 0..height {
            // The row after a restart is predicted as the first is.
            let is_first =
                y == 0 || (self.interval > 0 && (y * width).is_multiple_of(self.interval));
            if is_first && y > 0 {
                bits.restart()?;
            }
            for x in 0..width {
                for (place, table) in &members {
                    let at = (y * width + x) * step + place;
                    let back = |pixels: usize| i32::from(self.samples[at - pixels * step]);
                    let prediction = match (is_first, x, predictor) {
                        (true, 0, _) => middle,
                        (true, ..) | (_, 1.., 1) => back(1),
                        (_, 0, _) | (.., 2) => back(width),
                        (.., 3) => back(width + 1),
                        (.., 4) => back(1) + back(width) - back(width + 1),
                        (.., 5) => back(1) + ((back(width) - back(width + 1)) >> 1),
                        (.., 6) => back(width) + ((back(1) - back(width + 1)) >> 1),
                        _ => (back(1) + back(width)) >> 1,
                    };
                    self.samples[at] = (prediction + bits.difference(table)?) as u16;
                }
            }
        }
        *bytes = bits.bytes;
        Some(())
    }
}

/// Decodes an image of known size into interleaved samples: bytes up to a precision of 8 bits, and
/// above that pairs of bytes in this machine's order.
pub(crate) fn decode(mut bytes: &[u8], size: [usize; 2]) -> io::Result<Vec<u8>> {
    let mut decoder = Decoder { size, ..Decoder::default() };
    while let Some((marker, header)) = segment(&mut bytes) {
        let outcome = match marker {
            0xc3 => decoder.frame(header),
            0xc4 => read_tables(header, &mut decoder.tables),
            0xdd => header.first_chunk().map(|n| decoder.interval = u16::from_be_bytes(*n).into()),
            0xda => decoder.scan(header, &mut bytes),
            _ => Some(()),
        };
        outcome.ok_or_else(damaged)?;
    }
    let shifts: Option<Vec<u8>> = decoder.components.iter().map(|c| c.1).collect();
    let shifts = shifts.ok_or_else(damaged)?;
    let values =
        decoder.samples.iter().zip(shifts.iter().cycle()).map(|(value, shift)| value << shift);
    Ok(match decoder.precision {
        ..=8 => values.map(|value| value as u8).collect(),
        _ => values.flat_map(u16::to_ne_bytes).collect(),
    })
}
