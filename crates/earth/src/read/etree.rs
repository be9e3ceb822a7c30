//! A material etree as a velocity model.

use octweave_base::text::quoted;
use octweave_base::{Error, Result, command, message};
use octweave_read_volumes::etree::{Etree, Extent, import};
use octweave_store::{Field, FieldType};

use super::catalogue::field_name;
use crate::{Material, WaveSettings};

/// The etree's box, and the model in it. By default the mesh stores those of vp, vs and rho that
/// the etree has.
pub fn material(
    etree: Etree,
    stored: Option<&[String]>,
    settings: WaveSettings,
) -> Result<(Extent, Material)> {
    let no_box = || {
        Error::input("its metadata gives no size in metres, so it is no velocity model")
            .with_hint(message![command("import"), " reads any etree"])
    };
    let extent = etree.extent.ok_or_else(no_box)?;
    let find = |name: &str| {
        let is_named = |field: &Field| {
            field_name(field.name()) == field_name(name)
                && !matches!(field.kind(), FieldType::Bytes(_))
        };
        etree.fields.iter().position(|(field, _)| is_named(field))
    };
    let require = |name: &str| {
        let names: Vec<_> = etree.fields.iter().map(|(field, _)| field.name()).collect();
        find(name).ok_or_else(|| {
            Error::input(format!(
                "there is no field {}; the etree has {}",
                quoted(name),
                names.join(", ")
            ))
        })
    };
    let usual = ["vp", "vs", "rho"].into_iter().filter(|name| find(name).is_some());
    let names: Vec<_> =
        stored.map_or_else(|| usual.collect(), |names| names.iter().map(String::as_str).collect());
    let field = |name: &str| Ok((Field::new(field_name(name), FieldType::F32)?, require(name)?));
    let (vs, vp, fields) =
        (require("vs")?, find("vp"), names.into_iter().map(field).collect::<Result<_>>()?);
    let open = Box::new(move |job: &octweave_base::Job| {
        let draft = job.scratch_file()?;
        Ok((import(&etree, &draft, job)?, draft))
    });
    Ok((extent, Material { open, ticks: extent.ticks, vs, vp, fields, settings }))
}
