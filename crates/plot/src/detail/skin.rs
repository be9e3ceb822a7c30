//! The faces between a mesh's elements and its voids or its outside, within a number of faces.
//!
//! The walk stops at a cut-off level. A split cell on that level counts as solid or void by the leaf
//! at its centre, so the cost goes with the faces and not with the mesh.

use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::vector::{Vector, length, sub};
use octweave_base::{Job, Result, parallel};
use octweave_store::{Finder, Found, Store};
use octweave_tree::{Cell, WorldBox, bits};

/// The cells that a walk may visit for each face that it may find.
const CELLS_A_FACE: u64 = 24;

/// The first try has this many levels in its box, or 16 to 32 cells along it.
const FIRST_LEVELS: i32 = 5;

/// One side of a cell that lies in the body.
#[derive(Clone, Copy)]
pub struct SkinFace {
    /// The cell: an element, a part of one beside a smaller void, or a cell at the cut-off level.
    pub cell: Cell,
    /// -i, +i, -j, +j, -k or +k.
    pub side: u8,
    /// The element whose values it shows.
    pub element: Cell,
}

/// A mesh's outer surface.
#[derive(Default)]
pub struct Skin {
    /// Its faces.
    pub faces: Vec<SkinFace>,
    /// The level at which the walk stopped, if the mesh is finer.
    pub cut_off: Option<i32>,
}

/// What a cell counts as.
enum Filling {
    Solid(Cell),
    Void,
    Split,
}

struct Walk<'a> {
    store: &'a Store,
    finder: Finder<'a>,
    level: i32,
    region: Option<&'a WorldBox>,
    skin: Skin,
    visited: u64,
    /// The most faces.
    most: u64,
}

impl Walk<'_> {
    fn is_full(&self) -> bool {
        self.skin.faces.len() as u64 > self.most || self.visited > CELLS_A_FACE * self.most
    }

    /// The test is slow, so the two finest levels follow their ancestors.
    fn is_wanted(&self, cell: Cell) -> bool {
        let meets =
            |region| cell.level > self.level - 2 || self.store.locator().meets(cell, region);
        self.region.is_none_or(meets)
    }

    /// The element at a cell's centre, or at the centre of one of its sides.
    fn sample(&mut self, cell: Cell, side: Option<usize>) -> Result<Option<Cell>> {
        let level = self.store.space().max_level();
        let (size, last) = (1u64 << (level - cell.level), self.store.space().last(level));
        let index = [0, 1, 2].map(|axis| {
            let on_side = side.filter(|side| side / 2 == axis);
            let within = on_side.map_or(size / 2, |side| side as u64 % 2 * (size - 1));
            (u64::from(cell.index[axis]) * size + within).min(last[axis].into()) as u32
        });
        Ok(self.finder.find_point((Cell { index, level }, 0))?.map(|(element, _)| element))
    }

    #[inline]
    fn filling(&mut self, cell: Cell) -> Result<Filling> {
        self.visited += 1;
        Ok(match if cell.level < 0 { Found::Split } else { self.finder.find(cell)? } {
            Found::Element(element, _) => Filling::Solid(element),
            Found::Void => Filling::Void,
            Found::Split if cell.level < self.level => Filling::Split,
            Found::Split => {
                self.skin.cut_off = Some(self.level);
                self.sample(cell, None)?.map_or(Filling::Void, Filling::Solid)
            }
        })
    }

    fn add(&mut self, cell: Cell, side: usize, mut element: Cell) -> Result<()> {
        if element.level > cell.level {
            element = self.sample(cell, Some(side))?.unwrap_or(element);
        }
        self.skin.faces.push(SkinFace { cell, side: side as u8, element });
        Ok(())
    }

    /// Adds what is solid on one side of a cell, which has a void against that whole side.
    fn expose(&mut self, cell: Cell, side: usize) -> Result<()> {
        match self.filling(cell)? {
            Filling::Solid(element) => self.add(cell, side, element),
            Filling::Split if self.is_wanted(cell) && !self.is_full() => {
                bits::each(self.store.space().children(cell))
                    .filter(|child| child >> (side / 2) & 1 == side % 2)
                    .try_for_each(|child| self.expose(cell.child(child), side))
            }
            _ => Ok(()),
        }
    }

    /// Faces are found from the void's side, since voids are fewer than elements.
    fn visit(&mut self, cell: Cell) -> Result<()> {
        let space = self.store.space();
        if !self.is_wanted(cell) || self.is_full() {
            return Ok(());
        }
        let filling = self.filling(cell)?;
        if let Filling::Split = filling {
            return bits::each(space.children(cell)).try_for_each(|c| self.visit(cell.child(c)));
        }
        let last = space.last(cell.level);
        for side in 0..6 {
            let (axis, mut beside) = (side / 2, cell);
            beside.index[axis] = cell.index[axis].wrapping_add_signed([-1, 1][side % 2]);
            match (&filling, beside.index[axis] <= last[axis]) {
                (Filling::Solid(element), false) => self.add(cell, side, *element)?,
                (Filling::Void, true) => self.expose(beside, side ^ 1)?,
                _ => {}
            }
        }
        Ok(())
    }
}

