//! The borders in a convex piece of free space, from the nearest sites around its rim.
//!
//! A site's region is star-shaped towards the site, so only sites that own part of the cell's rim
//! own any of the cell. The cell is halved until its borders have a simple form: one junction,
//! `strands`, or those with `ears`. Whatever rounding
//! does, one arc starts or ends at each change of owner on the rim, so the borders always close.

use super::bisector::{Bisector, junction};
use super::ears::{Ears, Surroundings};
use super::envelope::{Envelope, SiteMark};
use super::planar::{Point2, bounds_of, cross, mix, step, sub};
use super::sites::Sites;
use super::strands::{Change, Strands};

/// A piece of a border.
#[derive(Clone, Copy)]
pub struct Arc {
    pub ends: [Point2; 2],
    /// The objects on its left and right.
    pub owners: [u32; 2],
    /// The sites whose bisector it follows. Without them it is straight.
    pub sites: Option<[u32; 2]>,
}

/// Finds the arcs in one convex cell.
pub struct CellSolver<'a> {
    sites: &'a Sites,
    envelope: Envelope<'a>,
    /// How far rounding may have moved a point.
    slack: f64,
    precision: f64,
    /// The number of halvings left. At zero, cells well below the precision are no longer halved.
    halvings_left: usize,
    changes: Vec<Change>,
    candidates: Vec<u32>,
    strands: Strands,
    ears: Ears,
    /// The rims that wait to be solved, and spare ones.
    cells: [Vec<Vec<SiteMark>>; 2],
}

impl<'a> CellSolver<'a> {
    pub fn new(sites: &'a Sites, slack: f64, precision: f64) -> Self {
        let envelope = Envelope::new(sites, slack);
        Self {
            sites,
            envelope,
            slack,
            precision,
            halvings_left: 0,
            changes: Vec::new(),
            candidates: Vec::new(),
            strands: Strands::default(),
            ears: Ears::default(),
            cells: Default::default(),
        }
    }

    /// An empty rim.
    pub fn new_rim(&mut self) -> Vec<SiteMark> {
        self.cells[1].pop().unwrap_or_default()
    }

    /// Appends the arcs in a cell.
    pub fn solve(&mut self, rim: Vec<SiteMark>, arcs: &mut Vec<Arc>) {
        self.halvings_left = 2000 + 200 * rim.len();
        self.cells[0].push(rim);
        while let Some(mut rim) = self.cells[0].pop() {
            if self.find_changes(&rim) && !self.solve_strands(arcs) {
                self.solve_tangled(&rim, arcs);
            }
            rim.clear();
            self.cells[1].push(rim);
        }
    }

    /// Solves or halves a cell whose borders meet or bend.
    fn solve_tangled(&mut self, rim: &[SiteMark], arcs: &mut Vec<Arc>) {
        self.candidates.clear();
        self.candidates.extend(self.changes.iter().map(|change| change.1[1]));
        self.candidates.sort_unstable();
        self.candidates.dedup();
        if self.solve_junction(rim, arcs) || self.solve_ears(rim, arcs) {
            return;
        }
        let bounds = bounds_of(rim.iter().map(|mark| mark.0));
        let (axis, size) = bounds.longest();
        self.halvings_left = self.halvings_left.saturating_sub(1);
        if size <= 8.0 * self.slack || self.halvings_left == 0 && size <= self.precision / 8.0 {
            arcs.extend(self.spokes(self.centre()).map(|arc| Arc { sites: None, ..arc }));
        } else {
            // Cut off-centre, because symmetric objects have their borders in the middle.
            let halves = self.halve(rim, axis, bounds.min[axis] + 0.4873 * size);
            self.cells[0].extend(halves);
        }
    }

    fn owners(&self, sites: [u32; 2]) -> [u32; 2] {
        sites.map(|site| self.sites[site].owner)
    }

    fn is_border(&self, change: &Change) -> bool {
        let [before, after] = self.owners(change.1);
        before != after
    }

