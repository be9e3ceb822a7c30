//! Regions as GeoJSON.

use std::io::{self, Write};
use std::path::Path;

use octweave_base::Result;
use octweave_base::output::Draft;
use octweave_separate::Region;

use super::table::RegionTable;
use crate::buffered::draft;

pub(super) fn write(path: &Path, table: &RegionTable) -> Result<Draft> {
    draft(path, |out| {
        out.write_all(br#"{"type":"FeatureCollection","#)?;
        // GeoJSON is in degrees unless it says otherwise.
        let crs = table.objects.crs.as_ref().filter(|_| !table.is_unprojected);
        crs.iter().try_for_each(|crs| write!(out, r#""crs":{crs},"#))?;
        out.write_all(br#""features":["#)?;
        for (number, region) in table.regions.iter().enumerate() {
            out.write_all(if number == 0 { b"\n" } else { b",\n" })?;
            out.write_all(br#"{"type":"Feature","properties":"#)?;
            for (place, (key, value)) in table.row(region).iter().enumerate() {
                out.write_all(if place == 0 { b"{" } else { b"," })?;
                serde_json::to_writer(&mut *out, key)?;
                out.write_all(b":")?;
                serde_json::to_writer(&mut *out, value)?;
            }
            out.write_all(br#"},"geometry":"#)?;
            write_geometry(out, region)?;
        }
        out.write_all(b"\n]}\n")
    })
}

fn write_geometry(out: &mut impl Write, region: &Region) -> io::Result<()> {
    match &region.polygons[..] {
        [] => return out.write_all(b"null}"),
        [polygon] => {
            out.write_all(br#"{"type":"Polygon","coordinates":"#)?;
            serde_json::to_writer(&mut *out, polygon)?;
        }
        polygons => {
            out.write_all(br#"{"type":"MultiPolygon","coordinates":"#)?;
            serde_json::to_writer(&mut *out, polygons)?;
        }
    }
    out.write_all(b"}}")
}
