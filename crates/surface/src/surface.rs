//! A surface as lists of pieces, each in memory or spilled to disk.

use std::borrow::Cow;
use std::sync::OnceLock;

use bytemuck::cast_slice_mut;
use octweave_base::pages::zeroed;
use octweave_base::parallel::for_each_of;
use octweave_base::{Extent, Job, Result, Spill};

use crate::cap_plane::CapPlane;
use crate::look::Look;
use crate::piece::{Piece, Points, validate_vertex_count};

/// A piece, wherever it is held.
pub struct HeldPiece {
    /// It has no arrays if it is on disk.
    piece: Piece,
    triangles: u64,
    /// The extents of each of its arrays in the spill file.
    extents: Option<Box<[Vec<Extent>; 5]>>,
}

/// The surfaces of one or more thresholds. Each is a **sheet**, and shares no vertex with another.
pub struct Surface {
    /// Each sheet's isovalue or label.
    pub values: Vec<f64>,
    /// If the sheets are labels, each one exactly. An `f64` rounds those past 2^53.
    pub labels: Vec<i128>,
    /// Whether its points are [`Points::Double`].
    pub is_double: bool,
    /// Whether its pieces have normals.
    pub has_normals: bool,
    /// The world's unit of length, as in [`octweave_volume::Description::units`].
    pub units: Option<String>,
    /// Whether it is [`Walls`](crate::Walls), whose labels are those of its triangles' sides.
    pub has_sides: bool,
    /// Its names and colours.
    pub look: Look,
    /// The planes that its caps lie in: see [`Self::set_cap_planes`].
    pub(crate) cap_planes: Vec<CapPlane>,
    /// Each sheet's pieces, in order.
    sheets: Vec<Vec<HeldPiece>>,
    /// Each sheet's numbers of vertices and triangles.
    counts: Vec<[u64; 2]>,
    /// The vertices before each sheet, and all triangles.
    sums: OnceLock<(Vec<u64>, u64)>,
    vertices: u64,
    spill: Spill,
}

impl Surface {
    /// A surface with no triangles yet.
    pub fn new(values: Vec<f64>, is_double: bool, has_normals: bool, job: &Job) -> Self {
        Self {
            sheets: values.iter().map(|_| Vec::new()).collect(),
            counts: vec![[0; 2]; values.len()],
            values,
            labels: Vec::new(),
            is_double,
            has_normals,
            units: None,
            has_sides: false,
            look: Look::default(),
            sums: OnceLock::new(),
            vertices: 0,
            cap_planes: Vec::new(),
            spill: job.spill(0),
        }
    }

    /// Adds the next piece of a sheet, in memory if `resident` and in the temporary folder if not.
    pub fn push(&mut self, piece: Piece, resident: bool) -> Result<()> {
        self.push_held(self.hold(piece, resident)?)
    }

    /// The first half of [`Self::push`], which threads may do in any order.
    pub fn hold(&self, piece: Piece, resident: bool) -> Result<HeldPiece> {
        let triangles = piece.triangles.len() as u64;
        if resident {
            return Ok(HeldPiece { piece, triangles, extents: None });
        }
        let mut extents = Box::<[Vec<Extent>; 5]>::default();
        for (extents, bytes) in extents.iter_mut().zip(piece.arrays()) {
            // Parts are small, since reading one makes a copy.
            for part in bytes.chunks(24 << 14) {
                extents.push(Extent { offset: self.spill.push(part)?, length: part.len() as u32 });
            }
        }
        let piece = Piece { sheet: piece.sheet, own: piece.own, ..Piece::default() };
        Ok(HeldPiece { piece, triangles, extents: Some(extents) })
    }

    /// The second half.
    pub fn push_held(&mut self, held: HeldPiece) -> Result<()> {
        let Piece { sheet, own, .. } = held.piece;
        if own > 0 || held.triangles > 0 {
            self.counts[sheet] =
                [self.counts[sheet][0] + own as u64, self.counts[sheet][1] + held.triangles];
            (self.vertices, self.sums) = (self.vertices + own as u64, OnceLock::new());
            let pieces = &mut self.sheets[sheet];
            pieces.reserve_exact(usize::from(pieces.is_empty()));
            pieces.push(held);
        }
        validate_vertex_count(self.vertices)
    }

