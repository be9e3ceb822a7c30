//! Decodes hexadecimal, base64 and packed bits.

use std::io::{self, BufRead};

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::input::ChunkDecoder;

/// An encoding that is decoded in groups of a fixed number of bytes.
#[derive(Clone, Copy)]
pub(crate) enum Radix {
    Hex,
    Base64,
    /// Packed bits, the highest first. Each becomes a byte.
    Bits,
}

/// Decodes [`Radix`].
pub(crate) struct RadixDecoder<R> {
    text: R,
    radix: Radix,
    pending: Vec<u8>,
}

impl<R: BufRead> RadixDecoder<R> {
    pub fn new(text: R, radix: Radix) -> Self {
        Self { text, radix, pending: Vec::new() }
    }

    /// Decodes the whole groups that are pending.
    fn decode(&mut self, out: &mut Vec<u8>) -> Option<()> {
        let group = match self.radix {
            Radix::Hex => 2,
            Radix::Base64 => 4,
            Radix::Bits => 1,
        };
        let whole = self.pending.len() / group * group;
        let text = &self.pending[..whole];
        match self.radix {
            Radix::Base64 => BASE64_STANDARD.decode_vec(text, out).ok()?,
            Radix::Bits => {
                out.extend(text.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1)))
            }
            Radix::Hex => {
                for pair in text.chunks(2) {
                    out.push(u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()?);
                }
            }
        }
        self.pending.drain(..whole);
        Some(())
    }
}

impl<R: BufRead> ChunkDecoder for RadixDecoder<R> {
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let is_text = !matches!(self.radix, Radix::Bits);
        while out.is_empty() {
            let bytes = self.text.fill_buf()?;
            // Padding may come in the middle, after a header that was encoded on its own.
            let length = match bytes.iter().position(|byte| is_text && matches!(byte, b'<' | b'='))
            {
                Some(at) => at + usize::from(bytes[at] == b'='),
                None => bytes.len(),
            };
            if length == 0 {
                break;
            }
            self.pending.extend(bytes[..length].iter().filter(|byte| !is_text || **byte > b' '));
            self.text.consume(length);
            self.decode(out)
                .ok_or_else(|| io::Error::other("the text is not valid base64 or hex"))?;
        }
        Ok(())
    }
}
