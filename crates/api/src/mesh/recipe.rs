//! Recipes as a source of meshes.

use std::path::Path;

use octweave_base::{Error, Job, Resources, Result};
use octweave_mesh::Plan;

use super::model::VelocityModel;
use super::recipe_file::Recipe;

/// The plan of a recipe, and the level of each of its shapes.
pub fn plan<'a>(path: &Path, resources: &Resources) -> Result<(Plan<'a>, Vec<u8>)> {
    let (recipe, job) = (Recipe::read(path)?, Job::new(resources)?);
    let (part, named) = recipe.part(|part| part.resources(resources).plan())?.unzip();
    let model = recipe.model(|keys| model(&recipe, &keys)?.resources(resources).plan())?;
    let mut plan = match (part, model) {
        (Some(part), _) => part,
        (_, Some(model)) => Plan { domain: recipe.domain(Some(&model.domain))?, ..model },
        _ => Plan::new(recipe.domain(None)?).named_after(path),
    };
    let (shapes, mut named) = (recipe.refinements(&plan.domain, &job)?, named.unwrap_or_default());
    recipe.add_face_sets(plan.domain.dimension(), &mut named)?;
    plan.metadata.extend(named.metadata());
    let levels =
        shapes.refine.iter().map(|refine| refine.level_in(&plan.domain)).collect::<Result<_>>()?;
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