impl Skin {
    /// The finest skin of about `most` faces at most, of the whole mesh or of what meets a box.
    pub fn new(store: &Store, within: Option<[Vector; 2]>, most: u64, job: &Job) -> Result<Self> {
        let (header, _lock) = (store.header(), store.hold_for(job.threads)?);
        let region = within.map(|[min, max]| WorldBox::new(&header.domain, &min, &max));
        let region = region.transpose()?;
        let deepest = header.tally.levels.iter().rposition(|count| *count > 0).unwrap_or(0) as i32;
        // A void may be a level finer than any element.
        let deepest = (deepest + 1).min(store.space().max_level());
        let walk = |level, most| Self::down_to(store, level, region.as_ref(), most, job);
        if store.counts().elements <= CELLS_A_FACE / 2 * most
            && let Some(whole) = walk(deepest, most)?
        {
            return Ok(whole);
        }
        let root = header.domain.cell_size(0).into_iter().fold(f64::INFINITY, f64::min);
        let whole = header.domain.edges().iter().map(|edge| length(*edge)).fold(0.0, f64::max);
        let extent = within.map_or(whole, |[min, max]| length(sub(max, min)).min(whole));
        let first = FIRST_LEVELS - (extent / root).log2().ceil().max(-31.0) as i32;
        let mut level = first.clamp(store.space().top().level, deepest);
        let mut best = walk(level, u64::from(u32::MAX))?.unwrap_or_default();
        // A level more gives about four times the faces.
        while best.cut_off.is_some() && level < deepest && 3 * best.faces.len() as u64 <= most {
            level += 1;
            let Some(finer) = walk(level, most)? else { break };
            best = finer;
        }
        Ok(best)
    }

    /// The skin with one cut-off level, unless it has too many faces or takes too long to find.
    fn down_to(
        store: &Store,
        level: i32,
        region: Option<&WorldBox>,
        most: u64,
        job: &Job,
    ) -> Result<Option<Self>> {
        let start = || {
            let (finder, skin) = (Finder::new(store, None), Self::default());
            Walk { store, finder, level, region, skin, visited: 0, most }
        };
        // Split the top of the tree until there is work for every thread.
        let (mut cells, mut top) = (vec![store.space().top()], start());
        for _ in store.space().top().level..level {
            if cells.len() < 512 {
                for cell in std::mem::take(&mut cells) {
                    match top.filling(cell)? {
                        _ if !top.is_wanted(cell) => {}
                        Filling::Split => cells.extend(
                            bits::each(store.space().children(cell)).map(|c| cell.child(c)),
                        ),
                        _ => cells.push(cell),
                    }
                }
            }
        }
        let mut parts = Vec::from_iter(cells.iter().map(|_| Self::default()));
        let (faces, visited) = (AtomicU64::new(0), AtomicU64::new(0));
        let is_full = || {
            faces.load(Ordering::Relaxed) > most
                || visited.load(Ordering::Relaxed) > CELLS_A_FACE * most
        };
        let progress = job.progress("surface", cells.len() as u64);
        let tasks = cells.iter().zip(&mut parts);
        parallel::for_each_of(job.threads, tasks, start, |walk, (cell, part)| {
            if !is_full() {
                walk.visit(*cell)?;
                faces.fetch_add(walk.skin.faces.len() as u64, Ordering::Relaxed);
                visited.fetch_add(std::mem::take(&mut walk.visited), Ordering::Relaxed);
                *part = std::mem::take(&mut walk.skin);
            }
            progress.add(1)
        })?;
        Ok((!is_full()).then(|| Self {
            cut_off: parts.iter().find_map(|part| part.cut_off),
            faces: parts.into_iter().flat_map(|part| part.faces).collect(),
        }))
    }

    /// Each face's value of the store's first field.
    pub fn values(&self, store: &Store, number: impl Fn(&[u32]) -> f64) -> Result<Vec<f32>> {
        let (_lock, mut finder) = (store.hold()?, Finder::new(store, None));
        let value = |face: &SkinFace| match finder.find(face.element)? {
            Found::Element(_, row) => Ok(number(finder.words(0, row..row + 1)) as f32),
            _ => Ok(f32::NAN),
        };
        self.faces.iter().map(value).collect()
    }
}

impl SkinFace {
    /// Its corners in the world, moved just inside its element. With the axes u and v that follow
    /// the face's own, they are (0, 0), (1, 0), (1, 1) and (0, 1).
    pub fn corners(&self, store: &Store) -> [Vector; 4] {
        let (axis, scale) =
            (self.side as usize / 2, 2f64.powi(self.element.level - self.cell.level));
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|[u, v]| {
            let mut corner = [f64::from(self.side % 2); 3];
            (corner[(axis + 1) % 3], corner[(axis + 2) % 3]) = (u, v);
            let within = [0, 1, 2].map(|a| {
                let place = (f64::from(self.cell.index[a]) + corner[a]) * scale;
                (place - f64::from(self.element.index[a])).clamp(1e-6, 1.0 - 1e-6)
            });
            store.header().domain.point(self.element.octant(), within)
        })
    }
}
