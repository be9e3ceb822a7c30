//! A figure: a frame that shows the world, with axes, a title and a colour bar, as PNG or SVG.

mod canvas;
mod layout;
mod legend;
mod marks;
mod raster;
mod svg;
mod text;
mod ticks;
mod traces;

pub use self::canvas::Figure;
pub use self::layout::{FigureOptions, PlotArea};
pub use self::legend::Legend;
pub use self::marks::Style;
pub use self::traces::TraceRow;
