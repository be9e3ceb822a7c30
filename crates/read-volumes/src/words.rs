//! Numbers written as text, and other codings that come a piece at a time.

use std::io::{self, BufRead, Read};

use base64::prelude::{BASE64_STANDARD, Engine};
use octweave_base::text::quoted;
use octweave_base::{Job, Result};
use octweave_volume::{Sample, SampleType, f16, with_sample};

use crate::stream::{Input, failure};

/// Decodes a piece at a time.
pub(crate) trait Pieces {
    /// Appends the next piece. At the end it appends nothing.
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()>;
}

/// Reads pieces as one run of bytes.
pub(crate) struct Decoded<P> {
    pieces: P,
    piece: Vec<u8>,
    used: usize,
}

impl<P> Decoded<P> {
    pub fn new(pieces: P) -> Self {
        Self { pieces, piece: Vec::new(), used: 0 }
    }
}

impl<P: Pieces> Read for Decoded<P> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.used == self.piece.len() {
            self.piece.clear();
            self.used = 0;
            self.pieces.next(&mut self.piece)?;
        }
        let read = (&self.piece[self.used..]).read(out)?;
        self.used += read;
        Ok(read)
    }
}

impl<P: Pieces> Input for Decoded<P> {}

/// The words between blanks and commas.
pub(crate) struct Words<R> {
    text: R,
    word: Vec<u8>,
}

impl<R: BufRead> Words<R> {
    pub fn new(text: R) -> Self {
        Self { text, word: Vec::new() }
    }

    /// The next word, which is empty at the end of the text or at an XML tag.
    pub fn next(&mut self) -> io::Result<&str> {
        let is_blank = |byte: &u8| *byte <= b' ' || *byte == b',';
        self.word.clear();
        loop {
            let bytes = self.text.fill_buf()?;
            let blanks =
                bytes.iter().take_while(|byte| self.word.is_empty() && is_blank(byte)).count();
            let length = bytes[blanks..].iter().take_while(|b| !is_blank(b) && **b != b'<').count();
            self.word.extend_from_slice(&bytes[blanks..blanks + length]);
            let is_whole = bytes.is_empty() || blanks + length < bytes.len();
            self.text.consume(blanks + length);
            if is_whole || self.word.len() > 1024 {
                let binary = |_| io::Error::other("there are binary bytes where text should be");
                return str::from_utf8(&self.word).map_err(binary);
            }
        }
    }

    /// Passes over so many numbers, or all that there are, and counts them.
    pub fn count(&mut self, most: usize, job: &Job) -> Result<usize> {
        let (progress, mut count) = (job.progress("scan", most as u64), 0);
        while count < most {
            match self.next().map_err(failure)? {
                "" => break,
                word if word.contains('*') => {
                    count += repeated(word).map_or(1, |(n, _)| n as usize)
                }
                _ => count += 1,
            }
            if count.is_multiple_of(1 << 16) {
                progress.add(1 << 16)?;
            }
        }
        Ok(count)
    }

    /// The words as numbers of a type.
    pub fn of(self, kind: SampleType) -> Numbers<R> {
        Numbers { words: self, kind }
    }
}

/// A number, perhaps with Fortran's `D` for an exponent, and how often it repeats: `3*1.5`.
fn repeated(word: &str) -> Option<(u32, f64)> {
    let (times, word) = match word.split_once('*') {
        Some((times, word)) => (times.parse().ok().filter(|n| (1..1 << 20).contains(n))?, word),
        None => (1, word),
    };
    Some((times, word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse()).ok()?))
}

/// Written numbers as samples.
pub(super) struct Numbers<R> {
    words: Words<R>,
    kind: SampleType,
}

/// Appends the samples that a word stands for, if it is a number of that type.
fn append(word: &str, kind: SampleType, out: &mut Vec<u8>) -> Option<()> {
    if kind.is_float() {
        let (times, number) = repeated(word)?;
        (0..times).for_each(|_| match kind {
            SampleType::F16 => out.extend(f16::from_f64(number).to_ne_bytes()),
            SampleType::F32 => out.extend((number as f32).to_ne_bytes()),
            _ => out.extend(number.to_ne_bytes()),
        });
        return Some(());
    }
    let whole = || word.parse::<f64>().ok().filter(|x| x.fract() == 0.0).map(|x| x as i128);
    let number =
        word.parse::<i64>().map(i128::from).ok().or_else(|| word.parse().ok()).or_else(whole)?;
    with_sample!(kind, T => {
        let sample = T::from_rank(number);
        (sample.rank() == number).then(|| out.extend_from_slice(bytemuck::bytes_of(&sample)))
    })
}

impl<R: BufRead> Pieces for Numbers<R> {
    /// One word only, since what follows the samples need not be a number.
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let (kind, word) = (self.kind, self.words.next()?);
        if word.is_empty() || append(word, kind, out).is_some() {
            return Ok(());
        }
        Err(io::Error::other(format!("{} stands where a {kind} should", quoted(word))))
    }
}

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

/// Written numbers from 0 to 1, as bytes.
pub(crate) struct Shades<R>(pub Words<R>);

impl<R: BufRead> Pieces for Shades<R> {
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let shade: f64 = self.0.next()?.parse().map_err(io::Error::other)?;
        out.push((shade * 255.0).round() as u8);
        Ok(())
    }
}
