//! Numbers written as text, decoded into binary samples.

use std::io::{self, BufRead};

use octweave_base::text::quoted;
use octweave_base::{Job, Result};
use octweave_volume::{Sample, SampleType, f16, with_sample};

use crate::errors::read_error;
use crate::input::ChunkDecoder;

/// Splits text into words at blanks and commas.
pub(crate) struct WordReader<R> {
    text: R,
    word: Vec<u8>,
}

impl<R: BufRead> WordReader<R> {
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

    /// Skips up to `most` numbers, and returns how many there were.
    pub fn count(&mut self, most: usize, job: &Job) -> Result<usize> {
        let (progress, mut count) = (job.progress("scan", most as u64), 0);
        while count < most {
            match self.next().map_err(read_error)? {
                "" => break,
                word if word.contains('*') => {
                    count += parse_repeated(word).map_or(1, |(n, _)| n as usize)
                }
                _ => count += 1,
            }
            if count.is_multiple_of(1 << 16) {
                progress.add(1 << 16)?;
            }
        }
        Ok(count)
    }

    /// Reads the words as samples of type `kind`.
    pub fn of(self, kind: SampleType) -> AsciiSamples<R> {
        AsciiSamples { words: self, kind }
    }
}

/// Parses a Fortran number into its repeat count and value: `3*1.5` is 1.5 three times, and an
/// exponent may be written with `D`.
fn parse_repeated(word: &str) -> Option<(u32, f64)> {
    let (times, word) = match word.split_once('*') {
        Some((times, word)) => (times.parse().ok().filter(|n| (1..1 << 20).contains(n))?, word),
        None => (1, word),
    };
    Some((times, word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse()).ok()?))
}

/// Decodes numbers in text into samples in this machine's byte order.
pub(super) struct AsciiSamples<R> {
    words: WordReader<R>,
    kind: SampleType,
}

/// Appends the samples that a word stands for, if it is a number of that type.
fn append(word: &str, kind: SampleType, out: &mut Vec<u8>) -> Option<()> {
    if kind.is_float() {
        let (times, number) = parse_repeated(word)?;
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

impl<R: BufRead> ChunkDecoder for AsciiSamples<R> {
    /// Decodes one word only, since what follows the samples need not be a number.
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let (kind, word) = (self.kind, self.words.next()?);
        if word.is_empty() || append(word, kind, out).is_some() {
            return Ok(());
        }
        Err(io::Error::other(format!("{} stands where a {kind} should", quoted(word))))
    }
}

/// Decodes legacy VTK's `COLOR_SCALARS`: numbers from 0 to 1 in text become bytes.
pub(crate) struct ColorScalars<R>(pub WordReader<R>);

impl<R: BufRead> ChunkDecoder for ColorScalars<R> {
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let component: f64 = self.0.next()?.parse().map_err(io::Error::other)?;
        out.push((component * 255.0).round() as u8);
        Ok(())
    }
}
