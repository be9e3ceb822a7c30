//! A legend in the corner of a shaded picture.

use super::marks::{Mark, Style, Text};
use super::ticks::ticks;
use super::{raster, text};
use crate::colour::fraction;
use crate::{Colormap, Rgb};

/// A picture that is narrower or lower than this has no room for one.
const LEAST_SIDE: u32 = 240;

/// The lines of text beside a colour bar.
const BAR_LINES: usize = 8;

/// What a picture's colours mean.
pub enum Legend {
    /// Each colour with its name, after its place in the list. The most important come first, as those
    /// at the end are left out of a small picture.
    Names(Vec<(usize, Rgb, String)>),
    /// A title, and the colours of a range.
    Bar(String, [f64; 2], Colormap),
}

impl Legend {
    /// Draws it into red, green and blue bytes, at the top right.
    pub fn draw(&self, size: [u32; 2], pixels: &mut [u8]) {
        let em = (size[0].min(size[1]) as f32 / 75.0).max(10.0).round();
        let (line, room) = ((1.5 * em).round(), size[0] as f32 / 4.0);
        let baseline = |row: f32| (0.5 * em + row * line + 1.1 * em).round();
        let (mut marks, mut rows) = (Vec::new(), Vec::new());
        let mut swatch = |row: f32, height: f32, colour: Rgb| {
            let (left, top) = ((0.6 * em).round(), baseline(row) - 0.9 * em);
            let runs = vec![vec![
                [left, top],
                [left + em, top],
                [left + em, top + height],
                [left, top + height],
            ]];
            marks.push(Mark::Path {
                runs,
                style: Style { fill: Some(colour), stroke: None, is_closed: true },
            });
        };
        let lines = match self {
            Self::Names(all) => {
                let most = (size[1] as f32 / 2.0 / line) as usize;
                let shown = if all.len() > most { most.saturating_sub(1) } else { all.len() };
                let mut listed = Vec::from_iter(&all[..shown]);
                listed.sort_by_key(|(place, ..)| place);
                for (row, (_, colour, name)) in listed.into_iter().enumerate() {
                    swatch(row as f32, em, *colour);
                    rows.push((row as f32, 2.1, name.clone()));
                }
                rows.extend(
                    (shown < all.len())
                        .then(|| (shown as f32, 2.1, format!("and {} more", all.len() - shown))),
                );
                rows.len()
            }
            Self::Bar(title, range, map) => {
                let row = |up: f32| 1.2 + (1.0 - up) * (BAR_LINES - 2) as f32;
                let steps = line as usize * (BAR_LINES - 2);
                for up in (0..=steps).rev().map(|step| step as f32 / steps as f32) {
                    swatch(row(up) + 0.3, 2.0, map.at(up.into()));
                }
                rows.push((0.0, 0.6, title.clone()));
                rows.extend(
                    ticks(*range, 5)
                        .into_iter()
                        .map(|(value, text)| (row(fraction(value, *range) as f32), 2.1, text)),
                );
                BAR_LINES
            }
        };
        let mut width = 3.0 * em;
        for (row, indent, name) in rows {
            let text = text::fitted(&name, em, room);
            width = width.max(text::width(&text, em) + (indent + 0.7) * em);
            marks.push(Mark::Text(Text {
                text,
                size: em,
                at: [(indent * em).round(), baseline(row)],
                anchor: 0.0,
                is_turned: false,
            }));
        }
        let panel = [width, em + lines as f32 * line].map(|side| side.ceil() as u32);
        let Some(mut pixmap) =
            raster::blank(panel).ok().filter(|_| size[0].min(size[1]) >= LEAST_SIDE)
        else {
            return;
        };
        marks.iter().for_each(|mark| raster::draw(&mut pixmap, mark));
        let rows = pixels.as_chunks_mut::<3>().0.chunks_mut(size[0] as usize).skip(em as usize);
        for (to, from) in rows.zip(pixmap.data().as_chunks::<4>().0.chunks(panel[0] as usize)) {
            for (to, [r, g, b, _]) in
                to[(size[0] - panel[0] - em as u32) as usize..].iter_mut().zip(from)
            {
                *to = [*r, *g, *b];
            }
        }
    }
}
