//! The decoder and the table reader, against what was written.

use std::io::Read;

use encoding_rs::WINDOWS_1252;
use fastrand::Rng;
use octweave_text::table::{NamedTable, cell_text, raw_cells, rows};
use octweave_text::{TextReader, decode, decode_lines};

const NAMES: &str = "Café|Müller|Töölö|Ærø|São João|España|Þórshöfn|Œuvre|naïve|Straße 5|Åre|é|µm|\
    20 °C|kg/m³|5 €|l’Été|Zürich – Genève|Ñandú|Île-à-Vache|Jyväskylä|Smørrebrød|«Größe»|2 × 3";

fn streamed(bytes: &[u8]) -> String {
    let (file, mut text) = (tempfile::NamedTempFile::new().unwrap(), String::new());
    std::fs::write(&file, bytes).unwrap();
    TextReader::open(file.path()).unwrap().read_to_string(&mut text).unwrap();
    text
}

#[test]
fn every_encoding_gives_the_same_text() {
    for name in NAMES.split('|') {
        for text in [name.to_owned(), format!("id,name\n1,{name}"), format!(r#"{{"a":"{name}"}}"#)]
        {
            let marked = format!("\u{feff}{text}");
            let wide = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
            let saved: [Vec<u8>; 5] = [
                text.clone().into(),
                marked.clone().into(),
                wide(u16::to_le_bytes),
                wide(u16::to_be_bytes),
                WINDOWS_1252.encode(&text).0.into(),
            ];
            for bytes in saved {
                assert_eq!(decode(&bytes), text);
                assert_eq!(streamed(&bytes), format!("{text}\n"));
            }
        }
    }
}

#[test]
fn line_ends_become_one_kind() {
    let mut random = Rng::with_seed(1);
    for _ in 0..20 {
        let pieces = (0..random.usize(..40_000)).map(|_| ["\r", "\n", "a", "é"][random.usize(..4)]);
        let text = String::from_iter(pieces) + "\r";
        let plain = text.replace("\r\n", "\n").replace('\r', "\n");
        assert!(streamed(text.as_bytes()) == plain && decode_lines(text.into()) == plain);
    }
}

fn random_cell(random: &mut Rng) -> String {
    (0..random.usize(..6)).map(|_| ["a", ",", ";", "\"", "\n", "é"][random.usize(..6)]).collect()
}

/// A cell as a spreadsheet saves it.
fn saved(cell: &str, separator: char) -> String {
    match cell.contains([separator, '"', '\n']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell.to_owned(),
    }
}

#[test]
fn cells_and_their_lines_come_back() {
    for seed in 0..500 {
        let (mut random, separator) = (Rng::with_seed(seed), [',', ';', '\t'][seed as usize % 3]);
        let (mut text, mut written) = (String::new(), Vec::new());
        for _ in 0..random.usize(..6) {
            let cells = Vec::from_iter((0..random.usize(1..5)).map(|_| random_cell(&mut random)));
            let row = Vec::from_iter(cells.iter().map(|cell| saved(cell, separator)));
            written.push((1 + text.matches('\n').count() as u64, cells));
            text += &(row.join(&separator.to_string()) + "\n");
        }
        let read = rows(text.as_bytes(), separator as u8, 1).map(|row| {
            let cells = raw_cells(row.text, separator as u8).map(|raw| cell_text(raw).into_owned());
            (row.line, Vec::from_iter(cells))
        });
        assert_eq!(Vec::from_iter(read), written, "{text:?}");
    }
}

#[test]
fn quoted_line_ends_may_cross_chunks() {
    let (file, note) = (tempfile::NamedTempFile::new().unwrap(), "line,\n".repeat(99));
    let body = String::from_iter((0..3000).map(|id| format!("\"{note}\",{id}\n")));
    std::fs::write(&file, format!("note,id\n{body}last,\"3000\n")).unwrap();
    let mut ids = Vec::new();
    let table = NamedTable::open(file.path(), &["id"], "id").unwrap();
    let error = table.for_each(|row| row.whole(1).map(|id| ids.push(id))).unwrap_err();
    assert!(ids.into_iter().eq(0..3000));
    assert!(error.to_string().ends_with("line 300002: a quote is never closed"), "{error}");
}
