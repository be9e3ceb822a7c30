//! Puts the page's files together as one document, with or without its answers.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::write::GzEncoder;
use octweave_api::view::{Packet, Query, SavedView, Stage};
use octweave_api::{Error, ErrorKind, Result};
use serde_json::{Value, json};

pub(crate) const TYPE: &str = "text/html; charset=utf-8";

/// Room in a saved page for its list of reductions, and for the view that it starts with.
const NOTES_BYTES: u64 = 4096;

macro_rules! modules {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("../page/", $name, ".js")))),*] };
}

const MODULES: [(&str, &str); 23] = modules!(
    "app" "camera" "charts" "dom" "format" "gestures" "labels" "layer" "main" "overlay" "pane" "panel"
    "pictures" "queue" "renderer" "scene" "settings" "shaders" "skin" "source" "state" "surfaces" "toolbar"
);

/// 128 random bits, in hexadecimal.
pub(crate) fn secret() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| Error::new(ErrorKind::Io, error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// The modules are `data:` addresses, which have no folder, so they find each other by an import map.
fn document(saved: &Value) -> Result<String> {
    let module = |(name, code): (&str, &str)| {
        let code = BASE64_STANDARD.encode(code.replace("from \"./", "from \"octweave/"));
        (format!("octweave/{name}.js"), Value::from(format!("data:text/javascript;base64,{code}")))
    };
    let imports = json!({ "imports": serde_json::Map::from_iter(MODULES.map(module)) });
    Ok(include_str!("../page/index.html")
        .replace("NONCE", &secret()?)
        .replace("CONNECT", if saved.is_null() { "'self'" } else { "'none'" })
        .replace("/* STYLE */", include_str!("../page/style.css"))
        .replace("\"IMPORTS\"", &imports.to_string())
        // Without a less-than sign, no text of the user's can end the script that holds it.
        .replace("\"SAVED\"", &saved.to_string().replace('<', "\\u003c")))
}

/// The page that asks a server.
pub(crate) fn live() -> Result<String> {
    document(&Value::Null)
}

fn encode(packet: &Packet) -> Result<String> {
    let mut zipped = GzEncoder::new(Vec::new(), Compression::new(4));
    packet.write(&mut zipped)?;
    Ok(BASE64_STANDARD.encode(zipped.finish()?))
}

/// A page of at most so many bytes that holds its answers, and how those were reduced.
pub(crate) fn saved(
    stage: &mut Stage,
    view: Option<&Query>,
    bytes: u64,
) -> Result<(String, Vec<String>)> {
    let room = bytes.saturating_sub(live()?.len() as u64 + NOTES_BYTES);
    let SavedView { entries, reductions, state } = stage.save(view, [room, bytes], &encode)?;
    let entries = Vec::from_iter(entries.into_iter().map(|entry| json!([entry.key, entry.data])));
    let page = document(&json!({ "entries": entries, "reductions": reductions, "state": state }))?;
    Ok((page, reductions))
}
