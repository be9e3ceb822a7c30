//! Wavefront OBJ. Each `o` is an object, or each group if there is no `o`.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

use crate::collector::{Collector, Properties};
use crate::mesh::{MeshElements, emit_cloud, vertex_index};
use crate::parse::{Locate, stem, vertex};

/// Statements that say nothing about shape.
const IGNORED: [&str; 15] = [
    "vt",
    "vn",
    "vp",
    "s",
    "mg",
    "usemtl",
    "mtllib",
    "usemap",
    "maplib",
    "lod",
    "bevel",
    "c_interp",
    "d_interp",
    "shadow_obj",
    "trace_obj",
];

/// Calls `each` with every statement's keyword and the rest of its line. A backslash joins two
/// lines.
fn for_each_statement(text: &str, mut each: impl FnMut(&str, &str) -> Result<()>) -> Result<()> {
    let mut lines = text
        .lines()
        .map(str::trim_ascii)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
    while let Some((line, number)) = lines.next() {
        let mut line = Cow::Borrowed(line);
        while line.ends_with('\\')
            && let Some((next, _)) = lines.next()
        {
            line.to_mut().pop();
            line.to_mut().extend([" ", next]);
        }
        let (keyword, rest) =
            line.split_at(line.bytes().position(|byte| byte <= b' ').unwrap_or(line.len()));
        each(keyword, rest.trim_ascii_start()).at("line", number)?;
    }
    Ok(())
}

/// The vertices that an element names. Negative numbers count back from the `seen` so far.
fn corners(text: &str, seen: usize, count: usize, out: &mut Vec<u32>) -> Result<()> {
    out.clear();
    for word in text.split_ascii_whitespace().take_while(|word| !word.starts_with('#')) {
        let number =
            word[..word.bytes().position(|byte| byte == b'/').unwrap_or(word.len())].parse::<i64>();
        let number =
            number.map_err(|_| Error::input(format!("{} is no vertex's index", quoted(word))))?;
        out.push(match seen as i64 + number.min(0) {
            back if number < 0 && back >= 0 => back as u32,
            _ => vertex_index(number as f64, if number < 0 { seen } else { count }, 1)?,
        });
    }
    Ok(())
}

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(3)?;
    let (text, mut vertices, mut divider) = (out.text(path)?, Vec::new(), "g");
    for_each_statement(&text, |keyword, rest| {
        match keyword {
            "v" => vertices.push(vertex(&mut rest.split_ascii_whitespace())?),
            "o" => divider = "o",
            _ => return Ok(()),
        }
        out.charge_transient(24)
    })?;
    let mut groups = vec![(stem(path), MeshElements::default())];
    let (mut places, mut current, mut seen, mut list) = (HashMap::new(), 0, 0, Vec::new());
    let mut unknown = None;
    for_each_statement(&text, |keyword, rest| {
        match keyword {
            "v" => seen += 1,
            "f" | "l" | "p" => {
                corners(rest, seen, vertices.len(), &mut list)?;
                let elements = &mut groups[current].1;
                match keyword {
                    "f" if list.len() < 3 => {
                        return Err(Error::input("a face has fewer than 3 corners"));
                    }
                    "f" => elements.add_face(&list, &vertices, out)?,
                    "l" => elements.add_line(&list, out)?,
                    _ => list.chunks(1).try_for_each(|point| elements.add_line(point, out))?,
                }
            }
            _ if keyword == divider || keyword == "g" && out.options.groups && !rest.is_empty() => {
                // A group's name may recur and continue it, but objects of the same name stay
                // separate.
                current = if keyword == "g" {
                    *places.entry(rest.to_owned()).or_insert(groups.len())
                } else {
                    groups.len()
                };
                if current == groups.len() {
                    groups.push((rest.to_owned(), MeshElements::default()));
                    out.charge_transient(256)?;
                }
            }
            "curv" | "surf" => {
                return Err(Error::input("free-form curves and surfaces are not supported")
                    .with_hint("export them as polygons"));
            }
            _ if keyword == "g" || IGNORED.contains(&keyword) => {}
            _ => drop(unknown.get_or_insert_with(|| quoted(keyword))),
        }
        Ok(())
    })?;
    if let Some(keyword) = unknown {
        out.warn(format!("unknown statements such as {keyword} are left out"));
    }
    if groups.iter().all(|(_, elements)| elements.is_empty()) {
        emit_cloud(&vertices, out)?;
        return out.end_object(&stem(path), Properties::new());
    }
    for (place, (name, elements)) in groups.iter().enumerate() {
        if !elements.is_empty() || divider == "o" && place > 0 && !out.options.groups {
            elements.emit(&vertices, out)?;
            out.end_object(name, Properties::new())?;
        }
    }
    Ok(())
}
