//! Well-known text (WKT), with or without PostGIS's `SRID=N;` prefix.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

use crate::collector::{Collector, Properties};
use crate::crs::Crs;
use crate::parse::{Locate, coordinate, validate_point};
use crate::plane::ChainRole;

const KINDS: [&str; 9] = [
    "POINT",
    "LINESTRING",
    "LINEARRING",
    "POLYGON",
    "TRIANGLE",
    "MULTIPOINT",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
];
const UNSUPPORTED: [&str; 7] = [
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "CURVEPOLYGON",
    "MULTICURVE",
    "MULTISURFACE",
    "POLYHEDRALSURFACE",
    "TIN",
];

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let text = out.text(path)?;
    let mut parser = WktParser::new(&text);
    loop {
        parser.rest =
            parser.rest.trim_start_matches(|c: char| c.is_whitespace() || ",;\"\x1a".contains(c));
        if parser.rest.starts_with('#') {
            parser.rest = parser.rest.split_once('\n').map_or("", |(_, rest)| rest);
        } else if parser.rest.is_empty() {
            return Ok(());
        } else if let Err(error) = parser.object(out) {
            let before = text[..text.len() - parser.rest.len()].trim_end();
            return Err(error).at("line", before.matches('\n').count() + 1);
        } else {
            out.end_object("", Properties::new())?;
        }
    }
}

/// Adds the one geometry that a text holds.
pub(super) fn add(text: &str, out: &mut Collector) -> Result<()> {
    let mut parser = WktParser::new(text);
    parser.object(out)?;
    if parser.rest.trim().is_empty() { Ok(()) } else { Err(parser.expected("the geometry's end")) }
}

/// Whether a text starts as a geometry does.
pub(super) fn starts_geometry(text: &str) -> bool {
    let mut parser = WktParser::new(text);
    parser.srid().is_ok() && parser.kind().is_some() && (parser.take('(') || parser.take_empty())
}

struct WktParser<'a> {
    rest: &'a str,
    points: Vec<[f64; 2]>,
}

impl<'a> WktParser<'a> {
    fn new(text: &'a str) -> Self {
        Self { rest: text, points: Vec::new() }
    }

    fn take(&mut self, sign: char) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    /// The next word or number, and what follows it.
    fn peek(&self) -> (&'a str, &'a str) {
        let rest = self.rest.trim_start();
        let ends =
            |byte: u8| byte <= b' ' || matches!(byte, b'(' | b')' | b',' | b';' | b'=' | b'"');
        rest.split_at(rest.bytes().position(ends).unwrap_or(rest.len()))
    }

