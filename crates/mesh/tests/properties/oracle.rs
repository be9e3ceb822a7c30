//! A pointer octree with ripple propagation, and nodes from a hash set of corners.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use octweave_tree::{Balance, Domain, Octant};

/// A point in ticks. A root is 2^32 ticks a side, so the deepest cells still have middles.
pub type Point = [i64; 3];

#[derive(Default)]
struct Node(Vec<Node>);

pub struct Oracle {
    domain: Domain,
    roots: HashMap<[u32; 3], Node>,
}

/// Whole tables, as the exports have them.
#[derive(Debug, Default, PartialEq)]
pub struct Mesh {
    pub points: Vec<[f64; 3]>,
    pub elements: Vec<u64>,
    pub hanging: Vec<[i64; 5]>,
}

fn size(cell: Octant) -> i64 {
    1 << (32 - cell.level())
}

fn corner(cell: Octant) -> Point {
    cell.index().map(|i| i64::from(i) * size(cell))
}

fn child(cell: Octant, child: usize) -> Octant {
    Octant::new([0, 1, 2].map(|a| 2 * cell.index()[a] + (child as u32 >> a & 1)), cell.level() + 1)
}

/// Interleaves the bits of a point, z highest.
fn z_order(point: Point) -> u128 {
    (0..126).map(|bit| u128::from(point[bit % 3] >> (bit / 3) & 1 == 1) << bit).sum()
}

impl Oracle {
    /// Splits cells from the roots down while `rule` says so.
    pub fn new(domain: &Domain, rule: impl Fn(Octant) -> bool) -> Self {
        let [x, y, z] = domain.roots();
        let roots =
            (0..x * y * z).map(|n| ([n % x, n / x % y, n / x / y], Node::default())).collect();
        let mut tree = Self { domain: domain.clone(), roots };
        let mut open = tree.leaves();
        while let Some(cell) = open.pop() {
            if cell.level() < domain.max_level() && rule(cell) {
                open.extend(tree.split(cell));
            }
        }
        tree
    }

    /// The leaf that holds a point.
    fn find(&mut self, point: Point) -> Option<(Octant, &mut Node)> {
        let index = point.map(|x| (x >> 32) as u32);
        let (mut cell, mut node) = (Octant::new(index, 0), self.roots.get_mut(&index)?);
        while !node.0.is_empty() {
            let place = (0..3).map(|a| ((point[a] >> (31 - cell.level()) & 1) as usize) << a).sum();
            (cell, node) = (child(cell, place), &mut node.0[place]);
        }
        Some((cell, node))
    }

    fn split(&mut self, leaf: Octant) -> Vec<Octant> {
        let count = 1 << self.domain.dimension();
        self.find(corner(leaf)).unwrap().1.0.resize_with(count, Node::default);
        (0..count).map(|place| child(leaf, place)).collect()
    }

    /// Splits until the cell exists.
    pub fn insert(&mut self, cell: Octant) {
        while let Some((leaf, _)) =
            self.find(corner(cell)).filter(|(leaf, _)| leaf.level() < cell.level())
        {
            self.split(leaf);
        }
    }

    /// Offsets of -1, 0 or 1 on each of the domain's axes.
    fn offsets(&self) -> Vec<Point> {
        let flat = self.domain.dimension() == 2;
        (0..27)
            .map(|n| [n % 3 - 1, n / 3 % 3 - 1, n / 9 - 1])
            .filter(|offset| !flat || offset[2] == 0)
            .collect()
    }

    pub fn balance(&mut self, balance: Balance) {
        let reach = [Balance::None, Balance::Face, Balance::Edge, Balance::Corner]
            .iter()
            .position(|b| *b == balance);
        let mut offsets = self.offsets();
        offsets.retain(|offset| offset.iter().filter(|step| **step != 0).count() <= reach.unwrap());
        let mut queue = VecDeque::from(self.leaves());
        while let Some(cell) = queue.pop_front() {
            for offset in &offsets {
                let point = [0, 1, 2].map(|a| corner(cell)[a] + offset[a] * size(cell));
                while let Some((coarse, _)) =
                    self.find(point).filter(|(leaf, _)| leaf.level() + 1 < cell.level())
                {
                    queue.extend(self.split(coarse));
                }
            }
        }
    }

    /// All leaves, in Z-order.
    pub fn leaves(&self) -> Vec<Octant> {
        let mut open: Vec<_> =
            self.roots.iter().map(|(index, node)| (Octant::new(*index, 0), node)).collect();
        let mut leaves = Vec::new();
        while let Some((cell, node)) = open.pop() {
            open.extend(node.0.iter().enumerate().map(|(place, node)| (child(cell, place), node)));
            leaves.extend(node.0.is_empty().then_some(cell));
        }
        leaves.sort_by_cached_key(|leaf| z_order(corner(*leaf)));
        leaves
    }

    /// The tables of these elements.
    pub fn mesh(&self, elements: &[Octant]) -> Mesh {
        let vtk = [
            [0, 0, 0],
            [2, 0, 0],
            [2, 2, 0],
            [0, 2, 0],
            [0, 0, 2],
            [2, 0, 2],
            [2, 2, 2],
            [0, 2, 2],
        ];
        let vtk = &vtk[..1 << self.domain.dimension()];
        let at = |cell: Octant, halves: Point| {
            [0, 1, 2].map(|a| corner(cell)[a] + halves[a] * size(cell) / 2)
        };
        let corners: Vec<_> =
            elements.iter().flat_map(|cell| vtk.iter().map(|halves| at(*cell, *halves))).collect();
        let mut nodes = Vec::from_iter(HashSet::<Point>::from_iter(corners.iter().copied()));
        let inside = self.domain.roots().map(|roots| (i64::from(roots) << 32) - 1);
        nodes.sort_by_cached_key(|node| z_order([0, 1, 2].map(|a| node[a].min(inside[a]))));
        let ids: HashMap<_, _> = nodes.iter().copied().zip(0i64..).collect();

        let mut hanging = BTreeMap::new();
        let depth = self.domain.dimension() as i64 - 2;
        for (cell, offset) in
            elements.iter().flat_map(|cell| self.offsets().into_iter().map(move |o| (*cell, o)))
        {
            let halves = [offset[0] + 1, offset[1] + 1, offset[2] + depth];
            if let Some(id) = ids.get(&at(cell, halves)).filter(|_| halves.contains(&1)) {
                let mut masters: Vec<_> = vtk
                    .iter()
                    .filter(|c| (0..3).all(|a| halves[a] == 1 || halves[a] == c[a]))
                    .collect();
                masters.sort_by_key(|c| [c[2], c[1], c[0]]);
                let mut row = [*id, -1, -1, -1, -1];
                masters
                    .iter()
                    .zip(&mut row[1..])
                    .for_each(|(master, slot)| *slot = ids[&at(cell, **master)]);
                assert_eq!(*hanging.entry(*id).or_insert(row), row, "a node hangs in two ways");
            }
        }
        let world = |node: &Point| {
            self.domain.point(Octant::new([0; 3], 0), node.map(|x| x as f64 / 2f64.powi(32)))
        };
        Mesh {
            points: nodes.iter().map(world).collect(),
            elements: corners.iter().map(|corner| ids[corner] as u64).collect(),
            hanging: hanging.into_values().collect(),
        }
    }
}
