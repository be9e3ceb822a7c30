//! Tables of pairs, nearest objects and distances, as CSV.

use std::io::Write;
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::{Context, Result};
use octweave_geometry::{Overlap, Projection};
use octweave_separate::{Nearest, Pair};

use crate::buffered::draft;
use crate::csv::{add_kept_names, cell, kept_cell};

/// Writes the tables for one set of objects. Each method returns a draft for the caller to publish.
pub struct ClearanceTables<'a> {
    /// Each object's name.
    pub names: &'a [String],
    /// 2 or 3.
    pub dimension: usize,
    /// The projection that was applied to the objects. If there is one, points are written back in
    /// degrees.
    pub map: Option<&'a Projection>,
}

/// Writes a draft, which the caller publishes.
fn write(path: &Path, header: String, mut rows: impl Iterator<Item = String>) -> Result<Draft> {
    draft(path, |out| {
        writeln!(out, "{header}")?;
        rows.try_for_each(|row| writeln!(out, "{row}"))
    })
}

impl ClearanceTables<'_> {
    fn name(&self, object: u32) -> String {
        cell(&self.names[object as usize].replace(char::is_control, " "))
    }

    fn coordinate_columns(&self, suffix: &str) -> String {
        Vec::from_iter(
            ["x", "y", "z"][..self.dimension].iter().map(|axis| format!("{axis}{suffix}")),
        )
        .join(",")
    }

    fn point(&self, [x, y, z]: [f64; 3]) -> String {
        let [x, y] = self.map.map_or([x, y], |map| map.inverse([x, y]).unwrap_or([f64::NAN; 2]));
        self.as_given([x, y, z])
    }

    fn as_given(&self, point: [f64; 3]) -> String {
        Vec::from_iter(point[..self.dimension].iter().map(|x| format!("{x:?}"))).join(",")
    }

    /// `a,b,distance,gap,relation`, then names and closest points, and then any overlaps with their centroids.
    pub fn pairs(
        &self,
        path: &Path,
        pairs: &[Pair],
        overlaps: Option<&[Overlap]>,
    ) -> Result<Draft> {
        let [a, b, shared] = ["_a", "_b", "_overlap"].map(|suffix| self.coordinate_columns(suffix));
        let more = overlaps.map_or(String::new(), |_| format!(",overlap,{shared}"));
        let row = |(number, pair): (usize, &Pair)| {
            let (Pair { objects: [a, b], distance, gap, relation, .. }, [from, to]) =
                (*pair, pair.points.map(|point| self.point(point)));
            let more = overlaps.map_or(String::new(), |all| {
                let Overlap { size, center: centre, .. } = all[number];
                format!(
                    ",{size:?},{}",
                    centre.map_or(",".repeat(self.dimension - 1), |at| self.point(at))
                )
            });
            format!(
                "{a},{b},{distance:?},{gap:?},{relation},{},{},{from},{to}{more}",
                self.name(a),
                self.name(b)
            )
        };
        write(
            path,
            format!("a,b,distance,gap,relation,name_a,name_b,{a},{b}{more}"),
            pairs.iter().enumerate().map(row),
        )
    }

    /// `object,nearest,distance`, then names and closest points. An object with no other has empty cells.
    pub fn nearest(&self, path: &Path, all: &[Option<Nearest>]) -> Result<Draft> {
        let header = format!(
            "object,nearest,distance,name,nearest_name,{},{}",
            self.coordinate_columns(""),
            self.coordinate_columns("_nearest")
        );
        write(
            path,
            header,
            (0..).zip(all).map(|(own, found)| match *found {
                Some(Nearest { object, distance, points: [from, to], .. }) => format!(
                    "{own},{object},{distance:?},{},{},{},{}",
                    self.name(own),
                    self.name(object),
                    self.point(from),
                    self.point(to)
                ),
                None => format!("{own},,,{}{}", self.name(own), ",".repeat(1 + 2 * self.dimension)),
            }),
        )
    }

    /// Each point as it was given, then `nearest,distance`, that object's name, its closest point,
    /// and the `kept` columns. `find` passes each row to the function that it is given.
    pub fn distances(
        &self,
        path: &Path,
        kept: &[String],
        find: impl FnOnce(&mut DistanceRow) -> Result<()>,
    ) -> Result<Draft> {
        let own = format!(
            "{},nearest,distance,nearest_name,{}",
            self.coordinate_columns(""),
            self.coordinate_columns("_nearest")
        );
        let mut names = Vec::from_iter(own.split(',').map(str::to_owned));
        add_kept_names(&mut names, kept);
        let mut outcome = Ok(());
        let draft = draft(path, |out| {
            writeln!(out, "{}", Vec::from_iter(names.iter().map(|name| cell(name))).join(","))?;
            outcome = find(&mut |point, found, kept| {
                let answer = match found {
                    Some(Nearest { object, distance, points: [_, to], .. }) => {
                        format!(",{object},{distance:?},{},{}", self.name(object), self.point(to))
                    }
                    None => ",".repeat(3 + self.dimension),
                };
                let kept: String =
                    kept.iter().map(|text| format!(",{}", kept_cell(text))).collect();
                writeln!(out, "{}{answer}{kept}", self.as_given(point)).in_file(path)
            });
            Ok(())
        });
        outcome.and(draft)
    }
}

/// Takes a point, the object nearest to it, and the cells to pass through.
type DistanceRow<'a> = dyn FnMut([f64; 3], Option<Nearest>, &[String]) -> Result<()> + 'a;
