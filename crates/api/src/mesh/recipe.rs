//! Recipes as a source of meshes.

use std::path::Path;

use octweave_base::{Error, Job, Resources, Result};
use octweave_mesh::Plan;

use super::model::VelocityModel;
use super::recipe_file::Recipe;

/// The plan of a recipe, and the level of each of its shapes.
pub fn plan<'a>(path: &Path, resources: &Resources) -> Result<(Plan<'a>, Vec<u8>)> {
    let (recipe, job) = (Recipe::read(path)?, Job::new(resources)?);
    let model = recipe.model(|keys| model(&recipe, &keys)?.resources(resources).plan())?;
    let domain = recipe.domain(model.as_ref().map(|model| &model.domain))?;
    let shapes = recipe.refinements(&domain, &job)?;
    let mut plan = match model {
        Some(model) => Plan { domain, ..model },
        None => Plan::new(domain).named_after(path),
    };
    let levels = shapes.refine.iter().map(|refine| refine.level).collect();
    shapes.refine.into_iter().for_each(|refine| plan.add(refine));
    plan.inputs.extend(shapes.files.into_iter().chain([path.to_owned()]));
    plan.warnings.extend(shapes.warnings);
    plan.recipe.insert("text".to_owned(), recipe.text.into());
    Ok((plan, levels))
}

fn model(recipe: &Recipe, keys: &[(&str, String)]) -> Result<VelocityModel> {
    let file = keys
        .iter()
        .find(|(key, _)| *key == "file")
        .filter(|_| keys.iter().any(|(key, _)| *key == "fmax"));
    let (_, file) = file.ok_or_else(|| Error::input("[model] needs a file and fmax"))?;
    let model = VelocityModel::new(recipe.locate(file), 0.0);
    keys.iter().try_fold(model, |model, (key, text)| match *key {
        "file" => Ok(model),
        "reference" => Ok(model.reference(recipe.locate(text))),
        "topography" => Ok(model.topography(recipe.locate(text))),
        _ => model.set(key, text),
    })
}
