//! A bounding volume hierarchy. Its upper nodes group objects, and below those each object has a
//! subtree over its facets.

use std::ops::Range;
use std::sync::OnceLock;

use octweave_base::Result;
use octweave_base::pages::with_room;
use octweave_base::parallel::for_each_of;

use crate::{Bounds, Objects, OrientedTree, Part};

/// The most facets in a leaf.
const LEAF_FACETS: usize = 4;

/// A polygon with more rings than this gets a tree of them.
const MANY_RINGS: usize = 64;

/// A node of a scene's tree.
#[derive(Clone, Copy, Debug)]
pub struct BvhNode<const D: usize> {
    /// The bounding box of all facets below it.
    pub bounds: Bounds<D>,
    /// The object to which those facets belong, or [`Self::MIXED`].
    pub object: u32,
    /// Its two children, or a leaf's first facet and one past its last.
    links: [u32; 2],
    is_leaf: bool,
}

impl<const D: usize> BvhNode<D> {
    /// The object of a node that has several.
    pub const MIXED: u32 = u32::MAX;

    const NONE: Self =
        Self { bounds: Bounds::EMPTY, object: Self::MIXED, links: [0; 2], is_leaf: true };

    /// Its children, unless it is a leaf.
    #[inline(always)]
    pub fn children(&self) -> Option<[u32; 2]> {
        (!self.is_leaf).then_some(self.links)
    }

    /// A leaf's facets, as indices in [`Scene::parts`].
    #[inline(always)]
    pub fn facets(&self) -> Range<usize> {
        self.links[0] as usize..self.links[1] as usize
    }
}

/// The trees of a scene in the plane whose objects' boxes overlap much.
#[derive(Debug)]
pub(crate) struct Tangle {
    pub facets: OrientedTree<2>,
    /// The boxes of the filled objects.
    pub fillings: OrientedTree<4>,
}

/// Objects with their bounding volume hierarchy.
#[derive(Debug)]
pub struct Scene<const D: usize> {
    objects: Objects<D>,
    nodes: Vec<BvhNode<D>>,
    /// Each object's node, and whether it has any wall.
    roots: Vec<(u32, bool)>,
    root: u32,
    /// Each polygon of many rings, by number, with its rings as objects. A ray then passes most of them by.
    rings: Vec<(u32, Self)>,
    /// Built at the first search, if it is needed.
    pub(crate) tangle: OnceLock<Option<Box<Tangle>>>,
    /// Built by [`Self::prepare_for_rays`], for the objects that need them, by number.
    pub(crate) shadows: OnceLock<Vec<(u32, OrientedTree<3>)>>,
}

/// The number of nodes in a subtree over this many facets. An object with none has an empty leaf.
fn nodes_over(facets: usize) -> usize {
    2 * facets.div_ceil(LEAF_FACETS).max(1) - 1
}

/// Puts the items whose boxes' centres are lower along the longest axis before `middle`.
fn split_by_centres<T, const D: usize>(
    items: &mut [T],
    middle: usize,
    bounds: impl Fn(&T) -> Bounds<D>,
) {
    let centre = |item: &T| {
        let Bounds { min, max } = bounds(item);
        std::array::from_fn::<_, D, _>(|axis| min[axis] + max[axis])
    };
    let (axis, _) = items
        .iter()
        .fold(Bounds::EMPTY, |all, item| all.union(&Bounds::at(centre(item))))
        .longest();
    items.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
}

/// One object's facets and nodes, with the number of the first of each.
struct Subtree<'a, const D: usize> {
    parts: (u32, &'a mut [Part<D>]),
    nodes: (u32, &'a mut [BvhNode<D>]),
}

impl<const D: usize> Subtree<'_, D> {
    fn build(self, object: u32, is_sorted: bool) -> Bounds<D> {
        let Self { parts: (first, parts), nodes: (number, nodes) } = self;
        let (node, below) = nodes.split_first_mut().expect("the nodes were counted");
        if parts.len() <= LEAF_FACETS {
            let bounds =
                parts.iter().fold(Bounds::EMPTY, |all, part| all.union(&Bounds::of(&part.facet)));
            *node = BvhNode {
                bounds,
                object,
                links: [first, first + parts.len() as u32],
                is_leaf: true,
            };
            return bounds;
        }
        let middle = parts.len().div_ceil(LEAF_FACETS) / 2 * LEAF_FACETS;
        if !is_sorted {
            split_by_centres(parts, middle, |part| Bounds::of(&part.facet));
        }
        let (parts, nodes) = (parts.split_at_mut(middle), below.split_at_mut(nodes_over(middle)));
        let links = [number + 1, number + 1 + nodes.0.len() as u32];
        let left = Subtree { parts: (first, parts.0), nodes: (links[0], nodes.0) }
            .build(object, is_sorted);
        let right = Subtree { parts: (first + middle as u32, parts.1), nodes: (links[1], nodes.1) }
            .build(object, is_sorted);
        *node = BvhNode { bounds: left.union(&right), object, links, is_leaf: false };
        node.bounds
    }
}

