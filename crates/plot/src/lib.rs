//! Pictures. A [`Figure`] draws anything flat, with axes and a colour bar; a [`Slice`] is what a
//! plane shows of a mesh, a volume or a model; [`Layers`] draws objects.

mod colour;
pub mod detail;
mod figure;
mod objects;
mod plane;
mod png;
mod slice;

pub use colour::{Colormap, ColourScale, Rgb, category};
pub use figure::{Figure, FigureOptions, Legend, PlotArea, Style, TraceRow};
pub use objects::{Layers, object_colours};
pub use plane::SlicePlane;
pub use slice::{ElementMarks, Slice};

pub use self::png::draft_shaded;
