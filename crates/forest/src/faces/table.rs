//! The faces of one rank as arrays, with rows of its own elements and ghosts in them.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use fearless_simd::dispatch;
use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{Error, Result, pages, vector};
use octweave_mesh::{AxisPermutation, FACE_SETS, SURFACE};
use octweave_tree::{Cell, Domain};

use super::list::{BoundaryFace, FaceList, list_faces};
use crate::forest::Forest;
use crate::ghosts::Ghosts;
use crate::neighbours::Adjacency;
use crate::tree::families::NO_ELEMENT;
use crate::tree::walk::tasks;

/// Every face of a rank's elements, as arrays with an item for each face.
///
/// A hanging face is listed once for each small side. So is a face that lies partly beside a void.
/// A face between two ranks is listed on both.
#[non_exhaustive]
pub struct Faces {
    /// The row of the element on the side of lower indices, or -1 for the outside or a void.
    pub lower: Vec<i32>,
    /// The same on the side of higher indices.
    pub upper: Vec<i32>,
    /// The axis that crosses the face: 0, 1 or 2 for i, j or k.
    pub axis: Vec<u8>,
    /// The level of its smaller side.
    pub level: Vec<u8>,
    /// The area of a face, by its level and axis.
    areas: [[f64; 3]; 32],
    sets: [Vec<u32>; 7],
    boundary: Vec<BoundaryFace>,
    forest: Forest,
    ghosts: Vec<u32>,
}

impl Forest {
    /// The faces of a forest on one rank.
    ///
    /// # Errors
    /// If there are 2^31 or more, or the forest is on several ranks: there, use
    /// [`Self::faces_with`].
    pub fn faces(&self) -> Result<Faces> {
        if self.group.size > 1 {
            return Err(Error::argument("on several ranks, faces need a ghost layer"));
        }
        self.ghosts(Adjacency::Face, 1)?.faces()
    }

    /// The faces of this rank's elements, with rows of an array that has these ghosts.
    ///
    /// # Errors
    /// If there are 2^31 or more, or the ghosts are from before a change.
    pub fn faces_with(&self, ghosts: &Ghosts) -> Result<Faces> {
        if !Arc::ptr_eq(&self.tree, &ghosts.forest.tree) || self.cuts != ghosts.forest.cuts {
            return Err(Error::argument("the ghosts are not those of the forest as it is now"));
        }
        ghosts.faces()
    }

    /// Counts the faces, and fails unless they fit in the budget beside the tree.
    pub(crate) fn check_room_for_faces(&self) -> Result<()> {
        let (mut list, mut faces) = (FaceList::default(), 0);
        let mut boundary = 0;
        for range in tasks(self.own()) {
            dispatch!(crate::simd::level(), s => list_faces(s, &self.tree, range, &mut list));
            faces += std::mem::take(&mut list.len) as u64;
            boundary += std::mem::take(&mut list.boundary).len() as u64;
        }
        // The arrays end in huge pages, each thread has a list, and a list that grows is there twice.
        let slack = (12 + 2 * self.job.threads as u64) << 20;
        self.check_room("the faces", slack + 10 * faces + 72 * boundary)
    }
}

/// The parts of the arrays that no task has taken yet.
struct Unwritten<'a> {
    start: usize,
    ids: [&'a mut [i32]; 2],
    bytes: [&'a mut [u8]; 2],
    boundary: Vec<BoundaryFace>,
}

impl Ghosts {
    fn faces(&self) -> Result<Faces> {
        let (forest, tree) = (&self.forest, &*self.forest.tree);
        let (rows, axes) = ((forest.len() + self.len()) as u64, forest.domain().dimension() as u64);
        let check = |faces: u64| match faces < 1 << 31 {
            true => Ok(()),
            false => Err(Error::limit("a rank may have fewer than 2^31 faces")),
        };
        check(axes * forest.len() as u64)?;
        // Only the part that is written takes memory. A void has three sides outside its family.
        let room = (2 * axes * rows + axes * tree.void_leaves.min(8 * rows)) as usize;
        let (mut lower, mut upper) = (pages::zeroed(room)?, pages::zeroed(room)?);
        let (mut axes, mut levels) = (pages::zeroed(room)?, pages::zeroed(room)?);
        let (ids, bytes) = ([&mut lower[..], &mut upper], [&mut axes[..], &mut levels]);
        let unwritten = Mutex::new(Unwritten { start: 0, ids, bytes, boundary: Vec::new() });

        let ghost_runs = self.ids.chunk_by(|id, next| id + 1 == *next);
        let ghost_runs = ghost_runs.map(|run| run[0]..run[0] + run.len() as u32);
        let tasks: Vec<Range<u32>> = tasks(forest.own()).chain(ghost_runs).collect();
        let task = |list: &mut FaceList, turn: parallel::Turn| {
            (list.len, list.boundary) = (0, Vec::new());
            let range = tasks[turn.task].clone();
            let is_own = forest.own().contains(&range.start);
            dispatch!(crate::simd::level(), s => list_faces(s, tree, range, list));
            if forest.group.size > 1 {
                self.to_rows(list, is_own);
            }
            let mut taken = None;
            turn.take(|| {
                let rest = &mut *unwritten.lock().unpoisoned();
                let (start, end) = (rest.start as u32, rest.start + list.len);
                check(end as u64)?;
                let shifted =
                    |face: &BoundaryFace| BoundaryFace { face: start + face.face, ..*face };
                rest.boundary.extend(list.boundary.iter().map(shifted));
                rest.start = end;
                taken = Some((take(&mut rest.ids, list.len), take(&mut rest.bytes, list.len)));
                Ok(())
            })?;
            if let Some(([lower, upper], [axes, levels])) = taken {
                lower.copy_from_slice(bytemuck::cast_slice(&list.lower[..list.len]));
                upper.copy_from_slice(bytemuck::cast_slice(&list.upper[..list.len]));
                axes.copy_from_slice(&list.axes[..list.len]);
                levels.copy_from_slice(&list.levels[..list.len]);
            }
            Ok(())
        };
        parallel::in_turns(forest.job.threads, tasks.len(), || Ok(FaceList::default()), task)?;

        let Unwritten { start: len, boundary, .. } = unwritten.into_inner().unpoisoned();
        Ok(Faces {
            lower: trimmed(lower, len),
            upper: trimmed(upper, len),
            axis: trimmed(axes, len),
            level: trimmed(levels, len),
            areas: std::array::from_fn(|level| {
                [0, 1, 2].map(|axis| area(forest.domain(), level, axis))
            }),
            sets: sets(forest, &boundary),
            boundary,
            forest: forest.clone(),
            ghosts: self.ids.clone(),
        })
    }

    /// Turns global ids into rows. Of the faces that ghosts listed, it keeps those with an element
    /// of this rank.
    fn to_rows(&self, list: &mut FaceList, is_own: bool) {
        let own = self.forest.own();
        if !is_own {
            let mut kept = 0;
            for face in 0..list.len {
                (list.lower[kept], list.upper[kept]) = (list.lower[face], list.upper[face]);
                (list.axes[kept], list.levels[kept]) = (list.axes[face], list.levels[face]);
                kept +=
                    usize::from(own.contains(&list.lower[kept]) || own.contains(&list.upper[kept]));
            }
            (list.len, list.boundary) = (kept, Vec::new());
        }
        for id in list.lower[..list.len].iter_mut().chain(&mut list.upper[..list.len]) {
            *id = match own.contains(id) {
                true => *id - own.start,
                false => self.row(u64::from(*id)).map_or(NO_ELEMENT, |row| row as u32),
            };
        }
    }
}

fn take<'a, T>(arrays: &mut [&'a mut [T]; 2], len: usize) -> [&'a mut [T]; 2] {
    arrays.each_mut().map(|array| array.split_off_mut(..len).expect("there is room for all faces"))
}