    fn fetch<'a>(&self, held: &'a HeldPiece) -> Result<Cow<'a, Piece>> {
        let Some([points, normals, triangles, sides, links]) = held.extents.as_deref() else {
            return Ok(Cow::Borrowed(&held.piece));
        };
        let points = match self.is_double {
            true => Points::Double(self.read(points)?),
            false => Points::Single(self.read(points)?),
        };
        let (normals, triangles) = (self.read(normals)?, self.read(triangles)?);
        Ok(Cow::Owned(Piece {
            points,
            normals,
            triangles,
            sides: self.read(sides)?,
            links: self.read(links)?,
            ..held.piece
        }))
    }

    /// All pieces of a sheet, in memory.
    pub(crate) fn pieces(&self, sheet: usize) -> Result<Vec<Cow<'_, Piece>>> {
        self.sheets[sheet].iter().map(|held| self.fetch(held)).collect()
    }

    fn sums(&self) -> &(Vec<u64>, u64) {
        self.sums.get_or_init(|| {
            let before =
                self.counts.iter().scan(0, |sum, own| Some(std::mem::replace(sum, *sum + own[0])));
            (before.collect(), self.counts.iter().map(|own| own[1]).sum())
        })
    }

    fn read<T: bytemuck::Pod>(&self, parts: &[Extent]) -> Result<Vec<T>> {
        let bytes: usize = parts.iter().map(|part| part.length as usize).sum();
        let mut array = zeroed(bytes / size_of::<T>())?;
        let (mut rest, mut read) = (bytemuck::cast_slice_mut::<T, u8>(&mut array), Vec::new());
        for part in parts {
            self.spill.read(*part, &mut read)?;
            let (here, after) = rest.split_at_mut(read.len());
            here.copy_from_slice(&read);
            rest = after;
        }
        Ok(array)
    }

    /// The number of vertices in all sheets, each counted once. It fits 32 bits.
    pub fn vertices(&self) -> u64 {
        self.vertices
    }

    /// The number of triangles in all sheets.
    pub fn triangles(&self) -> u64 {
        self.sums().1
    }

    /// Each sheet's numbers of vertices and triangles.
    pub fn counts(&self) -> &[[u64; 2]] {
        &self.counts
    }

    /// Visits every piece, sheet by sheet, with the number of its first vertex. Adding that to a
    /// triangle's vertices numbers them in the whole surface. One piece at a time is fetched.
    pub fn for_each(&self, mut visit: impl FnMut(&Piece, u32) -> Result<()>) -> Result<()> {
        let mut first = 0;
        for held in self.sheets.iter().flatten() {
            let piece = self.fetch(held)?;
            visit(&piece, first)?;
            first += piece.own as u32;
        }
        Ok(())
    }

    /// Visits every vertex.
    pub fn each_point(&self, each: &mut dyn FnMut([f64; 3])) -> Result<()> {
        self.for_each(|piece, _| {
            (0..piece.own).for_each(|vertex| each(piece.points.get(vertex)));
            Ok(())
        })
    }

    /// Visits a sheet's pieces like [`Self::for_each`], but consecutive pieces in memory come in
    /// one batch.
    pub(crate) fn for_each_batch(
        &self,
        sheet: usize,
        mut visit: impl FnMut(&[(Cow<'_, Piece>, u32)]) -> Result<()>,
    ) -> Result<()> {
        let mut first = self.first_vertex(sheet);
        let are_resident =
            |a: &HeldPiece, b: &HeldPiece| a.extents.is_none() && b.extents.is_none();
        for neighbours in self.sheets[sheet].chunk_by(are_resident) {
            let mut batch = Vec::new();
            for held in neighbours {
                let piece = self.fetch(held)?;
                let own = piece.own as u32;
                batch.push((piece, first));
                first += own;
            }
            visit(&batch)?;
        }
        Ok(())
    }

    /// The number of a sheet's first vertex in the whole surface.
    pub fn first_vertex(&self, sheet: usize) -> u32 {
        self.sums().0[sheet] as u32
    }

    /// The memory that a sheet's pieces hold.
    pub fn sheet_bytes(&self, sheet: usize) -> u64 {
        self.sheets[sheet].iter().map(|held| held.piece.bytes()).sum()
    }

    /// Removes a sheet, and returns it as one piece in memory. If it is one already, nothing is
    /// copied.
    pub fn take(&mut self, sheet: usize, threads: usize) -> Result<Piece> {
        let whole = match &mut self.sheets[sheet][..] {
            [HeldPiece { piece, extents: None, .. }] => std::mem::take(piece),
            _ => self.joined(sheet, threads)?,
        };
        self.sheets[sheet].clear();
        self.vertices -= std::mem::take(&mut self.counts[sheet])[0];
        self.sums = OnceLock::new();
        Ok(whole)
    }

    /// A copy of a sheet as one piece.
    pub fn joined(&self, sheet: usize, threads: usize) -> Result<Piece> {
        let counts @ [vertices, triangles] = self.counts[sheet].map(|count| count as usize);
        let mut whole = Piece::zeroed(sheet, counts, self.is_double, self.has_normals)?;
        if self.has_sides {
            (whole.sides, whole.links) = (zeroed(triangles)?, zeroed(vertices)?);
        }
        let Piece { points, normals, triangles, sides, links, .. } = &mut whole;
        let mut rests = [
            points.bytes_mut(),
            cast_slice_mut(normals),
            cast_slice_mut(triangles),
            cast_slice_mut(sides),
            cast_slice_mut(links),
        ];
        let (mut first, mut tasks) = (0, Vec::new());
        for held in &self.sheets[sheet] {
            let (own, count) = (held.piece.own, held.triangles as usize);
            let lengths =
                [(12 * own) << u8::from(self.is_double), 12 * own, 12 * count, 8 * count, 2 * own];
            let parts = [0, 1, 2, 3, 4].map(|n| {
                rests[n].split_off_mut(..lengths[n].min(rests[n].len())).unwrap_or_default()
            });
            tasks.push((held, first, parts));
            first += own as u32;
        }
        for_each_of(
            threads,
            tasks.into_iter(),
            || (),
            |(), (held, first, mut parts)| {
                let piece = self.fetch(held)?;
                parts
                    .iter_mut()
                    .zip(piece.arrays())
                    .for_each(|(to, from)| to.copy_from_slice(&from[..to.len()]));
                parts[2]
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .for_each(|own| *own = (u32::from_ne_bytes(*own) + first).to_ne_bytes());
                Ok(())
            },
        )?;
        Ok(whole)
    }
}
