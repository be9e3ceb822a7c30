//! The font: how wide a text is, and its outline.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId, OutlineCurve, Point};
use tiny_skia::{Path, PathBuilder};

static FONT: LazyLock<FontRef> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the font is built in")
});

/// Each glyph, and the pen's position after it in font units.
fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f32)> {
    text.chars().map(|letter| FONT.glyph_id(letter)).scan(0.0, |pen, glyph| {
        *pen += FONT.h_advance_unscaled(glyph);
        Some((glyph, *pen))
    })
}

/// The font units in an em.
fn em() -> f32 {
    FONT.units_per_em().unwrap_or(2048.0)
}

/// The width of a text at a font size, in pixels.
pub(super) fn width(text: &str, size: f32) -> f32 {
    glyphs(text).last().map_or(0.0, |(_, pen)| pen * size / em())
}

/// A user's text as one printable line, shortened with an ellipsis to the width `room`.
pub(super) fn fitted(text: &str, size: f32, room: f32) -> String {
    let is_unfit = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(is_unfit, " ");
    if width(&text, size) <= room {
        return text;
    }
    let room = (room - width("…", size)) * em() / size;
    let count = glyphs(&text).take_while(|(_, pen)| *pen <= room).count();
    text.chars().take(count).chain(['…']).collect()
}

/// The letters of a text that starts at the origin, on the baseline, with y down.
pub(super) fn outline(text: &str, size: f32) -> Option<Path> {
    let (mut path, scale) = (PathBuilder::new(), size / em());
    for (glyph, pen) in glyphs(text) {
        let (left, mut last) = (pen - FONT.h_advance_unscaled(glyph), None);
        for curve in FONT.outline(glyph).map_or(Vec::new(), |outline| outline.curves) {
            let between = |a: Point, b: Point, fraction: f32| {
                ab_glyph::point(a.x + (b.x - a.x) * fraction, a.y + (b.y - a.y) * fraction)
            };
            let points = match curve {
                OutlineCurve::Line(a, b) => [a, a, b, b],
                OutlineCurve::Quad(a, b, c) => {
                    [a, between(a, b, 2.0 / 3.0), between(c, b, 2.0 / 3.0), c]
                }
                OutlineCurve::Cubic(a, b, c, d) => [a, b, c, d],
            };
            let [a, b, c, d] = points.map(|point| ((left + point.x) * scale, -point.y * scale));
            if last.replace(d) != Some(a) {
                path.move_to(a.0, a.1);
            }
            path.cubic_to(b.0, b.1, c.0, c.1, d.0, d.1);
        }
    }
    path.finish()
}
