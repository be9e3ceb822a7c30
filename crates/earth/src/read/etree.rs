//! A material etree as a velocity model.

use octweave_base::text::quoted;
use octweave_base::{Error, Message, Result, command, message};
use octweave_read_volumes::etree::{Etree, Extent, import};
use octweave_store::{Field, FieldType};

use crate::relations::left_out;
use crate::settings::field_name;
use crate::{Derivation, Material, ModelSettings, WaveSettings};

/// The etree's box, the model in it, and warnings. By default the mesh stores those of vp, vs and rho that
/// the etree has.
pub fn material(
    etree: Etree,
    model: &ModelSettings,
    settings: WaveSettings,
) -> Result<(Extent, Material, Vec<Message>)> {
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
    let mut names: Vec<_> = model
        .fields
        .as_ref()
        .map_or_else(|| usual.collect(), |names| names.iter().map(String::as_str).collect());
    names.retain(|name| !model.derives(&field_name(name)));
    let derivation = Derivation::new(model, names.iter().copied())?;
    let warnings = left_out(model, &|name| find(name).is_some());
    let field = |name: &str| Ok((Field::new(field_name(name), FieldType::F32)?, require(name)?));
    let (vs, vp, fields) = (
        require("vs")?,
        find("vp").filter(|_| !model.derives("vp")),
        names.into_iter().map(field).collect::<Result<_>>()?,
    );
    let open = Box::new(move |job: &octweave_base::Job| {
        let draft = job.scratch_file()?;
        Ok((import(&etree, &draft, job)?, draft))
    });
    Ok((
        extent,
        Material { open, ticks: extent.ticks, vs, vp, fields, derivation, settings },
        warnings,
    ))
}
