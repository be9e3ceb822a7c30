//! A hierarchy of oriented boxes in the plane.
//!
//! The boxes of long slanted segments that lie side by side all overlap if they follow the axes. These turn to fit
//! what they hold, so a search among such segments still takes logarithmic time.

use std::ops::ControlFlow;

use crate::bounds::{greater, lesser};
use crate::{Bounds, Facet, Point};

const LEAF_ITEMS: usize = 6;

/// A box that is turned.
#[derive(Clone, Copy, Debug)]
pub struct OrientedBox {
    centre: Point<2>,
    /// The direction of its first axis, of length 1.
    axis: Point<2>,
    half: [f64; 2],
}

/// A segment or a point that is ready to be compared with boxes.
pub struct Probe {
    middle: Point<2>,
    /// From the middle to an end.
    half: Point<2>,
    /// Of length 1, or 0 for a point.
    along: Point<2>,
    /// A bound on the rounding of these.
    slack: f64,
}

/// A vector in the frame of an axis.
#[inline(always)]
fn turned([x, y]: Point<2>, [cosine, sine]: Point<2>) -> Point<2> {
    [x * cosine + y * sine, y * cosine - x * sine]
}

#[inline(always)]
fn minus(a: Point<2>, b: Point<2>) -> Point<2> {
    [a[0] - b[0], a[1] - b[1]]
}

fn unit_or([x, y]: Point<2>, otherwise: Point<2>) -> Point<2> {
    let length = (x * x + y * y).sqrt();
    if length > 1e-140 && length < 1e140 { [x / length, y / length] } else { otherwise }
}

fn rounding(points: &[Point<2>]) -> f64 {
    8.0 * f64::EPSILON * points.as_flattened().iter().map(|x| x.abs()).sum::<f64>()
}

impl Probe {
    /// Of a segment, whose ends may be the same.
    #[inline]
    pub fn new([from, to]: Facet<2>) -> Self {
        let half = minus(to, from).map(|x| 0.5 * x);
        let middle = [from[0] + half[0], from[1] + half[1]];
        Self { middle, half, along: unit_or(half, [0.0; 2]), slack: rounding(&[from, to]) }
    }
}

impl OrientedBox {
    /// The least box along an axis around some points, the first of which is `origin`.
    fn around(origin: Point<2>, axis: Point<2>, points: impl Iterator<Item = Point<2>>) -> Self {
        let Bounds { min, max } = points.fold(Bounds::EMPTY, |all, point| {
            all.union(&Bounds::at(turned(minus(point, origin), axis)))
        });
        let [x, y] = turned([0, 1].map(|n| 0.5 * (min[n] + max[n])), [axis[0], -axis[1]]);
        let slack = rounding(&[origin, min, max]);
        Self {
            centre: [origin[0] + x, origin[1] + y],
            axis,
            half: [0, 1].map(|n| 0.5 * (max[n] - min[n]) + slack),
        }
    }

    /// The box around some segments, along the longest.
    pub(crate) fn of(facets: impl Iterator<Item = Facet<2>> + Clone) -> Option<Self> {
        let length = |[from, to]: &Facet<2>| (to[0] - from[0]).hypot(to[1] - from[1]);
        let [from, to] = facets.clone().max_by(|a, b| length(a).total_cmp(&length(b)))?;
        Some(Self::around(from, unit_or(minus(to, from), [1.0, 0.0]), facets.flatten()))
    }

    /// Its corners. The first two lie along its axis.
    pub(crate) fn corners(&self) -> [Point<2>; 4] {
        [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[u, v]| {
            let [x, y] =
                turned([u * self.half[0], v * self.half[1]], [self.axis[0], -self.axis[1]]);
            [self.centre[0] + x, self.centre[1] + y]
        })
    }

    /// The square of its distance from a point, or a little less.
    #[inline(always)]
    pub fn squared_gap_to(&self, point: Point<2>) -> f64 {
        let offset = turned(minus(point, self.centre), self.axis);
        let [x, y] = [0, 1].map(|n| greater(0.0, offset[n].abs() - self.half[n]));
        (x * x + y * y) * (1.0 - 1e-14)
    }

    /// A lower bound on the square of its distance from a segment.
    #[inline(always)]
    pub fn squared_gap(&self, probe: &Probe) -> f64 {
        let apart = minus(probe.middle, self.centre);
        let (offset, reach) = (turned(apart, self.axis), turned(probe.half, self.axis));
        let [x, y] = [0, 1]
            .map(|n| greater(0.0, offset[n].abs() - reach[n].abs() - self.half[n] - probe.slack));
        let [cosine, sine] = turned(probe.along, self.axis);
        let width = sine.abs() * self.half[0] + cosine.abs() * self.half[1];
        let across = greater(0.0, turned(apart, probe.along)[1].abs() - width - probe.slack);
        greater(x * x + y * y, across * across) * (1.0 - 1e-14)
    }
}

