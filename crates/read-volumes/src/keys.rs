//! The named values of a text header or of an XML tag.

use std::collections::HashMap;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

use crate::header::parse_exactly;

/// Values by name. Letter case and blanks in a name are ignored.
#[derive(Default)]
pub(crate) struct KeyValues(HashMap<String, String>);

fn normalized(name: &str) -> String {
    name.to_lowercase().replace([' ', '\t'], "")
}

impl KeyValues {
    pub fn insert(&mut self, name: &str, value: &str) {
        self.0.insert(normalized(name), value.trim().to_owned());
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(&normalized(name)).map(String::as_str)
    }

    pub fn require(&self, name: &str) -> Result<&str> {
        self.get(name).ok_or_else(|| Error::input(format!("the header has no {}", quoted(name))))
    }

    /// The value as exactly `N` numbers, if the name is present.
    pub fn numbers<T: std::str::FromStr, const N: usize>(
        &self,
        name: &str,
    ) -> Result<Option<[T; N]>> {
        self.get(name).map(|text| parse_exactly(name, text)).transpose()
    }

    /// One number, or a default.
    pub fn number<T: std::str::FromStr>(&self, name: &str, default: T) -> Result<T> {
        Ok(self.numbers(name)?.map_or(default, |[number]| number))
    }

    /// The attributes of an XML tag.
    pub fn of_tag(mut tag: &str) -> Self {
        let mut keys = Self::default();
        while let Some((name, rest)) = tag.split_once('=') {
            let rest = rest.trim_start();
            let quote = if rest.starts_with('\'') { '\'' } else { '"' };
            let Some((value, rest)) = rest.strip_prefix(quote).and_then(|r| r.split_once(quote))
            else {
                break;
            };
            let entities = [
                ("&lt;", "<"),
                ("&gt;", ">"),
                ("&quot;", "\""),
                ("&apos;", "'"),
                ("&#181;", "µ"),
                ("&amp;", "&"),
            ];
            let value =
                entities.iter().fold(value.to_owned(), |text, (from, to)| text.replace(from, to));
            keys.insert(name.split_whitespace().last().unwrap_or_default(), &value);
            tag = rest;
        }
        keys
    }
}

/// How deeply the elements of an XML text are nested, roughly.
pub(crate) fn xml_depth(text: &str) -> usize {
    let (mut depth, mut deepest) = (0usize, 0);
    for tag in text.split('<').skip(1) {
        match tag.split('>').next().unwrap_or_default().as_bytes() {
            [b'/', ..] => depth = depth.saturating_sub(1),
            [b'!' | b'?', ..] | [.., b'/'] => {}
            _ => depth += 1,
        }
        deepest = deepest.max(depth);
    }
    deepest
}
