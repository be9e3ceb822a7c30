//! Builds a figure's page from its axes, title, colour bar and contents, and saves it.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::text::rounded;
use octweave_base::{Context, Error, Result};

use super::layout::{FigureOptions, PageLayout, PlotArea};
use super::marks::{INK, Mark, Page, Style, Text};
use super::ticks::ticks;
use super::{raster, svg, text};
use crate::colour::{WHITE, fraction};
use crate::{ColourScale, Rgb};

/// A figure being drawn. What is added later is drawn on top, and is clipped to the frame.
pub struct Figure {
    pub(super) layout: PageLayout,
    pub(super) page: Page,
}

impl Figure {
    /// An empty frame with its axes and title.
    pub fn new(options: &FigureOptions) -> Result<Self> {
        let layout = options.layout()?;
        let frame = [layout.frame.corner, layout.frame.size];
        let page = Page { size: layout.page, frame, inside: Vec::new(), around: Vec::new() };
        let mut figure = Self { layout, page };
        figure.axes(options);
        Ok(figure)
    }

    /// A frame alone, with no axes or margins.
    pub fn bare(frame: PlotArea) -> Self {
        let (size, inside, around) = (frame.size, Vec::new(), Vec::new());
        let layout = PageLayout {
            page: size,
            frame,
            em: 12.0,
            divisor: 1.0,
            units: None,
            label_width: 0.0,
            stretch: Default::default(),
        };
        Self { layout, page: Page { size, frame: [[0; 2], size], inside, around } }
    }

    /// The frame's pixels on a clear ground: red, green and blue, each times the alpha that follows.
    pub fn into_pixels(self) -> Result<Vec<u8>> {
        Ok(raster::on_clear_ground(&self.page)?)
    }

