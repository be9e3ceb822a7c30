//! A surface as lists of pieces, each in memory or spilled to disk.

use std::borrow::Cow;

use octweave_base::{Extent, Job, Result, Spill};

use crate::cap_plane::CapPlane;
use crate::piece::{Piece, Points, validate_vertex_count};

/// A piece, wherever it is held.
enum HeldPiece {
    Memory(Piece),
    /// The piece without its arrays, and the extents of its points, normals and triangles in the
    /// spill file.
    Disk(Piece, [Vec<Extent>; 3]),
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
    /// The planes that its caps lie in: see [`Self::set_cap_planes`].
    pub(crate) cap_planes: Vec<CapPlane>,
    /// Each sheet's pieces, in order.
    sheets: Vec<Vec<HeldPiece>>,
    /// Each sheet's numbers of vertices and triangles.
    counts: Vec<[u64; 2]>,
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
            cap_planes: Vec::new(),
            spill: job.spill(0),
        }
    }

    /// Adds the next piece of a sheet, in memory if `resident` and in the temporary folder if not.
    pub fn push(&mut self, piece: Piece, resident: bool) -> Result<()> {
        if piece.points.count() == 0 {
            return Ok(());
        }
        self.counts[piece.sheet][0] += piece.own as u64;
        self.counts[piece.sheet][1] += piece.triangles.len() as u64;
        validate_vertex_count(self.vertices())?;
        let sheet = piece.sheet;
        let held = if resident { HeldPiece::Memory(piece) } else { self.spill_piece(&piece)? };
        self.sheets[sheet].push(held);
        Ok(())
    }

    fn spill_piece(&self, piece: &Piece) -> Result<HeldPiece> {
        let put = |bytes: &[u8]| -> Result<Vec<Extent>> {
            // Each part holds whole vertices or triangles, and is small since reading it makes a
            // copy.
            let parts = bytes.chunks(24 << 14);
            parts
                .map(|part| {
                    Ok(Extent { offset: self.spill.push(part)?, length: part.len() as u32 })
                })
                .collect()
        };
        let arrays = [
            put(piece.points.bytes())?,
            put(bytemuck::cast_slice(&piece.normals))?,
            put(bytemuck::cast_slice(&piece.triangles))?,
        ];
        let points = Points::Single(Vec::new());
        Ok(HeldPiece::Disk(
            Piece { points, normals: Vec::new(), triangles: Vec::new(), ..*piece },
            arrays,
        ))
    }

    fn fetch<'a>(&self, held: &'a HeldPiece) -> Result<Cow<'a, Piece>> {
        let (empty, [points, normals, triangles]) = match held {
            HeldPiece::Memory(piece) => return Ok(Cow::Borrowed(piece)),
            HeldPiece::Disk(empty, arrays) => (empty, arrays),
        };
        let points = match self.is_double {
            true => Points::Double(self.read(points)?),
            false => Points::Single(self.read(points)?),
        };
        let (normals, triangles) = (self.read(normals)?, self.read(triangles)?);
        Ok(Cow::Owned(Piece { points, normals, triangles, ..*empty }))
    }

    fn read<T: bytemuck::Pod>(&self, parts: &[Extent]) -> Result<Vec<T>> {
        let bytes: usize = parts.iter().map(|part| part.length as usize).sum();
        let mut array = octweave_base::pages::zeroed(bytes / size_of::<T>())?;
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
        self.counts.iter().map(|counts| counts[0]).sum()
    }

    /// The number of triangles in all sheets.
    pub fn triangles(&self) -> u64 {
        self.counts.iter().map(|counts| counts[1]).sum()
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

    /// Visits a sheet's pieces like [`Self::for_each`], but consecutive pieces in memory come in
    /// one batch.
    pub(crate) fn for_each_batch(
        &self,
        sheet: usize,
        mut visit: impl FnMut(&[(Cow<'_, Piece>, u32)]) -> Result<()>,
    ) -> Result<()> {
        let mut first = self.first_vertex(sheet);
        let are_resident = |a: &HeldPiece, b: &HeldPiece| {
            matches!([a, b], [HeldPiece::Memory(_), HeldPiece::Memory(_)])
        };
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
        self.counts[..sheet].iter().map(|counts| counts[0] as u32).sum()
    }

    /// The memory that a sheet's pieces hold.
    pub fn sheet_bytes(&self, sheet: usize) -> u64 {
        let bytes =
            |(HeldPiece::Memory(piece) | HeldPiece::Disk(piece, _)): &HeldPiece| piece.bytes();
        self.sheets[sheet].iter().map(bytes).sum()
    }

    /// Removes a sheet, and returns it as one piece in memory. If it is one already, nothing is
    /// copied.
    pub fn take(&mut self, sheet: usize) -> Result<Piece> {
        let mut pieces = std::mem::take(&mut self.sheets[sheet]);
        let [vertices, triangles] = std::mem::take(&mut self.counts[sheet]).map(|n| n as usize);
        if let [HeldPiece::Memory(_)] = pieces[..]
            && let Some(HeldPiece::Memory(piece)) = pieces.pop()
        {
            return Ok(piece);
        }
        let mut whole =
            Piece::zeroed(sheet, [vertices, triangles], self.is_double, self.has_normals)?;
        let (mut first, mut rest) = (0, &mut whole.triangles[..]);
        for held in pieces {
            let piece = self.fetch(&held)?;
            (0..piece.own).for_each(|n| whole.points.set(first + n, piece.points.get(n)));
            if self.has_normals {
                whole.normals[first..][..piece.own].copy_from_slice(&piece.normals[..piece.own]);
            }
            let (here, after) = rest.split_at_mut(piece.triangles.len());
            for (to, from) in here.iter_mut().zip(&piece.triangles) {
                *to = from.map(|vertex| vertex + first as u32);
            }
            (first, rest) = (first + piece.own, after);
        }
        Ok(whole)
    }
}
