//! Which site is the nearest along a segment: the lower envelope of the sites' distances.

use super::bisector::wedge;
use super::planar::{NONE, Point2, cross, distance, dot, mix, sub};
use super::sites::{Site, Sites};

/// A point on a path, and the nearest site from there to the next mark.
pub type SiteMark = (Point2, u32);

/// The most sites that are added one at a time.
const FEW: usize = 16;

/// Builds the lower envelope. It keeps its buffers from one segment to the next.
pub struct Envelope<'a> {
    sites: &'a Sites,
    /// Runs shorter than this are rounding errors.
    slack: f64,
    ends: [Point2; 2],
    /// The fraction of the segment at which each run ends, and its nearest site.
    runs: Vec<(f64, u32)>,
    spare: Vec<(f64, u32)>,
}

impl<'a> Envelope<'a> {
    pub fn new(sites: &'a Sites, slack: f64) -> Self {
        Self { sites, slack, ends: [[0.0; 2]; 2], runs: Vec::new(), spare: Vec::new() }
    }

    /// Appends the marks of a segment, the first at its start. There must be a candidate.
    pub fn mark(&mut self, ends: [Point2; 2], candidates: &[u32], marks: &mut Vec<SiteMark>) {
        self.ends = ends;
        self.fill(candidates);
        let (least, first) = (self.slack / distance(ends[0], ends[1]), marks.len());
        for (from, to, site) in spans(&self.runs) {
            if site == NONE || to - from <= least {
                continue;
            }
            match marks[first..].last() {
                None => marks.push((ends[0], site)),
                Some(last) if last.1 != site => marks.push((mix(ends[0], ends[1], from), site)),
                Some(_) => {}
            }
        }
        if marks.len() == first {
            let any = self.runs.iter().map(|run| run.1).find(|site| *site != NONE);
            marks.push((ends[0], any.unwrap_or(candidates[0])));
        }
    }

    /// Builds the envelope of some sites. Many are halved, so that the time stays near linear.
    fn fill(&mut self, candidates: &[u32]) {
        if candidates.len() > FEW {
            let (first, second) = candidates.split_at(candidates.len() / 2);
            self.fill(second);
            let other = std::mem::take(&mut self.runs);
            self.fill(first);
            return self.merge(&other);
        }
        self.runs.clear();
        self.runs.push((1.0, NONE));
        for site in candidates {
            let [low, high] = self.range(*site);
            if low < high {
                self.merge(&[(low, NONE), (high, *site), (1.0, NONE)]);
            }
        }
    }

    /// The range of fractions of the segment in which a site can be the nearest. An edge and its
    /// corner compute their common limit alike, so they never compete: their distances would be too
    /// close to compare.
    fn range(&self, site: u32) -> [f64; 2] {
        let (way, is_corner) = (sub(self.ends[1], self.ends[0]), self.sites[site].is_corner());
        let (mut low, mut high) = (0.0, 1.0);
        self.sites.each_limit(site, |from, ahead| {
            let (start, rate) = (dot(sub(self.ends[0], from), ahead), dot(way, ahead));
            if rate == 0.0 {
                high = if (start > 0.0) == is_corner { 0.0 } else { high };
            } else if (rate > 0.0) == is_corner {
                high = f64::min(high, -start / rate);
            } else {
                low = f64::max(low, -start / rate);
            }
        });
        [low, high]
    }

