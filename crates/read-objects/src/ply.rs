//! PLY, as text or in either byte order. A file is one object: its faces and edges, or else its points.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::decode;
use octweave_volume::SampleType;

use crate::binary;
use crate::collector::{Collector, Properties};
use crate::mesh::{MeshElements, emit_cloud, vertex_index};
use crate::parse::{Locate, stem, validate_point};

struct PlyProperty {
    name: String,
    kind: SampleType,
    /// For a list, the type of its length.
    length: Option<SampleType>,
}

struct PlyElement {
    name: String,
    count: usize,
    properties: Vec<PlyProperty>,
}

/// What follows the header.
#[derive(Clone, Copy)]
struct PlyBody<'a> {
    rest: &'a [u8],
    /// Whether it is big-endian, or `None` for text.
    order: Option<bool>,
}

fn sample_type(name: &str) -> Option<SampleType> {
    Some(match name {
        "char" | "int8" => SampleType::I8,
        "uchar" | "uint8" => SampleType::U8,
        "short" | "int16" => SampleType::I16,
        "ushort" | "uint16" => SampleType::U16,
        "int" | "int32" => SampleType::I32,
        "uint" | "uint32" => SampleType::U32,
        "int64" => SampleType::I64,
        "uint64" => SampleType::U64,
        "float16" => SampleType::F16,
        "float" | "float32" => SampleType::F32,
        "double" | "float64" => SampleType::F64,
        _ => return None,
    })
}

/// Parses a line of the header. Returns `None` if it is malformed.
fn parse_header_line(
    words: &[&str],
    elements: &mut Vec<PlyElement>,
    order: &mut Option<Option<bool>>,
) -> Option<()> {
    match *words {
        [] | ["ply"] | ["comment" | "obj_info", ..] => {}
        ["format", "ascii", _] => *order = Some(None),
        ["format", "binary_little_endian", _] => *order = Some(Some(false)),
        ["format", "binary_big_endian", _] => *order = Some(Some(true)),
        ["element", name, count] => elements.push(PlyElement {
            name: name.to_owned(),
            count: count.parse().ok()?,
            properties: Vec::new(),
        }),
        ["property", ref list @ .., kind, name] => {
            let length = match list {
                [] => None,
                ["list", length] => Some(sample_type(length)?),
                _ => return None,
            };
            elements.last_mut()?.properties.push(PlyProperty {
                name: name.to_owned(),
                kind: sample_type(kind)?,
                length,
            });
        }
        _ => return None,
    }
    Some(())
}

fn header(bytes: &[u8]) -> Result<(Vec<PlyElement>, PlyBody<'_>)> {
    let mut rest = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let end = match rest {
        [b'p', b'l', b'y', b'\r', next, ..] if *next != b'\n' => b'\r',
        [b'p', b'l', b'y', ..] => b'\n',
        _ => return Err(Error::input("it does not start with \"ply\"")),
    };
    let (mut elements, mut order, mut number) = (Vec::new(), None, 0);
    while let Some(length) = rest.iter().position(|byte| *byte == end) {
        if bytes.len() - rest.len() + length > 1 << 20 {
            return Err(Error::limit("the header is longer than 1 MiB"));
        }
        let line = decode(binary::take(&mut rest, length + 1)?);
        let words: Vec<_> = line.split_ascii_whitespace().collect();
        number += 1;
        if words == ["end_header"] {
            let order = order.ok_or_else(|| Error::input("the header has no format"))?;
            return Ok((elements, PlyBody { rest, order }));
        }
        parse_header_line(&words, &mut elements, &mut order).ok_or_else(|| {
            Error::input(format!(
                "line {number}: {} is no line of a PLY header",
                quoted(line.trim())
            ))
        })?;
    }
    Err(Error::input("the header is cut short"))
}

