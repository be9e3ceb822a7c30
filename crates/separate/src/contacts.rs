//! Which objects touch: those whose outlines meet, or come within a tolerance.

use octweave_base::parallel::for_each;
use octweave_base::{Job, Result};
use octweave_geometry::{Bounds, BvhNode, Scene, between};
use rustc_hash::FxHashSet;

use crate::limits::{squared_limit, useful_threads, validate_memory};

/// The memory for one pair: in the final set, and in a thread's own set before that.
const PAIR_BYTES: u64 = 48;

/// The pairs of objects that touch.
#[derive(Debug, Default)]
pub struct Contacts(FxHashSet<[u32; 2]>);

impl Contacts {
    /// Finds them on all threads.
    pub fn find<const D: usize>(scene: &Scene<D>, tolerance: f64, job: &Job) -> Result<Self> {
        // Large objects are searched in parts, so that two of them still keep all threads busy.
        let mut parts = Vec::new();
        for object in 0..scene.objects().count() {
            let halvings = (scene.objects().range(object).len() / 4096).max(1).ilog2();
            descend(scene, scene.object(object as u32), halvings, &mut parts);
        }
        let (limit, progress) =
            (squared_limit(tolerance), job.progress("contacts", parts.len() as u64));
        let at_once = parts.len().div_ceil(256).max(1);
        let search = |found: &mut FxHashSet<[u32; 2]>, task: usize| {
            for part in parts.iter().skip(task * at_once).take(at_once) {
                scene.each_neighbour(part, &mut { limit }, &mut |other, _| {
                    let pair = [part.object, other];
                    if other > part.object
                        && !found.contains(&pair)
                        && touch(scene, [part, scene.object(other)], tolerance)
                    {
                        found.insert(pair);
                    }
                });
                validate_memory(scene, found.len() as u64 * PAIR_BYTES * job.threads as u64, job)?;
                progress.add(1)?;
            }
            Ok(())
        };
        let found = for_each(
            useful_threads(scene, job),
            parts.len().div_ceil(at_once),
            || Ok(FxHashSet::default()),
            search,
        )?;
        Ok(Self(found.into_iter().flatten().collect()))
    }

    /// How many pairs there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The pairs, in order.
    pub fn sorted(&self) -> Vec<[u32; 2]> {
        let mut all = Vec::from_iter(self.0.iter().copied());
        all.sort_unstable();
        all
    }

    /// The pairs among these objects that do not touch. `objects` must be in ascending order.
    pub(crate) fn apart<'a>(&'a self, objects: &'a [u32]) -> impl Iterator<Item = [u32; 2]> + 'a {
        let pairs = (1..objects.len())
            .flat_map(move |b| objects[..b].iter().map(move |a| [*a, objects[b]]));
        pairs.filter(|pair| !self.0.contains(pair))
    }
}

/// Appends the non-empty nodes of the bounding volume hierarchy that are `levels` below `node`, or
/// its leaves if they come sooner.
fn descend<'a, const D: usize>(
    scene: &'a Scene<D>,
    node: &'a BvhNode<D>,
    levels: u32,
    parts: &mut Vec<&'a BvhNode<D>>,
) {
    match node.children().filter(|_| levels > 0) {
        Some(children) => {
            children.iter().for_each(|child| descend(scene, scene.node(*child), levels - 1, parts))
        }
        None if node.bounds == Bounds::EMPTY => {}
        None => parts.push(node),
    }
}

/// Whether any facets under two nodes are within the tolerance of each other.
fn touch<const D: usize>(scene: &Scene<D>, nodes: [&BvhNode<D>; 2], tolerance: f64) -> bool {
    if tolerance == 0.0 {
        return scene.do_meet(nodes[0], nodes[1]);
    }
    let mut limit = squared_limit(tolerance);
    scene.each_pair(nodes, &mut limit, &mut |[a, b], limit| {
        let do_touch = between(&a.facet, &b.facet, *limit).is_some();
        *limit = if do_touch { 0.0 } else { *limit };
    });
    limit == 0.0
}