fn trimmed<T>(mut array: Vec<T>, len: usize) -> Vec<T> {
    array.truncate(len);
    array.shrink_to_fit();
    array
}

fn area(domain: &Domain, level: usize, axis: usize) -> f64 {
    let edge = |axis| [0, 1, 2].map(|world| domain.offset(axis, world, level as i32, 1.0));
    let [next, last] = [1, 2].map(|step| edge((axis + step) % domain.dimension()));
    vector::length(if domain.dimension() == 2 { next } else { vector::cross(next, last) })
}

/// Sorts boundary faces into the sets that a database's exports have.
fn sets(forest: &Forest, boundary: &[BoundaryFace]) -> [Vec<u32>; 7] {
    let (roots, mut sets): (&Arc<_>, [Vec<u32>; 7]) = (&forest.tree.roots, Default::default());
    let (ends, world) = (octweave_mesh::ends(&roots.header), AxisPermutation::new(roots.domain()));
    for BoundaryFace { face, cell, side } in boundary {
        let (axis, shift) = (side / 2, roots.space.max_level() - cell.level);
        let beside = cell.index[axis].wrapping_add_signed([-1, 1][side % 2]);
        let is_outside = !forest.periodic()[axis] && u64::from(beside) << shift >= ends[axis];
        sets[if is_outside { world.side(*side) } else { SURFACE }].push(*face);
    }
    sets
}

impl Faces {
    /// The number of faces.
    pub fn len(&self) -> usize {
        self.axis.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.axis.is_empty()
    }

    /// The boundary faces by set, each in ascending order: `xmin`, `xmax` and so on for the
    /// domain's sides, and last `surface` for those beside a void.
    pub fn sets(&self) -> impl Iterator<Item = (&'static str, &[u32])> {
        let sides = 2 * self.forest.domain().dimension();
        (0..sides).chain([SURFACE]).map(|set| (FACE_SETS[set], &self.sets[set][..]))
    }

    /// The area of a face. In two dimensions it is a length.
    ///
    /// # Panics
    /// If there is no such face.
    #[inline]
    pub fn area(&self, face: usize) -> f64 {
        self.areas[usize::from(self.level[face])][usize::from(self.axis[face])]
    }

    /// The middle of each face. On a periodic seam it lies at the end where its smaller element is,
    /// and between equal elements at the lower end.
    ///
    /// # Errors
    /// If the system refuses the memory.
    pub fn centers(&self) -> Result<Vec<[f64; 3]>> {
        let (forest, mut cells) = (&self.forest, self.forest.cells()?);
        cells.extend(self.ghosts.iter().map(|id| forest.tree.cell(*id).octant()));
        let center = |cell: Cell, side: usize| {
            let mut within = [0.5; 3];
            within[side / 2] = (side % 2) as f64;
            forest.domain().point(cell.octant(), within)
        };
        let mut centers = pages::zeroed(self.len())?;
        for face in (0..self.len()).filter(|face| self.lower[*face].min(self.upper[*face]) >= 0) {
            let [lower, upper] =
                [self.lower[face], self.upper[face]].map(|row| cells[row as usize]);
            let (is_lower, axis) = (lower.level() > upper.level(), usize::from(self.axis[face]));
            let smaller = if is_lower { lower } else { upper };
            centers[face] = center(smaller.into(), 2 * axis + usize::from(is_lower));
        }
        self.boundary.iter().for_each(|at| centers[at.face as usize] = center(at.cell, at.side));
        Ok(centers)
    }
}

impl fmt::Debug for Faces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Faces").field("len", &self.len()).finish_non_exhaustive()
    }
}