impl PlyBody<'_> {
    #[inline]
    fn number(&mut self, kind: SampleType) -> Result<f64> {
        if let Some(is_big_endian) = self.order {
            return binary::number(&mut self.rest, kind, is_big_endian);
        }
        self.rest = self.rest.trim_ascii_start();
        let length = self.rest.iter().position(u8::is_ascii_whitespace).unwrap_or(self.rest.len());
        let word = binary::take(&mut self.rest, length.max(1))?;
        fast_float2::parse(word).map_err(|_| {
            Error::input(format!(
                "{} is not a plain number",
                quoted(&String::from_utf8_lossy(word))
            ))
        })
    }

    /// Reads one row, and keeps the values of the `wanted` properties in that order.
    fn row(&mut self, element: &PlyElement, wanted: &[usize], values: &mut Vec<f64>) -> Result<()> {
        values.clear();
        values.resize(wanted.len(), 0.0);
        for (place, property) in element.properties.iter().enumerate() {
            let slot = wanted.iter().position(|wanted| *wanted == place);
            let Some(length) = property.length else {
                let value = self.number(property.kind)?;
                slot.into_iter().for_each(|slot| values[slot] = value);
                continue;
            };
            let length = self.number(length)?;
            if length < 0.0 || length.fract() != 0.0 {
                return Err(Error::input(format!("a list's length is {length}")));
            }
            if slot.is_some() {
                if length > f64::from(1 << 24) {
                    return Err(Error::input(format!("a list of {length} is longer than 2^24")));
                }
                values.clear();
            }
            for _ in 0..length as usize {
                let value = self.number(property.kind)?;
                values.extend(slot.map(|_| value));
            }
        }
        Ok(())
    }

    fn for_each(
        &mut self,
        element: &PlyElement,
        wanted: &[usize],
        mut each: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        let mut values = Vec::new();
        let count = if element.properties.is_empty() { 0 } else { element.count };
        (0..count).try_for_each(|number| {
            self.row(element, wanted, &mut values)
                .and_then(|()| each(&values))
                .at(&element.name, number)
        })
    }
}

impl PlyElement {
    /// The indices of the properties that hold its coordinates or its vertex indices.
    fn wanted(&self) -> Result<Vec<usize>> {
        let (names, is_list): (&[&str], _) = match self.name.as_str() {
            _ if self.count == 0 => (&[], false),
            "vertex" => (&["x", "y", "z"], false),
            "edge" => (&["vertex1", "vertex2"], false),
            "face" | "tristrips" => (&["vertex_indices"], true),
            _ => (&[], false),
        };
        let find = |name: &&str| {
            let is_it = |found: &PlyProperty| {
                found.length.is_some() == is_list
                    && (found.name.eq_ignore_ascii_case(name)
                        || is_list && found.name == "vertex_index")
            };
            self.properties.iter().position(is_it).ok_or_else(|| {
                Error::input(format!("the element {} has no property {name}", self.name))
            })
        };
        names.iter().map(find).collect()
    }
}

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(3)?;
    let bytes = out.bytes(path)?;
    let (declared, mut body) = header(&bytes)?;
    let (mut vertices, mut elements, mut deferred) =
        (Vec::new(), MeshElements::default(), Vec::new());
    for element in &declared {
        let wanted = element.wanted()?;
        if element.name == "vertex" {
            body.for_each(element, &wanted, |point| {
                vertices.push(validate_point([point[0], point[1], point[2]])?);
                out.charge_transient(24)
            })?;
        } else if wanted.is_empty() || vertices.is_empty() {
            // Faces may come before their vertices.
            deferred.extend((!wanted.is_empty()).then_some((element, body)));
            body.for_each(element, &[], |_| Ok(()))?;
        } else {
            read_connectivity(element, &mut body, &vertices, &mut elements, out)?;
        }
    }
    if !body.rest.iter().all(|byte| *byte == 0 || *byte == 0x1a || byte.is_ascii_whitespace()) {
        return Err(Error::input("the file holds more data than its header counts"));
    }
    for (element, mut body) in deferred {
        read_connectivity(element, &mut body, &vertices, &mut elements, out)?;
    }
    if elements.is_empty() { emit_cloud(&vertices, out) } else { elements.emit(&vertices, out) }?;
    out.end_object(&stem(path), Properties::new())
}

/// Reads faces, edges or strips of triangles.
fn read_connectivity(
    element: &PlyElement,
    body: &mut PlyBody,
    vertices: &[[f64; 3]],
    elements: &mut MeshElements,
    out: &mut Collector,
) -> Result<()> {
    let (mut corners, is_strip) = (Vec::new(), element.name == "tristrips");
    body.for_each(element, &element.wanted()?, |numbers| {
        for run in numbers.split(|number| is_strip && *number == -1.0) {
            corners.clear();
            for number in run {
                corners.push(vertex_index(*number, vertices.len(), 0)?);
            }
            if is_strip {
                elements.add_strip(&corners, out)
            } else {
                elements.add_face(&corners, vertices, out)
            }?;
        }
        Ok(())
    })
}
