//! Decodes hexadecimal, base64 and packed bits.

use std::io::{self, BufRead};

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::input::Pieces;

/// Codings in which a fixed number of bytes stands for a fixed number.
#[derive(Clone, Copy)]
pub(crate) enum Digits {
    Hex,
    Base64,
    /// A byte for each bit, the highest first.
    Bits,
}

/// Decodes [`Digits`].
pub(crate) struct Grouped<R> {
    text: R,
    digits: Digits,
    pending: Vec<u8>,
}

impl<R: BufRead> Grouped<R> {
    pub fn new(text: R, digits: Digits) -> Self {
        Self { text, digits, pending: Vec::new() }
    }

    /// Decodes the whole groups that are pending.
    fn decode(&mut self, out: &mut Vec<u8>) -> Option<()> {
        let group = match self.digits {
            Digits::Hex => 2,
            Digits::Base64 => 4,
            Digits::Bits => 1,
        };
        let whole = self.pending.len() / group * group;
        let text = &self.pending[..whole];
        match self.digits {
            Digits::Base64 => BASE64_STANDARD.decode_vec(text, out).ok()?,
            Digits::Bits => {
                out.extend(text.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1)))
            }
            Digits::Hex => {
                for pair in text.chunks(2) {
                    out.push(u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()?);
                }
            }
        }
        self.pending.drain(..whole);
        Some(())
    }
}

impl<R: BufRead> Pieces for Grouped<R> {
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let is_text = !matches!(self.digits, Digits::Bits);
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
