//! How much the objects of each pair overlap.

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, Result};
use octweave_geometry::{AnyScene, Overlap};

use crate::{Pair, Relation};

/// What each pair shares. Those that only touch share exactly nothing.
pub fn overlaps(scene: &AnyScene, pairs: &[Pair], job: &Job) -> Result<Vec<Overlap>> {
    let (mut all, progress) =
        (vec![Overlap::NONE; pairs.len()], job.progress("overlaps", pairs.len() as u64));
    let measure = |&Pair { objects: [a, b], relation, .. }: &Pair| match (scene, relation) {
        (_, Relation::Apart | Relation::Touches) => Overlap::NONE,
        (AnyScene::Flat(scene), Relation::Contains) => scene.overlap([b, b]),
        (AnyScene::Flat(scene), Relation::Within) => scene.overlap([a, a]),
        (AnyScene::Flat(scene), _) => scene.overlap([a, b]),
        (AnyScene::Solid(scene), _) => scene.overlap([a, b]),
    };
    let step = (pairs.len() / 256).clamp(1, 256);
    for_each_of(
        job.threads,
        pairs.chunks(step).zip(all.chunks_mut(step)),
        || (),
        |(), (pairs, found)| {
            pairs.iter().zip(found).try_for_each(|(pair, found)| {
                *found = measure(pair);
                progress.add(1)
            })
        },
    )?;
    Ok(all)
}
