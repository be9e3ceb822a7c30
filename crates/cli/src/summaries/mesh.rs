//! Lines about a mesh.

use octweave_api::commands::{
    BuildReport, DatabaseReport, DomainReport, FieldReport, LabelsReport, NamedSets,
};
use octweave_base::text::{counted, grouped, rounded, size};

use crate::printout::{Lines, times};

/// A summary lists no more labels than this.
const MOST_LABELS: usize = 40;

impl Lines {
    pub fn domain(&mut self, domain: &DomainReport) {
        self.extent(&domain.bounds);
        let root = Vec::from_iter(domain.root_size.iter().map(|edge| rounded(*edge, 6)));
        self.add("roots", format_args!("{}, each {}", times(&domain.roots), times(&root)));
    }

    pub fn database(&mut self, mesh: &DatabaseReport) {
        self.domain(&mesh.domain);
        self.projection(&mesh.projection);
        let span = match Vec::from_iter(mesh.levels.keys())[..] {
            [] => String::new(),
            [only] => format!(" at level {only}"),
            [first, .., last] => format!(" at levels {first} to {last}"),
        };
        self.add(
            "elements",
            format_args!("{}{span}, balance {}", grouped(mesh.elements), mesh.balance),
        );
        let nodes = match [mesh.nodes, mesh.hanging_edge, mesh.hanging_face].map(|n| n.map(grouped))
        {
            [Some(all), Some(edge), _] if mesh.domain.dimension == 2 => {
                format!("{all}, of which {edge} hang")
            }
            [Some(all), Some(edge), Some(face)] => {
                format!("{all}, of which {edge} hang on edges and {face} on faces")
            }
            _ if mesh.stale => "stale: an edit changed the shape; run octweave balance".to_owned(),
            _ => "none: they need edge or corner balance".to_owned(),
        };
        self.add("nodes", nodes);
        if let Some(edge) = mesh.min_edge {
            self.add("min edge", rounded(edge, 4));
        }
        let names = |fields: &[FieldReport]| {
            Vec::from_iter(fields.iter().map(|field| &*field.name)).join(", ")
        };
        self.add(
            "fields",
            if mesh.fields.is_empty() { "none".to_owned() } else { names(&mesh.fields) },
        );
        if !mesh.node_fields.is_empty() {
            self.add("on nodes", names(&mesh.node_fields));
        }
        if mesh.interior_octants > 0 {
            self.add("interior", format_args!("{}", counted(mesh.interior_octants, "octant")));
        }
        let each = match mesh.elements {
            0 => String::new(),
            elements => {
                format!(", {} bytes an element", rounded(mesh.bytes as f64 / elements as f64, 3))
            }
        };
        let about = if mesh.digest.is_none() { "about " } else { "" };
        for names in mesh.metadata.iter().filter_map(|(key, text)| NamedSets::listed(key, text)) {
            let more = if names.len() > 12 { ", ..." } else { "" };
            self.add(
                "face sets",
                format_args!("{}{more}", names[..names.len().min(12)].join(", ")),
            );
        }
        self.add("size", format_args!("{about}{}{each}", size(mesh.bytes)));
        mesh.shards.iter().for_each(|shards| self.add("shards", grouped(*shards as u64)));
        mesh.digest.iter().for_each(|digest| self.add("digest", digest));
    }

    /// Each label's elements and volume, and what was dropped.
    pub fn labels(&mut self, found: &LabelsReport, is_dry_run: bool) {
        match &found.labels {
            Some(rows) if rows.is_empty() => {}
            Some(rows) => {
                let volume = found.units.as_ref().map_or("volume".to_owned(), |units| {
                    format!("volume, {}³", units.escape_debug())
                });
                let line = |[label, elements, voxels, volume]: [&str; 4]| {
                    format!("{label:>11} {elements:>15} {voxels:>15} {volume:>15}")
                };
                self.add("labels", line(["label", "elements", "voxels", &volume]));
                for (label, row) in rows.iter().take(MOST_LABELS) {
                    let voxels =
                        row.voxels.as_ref().and_then(|voxels| voxels.as_f64()).unwrap_or(0.0);
                    self.add(
                        "",
                        line([
                            &label.to_string(),
                            &grouped(row.elements),
                            &grouped(voxels as u64),
                            &rounded(row.volume, 9),
                        ]),
                    );
                }
                if rows.len() > MOST_LABELS {
                    let more = grouped((rows.len() - MOST_LABELS) as u64);
                    self.add("", format_args!("and {more} more, which --json lists"));
                }
            }
            None if is_dry_run => {}
            None => self.add("labels", "too many to list; for a grey image, use --threshold"),
        }
        found.threshold.iter().for_each(|value| self.add("threshold", rounded(*value, 9)));
        if let Some((pieces, voxels)) = found.dropped_pieces.zip(found.dropped_voxels) {
            let what = format!("{} with {}", counted(pieces, "piece"), counted(voxels, "voxel"));
            self.add("dropped", format_args!("{what}, apart from the main body"));
        }
        if let Some(voxels @ 2..) = found.largest_element_voxels {
            let advice = "large elements stiffen thin parts; --max-size limits them all, and --skin those at the surface";
            self.add("largest", format_args!("{voxels} voxels a side; {advice}"));
        }
    }

    /// What the build of so many elements found, with the floor that Vs was given.
    pub fn build(&mut self, build: &BuildReport, elements: u64, vs_min: Option<f64>) {
        if let Some(hertz) = build.resolved_frequency {
            self.add("resolves", format_args!("{} Hz", rounded(hertz, 4)));
        }
        if let Some((step, stable)) = build.time_step.zip(build.stable_time_step) {
            self.add(
                "time step",
                format_args!(
                    "{} s is stable; the least edge/Vp is {} s",
                    rounded(stable, 4),
                    rounded(step, 4)
                ),
            );
        }
        if let Some(error) = &build.ground_error {
            self.add(
                "ground",
                format_args!(
                    "off by up to {} m, and by {} m on average",
                    rounded(error.max, 3),
                    rounded(error.mean, 3)
                ),
            );
        }
        if let Some((raised, floor)) = build.raised_elements.zip(vs_min) {
            self.add("raised", format_args!("{}, to Vs = {floor} m/s", counted(raised, "element")));
        }
        if let Some(default) = build.default_roots_elements {
            let saved = rounded(100.0 * (1.0 - elements as f64 / default.max(1) as f64), 3);
            self.add(
                "saved",
                format_args!(
                    "{saved}% of the {} elements that the default roots give",
                    grouped(default)
                ),
            );
        }
        if build.spilled_bytes > 0 {
            self.add(
                "spilled",
                format_args!("{} to the temporary folder", size(build.spilled_bytes)),
            );
        }
        self.time(build.seconds.total, 3);
    }
}
