//! Reads what a mesh is to be fitted to.

use std::path::Path;

use octweave_base::{Context, Error, Job, Message, Resources, Result, message, option};
use octweave_conform::{Ground, Image, Target};
use octweave_geometry::Bounds;
use octweave_read_volumes::netcdf::is_netcdf;
use octweave_store::Header;
use octweave_tree::Octant;

use crate::VolumeReader;
use crate::iso::Shared;
use crate::mesh::part::{is_part_file, read_solid};

fn read_ground(path: &Path, header: &Header, job: &Job) -> Result<(Target, Vec<Message>)> {
    let domain = &header.domain;
    let corner = |n: usize| [0, 1, 2].map(|a| f64::from(domain.roots()[a]) * (n >> a & 1) as f64);
    let Bounds { min, max } = (0..8).fold(Bounds::EMPTY, |all, n| {
        all.union(&Bounds::at(domain.point(Octant::default(), corner(n))))
    });
    let (projection, mut warnings) =
        (header.projection.as_deref().map(str::parse).transpose()?, Vec::new());
    let ends = [0, 1, 2].map(|axis| [min[axis], max[axis]]);
    let (axes, heights) =
        octweave_earth::ground(path, ends, projection.as_ref(), job, &mut warnings)?;
    Ok((Target::Ground(Ground { axes, heights }), warnings))
}

fn read_image(
    path: &Path,
    value: Option<f64>,
    header: &Header,
    job: &Job,
) -> Result<(Target, Vec<Message>)> {
    if value.is_none() && header.fields.iter().any(|field| field.name() == "grey") {
        let stored =
            header.recipe["threshold"].as_f64().map_or("V".to_owned(), |value| value.to_string());
        return Err(Error::argument("the mesh comes from a threshold, which fitting needs too")
            .with_hint(message!["add ", option("fit_value").literal(&stored)]));
    }
    let resources = Resources::new().threads(job.threads).memory(job.memory);
    let volume = VolumeReader::new().labels(value.is_none()).resources(&resources).open(path)?;
    let image = Image::read(&Shared::new(&volume), &volume.description, value, job)?;
    // Of its warnings the user has heard when it was meshed.
    Ok((Target::Image(image), Vec::new()))
}

/// A file of triangles is a part. Any other is an image if the mesh has labels or a value is given, and
/// otherwise the ground. Returns it with its warnings, and counts its memory in the job's reserve.
pub(super) fn read(
    path: &Path,
    value: Option<f64>,
    header: &Header,
    job: &mut Job,
) -> Result<(Target, Vec<Message>)> {
    let has_labels = header.fields.iter().any(|field| field.name() == "label");
    let is_scan = octweave_read_volumes::is_volume(path)
        && !is_netcdf(&[], &octweave_base::input::extension(path));
    let found = match is_part_file(path) {
        false if octweave_base::input::extension(path) == "toml" => Err(Error::argument(message![
            option("fit"),
            " takes the part's or the ground's own file, and not the recipe"
        ])),
        true if value.is_some() => {
            Err(Error::argument(message![option("fit_value"), " is for a grey image"]))
        }
        true => read_solid(path, job).map(|(solid, warnings)| (Target::Part(solid), warnings)),
        false if has_labels || value.is_some() || is_scan => read_image(path, value, header, job),
        false => read_ground(path, header, job),
    };
    found.in_file(path).inspect(|(target, _)| job.reserve += target.bytes())
}
