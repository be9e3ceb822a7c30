//! Solves a cell whose borders each cross it along one bisector, however many there are and however close they run.
//!
//! Such *strands* cut the cell into faces. A site's region that is not confined to its face must cross a strand of that
//! face, so each strand is checked only against the sites of the two faces beside it.

use super::bisector::Bisector;
use super::planar::{NONE, Point2, cross, dot, mix, sub};
use super::sites::Sites;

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
        let pocket = Pocket::new(sites, pair, [from, to]);
        for [mut at, end] in [ends, [ends[1], ends[0]]] {
            loop {
                let site = changes[at as usize].1[1];
                *steps = steps.saturating_sub(1);
                if *steps == 0 || pocket.holds(sites, site) {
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

/// Where a site must lie to be nearer to an arc than its two sites are, if it is no nearer to the ends.
///
/// The discs around the ends that touch the two sites are empty. What the discs between them add is within the four points
/// of contact, and no other site can cross into that. So a nearer one lies wholly in it.
pub struct Pocket {
    corners: [Point2; 4],
    /// The two sites, and their corners.
    own: [u32; 6],
}

impl Pocket {
    #[inline]
    pub fn new(sites: &Sites, pair: [u32; 2], [from, to]: [Point2; 2]) -> Self {
        let [a, b] = pair.map(|site| &sites[site]);
        let own = [pair[0], pair[1], a.corners[0], a.corners[1], b.corners[0], b.corners[1]];
        Self { corners: [a.contact(from), a.contact(to), b.contact(to), b.contact(from)], own }
    }

    #[inline]
    pub fn holds(&self, sites: &Sites, site: u32) -> bool {
        let (middle, at) = (mix(sites[site].ends[0], sites[site].ends[1], 0.5), &self.corners);
        let sides = [0, 1, 2, 3].map(|n| cross(sub(at[(n + 1) % 4], at[n]), sub(middle, at[n])));
        let signs = sides
            .iter()
            .fold(0, |all, side| all | u8::from(*side > 0.0) | u8::from(*side < 0.0) << 1);
        matches!(signs, 1 | 2) && !self.own.contains(&site)
    }
}