impl<const D: usize> Scene<D> {
    /// Builds the tree. It may reorder each object's facets.
    pub fn new(mut objects: Objects<D>, threads: usize) -> Result<Self> {
        let sizes: Vec<_> =
            (0..objects.count()).map(|object| objects.range(object).len()).collect();
        let mut rings = Vec::new();
        for object in (0..sizes.len())
            .filter(|object| D == 2 && objects.sizes[*object] != 0.0 && sizes[*object] > MANY_RINGS)
        {
            let parts = &objects.parts[objects.range(object)];
            if parts.iter().filter(|part| part.is_first && part.is_wall).count() > MANY_RINGS {
                rings.push((
                    object as u32,
                    Self::new(Objects::of_runs(parts.chunk_by(|_, next| !next.is_first)), 1)?,
                ));
            }
        }
        let below: usize = sizes.iter().map(|size| nodes_over(*size)).sum();
        let mut nodes = with_room(below + sizes.len() + 1);
        nodes.resize(below, BvhNode::NONE);
        // A thread is not worth starting for less.
        let threads = threads.min(1 + objects.parts.len() * (D - 1).pow(4) / 50_000);
        let mut roots = vec![(0, false); sizes.len()];
        let (mut parts, mut rest, mut next) = (&mut objects.parts[..], &mut nodes[..], [0, 0]);
        let subtrees = sizes.iter().zip(&mut roots).enumerate().map(|(object, (size, root))| {
            let subtree = Subtree {
                parts: (next[0], parts.split_off_mut(..*size).unwrap_or_default()),
                nodes: (next[1], rest.split_off_mut(..nodes_over(*size)).unwrap_or_default()),
            };
            next = [next[0] + *size as u32, next[1] + nodes_over(*size) as u32];
            (object as u32, root, subtree)
        });
        for_each_of(
            threads,
            subtrees,
            || (),
            |(), (object, root, subtree)| {
                let parts = &*subtree.parts.1;
                *root = (subtree.nodes.0, parts.iter().any(|part| part.is_wall));
                // The facets of a few plane curves are already in spatial order, and need no
                // sorting.
                let is_sorted = D == 2 && parts.iter().filter(|part| part.is_first).count() <= 8;
                subtree.build(object, is_sorted);
                Ok(())
            },
        )?;
        let used = roots.iter().zip(sizes).filter(|(_, size)| *size > 0);
        let mut tops: Vec<_> =
            used.map(|((root, _), _)| (*root, nodes[*root as usize].bounds)).collect();
        let root = build_top(&mut tops, &mut nodes);
        Ok(Self {
            objects,
            nodes,
            roots,
            root,
            rings,
            tangle: OnceLock::new(),
            shadows: OnceLock::new(),
        })
    }

    /// The objects, with their facets in the tree's order.
    pub fn objects(&self) -> &Objects<D> {
        &self.objects
    }

    /// All facets, object by object.
    #[inline(always)]
    pub fn parts(&self) -> &[Part<D>] {
        &self.objects.parts
    }

    /// A node by its number.
    #[inline(always)]
    pub fn node(&self, number: u32) -> &BvhNode<D> {
        &self.nodes[number as usize]
    }

    /// The facets under a node of one object, as indices in [`Self::parts`].
    #[inline]
    pub fn places(&self, node: &BvhNode<D>) -> Range<usize> {
        let end = |side: usize| {
            let mut leaf = node;
            while let Some(children) = leaf.children() {
                leaf = self.node(children[side]);
            }
            leaf.links[side] as usize
        };
        end(0)..end(1)
    }

    /// The node over everything.
    pub fn root(&self) -> &BvhNode<D> {
        self.node(self.root)
    }

    /// The node over one object.
    #[inline(always)]
    pub fn object(&self, object: u32) -> &BvhNode<D> {
        self.node(self.number(object))
    }

    /// That node's number.
    #[inline(always)]
    pub fn number(&self, object: u32) -> u32 {
        self.roots[object as usize].0
    }

    /// Whether an object has a polygon or a closed surface.
    #[inline(always)]
    pub fn is_filled(&self, object: u32) -> bool {
        self.roots[object as usize].1
    }

    /// An object's rings as objects, if it has many.
    #[inline(always)]
    pub(crate) fn rings_of(&self, object: u32) -> Option<&Self> {
        self.rings.binary_search_by_key(&object, |own| own.0).ok().map(|place| &self.rings[place].1)
    }

    /// The scene of some of the objects, numbered in this order.
    pub fn select(&self, objects: &[u32]) -> Result<Self> {
        let parts = |object: &u32| match self.rings_of(*object) {
            // These have kept their order.
            Some(rings) => rings.parts(),
            None => &self.parts()[self.objects.range(*object as usize)],
        };
        let mut chosen = Objects::of_runs(objects.iter().map(parts));
        chosen.sizes = objects.iter().map(|object| self.objects.sizes[*object as usize]).collect();
        Self::new(chosen, 1)
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        let tangle = self.tangle.get().and_then(Option::as_ref);
        (size_of_val(self.parts()) + size_of_val(&self.nodes[..]) + 16 * self.roots.len()) as u64
            + self.rings.iter().map(|own| own.1.bytes()).sum::<u64>()
            + tangle.map_or(0, |own| own.facets.bytes() + own.fillings.bytes())
            + self.shadows.get().into_iter().flatten().map(|own| own.1.bytes()).sum::<u64>()
    }
}

/// Builds the upper tree over the objects' root nodes, and returns its root.
fn build_top<const D: usize>(tops: &mut [(u32, Bounds<D>)], nodes: &mut Vec<BvhNode<D>>) -> u32 {
    let node = match tops.len() {
        0 => BvhNode::NONE,
        1 => return tops[0].0,
        count => {
            split_by_centres(tops, count / 2, |top| top.1);
            let (left, right) = tops.split_at_mut(count / 2);
            let links = [build_top(left, nodes), build_top(right, nodes)];
            let bounds = nodes[links[0] as usize].bounds.union(&nodes[links[1] as usize].bounds);
            BvhNode { bounds, object: BvhNode::<D>::MIXED, links, is_leaf: false }
        }
    };
    nodes.push(node);
    nodes.len() as u32 - 1
}
