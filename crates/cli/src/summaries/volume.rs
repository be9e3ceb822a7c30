//! Lines about a volume.

use octweave_api::commands::{HistogramReport, OctreeReport, SamplesReport, WorldReport};
use octweave_base::text::{counted, grouped, rounded, size};

use crate::printout::{Lines, times};

/// Two ends as `1 to 5`.
pub(crate) fn span(min: Option<f64>, max: Option<f64>, digits: usize) -> String {
    min.zip(max).map_or("no data".to_owned(), |(min, max)| {
        format!("{} to {}", rounded(min, digits), rounded(max, digits))
    })
}

impl Lines {
    pub fn samples(&mut self, volume: &SamplesReport) {
        self.add(
            "samples",
            format_args!(
                "{} {}, {}",
                times(&volume.shape),
                volume.dtype,
                size(volume.sample_bytes)
            ),
        );
        let mean = if volume.grid == "regular" { "" } else { "mean " };
        let spacing = volume
            .spacing
            .map(|all| format!(", {mean}spacing {}", times(&all.map(|x| rounded(x, 6)))));
        self.add("grid", format_args!("{}{}", volume.grid, spacing.unwrap_or_default()));
        self.world(&volume.world);
        self.extent(&volume.bounds);
        let [min, max] = [&volume.min, &volume.max].map(|end| end.as_ref()?.as_f64());
        let (mut values, scaling) =
            (span(min, max, 7), [volume.scaling.slope, volume.scaling.intercept]);
        if scaling != [1.0, 0.0] {
            let [slope, intercept] = scaling.map(|x| rounded(x, 7));
            values += &format!(" (slope {slope}, intercept {intercept})");
        }
        for (count, what) in [(volume.missing, "no data"), (volume.infinite, "infinite")] {
            if count > 0 {
                values += &format!(", {what} at {}", counted(count, "sample"));
            }
        }
        self.add("values", values);
        self.histogram(&volume.histogram);
    }

    pub fn world(&mut self, WorldReport { units, space }: &WorldReport) {
        let units = units.as_deref().unwrap_or("no units").escape_debug();
        self.add(
            "world",
            format_args!("{}, {units}", space.as_deref().unwrap_or("the file's axes")),
        );
    }

    /// Its bars are logarithmic, since the background dwarfs all else in a scan.
    pub fn histogram(&mut self, HistogramReport { histogram, labels }: &HistogramReport) {
        let (title, rows): (_, Vec<(String, u64)>) = match labels {
            Some(labels) if !labels.is_empty() => {
                ("value", labels.iter().map(|(label, count)| (label.to_string(), *count)).collect())
            }
            _ => {
                let edges = histogram.edges.iter().map(|edge| rounded(*edge, 6));
                ("from", edges.zip(histogram.counts.iter().copied()).collect())
            }
        };
        let Some(most) = rows.iter().map(|(_, count)| *count).max() else { return };
        self.add("histogram", format_args!("{title:>12} {:>13}  (log scale)", "samples"));
        for (name, count) in rows {
            let bar =
                "#".repeat((36.0 * (count as f64).ln_1p() / (most as f64).ln_1p()).ceil() as usize);
            self.add("", format!("{name:>12} {:>13}  {bar}", grouped(count)).trim_end());
        }
    }

    pub fn octree(&mut self, octree: &OctreeReport) {
        let (nodes, bytes, leaf) =
            (counted(octree.nodes, "node"), size(octree.octree_bytes), octree.leaf);
        self.add("octree", format_args!("{nodes} in {bytes}, with leaves of {leaf} cells a side"));
        self.add("size", size(octree.bytes));
    }
}
