//! Binary STL.

use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::text::grouped;
use octweave_base::vector::{cross, sub, unit};
use octweave_base::{Error, Result, message, option};
use octweave_surface::{RunKind, Surface, narrow};

use super::notes::{is_collapsed, rounding_warning};
use super::output::{SurfaceWriter, put_singles};

pub(super) fn write(surface: &Surface, output: &mut SurfaceWriter) -> Result<()> {
    let count = u32::try_from(surface.triangles()).map_err(|_| {
        let (count, most) = (grouped(surface.triangles()), grouped(u32::MAX.into()));
        Error::limit(format!("the surface has {count} triangles, and STL holds at most {most}"))
            .with_hint(message!["write PLY or VTP, or a part with ", option("box")])
    })?;
    if surface.measure(output.job)?.volume.is_none() {
        let warning = message![
            "the surface is open, so it may not print; ",
            option("close").switch(true),
            " caps it at the volume's border, but not beside missing data"
        ];
        output.warnings.push(warning.to_owned());
    }
    if surface.values.len() > 1 {
        let warning = "STL has no labels, so the surfaces of all values are written as one, which may not print where they touch";
        output.warnings.push(warning.into());
    }
    let mut header = format!("{:80.80}", output.comment()).into_bytes();
    header.extend(count.to_le_bytes());
    output.start(&header, [0, 1])?;
    let collapsed = AtomicU64::new(0);
    output.rows(RunKind::Triangles, |run, triangle, bytes| {
        let [a, b, c] = run.corners(triangle);
        let corners = [narrow(a), narrow(b), narrow(c)];
        // A curvilinear grid may have collapsed cells of its own.
        if is_collapsed(corners) && a != b && b != c && c != a {
            collapsed.fetch_add(1, Ordering::Relaxed);
        }
        put_singles(narrow(unit(cross(sub(b, a), sub(c, a))).unwrap_or_default()), bytes);
        corners.into_iter().for_each(|corner| put_singles(corner, bytes));
        bytes.extend([0; 2]);
    })?;
    let collapsed = collapsed.into_inner();
    if collapsed > 0 || (surface.is_double && count > 0) {
        output.warnings.push(rounding_warning("STL", collapsed).into());
    }
    Ok(())
}
