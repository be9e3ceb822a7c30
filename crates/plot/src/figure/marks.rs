//! The drawing primitives of a page, which both writers take. Positions are in pixels, with y down.

use crate::Rgb;

/// How a path is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Style {
    /// The colour inside. Rings within rings are holes.
    pub fill: Option<Rgb>,
    /// The line's colour, and its width in pixels.
    pub stroke: Option<(Rgb, f32)>,
    /// Whether each run of points returns to its first.
    pub is_closed: bool,
}

pub(super) enum Mark {
    /// Pixels, row by row from the top left corner.
    Image {
        corner: [u32; 2],
        size: [u32; 2],
        pixels: Vec<Rgb>,
    },
    Path {
        runs: Vec<Vec<[f32; 2]>>,
        style: Style,
    },
    Text(Text),
}

pub(crate) struct Text {
    pub text: String,
    pub size: f32,
    /// A point on the baseline, and the fraction of the text that comes before it: 0, 0.5 or 1.
    pub at: [f32; 2],
    pub anchor: f32,
    /// Whether it reads upward.
    pub is_turned: bool,
}

/// The colour of text and axes.
pub(super) const INK: Rgb = [38, 42, 48];

/// A finished figure.
pub(super) struct Page {
    pub size: [u32; 2],
    /// The frame's top left corner and size.
    pub frame: [[u32; 2]; 2],
    /// The marks that are clipped to the frame, positioned from its corner.
    pub inside: Vec<Mark>,
    /// The marks on top of those, positioned from the page's corner.
    pub around: Vec<Mark>,
}
