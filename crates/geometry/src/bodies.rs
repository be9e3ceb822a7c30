//! Splits objects into their connected bodies. A hole or a cavity stays with the body around it.

use octweave_base::Result;
use octweave_base::sets::DisjointSets;
use octweave_base::vector::{determinant, sub};
use rustc_hash::FxHashMap;

use crate::objects::{mix, vertex_hash};
use crate::{AnyObjects, Bounds, Location, Objects, Part, Point, Scene};

/// A connected piece of an object's outline.
trait Piece<const D: usize> {
    fn add_to(&self, objects: &mut Objects<D>) -> Result<()>;

    /// A point of it, if it bounds a hole or a cavity.
    fn on_cavity(&self) -> Option<Point<D>>;
}

/// A point, a line or a ring in the plane.
pub(crate) struct Chain {
    pub points: Vec<Point<2>>,
    pub is_ring: bool,
    pub is_hole: bool,
}

impl Chain {
    pub fn add_to(&self, objects: &mut Objects<2>) -> Result<()> {
        if self.is_ring {
            objects.add_ring(&self.points, self.is_hole)
        } else {
            objects.add_line(&self.points)
        }
    }
}

impl Piece<2> for Chain {
    fn add_to(&self, objects: &mut Objects<2>) -> Result<()> {
        self.add_to(objects)
    }

    fn on_cavity(&self) -> Option<Point<2>> {
        self.is_hole.then(|| self.points[0])
    }
}

impl Objects<2> {
    /// An object's chains as they were added. A scene reorders facets, so this is for before then.
    pub(crate) fn chains(&self, object: usize) -> Vec<Chain> {
        let mut start = self.range(object).start;
        let chain = |parts: &[Part<2>]| {
            let is_hole = self.holes.binary_search(&start).is_ok();
            start += parts.len();
            let points =
                [parts[0].facet[0]].into_iter().chain(parts.iter().map(|part| part.facet[1]));
            Chain { points: points.collect(), is_ring: parts[0].is_wall, is_hole }
        };
        self.parts[self.range(object)].chunk_by(|_, next| !next.is_first).map(chain).collect()
    }
}

/// Connected facets in space.
struct Shell<'a> {
    parts: Vec<&'a Part<3>>,
    is_cavity: bool,
}

impl Piece<3> for Shell<'_> {
    fn add_to(&self, objects: &mut Objects<3>) -> Result<()> {
        // Lines and loose triangles must not keep the walls from closing.
        [true, false].into_iter().try_for_each(|is_wall| {
            let parts = self.parts.iter().filter(|part| part.is_wall == is_wall);
            let (lines, triangles): (Vec<_>, Vec<_>) =
                parts.map(|part| part.facet).partition(|[_, b, c]| b == c && !is_wall);
            objects.add_surface(triangles)?;
            lines.iter().try_for_each(|facet| objects.add_line(&facet[..2]))
        })
    }

    fn on_cavity(&self) -> Option<Point<3>> {
        self.is_cavity.then(|| self.parts[0].facet[0])
    }
}

/// Joins the facets that share a vertex. Files list one closed body after another, and those may
/// share the vertices where they touch, so vertices are forgotten whenever the surface so far closes.
fn connect(parts: &[Part<3>]) -> DisjointSets {
    let (mut sets, mut seen) = (DisjointSets::new(parts.len()), FxHashMap::default());
    let (mut open, mut run) = (0, 0);
    for (part, number) in parts.iter().zip(0..) {
        let [a, b, c] = part.facet.map(vertex_hash);
        for (from, to) in [(a, b), (b, c), (c, a)] {
            sets.join(*seen.entry(from).or_insert(number), number);
            open ^= if from == to { 0 } else { mix(from.wrapping_add(to)) };
        }
        run += usize::from(a != b && b != c && a != c);
        if open == 0 && run >= 4 {
            (seen, run) = (FxHashMap::default(), 0);
        }
    }
    sets
}

