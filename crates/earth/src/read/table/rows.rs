//! Parses a table's rows, a chunk of lines to a thread.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use octweave_base::parallel::{Unpoisoned, on_threads};
use octweave_base::text::quoted;
use octweave_base::{Error, Job, Message, Result};
use octweave_text::numbers::DecimalMarks;
use octweave_text::table::{Chunks, Doubts, cells};

use super::layout::{Dialect, TableLayout};
use super::values::{self, comma_number, is_blank, is_comment, json_value, number};
use crate::read::catalogue::Pick;

/// What a thread needs for its chunk, its numbers and its lists of coordinates.
pub(super) const WORKER: u64 = 8 << 20;

/// Converts a decimal. 2.876 km/s is 2876 m/s to the last bit, as if the file had said so.
#[inline]
fn to_si(value: f64, factor: f64) -> f64 {
    if factor == 1.0 {
        return value;
    }
    let product = value * factor;
    let short = (product * 1e6 + 0.5f64.copysign(product)) as i64 as f64 / 1e6;
    if (short - product).abs() <= 2.0 * f64::EPSILON * product.abs() { short } else { product }
}

/// Parses the chosen columns of a chunk of lines, on one thread.
struct Parser<'a> {
    layout: &'a TableLayout,
    /// The columns to read. The first `required` must have a value.
    picks: &'a [Pick],
    required: usize,
    marks: DecimalMarks,
    doubts: Doubts,
    /// Whether a column is not read, and so may hold a word such as "Total".
    has_words: bool,
}

impl Parser<'_> {
    #[inline]
    fn value(&mut self, cell: &[u8], place: usize) -> Result<f64> {
        let pick = &self.picks[place];
        let column = &self.layout.columns[pick.entry];
        let usual = match self.marks.settled() {
            Some(b',') => comma_number(cell),
            _ => None,
        };
        let is_plain = |_: &f64| self.marks.settled() == Some(b'.') || !cell.contains(&b'.');
        let value = match usual.or_else(|| fast_float2::parse(cell).ok().filter(is_plain)) {
            Some(value) => value,
            None => self.unusual(cell, pick)?,
        };
        if place < self.required && !value.is_finite() {
            return Err(Error::input(format!("{} has no value", column.name.escape_debug())));
        }
        let is_missing = column.missing.iter().any(|missing| *missing as f32 == value as f32);
        Ok(if is_missing && place >= self.required { f64::NAN } else { to_si(value, pick.factor) })
    }

    #[inline(never)]
    fn unusual(&mut self, cell: &[u8], pick: &Pick) -> Result<f64> {
        let cell = if self.layout.dialect == Dialect::UcvmJson { json_value(cell) } else { cell };
        let text = String::from_utf8_lossy(cell);
        match number(cell) {
            Some(value) => self.marks.note(&text).map(|()| value),
            None if is_blank(cell) || pick.is_optional => Ok(f64::NAN),
            None => {
                let name = self.layout.columns[pick.entry].name.escape_debug();
                Err(Error::input(format!(
                    "{name} is {}, which is not a plain number",
                    quoted(&text)
                )))
            }
        }
    }

    fn is_row(&self, line: &[u8]) -> bool {
        let TableLayout { separator, dialect, header, .. } = self.layout;
        let is_filler = |byte: &u8| byte == separator || b" \t\"\x1a".contains(byte);
        match line.iter().find(|byte| !is_filler(byte)) {
            None => false,
            Some(b'0'..=b'9' | b'-' | b'+' | b'.') => true,
            // TauP names its boundaries on lines of their own.
            _ => !(is_comment(line) || line == header || *dialect == Dialect::TauP),
        }
    }

    /// Appends a line's values, if it is a row. `found` is scratch space.
    fn row<'a>(
        &mut self,
        (line, number): (&'a [u8], u64),
        found: &mut Vec<&'a [u8]>,
        out: &mut Vec<f64>,
    ) -> Result<()> {
        let count = self.layout.columns.len();
        if !self.is_row(line) {
            self.doubts.note_comment(number, line, self.layout.separator, count);
            return Ok(());
        }
        found.clear();
        found.extend(cells(line, self.layout.separator));
        if self.has_words {
            self.doubts.note_row(number, line, found);
        }
        let extra = found.iter().skip(count).find(|cell| !cell.is_empty());
        if found.len() < count || extra.is_some_and(|cell| !is_comment(cell)) {
            let (row, has) = (quoted(&String::from_utf8_lossy(line)), found.len());
            return Err(Error::input(format!(
                "{row} has {has} values, and the table {count} columns"
            )));
        }
        let start = out.len();
        for place in 0..self.picks.len() {
            out.push(self.value(found[self.picks[place].entry], place)?);
        }
        if matches!(self.layout.dialect, Dialect::Ucvm | Dialect::UcvmJson) {
            // Where no model answers, the combined Vp is 0.
            if values::number(json_value(found[14])).is_none_or(|vp| vp <= 0.0) {
                out[start + self.required..].fill(f64::NAN);
            }
        }
        Ok(())
    }

    /// Parses a chunk. In these dialects each row is one line.
    fn chunk(&mut self, text: &[u8], first_line: u64, out: &mut Vec<f64>) -> Result<()> {
        let mut found = Vec::new();
        text.split(|byte| *byte == b'\n').zip(first_line..).try_for_each(|(line, number)| {
            self.row((line, number), &mut found, out)
                .map_err(|error| error.at(format_args!("line {number}")))
        })
    }
}

