//! Closes the regions that end inside a cell.
//!
//! An *ear* is a site's stretch of the rim whose two bisectors meet. If no site is nearer to that junction, or lies in
//! the pocket of either arc, both are true. They are then cut off, and the junction is a change of the rim that is left.

use super::bisector::{Bisector, junction};
use super::planar::{Point2, closest_on_segment, cross, dot, mix, sub};
use super::sites::Sites;
use super::strands::{Change, Pocket};

/// A rim with more changes than this is better halved.
const MOST_CHANGES: usize = 24;

/// Cuts ears off one cell's rim. It keeps its buffers from one cell to the next.
#[derive(Default)]
pub struct Ears {
    /// Each arc that was cut off, from its change to its junction.
    pub arcs: Vec<(Change, Point2)>,
    /// For each change, whether the stretch after it is known to be no ear.
    is_tried: Vec<bool>,
    pairs: Vec<[u32; 2]>,
}

/// What an ear is checked against.
pub struct Surroundings<'a> {
    pub sites: &'a Sites,
    /// All that own any of the cell.
    pub candidates: &'a [u32],
    /// Whether the cell has a point.
    pub holds: &'a dyn Fn(Point2) -> bool,
    pub slack: f64,
}

impl Surroundings<'_> {
    /// Whether a bisector leads from its change to a point, with the earlier site on its left.
    fn leads_to(&self, (from, pair): Change, curve: &Bisector, to: Point2) -> bool {
        let ([a, b], way) = (pair.map(|site| &self.sites[site]), sub(to, from));
        let towards_first = match *curve {
            Bisector::Parabola(focus, edge) => {
                return (dot(way, edge.along) * edge.height(focus) > 0.0) == a.is_corner();
            }
            _ if a.is_corner() && b.corners.contains(&pair[0]) => b.away_from(pair[0]).map(|x| -x),
            _ if b.is_corner() && a.corners.contains(&pair[1]) => a.away_from(pair[1]),
            _ => sub(a.contact(from), b.contact(from)),
        };
        cross(way, towards_first) > 0.0
    }

    /// The junction of two neighbouring changes, if they are an ear.
    fn junction(&self, both @ [(from, [a, b]), (to, [_, c])]: [Change; 2]) -> Option<Point2> {
        let Self { sites, slack, .. } = *self;
        let curves = both.map(|(point, [a, b])| Bisector::new(&sites[a], &sites[b], point));
        let hub = junction(&curves, mix(from, to, 0.5), slack)?;
        let radius = sites[b].distance(hub);
        let is_sound = radius > 64.0 * slack
            && (0..2).all(|n| self.leads_to(both[n], &curves[n], hub))
            && [a, b, c].iter().all(|site| sites.is_within_limits(*site, hub, 2.0 * slack))
            && (self.holds)(hub);
        if !is_sound {
            return None;
        }
        // Where a fourth site is as near, rounding would decide, so that is left to the halving.
        let (pockets, least) = (
            both.map(|(point, pair)| Pocket::new(sites, pair, [point, hub])),
            (radius + 4.0 * slack).powi(2),
        );
        let is_clear = |site: &u32| {
            let (squared, contact) = closest_on_segment(sites[*site].ends, hub);
            let is_own = [a, b, c].contains(site);
            (is_own
                || squared > least
                || [a, b, c].iter().any(|own| sites[*own].ends.contains(&contact))
                    && !sites.is_within_limits(*site, hub, 2.0 * slack))
                && !pockets.iter().any(|pocket| pocket.holds(sites, *site))
        };
        self.candidates.iter().all(is_clear).then_some(hub)
    }
}

impl Ears {
    /// Starts on a rim with so many changes.
    pub fn begin(&mut self, changes: usize) {
        self.arcs.clear();
        self.is_tried.clear();
        self.is_tried.resize(changes, false);
    }

    /// Goes once around the rim, and returns whether it found any ear.
    pub fn cut(&mut self, changes: &mut Vec<Change>, around: &Surroundings) -> bool {
        if changes.len() > MOST_CHANGES {
            return false;
        }
        self.pairs.clear();
        self.pairs.extend(changes.iter().map(|change| change.1));
        // A change whose reverse is on the rim too is most likely a strand.
        let is_loose = |(_, [a, b]): &Change| !self.pairs.contains(&[*b, *a]);
        let (before, mut at) = (changes.len(), 0);
        while at < changes.len() && changes.len() > 2 {
            let next = (at + 1) % changes.len();
            let both = [changes[at], changes[next]];
            let is_open =
                !self.is_tried[at] && both[0].1[0] != both[1].1[1] && both.iter().all(is_loose);
            match is_open.then(|| around.junction(both)) {
                Some(Some(hub)) => {
                    self.arcs.extend(both.map(|change| (change, hub)));
                    changes[at] = (hub, [both[0].1[0], both[1].1[1]]);
                    self.is_tried[(at + changes.len() - 1) % changes.len()] = false;
                    changes.remove(next);
                    self.is_tried.remove(next);
                }
                Some(None) => self.is_tried[at] = true,
                None => {}
            }
            at += 1;
        }
        changes.len() < before
    }
}
