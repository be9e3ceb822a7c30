//! The wavelength rule: a cell splits while its longest edge exceeds `Vs / (ppw × fmax)`, where Vs
//! is the least value in the closed cell.

use octweave_base::text::rounded;
use octweave_base::{Message, message, option};
use octweave_tree::Domain;

/// The highest frequency to resolve, the points per wavelength and the floor under Vs.
#[derive(Clone, Copy, Debug)]
pub struct WaveSettings {
    /// The highest frequency, in hertz.
    pub fmax: f64,
    /// Elements to a wavelength.
    pub ppw: f64,
    /// The floor under Vs, or 0.
    pub vs_min: f64,
    /// The longest edge along the ground.
    pub surface_size: Option<f64>,
}

/// The wave settings together with one model's range of Vs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waves {
    pub settings: WaveSettings,
    /// The model's least and greatest Vs.
    pub vs_range: [f64; 2],
}

/// The longest edge at a level.
pub(crate) fn longest_edge(domain: &Domain, level: u8) -> f64 {
    domain.cell_size(level).into_iter().fold(0.0, f64::max)
}

impl Waves {
    /// The least Vs anywhere, after the floor.
    pub fn slowest(&self) -> f64 {
        self.vs_range[0].max(self.settings.vs_min)
    }

    /// The Vs below which a cell at `level` splits, exact to the last bit of the rule's formula.
    /// It is 0 if the floor keeps every cell from splitting.
    pub fn threshold(&self, domain: &Domain, level: u8) -> f64 {
        let (edge, waves) = (longest_edge(domain, level), self.settings.ppw * self.settings.fmax);
        let splits = |vs: f64| edge > vs / waves;
        // Positive floats sort as their bits do.
        let (mut low, mut high) = (0, f64::INFINITY.to_bits());
        while low < high {
            let middle = low + (high - low) / 2;
            if splits(f64::from_bits(middle)) { low = middle + 1 } else { high = middle }
        }
        if splits(self.settings.vs_min) { f64::from_bits(low) } else { 0.0 }
    }

    /// For each level, the Vs below which a cell's children may split, and below which it does.
    pub fn thresholds(&self, domain: &Domain) -> [[f64; 2]; 32] {
        // A child's least value is no less than its parent's, but for rounding.
        std::array::from_fn(|level| {
            [
                self.threshold(domain, level as u8 + 1) * (1.0 + 1e-9),
                self.threshold(domain, level as u8),
            ]
        })
    }

    /// If the rule is still unmet at `level`, where refinement stops, the frequency that is
    /// resolved: the slowest point then lies in a leaf of that level.
    pub fn cut_short(&self, domain: &Domain, level: u8) -> Option<f64> {
        let resolved = self.slowest() / (self.settings.ppw * longest_edge(domain, level));
        (self.slowest() < self.threshold(domain, level)).then_some(resolved)
    }
}

/// What to tell the user.
impl Waves {
    /// The warning that refinement stops at `level` before the rule is met.
    pub fn warning(&self, domain: &Domain, level: u8) -> Option<Message> {
        let edge = longest_edge(domain, level);
        if self.cut_short(domain, level).is_none()
            && self.settings.surface_size.is_some_and(|size| edge > size)
        {
            let edge = rounded(edge, 4);
            return Some(message![
                format!("refinement stops at level {level}, whose edges of {edge} m are past "),
                option("surface_size")
            ]);
        }
        let (resolved, fmax) =
            (rounded(self.cut_short(domain, level)?, 4), rounded(self.settings.fmax, 6));
        Some(format!("refinement stops at level {level}, so the mesh resolves {resolved} Hz and not {fmax} Hz").into())
    }

    /// The likely cause of a mesh with too many elements.
    pub fn hint_if_too_large(&self) -> Message {
        let (WaveSettings { fmax, ppw, .. }, vs) = (self.settings, self.slowest());
        if let Some(size) = self.settings.surface_size.filter(|size| *size < vs / (ppw * fmax)) {
            return message![
                option("surface_size").literal(size),
                " refines all of the ground: raise it, or ",
                option("max_elements")
            ];
        }
        let [fmax, edge, vs] = [rounded(fmax, 6), rounded(vs / (ppw * fmax), 3), rounded(vs, 3)];
        message![
            option("fmax").literal(fmax),
            format!(" needs edges of {edge} m where vs is {vs} m/s: lower "),
            option("fmax"),
            ", set ",
            option("vs_min"),
            " or ",
            option("max_level"),
            ", or raise ",
            option("max_elements")
        ]
    }
}
