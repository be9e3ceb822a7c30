//! A page as SVG. Text stays text, and pixels go in as PNG.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use octweave_base::text::xml_escaped;

use super::marks::{INK, Mark, Page, Style, Text};
use crate::Rgb;
use crate::png::{PngContent, encode};

pub(super) fn write(page: &Page, mut out: impl Write) -> io::Result<()> {
    let ([width, height], [[x, y], [across, down]]) = (page.size, page.frame);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif" fill="{}" fill-rule="evenodd" stroke-linejoin="round">"#,
        hex(INK)
    )?;
    writeln!(out, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
    writeln!(out, r#"<svg x="{x}" y="{y}" width="{across}" height="{down}" overflow="hidden">"#)?;
    for marks in [&page.inside, &page.around] {
        marks.iter().try_for_each(|mark| draw(&mut out, mark))?;
        writeln!(out, "</svg>")?;
    }
    Ok(())
}

fn hex([r, g, b]: Rgb) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

fn draw(out: &mut impl Write, mark: &Mark) -> io::Result<()> {
    match mark {
        Mark::Image { corner: [x, y], size: size @ [width, height], pixels } => {
            let mut bytes = Vec::new();
            encode(*size, pixels.as_flattened(), PngContent::Flat, &mut bytes)?;
            writeln!(
                out,
                r#"<image x="{x}" y="{y}" width="{width}" height="{height}" style="image-rendering:pixelated" xlink:href="data:image/png;base64,{}"/>"#,
                BASE64_STANDARD.encode(bytes)
            )
        }
        Mark::Path { runs, style } => draw_path(out, runs, *style),
        Mark::Text(Text { text, size, at: [x, y], anchor, is_turned }) => {
            let anchor = ["start", "middle", "end"][(2.0 * anchor) as usize];
            let turn = if *is_turned { " rotate(-90)" } else { "" };
            writeln!(
                out,
                r#"<text transform="translate({x:.1} {y:.1}){turn}" font-size="{size:.1}" text-anchor="{anchor}">{}</text>"#,
                xml_escaped(text)
            )
        }
    }
}

fn draw_path(out: &mut impl Write, runs: &[Vec<[f32; 2]>], style: Style) -> io::Result<()> {
    write!(out, r#"<path d=""#)?;
    for run in runs.iter().filter(|run| !run.is_empty()) {
        for (n, [x, y]) in run.iter().enumerate() {
            write!(out, "{}{x:.2} {y:.2}", if n == 0 { 'M' } else { 'L' })?;
        }
        out.write_all(if style.is_closed { b"Z" } else { b"" })?;
    }
    write!(out, r#"" fill="{}""#, style.fill.map_or("none".to_owned(), hex))?;
    if let Some((colour, width)) = style.stroke {
        write!(out, r#" stroke="{}" stroke-width="{width}""#, hex(colour))?;
    }
    writeln!(out, "/>")
}