    /// Fails unless a figure can be saved under this name. Returns whether it would be SVG.
    pub fn validate(path: &Path) -> Result<bool> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Ok(true),
            Some("png") => Ok(false),
            _ => Err(Error::argument("a picture's name ends in .png or .svg").in_file(path)),
        }
    }

    /// The page's width and height.
    pub fn size(&self) -> [u32; 2] {
        self.layout.page
    }

    /// The part that shows the world.
    pub fn frame(&self) -> PlotArea {
        self.layout.frame
    }

    /// Fills the frame with pixels, row by row from the top.
    pub fn image(&mut self, pixels: Vec<Rgb>) {
        self.page.inside.push(Mark::Image { corner: [0; 2], size: self.layout.frame.size, pixels });
    }

    /// Draws runs of points in the world as one shape.
    pub fn path<R: AsRef<[[f64; 2]]>>(&mut self, runs: impl IntoIterator<Item = R>, style: Style) {
        let place = |point: &[f64; 2]| self.layout.frame.place(*point).map(|x| x as f32);
        let runs = runs.into_iter().map(|run| run.as_ref().iter().map(place).collect());
        self.page.inside.push(Mark::Path { runs: runs.collect(), style });
    }

    /// Writes a name on a white tag, beside a point of the world and within the frame.
    pub fn tag(&mut self, point: [f64; 2], name: &str) {
        let (size, [[left, right], [top, bottom]]) = (0.85 * self.layout.em, self.sides());
        let (name, [x, y]) = (text::fitted(name, size, 9.0 * size), self.layout.frame.place(point));
        let (width, x) = (text::width(&name, size) + 0.5 * size, left + x as f32);
        let x =
            if x + 0.8 * size + width < right { x + 0.8 * size } else { x - 0.8 * size - width };
        let y = (top + y as f32 - 0.65 * size).min(bottom - 1.3 * size).max(top);
        let corners =
            vec![[x, y], [x + width, y], [x + width, y + 1.3 * size], [x, y + 1.3 * size]];
        let style = Style { fill: Some(WHITE), stroke: None, is_closed: true };
        self.page.around.push(Mark::Path { runs: vec![corners], style });
        self.text(name, size, [x + 0.25 * size, y + size], 0.0, false);
    }

    /// Adds a colour bar for a scale, beside the frame.
    pub fn colour_bar(&mut self, scale: &ColourScale, name: &str) {
        let (em, [[_, right], [top, bottom]]) = (self.layout.em, self.sides());
        let height = match scale {
            ColourScale::Categories(all) if all.is_empty() => return,
            ColourScale::Categories(all) => {
                (bottom - top).min((2.0 * em).round() * all.len() as f32)
            }
            ColourScale::Range(..) => bottom - top,
        };
        let (left, width) = ((right + 1.2 * em).round(), (1.2 * em).round());
        let colour = |row: usize| match (1.0 - (row as f64 + 0.5) / f64::from(height), scale) {
            (up, ColourScale::Range(_, map)) => map.at(up),
            (up, ColourScale::Categories(all)) => all[(up * all.len() as f64) as usize].1,
        };
        let pixels = (0..height as usize).flat_map(|row| vec![colour(row); width as usize]);
        let (corner, size) = ([left as u32, top as u32], [width as u32, height as u32]);
        self.page.around.push(Mark::Image { corner, size, pixels: pixels.collect() });
        self.border([[left, left + width], [top, top + height]]);
        let marks: Vec<_> = match scale {
            ColourScale::Range(range, _) => {
                let all = ticks(*range, ((height / (2.2 * em)) as usize).min(10)).into_iter();
                all.map(|(value, label)| (fraction(value, *range) as f32, label)).collect()
            }
            ColourScale::Categories(all) => {
                let step = (1.2 * em * all.len() as f32 / height).ceil() as usize;
                let mark = |n: usize| ((n as f32 + 0.5) / all.len() as f32, all[n].0.to_string());
                (0..all.len()).step_by(step.max(1)).map(mark).collect()
            }
        };
        // Long numbers shrink to fit the margin.
        let widest = marks.iter().map(|(_, label)| text::width(label, em)).fold(1.0, f32::max);
        let (label_width, start) = (widest.min(3.6 * em), left + width + 0.6 * em);
        for (up, label) in marks {
            let (y, size) = (top + (1.0 - up) * height, em * label_width / widest);
            self.line([[left + width, y], [left + width + 0.3 * em, y]]);
            self.text(label, size, [start, y + 0.36 * size], 0.0, false);
        }
        self.vertical_label(name, [start + label_width + 1.3 * em, top + height / 2.0]);
    }

    /// Writes it as PNG or SVG, by the extension. The file appears whole or not at all.
    pub fn save(&self, path: &Path) -> Result<()> {
        self.draft(path)?.publish().in_file(path)
    }

    /// Like [`Self::save`], but leaves the file for the caller to publish.
    pub fn draft(&self, path: &Path) -> Result<Draft> {
        let (is_svg, draft) = (Self::validate(path)?, Draft::file(path)?);
        let write = || -> io::Result<()> {
            let mut out = BufWriter::new(File::create(draft.path())?);
            if is_svg {
                svg::write(&self.page, &mut out)
            } else {
                raster::write(&self.page, &mut out)
            }?;
            out.into_inner()?.sync_all()
        };
        write().in_file(path)?;
        Ok(draft)
    }

    /// The frame's left and right, and its top and bottom.
    fn sides(&self) -> [[f32; 2]; 2] {
        let PlotArea { corner, size, .. } = self.layout.frame;
        [0, 1].map(|axis| [corner[axis] as f32, (corner[axis] + size[axis]) as f32])
    }

    fn axes(&mut self, options: &FigureOptions) {
        let PageLayout { em, divisor, label_width, frame, stretch, page, .. } = self.layout;
        let sides @ [[left, right], [top, bottom]] = self.sides();
        let [across, up] = frame.window.map(|range| range.map(|x| x / divisor));
        self.border(sides);
        let fits = |all: &Vec<(f64, String)>| {
            let widest = all.iter().map(|(_, label)| text::width(label, em)).fold(0.0, f32::max);
            (widest + 1.5 * em) * (all.len() as f32 - 0.5) <= right - left
        };
        let spaced = (2..=10).rev().map(|most| ticks(across, most)).find(fits);
        for (value, label) in
            spaced.unwrap_or_else(|| ticks(across, 2).into_iter().take(1).collect())
        {
            let x = left + fraction(value, across) as f32 * (right - left);
            self.line([[x, bottom], [x, bottom + 0.35 * em]]);
            self.text(label, em, [x, bottom + 1.45 * em], 0.5, false);
        }
        for (value, label) in ticks(up, (((bottom - top) / (2.2 * em)) as usize).min(10)) {
            let y = bottom - fraction(value, up) as f32 * (bottom - top);
            self.line([[left - 0.35 * em, y], [left, y]]);
            self.text(label, em, [left - 0.6 * em, y + 0.36 * em], 1.0, false);
        }
        let [x_name, y_name] = options.axes.each_ref().map(|name| match &self.layout.units {
            Some(units) => format!("{name} ({units})"),
            None => name.clone(),
        });
        let (middle, room) = ((left + right) / 2.0, page[0] as f32 - em);
        self.text(text::fitted(&x_name, em, room), em, [middle, bottom + 3.0 * em], 0.5, false);
        self.vertical_label(&y_name, [left - label_width - 1.5 * em, (top + bottom) / 2.0]);
        let note = stretch.map_or(String::new(), |(axis, factor)| {
            format!("  ({} stretched {}×)", options.axes[axis], rounded(factor, 4))
        });
        let size = 1.15 * em;
        let title = text::fitted(&options.title, size, room - text::width(&note, size)) + &note;
        let start = left.min(room - text::width(&title, size)).max(0.0);
        self.text(title, size, [start, top - 0.9 * em], 0.0, false);
    }

    /// Text that reads upward, as nearly centred on a point as the page allows.
    fn vertical_label(&mut self, name: &str, [x, y]: [f32; 2]) {
        let (em, page) = (self.layout.em, self.layout.page[1] as f32);
        let name = text::fitted(name, em, page - em);
        let half = (text::width(&name, em) + em) / 2.0;
        self.text(name, em, [x, y.min(page - half).max(half)], 0.5, true);
    }

    pub(super) fn text(
        &mut self,
        text: String,
        size: f32,
        at: [f32; 2],
        anchor: f32,
        is_turned: bool,
    ) {
        let at = at.map(f32::round);
        self.page.around.push(Mark::Text(Text { text, size, at, anchor, is_turned }));
    }

    fn line_width(&self) -> f32 {
        (self.layout.em / 16.0).round().max(1.0)
    }

    /// A horizontal or vertical line, in whole pixels so that it is sharp.
    pub(super) fn line(&mut self, [from, to]: [[f32; 2]; 2]) {
        let width = self.line_width();
        let sides = [0, 1].map(|axis| match (from[axis].floor(), to[axis].floor()) {
            (at, end) if at == end => [0.0, width].map(|x| at - (width / 2.0).floor() + x),
            (at, end) => [at, end],
        });
        self.ink(&[sides]);
    }

    /// A line just outside a rectangle of pixels.
    pub(super) fn border(&mut self, sides: [[f32; 2]; 2]) {
        let width = self.line_width();
        self.ink(&[sides, sides.map(|[low, high]| [low - width, high + width])]);
    }

    /// Fills a rectangle, or what lies between two.
    fn ink(&mut self, rectangles: &[[[f32; 2]; 2]]) {
        let runs = rectangles.iter().map(|&[[left, right], [top, bottom]]| {
            vec![[left, top], [right, top], [right, bottom], [left, bottom]]
        });
        let style = Style { fill: Some(INK), stroke: None, is_closed: true };
        self.page.around.push(Mark::Path { runs: runs.collect(), style });
    }
}
