//! The Voronoi sites: the corners and edges of the outlines that face free space. Each has one
//! owner, which settles the ties between objects that share it.

use octweave_geometry::Scene;

use super::arrangement::Arrangement;
use super::planar::{NONE, Point2, cross, distance, dot, step, sub, unit};

/// A corner, which has equal ends, or an edge without its ends.
#[derive(Clone, Copy)]
pub struct Site {
    /// The numbers of the corners, which are sites too.
    pub corners: [u32; 2],
    pub ends: [Point2; 2],
    /// An edge's direction, of length 1.
    pub along: Point2,
    pub owner: u32,
}

impl Site {
    #[inline(always)]
    pub fn is_corner(&self) -> bool {
        self.corners[0] == self.corners[1]
    }

    /// The signed distance from an edge's line.
    #[inline(always)]
    pub fn height(&self, point: Point2) -> f64 {
        cross(self.along, sub(point, self.ends[0]))
    }

    /// The distance from the corner, or from the edge's line.
    #[inline(always)]
    pub fn distance(&self, point: Point2) -> f64 {
        if self.is_corner() { distance(self.ends[0], point) } else { self.height(point).abs() }
    }

    /// The corner, or the foot of a point on the edge's line.
    #[inline(always)]
    pub fn contact(&self, point: Point2) -> Point2 {
        step(self.ends[0], self.along, dot(sub(point, self.ends[0]), self.along))
    }

    /// An edge's direction away from one of its corners.
    #[inline(always)]
    pub fn away_from(&self, corner: u32) -> Point2 {
        if self.corners[0] == corner { self.along } else { self.along.map(|x| -x) }
    }
}

/// All sites. The arrangement's points come first, under their own numbers, and then the edges.
pub struct Sites {
    pub all: Vec<Site>,
    /// The site on each edge of the arrangement, or [`NONE`].
    pub on_edges: Vec<u32>,
    /// The edges, and the corners that stand alone in free space.
    pub exposed: Vec<u32>,
    /// The edges at corner `c` are `spokes[starts[c]..starts[c + 1]]`.
    starts: Vec<u32>,
    spokes: Vec<u32>,
}

impl std::ops::Index<u32> for Sites {
    type Output = Site;

    #[inline(always)]
    fn index(&self, site: u32) -> &Site {
        &self.all[site as usize]
    }
}

impl Sites {
    /// `is_free` tells whether no object fills the left of a half-edge.
    pub fn new(scene: &Scene<2>, arrangement: &Arrangement, is_free: impl Fn(u32) -> bool) -> Self {
        let corner = |(point, number): (&Point2, u32)| Site {
            corners: [number; 2],
            ends: [*point; 2],
            along: [0.0; 2],
            owner: NONE,
        };
        let mut all: Vec<_> = arrangement.points.iter().zip(0..).map(corner).collect();
        let (mut on_edges, mut links) = (vec![NONE; arrangement.next.len() / 2], Vec::new());
        for (piece, half) in &arrangement.pieces {
            let mut edge = NONE;
            if *half != NONE && (is_free(*half) || is_free(half ^ 1)) {
                let site = &mut on_edges[*half as usize / 2];
                if *site == NONE {
                    *site = all.len() as u32;
                    let ends = piece.ends.map(|end| arrangement.points[end as usize]);
                    all.push(Site {
                        corners: piece.ends,
                        ends,
                        along: unit(sub(ends[1], ends[0])),
                        owner: NONE,
                    });
                    links.extend(piece.ends.map(|end| (end, *site)));
                }
                edge = *site;
            }
            let object = scene.parts()[piece.source as usize].object;
            for site in
                [piece.ends[0], piece.ends[1], edge].into_iter().filter(|site| *site != NONE)
            {
                let owner = &mut all[site as usize].owner;
                if *owner == NONE || scene.wins_tie(object, *owner) {
                    *owner = object;
                }
            }
        }
        links.sort_unstable();
        let mut starts = vec![0; arrangement.points.len() + 1];
        links.iter().for_each(|(corner, _)| starts[*corner as usize + 1] += 1);
        (1..starts.len()).for_each(|corner| starts[corner] += starts[corner - 1]);
        let spokes = links.into_iter().map(|(_, edge)| edge).collect();
        let mut sites = Self { all, on_edges, exposed: Vec::new(), starts, spokes };
        let corners = arrangement.origins.iter().zip(0..).filter(|(corner, half)| {
            sites.spokes(**corner).is_empty() && sites[**corner].owner != NONE && is_free(*half)
        });
        sites.exposed = corners.map(|(corner, _)| *corner).collect();
        sites.exposed.sort_unstable();
        sites.exposed.dedup();
        sites.exposed.extend(arrangement.points.len() as u32..sites.all.len() as u32);
        sites
    }

    /// The number of corners, which are the first sites.
    pub fn corner_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The edges at a corner.
    #[inline(always)]
    pub fn spokes(&self, corner: u32) -> &[u32] {
        &self.spokes
            [self.starts[corner as usize] as usize..self.starts[corner as usize + 1] as usize]
    }

    /// Visits the lines that bound where a site can be the nearest, each as a point and a normal.
    /// An edge can be the nearest on the positive side of all its lines, and a corner on the
    /// positive side of none.
    #[inline(always)]
    pub fn each_limit(&self, site: u32, mut visit: impl FnMut(Point2, Point2)) {
        let it = &self[site];
        if it.is_corner() {
            self.spokes(site)
                .iter()
                .for_each(|edge| visit(it.ends[0], self[*edge].away_from(site)));
        } else {
            (0..2).for_each(|end| visit(it.ends[end], it.away_from(it.corners[end])));
        }
    }

    /// Whether a point is within a site's limits (see [`Self::each_limit`]), give or take `slack`.
    pub fn is_within_limits(&self, site: u32, point: Point2, slack: f64) -> bool {
        let (sign, mut all) = (if self[site].is_corner() { -1.0 } else { 1.0 }, true);
        self.each_limit(site, |from, ahead| all &= sign * dot(sub(point, from), ahead) >= -slack);
        all
    }
}