impl TableLayout {
    /// Passes the picked columns of all rows to `each`, in SI units, many rows at a time. One thread
    /// keeps the file's order. Returns each thread's state, and warnings.
    pub fn read_rows<S: Default + Send>(
        &self,
        picks: &[Pick],
        required: usize,
        job: &Job,
        each: impl Fn(&mut S, &[f64]) -> Result<()> + Sync,
    ) -> Result<(Vec<S>, Vec<Message>)> {
        let spare = job.memory.saturating_sub(job.reserve) / WORKER;
        let threads = job.threads.min(spare as usize).max(1);
        let progress = job.progress("read", self.path.metadata()?.len());
        let (chunks, halted) =
            (Mutex::new(Chunks::open(&self.path, self.skipped as u64)?), AtomicBool::new(false));
        let halt = || halted.store(true, Ordering::Relaxed);
        let mut ends = on_threads(threads, halt, |_| {
            let mut parser = Parser {
                layout: self,
                picks,
                required,
                marks: DecimalMarks::default(),
                doubts: Doubts::default(),
                has_words: picks.len() < self.columns.len(),
            };
            let (mut state, mut text, mut values) = (S::default(), Vec::new(), Vec::new());
            while !halted.load(Ordering::Relaxed) {
                text.clear();
                let first_line = chunks.lock().unpoisoned().read(&mut text)?;
                values.clear();
                if text.is_empty() {
                    break;
                } else if let Err(error) = parser.chunk(&text, first_line, &mut values) {
                    halt();
                    return Ok(Err((first_line, error)));
                }
                each(&mut state, &values)?;
                progress.add(text.len() as u64)?;
            }
            Ok(Ok((state, parser.marks, parser.doubts)))
        })?;
        // Every chunk before a bad one has been parsed, so the first fault does not depend on luck.
        ends.sort_by_key(|end| end.as_ref().err().map_or(u64::MAX, |(line, _)| *line));
        let (mut states, mut marks, mut doubts) =
            (Vec::new(), DecimalMarks::default(), self.doubts.clone());
        for end in ends {
            let (state, own, doubted) = end.map_err(|(_, error)| error)?;
            marks.merge(own)?;
            doubts.merge(doubted);
            states.push(state);
        }
        let warnings = doubts.warnings().into_iter().chain(marks.check(self.separator)?);
        Ok((states, warnings.map(Message::from).collect()))
    }
}
