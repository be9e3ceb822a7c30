//! Recipes: a domain and shapes to refine around, in TOML.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use octweave_base::{Context, Error, ErrorKind, Result};
use octweave_mesh::{Refine, Shape, default_roots};
use octweave_tree::Domain;
use serde::Deserialize;
use toml::Spanned;

use crate::text::Text;

/// The largest recipe, in bytes.
const MAX_BYTES: u64 = 4 << 20;

/// A recipe that has been read and checked.
#[derive(Debug)]
pub struct Recipe {
    /// The domain.
    pub domain: Domain,
    /// The shapes.
    pub refine: Vec<Refine>,
    /// The file's text.
    pub text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    domain: Spanned<DomainTable>,
    #[serde(default)]
    refine: Vec<Spanned<RefineTable>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with min, max and roots")]
struct DomainTable {
    min: Vec<f64>,
    max: Vec<f64>,
    roots: Option<Vec<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[refine]] table")]
struct RefineTable {
    level: u8,
    shell: Option<Sphere>,
    ball: Option<Sphere>,
    r#box: Option<Corners>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with center and radius")]
struct Sphere {
    center: Vec<f64>,
    radius: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with min and max")]
struct Corners {
    min: Vec<f64>,
    max: Vec<f64>,
}

/// Reads a recipe.
pub fn read(path: &Path) -> Result<Recipe> {
    let mut bytes = Vec::new();
    Text::open(path)
        .and_then(|text| text.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .in_file(path)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::limit("a recipe may have at most 4 MiB").in_file(path));
    }
    // Only a comment can hold anything but ASCII, so its encoding does not matter.
    parse(String::from_utf8_lossy(&bytes).into_owned()).in_file(path)
}

fn parse(text: String) -> Result<Recipe> {
    let at = |span: Range<usize>, error: Error| {
        let line = 1 + text.as_bytes()[..span.start.min(text.len())]
            .iter()
            .filter(|byte| **byte == b'\n')
            .count();
        error.with_kind(ErrorKind::Input).at(format_args!("line {line}"))
    };
    let document: Document = toml::from_str(&text).map_err(|error| {
        let message = error
            .message()
            .replace("unknown field", "unknown key")
            .replace("missing field", "missing key");
        let message = message
            .replace("expected u8", "expected a level from 0 to 31")
            .replace("expected u32", "expected a whole number");
        let message = message.replace("expected f64", "expected a number");
        at(error.span().unwrap_or_default(), Error::input(message.replace(char::is_control, " ")))
    })?;
    let DomainTable { min, max, roots } = document.domain.get_ref();
    let domain = Domain::new(min, max, &vec![1; min.len()]).and_then(|_| {
        let extent: Vec<_> = min.iter().zip(max).map(|(min, max)| max - min).collect();
        Domain::new(min, max, &roots.clone().unwrap_or_else(|| default_roots(&extent)))
    });
    let domain = domain.map_err(|error| at(document.domain.span(), error))?;
    let read = |table: Spanned<RefineTable>| {
        let span = table.span();
        refine(table.into_inner(), &domain).map_err(|error| at(span, error))
    };
    let refine = document.refine.into_iter().map(read).collect::<Result<_>>()?;
    Ok(Recipe { domain, refine, text })
}

fn refine(table: RefineTable, domain: &Domain) -> Result<Refine> {
    let shape = match (table.shell, table.ball, table.r#box) {
        (None, None, None) => Shape::Everywhere,
        (Some(shell), None, None) => Shape::Shell(shell.center, shell.radius),
        (None, Some(ball), None) => Shape::Ball(ball.center, ball.radius),
        (None, None, Some(corners)) => Shape::Box(corners.min, corners.max),
        _ => return Err(Error::input("a [[refine]] takes one shape; give each its own")),
    };
    let refine = Refine { shape, level: table.level };
    refine.fit(domain).map(|()| refine)
}
