//! Where the frame goes on the page.

use octweave_base::{Error, Result};

use super::text::width;
use super::ticks::ticks;
use crate::colour::fraction;

/// What a figure shows, and on how large a page.
#[derive(Clone, Debug, Default)]
pub struct FigureOptions {
    /// The range of the world along the horizontal axis, and along the vertical one.
    pub window: [[f64; 2]; 2],
    /// The names of those axes.
    pub axes: [String; 2],
    /// Their unit of length, if it is known.
    pub units: Option<String>,
    /// The page's width and height. Without them it is cut to fit the window.
    pub size: Option<[u32; 2]>,
    /// The line above the frame.
    pub title: String,
    /// Whether to leave room for a colour bar.
    pub has_bar: bool,
}

/// The rectangle of a page that shows the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlotArea {
    /// The range of the world along each axis.
    pub window: [[f64; 2]; 2],
    /// Its top left corner on the page.
    pub corner: [u32; 2],
    /// Its width and height in pixels.
    pub size: [u32; 2],
}

impl PlotArea {
    /// The width and height of a pixel in world units.
    pub fn pixel(&self) -> [f64; 2] {
        [0, 1].map(|a| (self.window[a][1] - self.window[a][0]) / f64::from(self.size[a]))
    }

    /// The centre of a pixel. Rows count from the top.
    #[inline]
    pub fn centre(&self, column: usize, row: usize) -> [f64; 2] {
        let ([[left, _], [_, top]], [across, down]) = (self.window, self.pixel());
        [left + (column as f64 + 0.5) * across, top - (row as f64 + 0.5) * down]
    }

    /// A world point's position from the frame's top left corner, in pixels.
    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let fractions = [fraction(x, self.window[0]), 1.0 - fraction(y, self.window[1])];
        [0, 1].map(|axis| fractions[axis] * f64::from(self.size[axis]))
    }
}

/// The allowed width and height of a page, in pixels.
const SIDES: std::ops::RangeInclusive<u32> = 100..=16_384;

/// A window with a greater aspect ratio than this is stretched along its short axis.
const MOST_ASPECT: f64 = 8.0;

/// The greatest size of a page that is cut to fit.
const ROOM: [u32; 2] = [1200, 1000];

/// The sizes and positions that follow from [`FigureOptions`].
pub(super) struct PageLayout {
    pub page: [u32; 2],
    pub frame: PlotArea,
    /// The font size in pixels. All other lengths are multiples of it.
    pub em: f32,
    /// What lengths are divided by on the axes, and the unit that this gives.
    pub divisor: f64,
    pub units: Option<String>,
    /// The width of the vertical axis's tick labels.
    pub label_width: f32,
    /// The axis that is stretched, and by how much.
    pub stretch: Option<(usize, f64)>,
}

impl FigureOptions {
    pub(super) fn layout(&self) -> Result<PageLayout> {
        let (window, room) = (self.window, self.size.unwrap_or(ROOM));
        if !room.iter().all(|side| SIDES.contains(side)) {
            let (least, most) = SIDES.into_inner();
            return Err(Error::argument(format!("a picture has {least} to {most} pixels a side")));
        }
        let mut spans = window.map(|[low, high]| high - low);
        if !spans.iter().all(|span| (1e-290..1e290).contains(span)) {
            return Err(Error::argument("the part to draw must have a finite size above zero"));
        }
        let (divisor, units) = match self.units.as_deref() {
            Some("m") if spans[0].max(spans[1]) >= 5000.0 => (1000.0, Some("km".to_owned())),
            Some("um") => (1.0, Some("µm".to_owned())),
            _ => (1.0, self.units.clone()),
        };
        let [across, down] = room.map(|side| side as f32);
        let em = (across / 75.0).min(down / 30.0).max(11f32.min(across / 32.0).min(down / 16.0));
        let labels = [2, 12].map(|most| ticks(window[1].map(|y| y / divisor), most)).concat();
        let label_width = labels.iter().map(|(_, label)| width(label, em)).fold(0.0, f32::max);
        let before = [label_width + 3.2 * em, 2.8 * em].map(|x| x as u32);
        let after = [if self.has_bar { 8.5 } else { 2.0 }, 3.8].map(|ems| (ems * em) as u32);
        let free = [0, 1].map(|a| room[a].saturating_sub(before[a] + after[a]).max(8));

        let short = usize::from(spans[1] < spans[0]);
        let factor = (spans[1 - short] / spans[short] / MOST_ASPECT).ceil();
        spans[short] *= factor;
        let scale = (f64::from(free[0]) / spans[0]).min(f64::from(free[1]) / spans[1]);
        let size = spans.map(|span| ((span * scale).round() as u32).max(1));
        let used = [0, 1].map(|axis| before[axis] + size[axis] + after[axis]);
        let page = self.size.unwrap_or([used[0].max(ROOM[0] / 2), used[1]]);
        let corner = [0, 1].map(|axis| before[axis] + page[axis].saturating_sub(used[axis]) / 2);
        let stretch = (factor > 1.0).then_some((short, factor));
        Ok(PageLayout {
            page,
            frame: PlotArea { window, corner, size },
            em,
            divisor,
            units,
            label_width,
            stretch,
        })
    }
}
