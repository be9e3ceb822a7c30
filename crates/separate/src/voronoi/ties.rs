//! Divides the wedge beyond a corner that two objects share.
//!
//! All of that wedge is nearest to the corner, and so as near to one object as to the other. While the borders are
//! traced, the corner is an object of its own. Its region is then cut along the wedge's bisector.

use octweave_geometry::{Bounds, Scene};

use super::cell::Arc;
use super::planar::{NONE, Point2, cross, distance, dot, left, mix, step, sub, unit};
use super::sites::{Site, Sites};

/// Who gets the ground that is nearest to a corner which two objects share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// The smaller object, and then the lower-numbered.
    #[default]
    Smaller,
    /// Each gets the half on its side of the bisector.
    Bisect,
}

/// The wedge beyond a shared corner.
struct Wedge {
    corner: Point2,
    /// Its bisector's direction, of length 1.
    ahead: Point2,
    /// The objects on that line's left and right.
    owners: [u32; 2],
}

/// The wedges, which are numbered on from the objects.
pub struct Wedges {
    first: u32,
    all: Vec<Wedge>,
}

impl Wedge {
    fn at(sites: &Sites, corner: u32) -> Option<Self> {
        let ways = || {
            sites
                .spokes(corner)
                .iter()
                .map(|edge| (sites[*edge].away_from(corner), sites[*edge].owner))
        };
        let extreme =
            |sign: f64| ways().reduce(|a, b| if sign * cross(a.0, b.0) > 0.0 { b } else { a });
        let ((first, on_left), (last, on_right)) = (extreme(-1.0)?, extreme(1.0)?);
        let is_convex = cross(first, last) > 0.0
            && ways().all(|(way, _)| cross(first, way) >= 0.0 && cross(way, last) >= 0.0);
        // The two formulas are equivalent, and each is accurate where the other cancels.
        let ahead = if dot(first, last) < 0.0 {
            left(sub(last, first))
        } else {
            step(first, last, 1.0).map(|x| -x)
        };
        (is_convex && on_left != on_right && [on_left, on_right].contains(&sites[corner].owner))
            .then(|| Self {
                corner: sites[corner].ends[0],
                ahead: unit(ahead),
                owners: [on_left, on_right],
            })
    }

    /// 0 for a point on the bisector's left, and 1 on its right.
    fn side(&self, point: Point2) -> usize {
        usize::from(cross(self.ahead, sub(point, self.corner)) < 0.0)
    }

    /// The point of the bisector that is as near to another site as to the corner.
    fn meets(&self, other: &Site) -> Point2 {
        let (offset, height) = (sub(other.ends[0], self.corner), other.height(self.corner));
        let length = match other.is_corner() {
            true => 0.5 * dot(offset, offset) / dot(offset, self.ahead),
            false => height.abs() / (1.0 - height.signum() * cross(other.along, self.ahead)),
        };
        step(self.corner, self.ahead, length)
    }

    /// Where an arc crosses the bisector. Its ends are on different sides.
    fn crossing(&self, arc: &Arc, other: Option<&Site>) -> Point2 {
        let ([from, to], reach) = (arc.ends, |point| distance(point, self.corner));
        let [a, b] = arc.ends.map(|end| cross(self.ahead, sub(end, self.corner)));
        // A region is convex between the corner and such an arc, so the true point lies no farther than the ends.
        let is_sound = |point: &Point2| {
            dot(sub(*point, self.corner), self.ahead) > 0.0
                && reach(*point) <= reach(from).max(reach(to))
        };
        other.map(|other| self.meets(other)).filter(is_sound).unwrap_or(mix(from, to, a / (a - b)))
    }

    /// Where the bisector leaves a box, if it meets it.
    fn exit(&self, Bounds { min, max }: &Bounds<2>) -> Option<Point2> {
        let length = (0..2).filter(|axis| self.ahead[*axis] != 0.0).map(|axis| {
            (if self.ahead[axis] > 0.0 { max } else { min }[axis] - self.corner[axis])
                / self.ahead[axis]
        });
        Some(length.fold(f64::INFINITY, f64::min))
            .filter(|length| *length > 0.0)
            .map(|length| step(self.corner, self.ahead, length))
    }
}

impl Wedges {
    /// Makes each shared corner its own owner, if the rule asks for that.
    pub fn detach(sites: &mut Sites, objects: usize, ties: Ties) -> Self {
        let mut wedges = Self { first: objects as u32, all: Vec::new() };
        for corner in (0..sites.corner_count() as u32).filter(|_| ties == Ties::Bisect) {
            if let Some(wedge) = Wedge::at(sites, corner) {
                sites.all[corner as usize].owner = wedges.first + wedges.all.len() as u32;
                wedges.all.push(wedge);
            }
        }
        wedges
    }

    /// Gives each wedge's halves to their objects, and adds the border between them. `cover` is the box that was traced.
    pub fn divide(
        &self,
        arcs: &mut Vec<Arc>,
        (scene, sites): (&Scene<2>, &Sites),
        cover: &Bounds<2>,
        slack: f64,
    ) {
        let (mut is_closed, mut at) = (vec![false; self.all.len()], 0);
        let spoke =
            |wedge: &Wedge, to| Arc { ends: [wedge.corner, to], owners: wedge.owners, sites: None };
        while let Some(mut arc) = arcs.get(at).copied().filter(|_| !self.all.is_empty()) {
            let Some(side) =
                arc.owners.iter().position(|owner| *owner != NONE && *owner >= self.first)
            else {
                at += 1;
                continue;
            };
            let number = (arc.owners[side] - self.first) as usize;
            let wedge = &self.all[number];
            let halves = [0, 1].map(|end| {
                wedge.side(arc.ends[if arc.ends[end] == wedge.corner { 1 - end } else { end }])
            });
            if halves[0] != halves[1] {
                let point = wedge.crossing(&arc, arc.sites.map(|pair| &sites[pair[1 - side]]));
                let mut rest = Arc { ends: [point, arc.ends[1]], ..arc };
                (rest.owners[side], arc.ends[1], is_closed[number]) =
                    (wedge.owners[halves[1]], point, true);
                arcs.extend([rest, spoke(wedge, point)]);
            }
            arc.owners[side] = wedge.owners[halves[0]];
            arcs[at] = arc;
        }
        for (wedge, _) in self.all.iter().zip(is_closed).filter(|(_, is_closed)| !is_closed) {
            let is_own = |exit: &Point2| {
                scene
                    .nearest(*exit)
                    .is_some_and(|found| distance(*exit, wedge.corner) <= found.1 + slack)
            };
            arcs.extend(wedge.exit(cover).filter(is_own).map(|exit| spoke(wedge, exit)));
        }
        arcs.retain(|arc| arc.owners[0] != arc.owners[1]);
    }
}
