//! Searches of a scene's tree: for what meets a box, and for what is nearest (branch and bound).

use std::ops::ControlFlow;

use crate::{Bounds, BvhNode, Closest, Part, Point, Scene, between, meet, to_point};

impl<const D: usize> Scene<D> {
    /// Visits the facets of every leaf under `node` whose box meets `bounds`, by their indices in
    /// [`Self::parts`].
    pub fn each_near<B>(
        &self,
        node: &BvhNode<D>,
        bounds: &Bounds<D>,
        visit: &mut impl FnMut(usize) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        match node.children() {
            _ if !node.bounds.meets(bounds) => ControlFlow::Continue(()),
            Some(children) => children
                .iter()
                .try_for_each(|child| self.each_near(self.node(*child), bounds, visit)),
            None => node.facets().try_for_each(visit),
        }
    }

    /// Visits the objects whose boxes are within a distance of this one, given by its square.
    pub fn each_object_near(&self, bounds: &Bounds<D>, squared: f64, visit: &mut impl FnMut(u32)) {
        if self.root().bounds.squared_gap(bounds) <= squared {
            self.each_object_under(self.root(), bounds, squared, visit);
        }
    }

    fn each_object_under(
        &self,
        node: &BvhNode<D>,
        bounds: &Bounds<D>,
        squared: f64,
        visit: &mut impl FnMut(u32),
    ) {
        match node.children() {
            Some(children) if node.object == BvhNode::<D>::MIXED => {
                for child in children.map(|child| self.node(child)) {
                    if child.bounds.squared_gap(bounds) <= squared {
                        self.each_object_under(child, bounds, squared, visit);
                    }
                }
            }
            _ if node.object != BvhNode::<D>::MIXED => visit(node.object),
            _ => {}
        }
    }

    /// Whether any facets under two nodes meet, exactly.
    pub fn do_meet(&self, a: &BvhNode<D>, b: &BvhNode<D>) -> bool {
        // Collects the pairs of children whose boxes meet, without a branch for each test.
        let (mut waiting, mut count) = ([[a, b]; 4], 0);
        let halves =
            |node: &BvhNode<D>| node.children().map(|both| both.map(|child| self.node(child)));
        let mut add = |a, b| {
            waiting[count % 4] = [a, b];
            count += usize::from(waiting[count % 4][0].bounds.meets(&waiting[count % 4][1].bounds));
        };
        match (halves(a), halves(b)) {
            (Some(a), Some(b)) => (0..4).for_each(|n| add(a[n / 2], b[n % 2])),
            (Some(a), None) => a.into_iter().for_each(|a| add(a, b)),
            (None, Some(b)) => b.into_iter().for_each(|b| add(a, b)),
            (None, None) => {
                let [first, second] = [a, b].map(|leaf| &self.parts()[leaf.facets()]);
                return first.iter().any(|own| {
                    let bounds = Bounds::of(&own.facet);
                    let meets = |other: &Part<D>| {
                        bounds.meets(&Bounds::of(&other.facet)) && meet(&own.facet, &other.facet)
                    };
                    bounds.meets(&b.bounds) && second.iter().any(meets)
                });
            }
        }
        waiting[..count].iter().any(|[a, b]| self.do_meet(a, b))
    }

    /// Visits the objects under `node` whose boxes' squared distance is below a limit, roughly the
    /// nearest first. The visitor may lower the limit.
    pub fn nearest_first(
        &self,
        node: &BvhNode<D>,
        bounds: &Bounds<D>,
        limit: &mut f64,
        visit: &mut impl FnMut(u32, &mut f64),
    ) {
        match node.children() {
            Some(children) if node.object == BvhNode::<D>::MIXED => {
                for (gap, child) in self.nearer_child_first(children, bounds) {
                    if gap < *limit {
                        self.nearest_first(child, bounds, limit, visit);
                    }
                }
            }
            _ if node.bounds.squared_gap(bounds) < *limit => visit(node.object, limit),
            _ => {}
        }
    }

    #[inline(always)]
    fn nearer_child_first(
        &self,
        [left, right]: [u32; 2],
        bounds: &Bounds<D>,
    ) -> [(f64, &BvhNode<D>); 2] {
        let (left, right) = (self.node(left), self.node(right));
        let (a, b) = (left.bounds.squared_gap(bounds), right.bounds.squared_gap(bounds));
        if b < a { [(b, right), (a, left)] } else { [(a, left), (b, right)] }
    }

    /// The squared distance from a point to an object's outline, and the closest point on it, if
    /// the squared distance is below `limit`.
    pub fn outline_near(
        &self,
        object: u32,
        point: Point<D>,
        limit: f64,
    ) -> Option<(f64, Point<D>)> {
        let mut best = (limit, point);
        self.descend_to_point(self.object(object), &Bounds::at(point), &mut best);
        (best.0 < limit).then_some(best)
    }

    fn descend_to_point(&self, node: &BvhNode<D>, point: &Bounds<D>, best: &mut (f64, Point<D>)) {
        let Some(children) = node.children() else {
            for part in &self.parts()[node.facets()] {
                let found = to_point(&part.facet, point.min);
                *best = if found.0 < best.0 { found } else { *best };
            }
            return;
        };
        for (gap, child) in self.nearer_child_first(children, point) {
            if gap < best.0 {
                self.descend_to_point(child, point, best);
            }
        }
    }

    /// The closest points of two objects' outlines, if the square of their distance is below `limit`.
    /// The search ends at the first pair whose square is at most `enough`.
    pub fn gap(&self, [a, b]: [u32; 2], limit: f64, enough: f64) -> Option<Closest<D>> {
        let (mut limit, mut best) = (limit, None);
        self.each_pair([self.object(a), self.object(b)], &mut limit, &mut |[a, b], limit| {
            if let Some(found) = between(&a.facet, &b.facet, *limit) {
                (*limit, best) =
                    (if found.squared <= enough { 0.0 } else { found.squared }, Some(found));
            }
        });
        best
    }

    /// Visits the pairs of facets in leaves whose squared distance is below a limit, roughly the
    /// nearest first. The visitor may lower the limit, and ends the walk by making it zero.
    pub fn each_pair(
        &self,
        nodes: [&BvhNode<D>; 2],
        limit: &mut f64,
        visit: &mut impl FnMut([&Part<D>; 2], &mut f64),
    ) {
        let size = |node: &BvhNode<D>| node.children().map_or(-1.0, |_| node.bounds.longest().1);
        let larger = usize::from(size(nodes[1]) > size(nodes[0]));
        let Some(children) = nodes[larger].children() else {
            for a in &self.parts()[nodes[0].facets()] {
                if Bounds::of(&a.facet).squared_gap(&nodes[1].bounds) < *limit {
                    for b in &self.parts()[nodes[1].facets()] {
                        if *limit > 0.0 {
                            visit([a, b], limit);
                        }
                    }
                }
            }
            return;
        };
        for (gap, child) in self.nearer_child_first(children, &nodes[1 - larger].bounds) {
            if gap < *limit {
                self.each_pair(
                    if larger == 0 { [child, nodes[1]] } else { [nodes[0], child] },
                    limit,
                    visit,
                );
            }
        }
    }
}
