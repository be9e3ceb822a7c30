//! A page as PNG.

use std::io::{self, Write};

use tiny_skia::{
    Color, FillRule, LineJoin, Paint, PathBuilder, Pixmap, PixmapPaint, Stroke, Transform,
};

use super::marks::{INK, Mark, Page, Style, Text};
use super::text;
use crate::Rgb;
use crate::png::{PngContent, encode};

pub(super) fn write(page: &Page, out: impl Write) -> io::Result<()> {
    let [[x, y], size] = page.frame;
    let (mut whole, mut frame) = (blank(page.size)?, blank(size)?);
    page.inside.iter().for_each(|mark| draw(&mut frame, mark));
    let plain = PixmapPaint::default();
    whole.draw_pixmap(x as i32, y as i32, frame.as_ref(), &plain, Transform::identity(), None);
    drop(frame);
    page.around.iter().for_each(|mark| draw(&mut whole, mark));
    let pixels = whole.data().as_chunks().0.iter().map(|[r, g, b, _]: &[u8; 4]| [*r, *g, *b]);
    encode(page.size, pixels.collect::<Vec<_>>().as_flattened(), PngContent::Flat, &mut { out })
}

pub(super) fn on_clear_ground(page: &Page) -> io::Result<Vec<u8>> {
    let [_, [width, height]] = page.frame;
    let mut frame = Pixmap::new(width, height).ok_or(io::ErrorKind::OutOfMemory)?;
    page.inside.iter().for_each(|mark| draw(&mut frame, mark));
    Ok(frame.take())
}

pub(super) fn blank([width, height]: [u32; 2]) -> io::Result<Pixmap> {
    let mut pixmap = Pixmap::new(width, height).ok_or(io::ErrorKind::OutOfMemory)?;
    pixmap.fill(Color::WHITE);
    Ok(pixmap)
}

fn paint([r, g, b]: Rgb) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, 255);
    paint
}

pub(super) fn draw(pixmap: &mut Pixmap, mark: &Mark) {
    match mark {
        Mark::Image { corner: [x, y], size, pixels } => {
            let width = pixmap.width() as usize;
            let rows = pixmap.data_mut().as_chunks_mut().0.chunks_mut(width).skip(*y as usize);
            for (row, from) in rows.zip(pixels.chunks(size[0] as usize)) {
                for (to, [r, g, b]) in row.iter_mut().skip(*x as usize).zip(from) {
                    *to = [*r, *g, *b, 255];
                }
            }
        }
        Mark::Path { runs, style } => draw_path(pixmap, runs, *style),
        Mark::Text(Text { text, size, at: [x, y], anchor, is_turned }) => {
            let Some(path) = text::outline(text, *size) else { return };
            let place = Transform::from_translate(-anchor * text::width(text, *size), 0.0)
                .post_rotate(if *is_turned { -90.0 } else { 0.0 })
                .post_translate(*x, *y);
            pixmap.fill_path(&path, &paint(INK), FillRule::Winding, place, None);
        }
    }
}

fn draw_path(pixmap: &mut Pixmap, runs: &[Vec<[f32; 2]>], style: Style) {
    let mut path = PathBuilder::new();
    for ([x, y], rest) in runs.iter().filter_map(|run| run.split_first()) {
        path.move_to(*x, *y);
        rest.iter().for_each(|[x, y]| path.line_to(*x, *y));
        if style.is_closed {
            path.close();
        }
    }
    let Some(path) = path.finish() else { return };
    if let Some(colour) = style.fill {
        pixmap.fill_path(&path, &paint(colour), FillRule::EvenOdd, Transform::identity(), None);
    }
    if let Some((colour, width)) = style.stroke {
        let stroke = Stroke { width, line_join: LineJoin::Round, ..Stroke::default() };
        pixmap.stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
    }
}
