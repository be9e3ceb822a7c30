//! The tree in which no leaf meets two objects.

use std::path::Path;

use octweave_base::{Error, Result, message, option};
use octweave_comm::Serial;
use octweave_geometry::{AnyScene, with_scene};
use octweave_gpu::{Adapter, Device, Gpu};
use octweave_mesh::{CellList, Computed, Plan};
use octweave_separate::{
    Contacts, GpuSampler, RootCell, Tree, TreeOptions, objects_in, sampled, top_down,
    top_down_in_brief,
};
use octweave_store::{Field, FieldType};
use octweave_tree::{Balance, Cell, Domain, Octant};

use super::scene::Scene;
use crate::Summary;

/// A way to build a separating tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The smallest tree: split a cell while it meets two objects.
    #[default]
    TopDown,
    /// The tree of the vertices and of points sampled between objects, in 2D. It contains the other.
    Sampled,
}

/// How to build a separating tree.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Separation {
    pub(crate) method: Method,
    pub(crate) max_level: Option<u8>,
    pub(crate) max_cells: Option<u64>,
    pub(crate) split_contacts: bool,
    pub(crate) device: Device,
    /// Whether to stop where the work outgrows the objects.
    pub(crate) is_brief: bool,
}

impl Separation {
    /// Top-down, leaving objects that touch together.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks the method.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Stops at this level. The default is 30 in 2D and 14 in 3D, or 16 and 10 where contacts split.
    pub fn max_level(mut self, level: u8) -> Self {
        self.max_level = Some(level);
        self
    }

    /// Stops at the last level that keeps within so many cells. The default is 20 million.
    pub fn max_cells(mut self, cells: u64) -> Self {
        self.max_cells = Some(cells);
        self
    }

    /// Splits between objects that touch too, down to the level limit.
    pub fn split_contacts(mut self, split: bool) -> Self {
        self.split_contacts = split;
        self
    }

    /// Says what computes. A GPU needs [`Method::Sampled`]. Its tree separates the objects just as
    /// exactly, but has other sample points than the processor's.
    pub fn device(mut self, device: Device) -> Self {
        self.device = device;
        self
    }

    /// Opens the GPU and compiles its kernels, if one was asked for.
    pub(crate) fn open_gpu(&self) -> Result<Option<GpuSampler>> {
        if self.device != Device::Cpu && self.method != Method::Sampled {
            return Err(Error::argument("the top-down method runs on the processor alone")
                .with_hint(message![
                    "a GPU needs ",
                    option("method").word("sampled"),
                    ", which is for two dimensions"
                ]));
        }
        Gpu::open(self.device, 0)?.map(GpuSampler::new).transpose()
    }
}

/// Two objects that some leaves still meet both of.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UnresolvedPair {
    /// Their numbers, the lower first.
    pub objects: [u32; 2],
    /// How many such leaves there are.
    pub leaves: u64,
    /// The centre of the first in Z-order. In 2D, z is 0.
    pub at: [f64; 3],
}

/// A quadtree or an octree in which no leaf's closed box meets the outlines of two objects, unless
/// they touch or a limit came first.
#[derive(Debug)]
pub struct SeparatingTree<'a> {
    pub(crate) scene: &'a Scene,
    pub(crate) tree: Tree,
    /// The GPU that built it.
    pub(crate) adapter: Option<Adapter>,
}

impl Scene {
    /// Builds the tree that separates the objects, on all cores.
    ///
    /// # Errors
    /// If the method is for another dimension or device, the GPU is missing, too small or lost, or the
    /// work is cancelled.
    pub fn tree(&self, how: &Separation) -> Result<SeparatingTree<'_>> {
        self.tree_on(how, how.open_gpu()?.as_ref())
    }

    pub(crate) fn tree_on(
        &self,
        how: &Separation,
        gpu: Option<&GpuSampler>,
    ) -> Result<SeparatingTree<'_>> {
        let (none, job) = (Contacts::default(), &self.job);
        let usual = [[30, 16], [14, 10]][self.dimension() - 2][usize::from(how.split_contacts)];
        let options = TreeOptions {
            contacts: if how.split_contacts { &none } else { self.touching()? },
            max_level: how.max_level.unwrap_or(usual),
            max_cells: how.max_cells.unwrap_or(20_000_000),
        };
        let tree = match (how.method, &self.scenes) {
            (Method::TopDown, scenes) if how.is_brief => {
                with_scene!(scenes, scene => top_down_in_brief(scene, options, job))
            }
            (Method::TopDown, scenes) => {
                with_scene!(scenes, scene => top_down(scene, options, job))
            }
            (Method::Sampled, AnyScene::Flat(scene)) => match gpu {
                Some(gpu) => gpu.sampled(scene, options, job),
                None => sampled(scene, options, job),
            },
            (Method::Sampled, _) => {
                Err(Error::argument("the sampled method works in two dimensions only"))
            }
        };
        Ok(SeparatingTree {
            scene: self,
            tree: tree?,
            adapter: gpu.map(|gpu| gpu.adapter().clone()),
        })
    }
}

