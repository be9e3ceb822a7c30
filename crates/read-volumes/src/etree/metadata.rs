//! Parses the metadata that gives a material etree's size, in its three dialects.

use octweave_base::{Error, Result};
use octweave_tree::Domain;

/// The root's edge in ticks. A tick is the edge of an octant at the finest level.
const ROOT_TICKS: f64 = (1u64 << 31) as f64;

/// The box that a material etree fills, from tick 0. Its third index counts depth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    /// `hercules`, `ucvm` or `labase`.
    pub dialect: &'static str,
    /// The box's size in metres.
    pub lengths: [f64; 3],
    /// The box's size in ticks, of which the root's edge has 2^31.
    pub ticks: [f64; 3],
    /// The depth of its top.
    pub top: f64,
}

fn numbers<const N: usize>(words: &[&str]) -> Option<[f64; N]> {
    words.iter().map(|word| word.trim().parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
}

impl Extent {
    /// Reads metadata that is in one of the dialects. Any other text gives `None`.
    pub(super) fn parse(text: &str) -> Result<Option<Self>> {
        let words: Vec<_> = text.split_whitespace().collect();
        let (dialect, found) = match words.first() {
            Some(&"LABASE") => ("labase", Self::labase(&words)),
            Some(first) if first.starts_with("SCEC_CVM_V1|") => ("ucvm", Self::ucvm(text)),
            Some(first) if first.starts_with("Title:") && text.contains("(float)") => {
                ("hercules", Self::hercules(&words))
            }
            _ => return Ok(None),
        };
        let is_sane = |(lengths, ticks, top): &([f64; 3], [f64; 3], f64)| {
            top.is_finite()
                && lengths.iter().all(|x| (1e-30..1e30).contains(x))
                && ticks.iter().all(|t| (1.0..=ROOT_TICKS).contains(t))
        };
        let broken = || {
            Error::input(format!(
                "its metadata starts in the {dialect} dialect, but does not give a box"
            ))
        };
        found
            .filter(is_sane)
            .map(|(lengths, ticks, top)| Some(Self { dialect, lengths, ticks, top }))
            .ok_or_else(broken)
    }

    fn hercules(words: &[&str]) -> Option<([f64; 3], [f64; 3], f64)> {
        let [east, north, top, bottom, x, y, z] =
            numbers(words.get(words.len().checked_sub(7)?..)?)?;
        Some(([east, north, bottom - top], [x, y, z], top))
    }

    fn ucvm(text: &str) -> Option<([f64; 3], [f64; 3], f64)> {
        let parts: Vec<_> = text.split('|').collect();
        let triple = |place: usize| numbers::<3>(&parts.get(place)?.split(',').collect::<Vec<_>>());
        Some((triple(11)?, triple(12)?, triple(9)?[2]))
    }

    /// This dialect gives no size in ticks: the longest side spans the root.
    fn labase(words: &[&str]) -> Option<([f64; 3], [f64; 3], f64)> {
        let after = |key: &str| {
            words.get(words.iter().position(|word| *word == key)? + 1)?.parse::<f64>().ok()
        };
        let lengths = [after("xsize")?, after("ysize")?, after("zsize")?];
        let longest = lengths.into_iter().fold(0.0, f64::max);
        Some((lengths, lengths.map(|length| length / longest * ROOT_TICKS), after("depfrom")?))
    }

    /// The metadata that Hercules and UCVM read. Without a projection, the origin is 0° N 0° E.
    pub fn to_hercules(self) -> String {
        let ([east, north, depth], [x, y, z], top) = (self.lengths, self.ticks, self.top);
        let fields = "3 Vp(float);Vs(float);density(float)";
        format!(
            "Title:mesh Author:octweave Date:unknown {fields} 0 0 {east} {north} {top} {} {x} {y} {z}",
            top + depth
        )
    }

    /// The domain that spans `ticks` from the box's corner, with x east, y north and z up.
    pub fn domain(&self, ticks: [f64; 3], roots: &[u32]) -> Result<Domain> {
        let [i, j, k] = [0, 1, 2].map(|axis| self.lengths[axis] * (ticks[axis] / self.ticks[axis]));
        let flat = if self.dialect == "labase" {
            [[0.0, i, 0.0], [j, 0.0, 0.0]]
        } else {
            [[i, 0.0, 0.0], [0.0, j, 0.0]]
        };
        Domain::affine([0.0, 0.0, 0.0 - self.top], &[flat[0], flat[1], [0.0, 0.0, -k]], roots)
    }
}