    fn word(&mut self) -> Option<&'a str> {
        let (word, rest) = self.peek();
        (!word.is_empty()).then(|| self.rest = rest).map(|()| word)
    }

    fn take_word(&mut self, word: &str) -> bool {
        self.peek().0.eq_ignore_ascii_case(word) && self.word().is_some()
    }

    fn take_empty(&mut self) -> bool {
        self.take_word("EMPTY")
    }

    fn expected(&self, what: &str) -> Error {
        Error::input(match self.rest.trim_start().lines().next() {
            Some(found) => format!("expected {what}, but found {}", quoted(found)),
            None => format!("the geometry is cut short: expected {what}"),
        })
    }

    fn srid(&mut self) -> Result<Option<u32>> {
        if !self.take_word("SRID") {
            return Ok(None);
        }
        let code = self.take('=').then(|| self.word()?.parse::<i32>().ok()).flatten();
        let code = code.filter(|_| self.take(';')).ok_or_else(|| self.expected("SRID=NUMBER;"))?;
        // Zero and -1 stand for an unknown system.
        Ok((code > 0).then_some(code as u32))
    }

    /// A geometry's type, without the Z or M that may follow it.
    fn kind(&mut self) -> Option<&'static str> {
        let word = self.peek().0.trim_end_matches(['Z', 'M', 'z', 'm']);
        let kind = KINDS.iter().chain(&UNSUPPORTED).find(|kind| kind.eq_ignore_ascii_case(word))?;
        self.word();
        let _ = ["Z", "M", "ZM"].iter().any(|word| self.take_word(word));
        Some(kind)
    }

    /// Parses `EMPTY`, or a list in brackets. `item` is told whether it is parsing the first.
    fn list(&mut self, mut item: impl FnMut(&mut Self, bool) -> Result<()>) -> Result<()> {
        if self.take_empty() {
            return Ok(());
        }
        if !self.take('(') {
            return Err(self.expected("\"(\""));
        }
        item(self, true)?;
        while self.take(',') {
            item(self, false)?;
        }
        if self.take(')') { Ok(()) } else { Err(self.expected("\",\" or \")\"")) }
    }

    /// Reads a point, and returns how many numbers it has.
    fn point(&mut self) -> Result<usize> {
        let point = validate_point([coordinate(self.word())?, coordinate(self.word())?])?;
        self.points.push(point);
        let mut count = 2;
        while count < 4
            && let Some(word) = self.word()
        {
            coordinate(Some(word))?;
            count += 1;
        }
        Ok(count)
    }

    fn chain(&mut self, role: ChainRole, out: &mut Collector) -> Result<()> {
        self.points.clear();
        let mut numbers = None;
        // A lost comma, or a decimal comma, would otherwise pass for z and m.
        self.list(|parser, _| match (parser.point()?, numbers) {
            (count, Some(before)) if count != before => Err(Error::input(format!(
                "a point has {count} numbers, and the one before has {before}"
            ))),
            (count, _) => {
                numbers = Some(count);
                out.budget.validate(32 * parser.points.len())
            }
        })?;
        out.add_chain(&self.points, role)
    }

    fn polygon(&mut self, out: &mut Collector) -> Result<()> {
        self.list(|parser, is_first| parser.chain(ChainRole::of_ring(is_first), out))
    }

    /// A point of a `MULTIPOINT`, whose brackets may be left out.
    fn member_point(&mut self, out: &mut Collector) -> Result<()> {
        if self.peek().0.is_empty() || self.peek().0.eq_ignore_ascii_case("EMPTY") {
            return self.single_point(out);
        }
        self.points.clear();
        self.point()?;
        out.add_chain(&self.points, ChainRole::Line)
    }

    fn single_point(&mut self, out: &mut Collector) -> Result<()> {
        self.chain(ChainRole::Line, out)?;
        if self.points.len() > 1 { Err(Error::input("a POINT has several points")) } else { Ok(()) }
    }

    fn geometry(&mut self, depth: usize, out: &mut Collector) -> Result<()> {
        let Some(kind) = self.kind() else {
            let error = self.expected("a geometry such as POLYGON");
            self.word();
            return Err(error);
        };
        match kind {
            "POINT" => self.single_point(out),
            "LINESTRING" | "LINEARRING" => self.chain(ChainRole::Line, out),
            "POLYGON" | "TRIANGLE" => self.polygon(out),
            "MULTIPOINT" => self.list(|parser, _| parser.member_point(out)),
            "MULTILINESTRING" => self.list(|parser, _| parser.chain(ChainRole::Line, out)),
            "MULTIPOLYGON" => self.list(|parser, _| parser.polygon(out)),
            "GEOMETRYCOLLECTION" if depth >= 64 => {
                Err(Error::input("collections are nested over 64 deep"))
            }
            "GEOMETRYCOLLECTION" => self.list(|parser, _| parser.geometry(depth + 1, out)),
            _ => Err(Error::input(format!("a {kind} is not supported"))
                .with_hint("convert it to lines or polygons")),
        }
    }

    fn object(&mut self, out: &mut Collector) -> Result<()> {
        if let Some(code) = self.srid()? {
            out.declare_crs(Crs::named(&format!("EPSG:{code}")))?;
        }
        self.geometry(0, out)
    }
}