impl SeparatingTree<'_> {
    /// Its one root, whose side is a power of two.
    pub fn domain(&self) -> &Domain {
        &self.tree.domain
    }

    /// Inner cells and leaves.
    pub fn cells(&self) -> u64 {
        self.tree.cells()
    }

    /// Leaves alone.
    pub fn leaves(&self) -> u64 {
        self.tree.leaves()
    }

    /// The deepest leaves' level.
    pub fn depth(&self) -> u8 {
        self.tree.depth()
    }

    /// The leaves that a limit kept from splitting.
    pub fn unresolved(&self) -> u64 {
        self.tree.unresolved.leaves
    }

    /// The pairs in those leaves, in order. One leaf names at most 64.
    pub fn unresolved_pairs(&self) -> Vec<UnresolvedPair> {
        let pairs = self.tree.unresolved.pairs.iter();
        pairs
            .map(|(&objects, &(leaves, first))| UnresolvedPair {
                objects,
                leaves,
                at: self.domain().point(first, [0.5; 3]),
            })
            .collect()
    }

    /// Balances the tree and stores it, with these fields for each leaf:
    ///
    /// - `objects`: how many outlines meet it, and `object`: the lowest-numbered of them, or -1.
    /// - `nearest` and `distance`: the distance field at its centre.
    ///
    /// # Errors
    /// If the file would replace an input, the budget is too small, or a write fails.
    pub fn write(&self, path: impl AsRef<Path>, balance: Balance) -> Result<Summary> {
        let (scene, mut job) = (self.scene, self.scene.job.clone());
        let kinds = [
            ("objects", FieldType::U32),
            ("object", FieldType::I32),
            ("nearest", FieldType::I32),
            ("distance", FieldType::F64),
        ];
        let fields =
            kinds.into_iter().map(|(name, kind)| Field::new(name, kind)).collect::<Result<_>>()?;
        let compute = with_scene!(&scene.scenes, scene => {
            job.reserve += scene.bytes();
            let root = RootCell::around(&scene.root().bounds)?;
            Box::new(move |leaf, columns: &mut [Vec<u32>]| describe(scene, &root, leaf, columns)) as _
        });
        let mut plan = Plan {
            balance,
            source: Some(Box::new(Computed { fields, compute })),
            cells: vec![Box::new(Splits(&self.tree))],
            inputs: scene.about.files.clone(),
            projection: scene.about.projection.as_ref().map(ToString::to_string),
            ..Plan::new(self.domain().clone())
        };
        if let Some(first) = scene.about.files.first() {
            plan = plan.named_after(first);
        }
        Ok(Summary::built(octweave_mesh::build(&plan, &job, &Serial, Some(path.as_ref()))?, false))
    }
}

fn describe<const D: usize>(
    scene: &octweave_geometry::Scene<D>,
    root: &RootCell<D>,
    leaf: Cell,
    columns: &mut [Vec<u32>],
) {
    let (bounds, mut found) = (root.bounds(leaf), Vec::new());
    objects_in(scene, &bounds, &mut found);
    let centre = std::array::from_fn(|axis| (bounds.min[axis] + bounds.max[axis]) / 2.0);
    let (nearest, distance, _) = scene.nearest(centre).expect("a scene has a facet");
    columns[0].push(found.len() as u32);
    columns[1].push(found.first().map_or(u32::MAX, |first| first.0));
    columns[2].push(nearest);
    columns[3].extend([distance.to_bits() as u32, (distance.to_bits() >> 32) as u32]);
}

/// A separating tree as a refinement rule, for storing it as a mesh.
struct Splits<'a>(&'a Tree);

impl CellList for Splits<'_> {
    fn for_each(&self, each: &mut dyn FnMut(Octant) -> Result<()>) -> Result<()> {
        self.0.for_each_split(|cell| each(cell.child(0).octant()))
    }
}
