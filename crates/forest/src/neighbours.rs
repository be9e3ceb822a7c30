//! Searches for whole batches: the neighbours of elements, and the elements that hold points.

use std::str::FromStr;

use octweave_base::{Error, Result, pages, parallel};
use octweave_tree::{Cell, Locator, bits};

use crate::forest::Forest;
use crate::tree::finder::Finder;
use crate::tree::window::within;

/// What two elements must share to be neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Adjacency {
    /// Part of a face, or in two dimensions of a side.
    Face,
    /// At least part of an edge. In two dimensions this equals `Corner`.
    Edge,
    /// At least a point.
    Corner,
}

impl Adjacency {
    /// The positions of a view that count.
    pub(crate) fn positions(self, forest: &Forest) -> u64 {
        within(forest.tree.roots.space.axes(), self as u32 + 1)
    }
}

impl FromStr for Adjacency {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "face" => Ok(Self::Face),
            "edge" => Ok(Self::Edge),
            "corner" => Ok(Self::Corner),
            _ => Err(Error::argument(format!("expected face, edge or corner, but got {text:?}"))),
        }
    }
}

/// The neighbours of a batch of elements, as the rows of a sparse matrix.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Neighbours {
    /// Where each element's neighbours start in `ids`, and then the length of `ids`.
    pub starts: Vec<u64>,
    /// Global ids, in ascending order for each element.
    pub ids: Vec<u64>,
}

/// The elements or points that one thread takes at a time.
const BATCH: usize = 1 << 12;

impl Forest {
    /// The other elements that touch each of these, all by their global ids.
    ///
    /// # Errors
    /// If there is no such element.
    pub fn neighbours(&self, elements: &[u64], by: Adjacency) -> Result<Neighbours> {
        if let Some(id) = elements.iter().find(|id| **id >= self.global_len()) {
            let count = self.global_len();
            return Err(Error::argument(format!("there is no element {id} among {count}")));
        }
        let positions = by.positions(self);
        let all = std::sync::Mutex::new(Neighbours { starts: vec![0], ids: Vec::new() });
        let task = |(): &mut (), turn: parallel::Turn| {
            let (mut finder, mut found) = (Finder::new(&self.tree), Vec::new());
            let (mut ends, mut ids) = (Vec::new(), Vec::new());
            let batch = elements.chunks(BATCH).nth(turn.task).unwrap_or_default();
            for run in batch.chunk_by(|id, next| id + 1 == *next) {
                let range = run[0] as u32..run[0] as u32 + run.len() as u32;
                self.tree.for_each_element(&range, &|_| false, &mut |id, cell| {
                    found.clear();
                    finder.neighbours(cell, positions, &mut found);
                    found.sort_unstable();
                    found.dedup();
                    ids.extend(found.iter().filter(|other| **other != id).map(|id| u64::from(*id)));
                    ends.push(ids.len() as u64);
                });
            }
            turn.take(|| {
                let mut all = parallel::Unpoisoned::unpoisoned(all.lock());
                let before = all.ids.len();
                all.starts.extend(ends.iter().map(|end| before as u64 + end));
                all.ids.extend(ids);
                Ok(())
            })
        };
        parallel::in_turns(self.job.threads, elements.len().div_ceil(BATCH), || Ok(()), task)?;
        Ok(parallel::Unpoisoned::unpoisoned(all.into_inner()))
    }

    /// The global id of the element that holds each point, on whichever rank it is. It is -1
    /// outside the domain and in a void. Points wrap around periodic axes.
    ///
    /// A point on a face belongs to the element on the side of higher indices, or to the one below
    /// it where that side is void or outside. In two dimensions the third coordinate is ignored.
    ///
    /// # Errors
    /// If the system refuses the memory.
    pub fn locate(&self, points: &[[f64; 3]]) -> Result<Vec<i64>> {
        let (locator, mut ids) = (Locator::new(self.domain()), pages::zeroed(points.len())?);
        let batches = points.chunks(BATCH).zip(ids.chunks_mut(BATCH));
        let finder = || Finder::new(&self.tree);
        parallel::for_each_of(self.job.threads, batches, finder, |finder, (points, ids)| {
            for (point, id) in points.iter().zip(ids) {
                let point = self.wrapped(&locator, *point);
                let found = locator.cell(point).and_then(|(cell, mut on_face)| {
                    for axis in
                        (0..3).filter(|axis| self.periodic()[*axis] && cell.index[*axis] == 0)
                    {
                        on_face |= usize::from(locator.position(point)[axis] == 0.0) << axis;
                    }
                    bits::subsets(on_face).find_map(|axes| finder.element(self.below(cell, axes)?))
                });
                *id = found.map_or(-1, i64::from);
            }
            Ok(())
        })?;
        Ok(ids)
    }

    fn below(&self, cell: Cell, axes: usize) -> Option<Cell> {
        self.tree.roots.step(cell, [0, 1, 2].map(|axis| -((axes >> axis & 1) as i32)))
    }

    /// Moves a point by whole periods into the domain.
    fn wrapped(&self, locator: &Locator, mut point: [f64; 3]) -> [f64; 3] {
        let (domain, space) = (self.domain(), &self.tree.roots.space);
        if domain.dimension() == 2 {
            point[2] = 0.0;
        }
        for axis in (0..3).filter(|axis| self.periodic()[*axis]) {
            let period = f64::from(space.last(space.max_level())[axis]) + 1.0;
            let shifted = |point: [f64; 3], periods: f64| {
                [0, 1, 2].map(|world| point[world] - periods * domain.edges()[axis][world])
            };
            point = shifted(point, (locator.position(point)[axis] / period).floor());
            // Rounding can leave it just past either end, which is the seam.
            let position = locator.position(point)[axis];
            if !(0.0..period).contains(&position) {
                point = shifted(point, position / period);
            }
        }
        point
    }
}
