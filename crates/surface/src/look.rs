//! The names and colours of a surface's labels, and the colours that a second volume gives it.

use std::sync::Arc;

use octweave_base::vector::Vector;
use octweave_volume::Sampler;

use crate::{Piece, colour};

/// Red, green and blue in sRGB.
pub type Rgb = [u8; 3];

/// The colour where a second volume has no data.
const NO_DATA: Rgb = [128; 3];

/// How a surface is named and coloured. By default, sheets have their values as names and colours by their order.
#[derive(Clone, Default)]
pub struct Look {
    /// For each of the surface's labels, or for none: a name, which may be empty, and a colour.
    pub labels: Vec<(String, Rgb)>,
    /// From 0 to 1 for each sheet. The last goes for all further ones, and none means 1.
    pub opacities: Vec<f64>,
    /// A second volume's colours, which take the place of the labels'.
    pub shade: Option<Arc<Shade>>,
}

/// Where a surface's values come from.
pub enum Values {
    /// A volume, with the factors that turn the surface's coordinates into its own.
    Volume(Arc<Sampler>, Vector),
    /// One for each vertex.
    Vertices(Vec<f32>),
}

/// Values on a surface, and their colours.
pub struct Shade {
    /// The values.
    pub values: Values,
    /// Those of the first and the last colour.
    pub range: [f64; 2],
    /// Colours in equal steps.
    pub colours: Vec<Rgb>,
}

/// The light of a byte in sRGB.
pub fn linear(byte: u8) -> f64 {
    let level = f64::from(byte) / 255.0;
    if level < 0.04045 { level / 12.92 } else { ((level + 0.055) / 1.055).powf(2.4) }
}

/// The byte in sRGB of some light.
pub fn srgb(light: f64) -> u8 {
    let level =
        if light < 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
    (255.0 * level).round() as u8
}

impl Values {
    /// That at a point, if they come from a volume.
    pub fn at(&self, point: Vector) -> f64 {
        let Self::Volume(volume, factors) = self else { return f64::NAN };
        volume.at([0, 1, 2].map(|axis| point[axis] * factors[axis]))
    }

    /// Those at all vertices of a piece, if they come from a volume.
    pub fn of_piece(&self, piece: &Piece) -> Vec<f32> {
        (0..piece.own).map(|vertex| self.at(piece.points.get(vertex)) as f32).collect()
    }
}

impl Shade {
    /// A value's colour.
    pub fn colour(&self, value: f64) -> Rgb {
        let step =
            (value - self.range[0]) / (self.range[1] - self.range[0]) * self.colours.len() as f64;
        if value.is_nan() {
            NO_DATA
        } else {
            self.colours[(step as usize).min(self.colours.len() - 1)]
        }
    }
}

impl Look {
    /// The same for some of its labels.
    pub fn of(&self, places: &[u32]) -> Self {
        let labels =
            places.iter().filter_map(|place| self.labels.get(*place as usize).cloned()).collect();
        Self { labels, opacities: self.opacities.clone(), shade: self.shade.clone() }
    }

    /// A sheet's colour in linear light.
    pub fn light(&self, sheet: usize) -> [f64; 3] {
        self.labels.get(sheet).map_or_else(|| colour(sheet), |own| own.1.map(linear))
    }

    /// A sheet's opacity.
    pub fn opacity(&self, sheet: usize) -> f64 {
        self.opacities.get(sheet).or(self.opacities.last()).copied().unwrap_or(1.0)
    }
}
