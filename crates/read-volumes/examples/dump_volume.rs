//! Writes a volume to standard output, for the tests to compare with what other readers find: a
//! line with the shape and whether z is fastest, a line with the positions of the first, middle and
//! last samples, then the values as `f64`.
//!
//! `dump_volume FILE [frame=N] [variable=NAME] [grid=FILE] [skip=PLANES]`

use std::io::Write;

use octweave_base::{Job, Resources};
use octweave_read_volumes::VolumeOptions;
use octweave_volume::{Sample, with_sample};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let option = |name: &str| arguments.iter().find_map(|text| text.strip_prefix(name));
    let options = VolumeOptions {
        frame: option("frame=").map(str::parse).transpose()?,
        variable: option("variable=").map(Into::into),
        grid: option("grid=").map(Into::into),
        ..VolumeOptions::default()
    };
    let path = arguments.first().ok_or("name a volume")?;
    let file = octweave_read_volumes::open(path.as_ref(), &options, &Job::new(&Resources::new())?)?;
    let (description, skip) = (&file.description, option("skip=").map_or(Ok(0), str::parse)?);
    let points = [
        description.shape.map(|_| 0),
        description.shape.map(|n| n / 2),
        description.shape.map(|n| n - 1),
    ];
    let mut out = std::io::BufWriter::new(std::io::stdout());
    writeln!(out, "[{:?}, {}]", description.shape, description.z_fastest)?;
    writeln!(out, "{:?}", points.map(|at| description.placement.point(description.shape, at)))?;
    let mut buffer = vec![0u64; description.plane_bytes().div_ceil(8)];
    let plane = &mut bytemuck::cast_slice_mut(&mut buffer)[..description.plane_bytes()];
    let mut planes = file.source.open()?;
    planes.skip(skip, plane)?;
    for _ in skip..description.stored_shape()[2] {
        planes.read(plane)?;
        with_sample!(description.kind, T => for sample in bytemuck::cast_slice::<u8, T>(plane) {
            out.write_all(&description.scaling.value(sample.to_f64()).to_ne_bytes())?;
        });
    }
    Ok(out.flush()?)
}