    /// Lowers the envelope to another.
    #[inline]
    fn merge(&mut self, other: &[(f64, u32)]) {
        let Self { sites, ends, runs, spare, .. } = self;
        spare.clear();
        let mut push = |to: f64, site: u32| match spare.last_mut() {
            Some(last) if last.1 == site => last.0 = to,
            _ => spare.push((to, site)),
        };
        let (mut start, mut places) = (0.0, [0, 0]);
        while let (Some(&(own_end, holder)), Some(&(other_end, site))) =
            (runs.get(places[0]), other.get(places[1]))
        {
            let end = if own_end < other_end { own_end } else { other_end };
            places = [
                places[0] + usize::from(own_end <= end),
                places[1] + usize::from(other_end <= end),
            ];
            if end <= start {
                continue;
            } else if holder == NONE || site == NONE {
                push(end, holder.min(site));
                start = end;
                continue;
            }
            let sign = NearerSign::new(&sites[holder], &sites[site], *ends);
            for stop in sign.roots.into_iter().filter(|root| *root < end).chain([end]) {
                if stop > start {
                    push(stop, if sign.is_positive(0.5 * (start + stop)) { site } else { holder });
                    start = stop;
                }
            }
        }
        std::mem::swap(runs, spare);
    }
}

/// Each run's start, end and site.
fn spans(runs: &[(f64, u32)]) -> impl Iterator<Item = (f64, f64, u32)> {
    runs.iter().scan(0.0, |from, (to, site)| Some((std::mem::replace(from, *to), *to, *site)))
}

/// The sign of a quadratic along the segment that is positive where the second of two sites is the
/// nearer.
struct NearerSign {
    /// In order. One that does not exist is infinite.
    roots: [f64; 2],
    /// Whether it is positive before the first root.
    starts_positive: bool,
}

impl NearerSign {
    fn new(a: &Site, b: &Site, [from, to]: [Point2; 2]) -> Self {
        let way = sub(to, from);
        let height = |edge: &Site| (edge.height(from), cross(edge.along, way));
        let across = |point: Point2, normal: Point2| {
            Self::line(dot(sub(from, point), normal), dot(way, normal))
        };
        match (a.is_corner(), b.is_corner()) {
            (true, true) => across(mix(a.ends[0], b.ends[0], 0.5), sub(b.ends[0], a.ends[0])),
            (false, true) => {
                let sign = Self::new(b, a, [from, to]);
                Self { starts_positive: !sign.starts_positive, ..sign }
            }
            (true, false) => {
                // In the edge's frame, the difference of the squares is x² - h (2y - h).
                let (x, dx) = (dot(sub(from, a.ends[0]), b.along), dot(way, b.along));
                let (h, (y, dy)) = (b.height(a.ends[0]), height(b));
                if dx == 0.0 {
                    return Self::line(x * x - h * (2.0 * y - h), -2.0 * h * dy);
                }
                let half = x * dx - h * dy;
                let square = h * (dy * (h * dy - 2.0 * x * dx) + dx * dx * (2.0 * y - h));
                let sum = -half - square.sqrt().copysign(half);
                let roots = [sum / (dx * dx), (x * x - h * (2.0 * y - h)) / sum];
                let roots = if square > 0.0 { sorted(roots) } else { [f64::INFINITY; 2] };
                Self { roots, starts_positive: true }
            }
            (false, false) => wedge(a, b).map_or_else(
                || {
                    let ((y, dy), (z, dz)) = (height(a), height(b));
                    let (less, more) = (Self::line(y - z, dy - dz), Self::line(y + z, dy + dz));
                    Self {
                        roots: sorted([less.roots[0], more.roots[0]]),
                        starts_positive: less.starts_positive == more.starts_positive,
                    }
                },
                |(corner, normal)| across(corner, normal),
            ),
        }
    }

    fn line(start: f64, rate: f64) -> Self {
        match rate == 0.0 {
            true => Self { roots: [f64::INFINITY; 2], starts_positive: start > 0.0 },
            false => Self { roots: [-start / rate, f64::INFINITY], starts_positive: rate < 0.0 },
        }
    }

    fn is_positive(&self, fraction: f64) -> bool {
        self.starts_positive != (self.roots[0] < fraction && fraction <= self.roots[1])
    }
}

fn sorted([a, b]: [f64; 2]) -> [f64; 2] {
    if b < a { [b, a] } else { [a, b] }
}