    fn bisector(&self, (point, [a, b]): Change) -> Bisector<'a> {
        Bisector::new(&self.sites[a], &self.sites[b], point)
    }

    /// Fills `changes` from the rim, and returns whether any border enters the cell.
    fn find_changes(&mut self, rim: &[SiteMark]) -> bool {
        self.changes.clear();
        let mut before = rim[rim.len() - 1].1;
        for (point, site) in rim {
            self.changes.extend((*site != before).then_some((*point, [before, *site])));
            before = *site;
        }
        self.changes.iter().any(|change| self.is_border(change))
    }

    /// The mean of the changes.
    fn centre(&self) -> Point2 {
        let (first, fraction) = (self.changes[0].0, 1.0 / self.changes.len() as f64);
        let offsets = self.changes.iter().map(|change| sub(change.0, first));
        step(first, offsets.fold([0.0; 2], |sum, offset| step(sum, offset, 1.0)), fraction)
    }

    /// The arc that enters the cell at a change.
    fn arc(&self, (from, sites): Change, to: Point2) -> Arc {
        Arc { ends: [from, to], owners: self.owners(sites), sites: Some(sites) }
    }

    /// An arc to `hub` from each point where a border enters.
    fn spokes(&self, hub: Point2) -> impl Iterator<Item = Arc> {
        self.changes
            .iter()
            .filter(|change| self.is_border(change))
            .map(move |change| self.arc(*change, hub))
    }

    /// Solves the cell if all its sites' regions meet at one point. Returns whether it did.
    fn solve_junction(&self, rim: &[SiteMark], arcs: &mut Vec<Arc>) -> bool {
        if !(3..=8).contains(&self.changes.len()) || self.changes.len() != self.candidates.len() {
            return false;
        }
        let mut curves = [self.bisector(self.changes[0]); 8];
        (1..self.changes.len())
            .for_each(|change| curves[change] = self.bisector(self.changes[change]));
        let hub =
            junction(&curves[..self.changes.len()], self.centre(), self.slack).filter(|hub| {
                holds(rim, *hub, self.slack)
                    && self
                        .candidates
                        .iter()
                        .all(|site| self.sites.is_within_limits(*site, *hub, 2.0 * self.slack))
            });
        hub.map(|hub| arcs.extend(self.spokes(hub))).is_some()
    }

    /// Solves the cell if cutting off its ears leaves strands. Returns whether it did.
    fn solve_ears(&mut self, rim: &[SiteMark], arcs: &mut Vec<Arc>) -> bool {
        let (candidates, slack) = (std::mem::take(&mut self.candidates), self.slack);
        let around = Surroundings {
            sites: self.sites,
            candidates: &candidates,
            holds: &|point| holds(rim, point, slack),
            slack,
        };
        let mut is_solved = false;
        self.ears.begin(self.changes.len());
        while !is_solved && self.ears.cut(&mut self.changes, &around) {
            is_solved = self.solve_strands(arcs);
        }
        self.candidates = candidates;
        if is_solved {
            let borders = self.ears.arcs.iter().filter(|(change, _)| self.is_border(change));
            arcs.extend(borders.map(|(change, hub)| self.arc(*change, *hub)));
        } else {
            self.find_changes(rim);
        }
        is_solved
    }

    /// Solves the cell if each border crosses it along one bisector. Returns whether it did.
    fn solve_strands(&mut self, arcs: &mut Vec<Arc>) -> bool {
        let is_plain = self.strands.find(self.sites, &self.changes);
        let ends = self.strands.ends.as_chunks().0.iter().filter(|_| is_plain);
        arcs.extend(ends.map(|[from, to]| {
            self.arc(self.changes[*from as usize], self.changes[*to as usize].0)
        }));
        is_plain
    }

    /// The parts of a cell above and below a coordinate.
    fn halve(&mut self, rim: &[SiteMark], axis: usize, at: f64) -> [Vec<SiteMark>; 2] {
        let mark = |place: usize| rim[place % rim.len()];
        let lowest =
            (0..rim.len()).min_by(|a, b| rim[*a].0[axis].total_cmp(&rim[*b].0[axis])).unwrap_or(0);
        let mut above = (lowest..lowest + rim.len()).filter(|place| mark(*place).0[axis] > at);
        let first = above.next().expect("the cut is within the cell");
        let last = above.next_back().unwrap_or(first);
        let [up, down] = [first - 1, last].map(|place| {
            let ((from, site), (to, _)) = (mark(place), mark(place + 1));
            let mut point = mix(from, to, (at - from[axis]) / (to[axis] - from[axis]));
            point[axis] = at;
            (point, site)
        });
        let [mut upper, mut lower] = [(); 2].map(|()| self.new_rim());
        self.envelope.mark([up.0, down.0], &self.candidates, &mut lower);
        upper.extend(reversed(&lower, down.0));
        upper.extend([up].into_iter().chain((first..=last).map(mark)));
        lower.extend([down].into_iter().chain((last + 1..first + rim.len()).map(mark)));
        [upper, lower]
    }
}

/// Whether a cell contains a point, within rounding.
fn holds(rim: &[SiteMark], point: Point2, slack: f64) -> bool {
    let (span, mut from) = (|[x, y]: Point2| x.abs() + y.abs(), rim[rim.len() - 1].0);
    rim.iter().all(|(to, _)| {
        let (side, offset) = (sub(*to, from), sub(point, std::mem::replace(&mut from, *to)));
        cross(side, offset) >= -slack * (span(side) + span(offset))
    })
}

/// The marks of a segment that ends at `end`, for the way back.
pub fn reversed(marks: &[SiteMark], end: Point2) -> impl Iterator<Item = SiteMark> {
    marks.iter().rev().scan(end, |from, (to, site)| Some((std::mem::replace(from, *to), *site)))
}
