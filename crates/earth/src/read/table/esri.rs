//! Esri's ASCII grids of heights: `key value` lines, then the rows from north to south.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;

use octweave_base::text::{grouped, quoted};
use octweave_base::{Error, Job, Result};
use octweave_text::TextReader;
use octweave_text::table::cells;
use octweave_volume::Axis;

use super::heading::words;
use super::layout::first_lines;
use super::values::number;
use crate::Gridded;
use crate::grid::gridded::variable;
use crate::grid::spilled::SpilledArray;

/// The grid, if the file is one of these.
pub(super) fn read(path: &Path, is_geographic: bool, job: &Job) -> Result<Option<Gridded>> {
    let entry = |line: &Vec<u8>| match &words(line, b' ')[..] {
        [key, value] if number(key.as_bytes()).is_none() => {
            Some((key.to_lowercase(), number(value.as_bytes())?))
        }
        _ => None,
    };
    let header: HashMap<_, _> = first_lines(path)?.iter().map_while(entry).collect();
    if !header.contains_key("ncols") {
        return Ok(None);
    }
    let get = |key: &str| {
        header.get(key).copied().ok_or_else(|| Error::input(format!("the header has no {key}")))
    };
    let axis = |name: &str, count: &str| {
        let (count, step) = (get(count)?, get(&format!("d{name}")).or_else(|_| get("cellsize"))?);
        let corner = || get(&format!("{name}llcorner")).map(|corner| corner + step / 2.0);
        let first = get(&format!("{name}llcenter")).or_else(|_| corner())?;
        if count > f64::from(1 << 18) {
            return Err(Error::limit(format!("the header promises {count} samples along {name}")));
        }
        Axis::new((0..count as usize).map(|n| first + n as f64 * step).collect())
    };
    let axes = [axis("x", "ncols")?, axis("y", "nrows")?, Axis::new(vec![0.0, 1.0])?];
    let [nx, ny] = [0, 1].map(|axis| axes[axis].coordinates().len());
    let (spilled, progress, missing) =
        (SpilledArray::new(job), job.progress("read", ny as u64), get("nodata_value").ok());
    let (mut row, mut count) = (Vec::new(), 0);
    for (place, line) in
        BufReader::new(TextReader::open(path)?).split(b'\n').enumerate().skip(header.len())
    {
        for cell in cells(&line?, b' ') {
            let height = number(cell).ok_or_else(|| {
                Error::input(format!(
                    "line {}: {} is not a number",
                    place + 1,
                    quoted(&String::from_utf8_lossy(cell))
                ))
            })?;
            row.push(if Some(height) == missing { f64::NAN } else { height });
            count += 1;
            if row.len() == nx {
                spilled.push(&std::mem::take(&mut row))?;
                progress.add(1)?;
            }
        }
    }
    if count != nx * ny {
        let count = grouped(count as u64);
        return Err(Error::input(format!(
            "the header promises {nx} × {ny} heights, and the file has {count}"
        )));
    }
    let heights = variable("z", spilled.array(move |y, _| nx * (ny - 1 - y)));
    let across = if is_geographic { "degrees" } else { "m" };
    let warnings = vec![
        format!("an Esri grid states no units, and is taken to have x and y in {across}, z in m")
            .into(),
    ];
    Ok(Some(Gridded { warnings, ..Gridded::new(axes, is_geographic, vec![heights]) }))
}
