//! STL. A binary file is one object, and so is each `solid` of a text file.

use std::path::Path;

use octweave_base::text::{grouped, quoted};
use octweave_base::{Error, Result};
use octweave_geometry::Facet;

use crate::binary;
use crate::collector::{Collector, Properties};
use crate::parse::{Locate, stem, validate_point, vertex};

const HEADER: usize = 84;
const RECORD: usize = 50;

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(3)?;
    let bytes = out.bytes(path)?;
    // Binary files may start with "solid" too, but their count and numbers are not text.
    let is_exact =
        binary::u32_at(&bytes, 80).is_ok_and(|count| bytes.len() - HEADER == count * RECORD);
    let is_text = bytes.starts_with(&[0xff, 0xfe])
        || !bytes.iter().take(HEADER + RECORD).any(|byte| *byte == 0);
    if is_text && !is_exact {
        let text = out.decode(bytes)?;
        return read_text(&text, &stem(path), out);
    }
    read_binary(&bytes, out)?;
    out.end_object(&stem(path), Properties::new())
}

fn read_binary(bytes: &[u8], out: &mut Collector) -> Result<()> {
    let count = binary::u32_at(bytes, 80)?;
    let records = bytes[HEADER..].as_chunks::<RECORD>().0;
    let is_padding = |rest: &[[u8; RECORD]]| rest.as_flattened().iter().all(|byte| *byte == 0);
    if !records.get(count..).is_some_and(is_padding) {
        let [said, found] = [count, records.len()].map(|count| grouped(count as u64));
        return Err(Error::input(format!(
            "the header counts {said} triangles, but the file holds {found}"
        )));
    }
    let triangle = |record: &[u8; RECORD]| -> Facet<3> {
        let numbers = record.as_chunks().0;
        [3, 6, 9].map(|at| [0, 1, 2].map(|axis| f32::from_le_bytes(numbers[at + axis]).into()))
    };
    for (number, record) in records[..count].iter().enumerate() {
        triangle(record)
            .into_iter()
            .try_for_each(|corner| validate_point(corner).map(drop))
            .at("triangle", number)?;
    }
    out.add_surface(records[..count].iter().map(triangle))
}

/// The solid that is being read.
#[derive(Default)]
struct Solid<'a> {
    name: Option<&'a str>,
    corners: Vec<[f64; 3]>,
    /// How many of the corners belong to facets that have ended.
    ended: usize,
}

impl<'a> Solid<'a> {
    fn end_facet(&mut self) -> Result<()> {
        match self.corners.len() - std::mem::replace(&mut self.ended, self.corners.len()) {
            0 | 3 => Ok(()),
            count => Err(Error::input(format!("a facet has {count} vertices, not 3"))),
        }
    }

    fn read_line(&mut self, line: &'a str, file: &str, out: &mut Collector) -> Result<()> {
        let mut words = line.split_ascii_whitespace();
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            match self.name {
                None if is("solid") => {
                    self.name = line.split_once(word).map(|(_, name)| name.trim());
                    break;
                }
                None if word == "\x1a" => {}
                None => {
                    return Err(Error::input(format!(
                        "expected \"solid\", but found {}",
                        quoted(word)
                    )));
                }
                Some(_) if is("vertex") => {
                    self.corners.push(vertex(&mut words)?);
                    out.charge_transient(24)?;
                }
                Some(_) if is("normal") => drop(words.nth(2)),
                Some(_) if is("endloop") || is("endfacet") => self.end_facet()?,
                Some(_) if is("facet") || is("outer") || is("loop") => {}
                Some(_) if is("color") => break,
                Some(name) if is("endsolid") || is("end") => {
                    self.end_facet()?;
                    out.add_surface(std::mem::take(self).corners.as_chunks().0.iter().copied())?;
                    return out
                        .end_object(if name.is_empty() { file } else { name }, Properties::new());
                }
                Some(_) => {
                    return Err(Error::input(format!("{} is no keyword of STL", quoted(word))));
                }
            }
        }
        Ok(())
    }
}

fn read_text(text: &str, file: &str, out: &mut Collector) -> Result<()> {
    let mut solid = Solid::default();
    for (line, number) in text.lines().zip(1..) {
        solid.read_line(line, file, out).at("line", number)?;
    }
    match solid.name {
        Some(_) => Err(Error::input("the file is cut short: it has no last \"endsolid\"")),
        None => Ok(()),
    }
}