#[derive(Clone, Copy, Debug)]
struct Node {
    bounds: OrientedBox,
    /// Its items.
    range: [u32; 2],
    /// The node after all that are below it. Its first child comes right after it.
    next: u32,
    /// Which end of its first item all its items have, if any.
    hub: Option<u8>,
}

/// Items of `N` points, each with its number. An item is the hull of its points, and runs along the first two.
#[derive(Debug, Default)]
pub struct OrientedTree<const N: usize> {
    nodes: Vec<Node>,
    items: Vec<([Point<2>; N], u32)>,
}

impl<const N: usize> OrientedTree<N> {
    /// Builds the tree.
    pub fn new(items: impl Iterator<Item = ([Point<2>; N], u32)>) -> Self {
        let items = Vec::from_iter(items);
        let mut tree = Self { nodes: Vec::with_capacity(items.len() / 2 + 1), items };
        if !tree.items.is_empty() {
            tree.build(0, tree.items.len());
        }
        tree
    }

    /// The direction of the items if they are long beside their spread, and otherwise that of the spread; and the
    /// direction in which halving them parts them best.
    fn directions(items: &[([Point<2>; N], u32)]) -> [Point<2>; 2] {
        let origin = items[0].0[0];
        let sample = || {
            let few = items.iter().step_by(items.len() / 16 + 1);
            few.map(|(item, _)| {
                [
                    [0, 1].map(|n| 0.5 * (item[0][n] + item[N / 2][n]) - origin[n]),
                    minus(item[1], item[0]),
                ]
            })
        };
        let (count, sum) = sample().fold((0.0, [0.0; 2]), |(count, [x, y]), [at, _]| {
            (count + 1.0, [x + at[0], y + at[1]])
        });
        // Squaring a vector as a complex number doubles its angle, so opposite directions add up.
        let squared = |[x, y]: Point<2>| [x * x - y * y, 2.0 * x * y];
        let doubled = sample().fold([0.0; 2], |all, [at, way]| {
            let (spread, own) = (squared(minus(at, sum.map(|x| x / count))), squared(way));
            [0, 1].map(|n| all[n] + spread[n] + 16.0 * own[n])
        });
        let [x, y] = unit_or(doubled, [1.0, 0.0]);
        let axis = unit_or(if x > 0.0 { [1.0 + x, y] } else { [y, 1.0 - x] }, [1.0, 0.0]);
        let (mut low, mut high, mut lengths) =
            ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2], [0.0; 2]);
        for [at, way] in sample().map(|both| both.map(|vector| turned(vector, axis))) {
            for n in 0..2 {
                (low[n], high[n]) = (lesser(low[n], at[n]), greater(high[n], at[n]));
                lengths[n] += way[n].abs() / count;
            }
        }
        let [along, across] = [0, 1]
            .map(|n| (high[n] - low[n]).powi(2) / (high[n] - low[n] + 4.0 * lengths[n] + 1e-300));
        [axis, if along >= across { axis } else { [-axis[1], axis[0]] }]
    }

    fn build(&mut self, start: usize, end: usize) {
        let (items, number) = (&mut self.items[start..end], self.nodes.len());
        let [axis, cut] = Self::directions(items);
        let bounds = OrientedBox::around(items[0].0[0], axis, items.iter().flat_map(|item| item.0));
        self.nodes.push(Node { bounds, range: [start as u32, end as u32], next: 0, hub: None });
        if items.len() > LEAF_ITEMS {
            let place = |(item, _): &([Point<2>; N], u32)| {
                (item[0][0] + item[N / 2][0]) * cut[0] + (item[0][1] + item[N / 2][1]) * cut[1]
            };
            let middle = items.len() / 2;
            items.select_nth_unstable_by(middle, |a, b| place(a).total_cmp(&place(b)));
            self.build(start, start + middle);
            self.build(start + middle, end);
        }
        let items = &self.items[start..end];
        let is_hub =
            |end: &u8| items.iter().all(|item| item.0.contains(&items[0].0[usize::from(*end)]));
        (self.nodes[number].next, self.nodes[number].hub) =
            (self.nodes.len() as u32, (0..2).find(is_hub));
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        (size_of_val(&self.nodes[..]) + size_of_val(&self.items[..])) as u64
    }

    fn walk<B>(
        &self,
        is_near: impl Fn(&Node) -> bool,
        mut visit: impl FnMut(&[Point<2>; N], u32) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut at = 0;
        while let Some(node) = self.nodes.get(at) {
            if !is_near(node) {
                at = node.next as usize;
                continue;
            }
            at += 1;
            if node.next as usize == at {
                let items = &self.items[node.range[0] as usize..node.range[1] as usize];
                items.iter().try_for_each(|(item, number)| visit(item, *number))?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Visits the items of each leaf whose box passes a test, as those of all nodes above it do.
    #[inline]
    pub fn search<B>(
        &self,
        is_near: impl Fn(&OrientedBox) -> bool,
        visit: impl FnMut(&[Point<2>; N], u32) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.walk(|node| is_near(&node.bounds), visit)
    }

    /// Visits the items that may be within a distance of a segment, given by its square. Those that share one of its
    /// ends may be left out, unless they are that near its other half. So the spokes of a star are not all compared.
    #[inline]
    pub fn each_beside(
        &self,
        segment: Facet<2>,
        squared: f64,
        mut visit: impl FnMut(&[Point<2>; N], u32),
    ) {
        let probe = Probe::new(segment);
        let is_near = |node: &Node| {
            node.bounds.squared_gap(&probe) <= squared
                && node.hub.is_none_or(|end| {
                    let hub = self.items[node.range[0] as usize].0[usize::from(end)];
                    let Some(own) = segment.iter().position(|end| *end == hub) else { return true };
                    node.bounds.squared_gap(&Probe::new([probe.middle, segment[1 - own]]))
                        <= squared
                })
        };
        let _: ControlFlow<()> = self.walk(is_near, |item, number| {
            visit(item, number);
            ControlFlow::Continue(())
        });
    }

    /// Visits the items of the leaves whose `gap` is below a limit, roughly the nearest first. The visitor may lower the limit.
    pub fn nearest_first(
        &self,
        gap: &impl Fn(&OrientedBox) -> f64,
        limit: &mut f64,
        visit: &mut impl FnMut(&[Point<2>; N], u32, &mut f64),
    ) {
        if self.nodes.first().is_some_and(|root| gap(&root.bounds) < *limit) {
            self.descend(0, gap, limit, visit);
        }
    }

    fn descend(
        &self,
        at: usize,
        gap: &impl Fn(&OrientedBox) -> f64,
        limit: &mut f64,
        visit: &mut impl FnMut(&[Point<2>; N], u32, &mut f64),
    ) {
        let Node { range: [start, end], next, .. } = self.nodes[at];
        if next as usize == at + 1 {
            return self.items[start as usize..end as usize]
                .iter()
                .for_each(|(item, number)| visit(item, *number, limit));
        }
        let [a, b] = [at + 1, self.nodes[at + 1].next as usize]
            .map(|child| (gap(&self.nodes[child].bounds), child));
        for (own, child) in if b.0 < a.0 { [b, a] } else { [a, b] } {
            if own < *limit {
                self.descend(child, gap, limit, visit);
            }
        }
    }
}

impl OrientedTree<2> {
    /// The number of parts into which [`Self::each_pair`] divides its work.
    pub fn parts(&self) -> usize {
        self.nodes.len()
    }

    /// Visits the pairs of segments that may be within a distance of each other, by their numbers. Over all parts, each
    /// comes at least once, unless the two only share an end.
    #[inline]
    pub fn each_pair(&self, part: usize, distance: f64, mut visit: impl FnMut([u32; 2])) {
        let Node { bounds, range: [start, end], next, hub } = self.nodes[part];
        let (own, squared) = (&self.items[start as usize..end as usize], distance * distance);
        if next as usize != part + 1 {
            return;
        } else if hub.is_some() {
            for (item, number) in own {
                self.each_beside(*item, squared, |_, other| {
                    if other != *number {
                        visit([*number, other])
                    }
                });
            }
            return;
        }
        // The whole leaf looks for its later neighbours at once, as a segment with a width.
        let long = usize::from(bounds.half[1] > bounds.half[0]);
        let way = if long == 0 { bounds.axis } else { [-bounds.axis[1], bounds.axis[0]] };
        let probe = Probe::new(
            [-1.0, 1.0]
                .map(|sign| [0, 1].map(|n| bounds.centre[n] + sign * bounds.half[long] * way[n])),
        );
        let (reach, mut boxes) =
            ((bounds.half[1 - long] + distance).powi(2), [Bounds::EMPTY; LEAF_ITEMS]);
        boxes
            .iter_mut()
            .zip(own)
            .for_each(|(bounds, (item, _))| *bounds = Bounds::of(item).widened(distance));
        let mut compare = |item: &Facet<2>, other: u32, count: usize| {
            let bounds = Bounds::of(item);
            let mut near = (0..LEAF_ITEMS)
                .fold(0u32, |all, n| all | u32::from(boxes[n].meets(&bounds)) << n)
                & ((1 << count) - 1);
            while near != 0 {
                visit([own[near.trailing_zeros() as usize].1, other]);
                near &= near - 1;
            }
        };
        own.iter().enumerate().for_each(|(place, (item, number))| compare(item, *number, place));
        let _: ControlFlow<()> = self.walk(
            |node| node.range[1] > end && node.bounds.squared_gap(&probe) <= reach,
            |item, number| {
                compare(item, number, LEAF_ITEMS);
                ControlFlow::Continue(())
            },
        );
    }
}
