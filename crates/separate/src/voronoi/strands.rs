//! Solves a cell whose borders each cross it along one bisector, however many there are and however close they run.
//!
//! Such *strands* cut the cell into faces. A site's region that is not confined to its face must cross a strand of that
//! face, so each strand is checked only against the sites of the two faces beside it.

use super::bisector::Bisector;
use super::planar::{NONE, Point2, cross, dot, mix, step, sub};
use super::sites::{Site, Sites};

/// A point of the anticlockwise rim where the nearest site changes, with the sites before and after it.
pub type Change = (Point2, [u32; 2]);

/// Pairs changes into strands. It keeps its buffers from one cell to the next.
#[derive(Default)]
pub struct Strands {
    /// The changes that are borders, by their places on the rim. Each two are a strand.
    pub ends: Vec<u32>,
    /// For each change, the other end of its strand, or [`NONE`].
    partners: Vec<u32>,
    open: Vec<u32>,
}

impl Strands {
    /// Returns whether the borders are strands.
    pub fn find(&mut self, sites: &Sites, changes: &[Change]) -> bool {
        let is_border = |place: &u32| {
            let [before, after] = changes[*place as usize].1;
            sites[before].owner != sites[after].owner
        };
        let pair = |place: &u32| {
            let [a, b] = changes[*place as usize].1;
            [a.min(b), a.max(b)]
        };
        self.ends.clear();
        self.ends.extend((0..changes.len() as u32).filter(is_border));
        if self.ends.len() % 2 == 1 {
            return false;
        }
        self.ends.sort_by_key(pair);
        if !self.ends.chunks(2).all(|ends| pair(&ends[0]) == pair(&ends[1])) {
            return false;
        }
        for group in
            self.ends.chunk_by_mut(|a, b| pair(a) == pair(b)).filter(|group| group.len() > 2)
        {
            let (point, [a, b]) = changes[group[0] as usize];
            let curve = Bisector::new(&sites[a], &sites[b], point);
            let along = |place: &u32| curve.parameter(changes[*place as usize].0);
            group.sort_by(|a, b| along(a).total_cmp(&along(b)));
        }
        self.partners.clear();
        self.partners.resize(changes.len(), NONE);
        for [a, b] in self.ends.as_chunks().0 {
            (self.partners[*a as usize], self.partners[*b as usize]) = (*b, *a);
        }
        // One face beside very many strands would take quadratic time, and is better halved.
        let mut steps = 16 * changes.len() + 256;
        self.are_nested()
            && self
                .ends
                .as_chunks()
                .0
                .iter()
                .all(|ends| self.is_clear(sites, changes, *ends, &mut steps))
    }

    /// Whether no two strands cross.
    fn are_nested(&mut self) -> bool {
        self.open.clear();
        (0..).zip(&self.partners).filter(|(_, other)| **other != NONE).all(|(own, other)| {
            if *other > own {
                self.open.push(own);
            }
            *other > own || self.open.pop() == Some(*other)
        })
    }

    /// Whether the strand's two sites are the nearest all along it.
    ///
    /// The discs around its ends that touch the two are empty. What the discs between them add is a pocket within the
    /// four points of contact, which no other site can cross into. So a nearer one lies wholly in it.
    fn is_clear(
        &self,
        sites: &Sites,
        changes: &[Change],
        ends: [u32; 2],
        steps: &mut usize,
    ) -> bool {
        let [(from, pair), (to, reversed)] = ends.map(|end| changes[end as usize]);
        let [a, b] = pair.map(|site| &sites[site]);
        if pair == reversed {
            return false;
        } else if a.is_corner() && b.is_corner() || changes.len() == 2 {
            return true;
        }
        // A parabola may leave the cell between its ends. It enters with the earlier site on its left.
        if let Bisector::Parabola(focus, edge) = Bisector::new(a, b, from)
            && (dot(sub(to, from), edge.along) * edge.height(focus) > 0.0) != a.is_corner()
        {
            return false;
        }
        let pocket = [contact(a, from), contact(a, to), contact(b, to), contact(b, from)];
        let is_inside = |site: u32| {
            let middle = mix(sites[site].ends[0], sites[site].ends[1], 0.5);
            let sides = [0, 1, 2, 3]
                .map(|n| cross(sub(pocket[(n + 1) % 4], pocket[n]), sub(middle, pocket[n])));
            sides.iter().any(|side| *side > 0.0) != sides.iter().any(|side| *side < 0.0)
        };
        for [mut at, end] in [ends, [ends[1], ends[0]]] {
            loop {
                let site = changes[at as usize].1[1];
                *steps = steps.saturating_sub(1);
                let is_own =
                    pair.contains(&site) || a.corners.contains(&site) || b.corners.contains(&site);
                if *steps == 0 || !is_own && is_inside(site) {
                    return false;
                }
                at = if at as usize + 1 == changes.len() { 0 } else { at + 1 };
                match self.partners[at as usize] {
                    _ if at == end => break,
                    NONE => {}
                    other => at = other,
                }
            }
        }
        true
    }
}

/// The corner, or the foot of a point on the edge's line.
fn contact(site: &Site, point: Point2) -> Point2 {
    step(site.ends[0], site.along, dot(sub(point, site.ends[0]), site.along))
}
