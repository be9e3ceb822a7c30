//! Rejects markup on which the XML parser would spend quadratic time or memory.

use octweave_base::{Error, Result};

/// The most attributes in a tag, namespaces in a file, and entities.
const MAX_ATTRIBUTES: usize = 256;
const MAX_NAMESPACES: usize = 64;
const MAX_ENTITIES: usize = 4096;

/// The most bytes that references to entities may stand for.
const MAX_EXPANSION: usize = 64 << 20;

/// The text between the next quotes, and what follows it.
fn literal(text: &str) -> Option<(&str, &str)> {
    let at = text.find(['"', '\''])?;
    text[at + 1..].split_once(&text[at..=at])
}

/// A tag's attributes, as the text before each value.
fn attributes(mut tag: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let at = tag.find(['"', '\'', '>']).filter(|at| !tag[*at..].starts_with('>'))?;
        let name = &tag[..at];
        tag = literal(&tag[at..])?.1;
        Some(name)
    })
}

fn refuse<T>(what: String) -> Result<T> {
    Err(Error::limit(format!("an SVG file may have {what}")))
}

/// Checks the entities, and returns an upper bound on the bytes that expanding them adds.
fn validate_entities(text: &str) -> Result<usize> {
    let mut longest = 0;
    for (number, (at, _)) in text.match_indices("<!ENTITY").enumerate() {
        let value = literal(&text[at..]).map_or("<", |(value, _)| value);
        if number >= MAX_ENTITIES || value.contains(['<', '&']) {
            return refuse(format!("{MAX_ENTITIES} entities, and no markup or entity in them"));
        }
        longest = longest.max(value.len());
    }
    match longest.saturating_mul(text.matches('&').count()) {
        bytes @ ..=MAX_EXPANSION => Ok(bytes),
        _ => refuse("64 MiB of text from entities".to_owned()),
    }
}

/// Fails past a limit, and returns the bytes that entities may add.
pub(super) fn validate(text: &str) -> Result<usize> {
    let mut prefixes = Vec::new();
    // No attribute's value holds a `<`.
    for tag in text.split('<').filter(|tag| !tag.starts_with(['!', '?', '/'])) {
        for (number, name) in attributes(tag).enumerate() {
            let prefix = name.split_once("xmlns:").map(|(_, rest)| rest.trim_end());
            prefixes.extend(prefix.filter(|prefix| !prefixes.contains(prefix)));
            if number >= MAX_ATTRIBUTES || prefixes.len() > MAX_NAMESPACES {
                let what = format!(
                    "{MAX_ATTRIBUTES} attributes in a tag, and {MAX_NAMESPACES} namespaces"
                );
                return refuse(what);
            }
        }
    }
    validate_entities(text)
}