impl Objects<3> {
    fn shells(&self, object: usize) -> Vec<Shell<'_>> {
        let parts = &self.parts[self.range(object)];
        let (mut sets, mut places, mut shells) = (connect(parts), FxHashMap::default(), Vec::new());
        for (part, number) in parts.iter().zip(0..) {
            let place = *places.entry(sets.find(number)).or_insert(shells.len());
            if place == shells.len() {
                shells.push(Shell { parts: Vec::new(), is_cavity: false });
            }
            shells[place].parts.push(part);
        }
        let volume = |shell: &Shell| {
            let (apex, walls) =
                (shell.parts[0].facet[0], shell.parts.iter().filter(|part| part.is_wall));
            walls.map(|part| determinant(&part.facet.map(|corner| sub(corner, apex)))).sum::<f64>()
        };
        // A cavity faces the other way than the largest shell, even in a file that is inside out.
        let volumes: Vec<_> = shells.iter().map(volume).collect();
        let largest =
            volumes.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        shells
            .iter_mut()
            .zip(volumes)
            .for_each(|(shell, own)| shell.is_cavity = own * largest < 0.0);
        shells
    }
}

/// The bodies among some pieces: each is a piece's number, then those of its cavities.
fn group<const D: usize>(pieces: &[impl Piece<D>]) -> Result<Vec<Vec<usize>>> {
    let mut bodies = Vec::from_iter((0..pieces.len()).map(|piece| vec![piece]));
    if pieces.iter().all(|piece| piece.on_cavity().is_none()) {
        return Ok(bodies);
    }
    let mut apart = Objects::default();
    for piece in pieces {
        apart.begin();
        piece.add_to(&mut apart)?;
    }
    let scene = Scene::new(apart, 1)?;
    for (cavity, point) in
        pieces.iter().enumerate().filter_map(|(n, piece)| Some((n, piece.on_cavity()?)))
    {
        let mut around: Option<u32> = None;
        scene.each_object_near(&Bounds::at(point), 0.0, &mut |body| {
            let holds = pieces[body as usize].on_cavity().is_none()
                && scene.object(body).bounds.holds(&scene.object(cavity as u32).bounds)
                && scene.locate(body, point) != Location::Outside;
            if holds && around.is_none_or(|other| scene.wins_tie(body, other)) {
                around = Some(body);
            }
        });
        if let Some(body) = around {
            bodies[cavity].clear();
            bodies[body as usize].push(cavity);
        }
    }
    bodies.retain(|body| !body.is_empty());
    Ok(bodies)
}

fn split<const D: usize, P: Piece<D>>(
    count: usize,
    pieces: impl Fn(usize) -> Vec<P>,
) -> Result<(Objects<D>, Vec<usize>)> {
    let (mut all, mut counts) = (Objects::default(), Vec::new());
    for pieces in (0..count).map(pieces) {
        let mut bodies = group(&pieces)?;
        bodies.resize(bodies.len().max(1), Vec::new());
        for body in &bodies {
            all.begin();
            body.iter().try_for_each(|piece| pieces[*piece].add_to(&mut all))?;
        }
        counts.push(bodies.len());
    }
    Ok((all, counts))
}

impl AnyObjects {
    /// An object for each body, in order, and how many each of these objects has given. One with
    /// no facets stays.
    pub fn bodies(&self) -> Result<(Self, Vec<usize>)> {
        match self {
            Self::Flat(all) => {
                split(all.count(), |n| all.chains(n)).map(|(all, counts)| (Self::Flat(all), counts))
            }
            Self::Solid(all) => split(all.count(), |n| all.shells(n))
                .map(|(all, counts)| (Self::Solid(all), counts)),
        }
    }

    /// How many bodies of triangles an object in space has.
    pub fn count_solids(&self, object: usize) -> Result<usize> {
        let Self::Solid(all) = self else { return Ok(0) };
        let mut shells = all.shells(object);
        shells.retain(|shell| shell.parts.iter().any(|part| part.facet[1] != part.facet[2]));
        group(&shells).map(|bodies| bodies.len())
    }

    /// The most memory that finding the bodies takes, with the objects themselves.
    pub fn bytes_to_split(&self) -> u64 {
        let (parts, size) = match self {
            Self::Flat(all) => (all.parts.len(), size_of::<Part<2>>()),
            Self::Solid(all) => (all.parts.len(), size_of::<Part<3>>()),
        };
        (parts * (4 * size + 64)) as u64
    }
}
