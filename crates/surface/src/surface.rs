//! Triangles with shared vertices, in pieces that may wait on disk.

use std::borrow::Cow;

use octweave_base::text::grouped;
use octweave_base::vector::Vector;
use octweave_base::{Error, Extent, Job, Result, Spill, message, option};

/// Positions in the world.
#[derive(Clone, Debug, PartialEq)]
pub enum Points {
    /// Where single precision keeps all vertices apart.
    Single(Vec<[f32; 3]>),
    /// Where it may not.
    Double(Vec<[f64; 3]>),
}

impl Points {
    /// How many there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Single(points) => points.len(),
            Self::Double(points) => points.len(),
        }
    }

    /// One of them.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Vector {
        match self {
            Self::Single(points) => widen(points[index]),
            Self::Double(points) => points[index],
        }
    }

    /// Moves one of them.
    #[inline(always)]
    pub fn set(&mut self, index: usize, point: Vector) {
        match self {
            Self::Single(points) => points[index] = narrow(point),
            Self::Double(points) => points[index] = point,
        }
    }

    /// Their bytes, in this machine's order.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Single(points) => bytemuck::cast_slice(points),
            Self::Double(points) => bytemuck::cast_slice(points),
        }
    }
}

/// A vector in double precision.
#[inline(always)]
pub fn widen([x, y, z]: [f32; 3]) -> Vector {
    [x.into(), y.into(), z.into()]
}

/// A vector in single precision.
#[inline(always)]
pub fn narrow([x, y, z]: Vector) -> [f32; 3] {
    [x as f32, y as f32, z as f32]
}

/// Part of the surface of one threshold, with every vertex that its triangles use.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// Which of the surface's values it belongs to.
    pub sheet: usize,
    /// The vertices.
    pub points: Points,
    /// How many of them are its own. The rest are copies of the next piece's first.
    pub own: usize,
    /// A unit vector for each vertex, pointing outside, or none at all.
    pub normals: Vec<[f32; 3]>,
    /// Three vertices each, anticlockwise when seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Piece {
    /// The memory that it holds.
    pub fn bytes(&self) -> u64 {
        (self.points.bytes().len() + 12 * (self.normals.len() + self.triangles.len())) as u64
    }
}

enum Kept {
    Memory(Piece),
    /// The piece without its arrays, and where the parts of each of the three are.
    Disk(Piece, [Vec<Extent>; 3]),
}

/// The surfaces of one or more thresholds. Each is a **sheet**, and shares no vertex with another.
pub struct Surface {
    /// Each sheet's isovalue or label.
    pub values: Vec<f64>,
    /// Whether its points are [`Points::Double`].
    pub is_double: bool,
    /// Whether its pieces have normals.
    pub has_normals: bool,
    /// The world's unit of length, as in [`octweave_volume::Description::units`].
    pub units: Option<String>,
    /// The planes that its caps lie in: see [`Self::note_caps`].
    pub(crate) walls: Vec<crate::finish::Wall>,
    /// Each sheet's pieces, in order.
    sheets: Vec<Vec<Kept>>,
    /// Each sheet's vertices and triangles.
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
            is_double,
            has_normals,
            units: None,
            walls: Vec::new(),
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
        validate(self.vertices())?;
        let sheet = piece.sheet;
        let kept = if resident { Kept::Memory(piece) } else { self.put_away(&piece)? };
        self.sheets[sheet].push(kept);
        Ok(())
    }

    fn put_away(&self, piece: &Piece) -> Result<Kept> {
        let put = |bytes: &[u8]| -> Result<Vec<Extent>> {
            // Whole vertices and triangles, and little to hold twice when they are read.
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
        Ok(Kept::Disk(
            Piece { points, normals: Vec::new(), triangles: Vec::new(), ..*piece },
            arrays,
        ))
    }

    fn fetch<'a>(&self, kept: &'a Kept) -> Result<Cow<'a, Piece>> {
        let (empty, [points, normals, triangles]) = match kept {
            Kept::Memory(piece) => return Ok(Cow::Borrowed(piece)),
            Kept::Disk(empty, arrays) => (empty, arrays),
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

    /// The vertices of all sheets, each counted once. They fit 32 bits.
    pub fn vertices(&self) -> u64 {
        self.counts.iter().map(|counts| counts[0]).sum()
    }

    /// The triangles of all sheets.
    pub fn triangles(&self) -> u64 {
        self.counts.iter().map(|counts| counts[1]).sum()
    }

    /// Each sheet's vertices and triangles.
    pub fn counts(&self) -> &[[u64; 2]] {
        &self.counts
    }

    /// Visits every piece, sheet by sheet, with the number of its first vertex. Adding that to a
    /// triangle's vertices numbers them in the whole surface. One piece at a time is fetched.
    pub fn for_each(&self, mut visit: impl FnMut(&Piece, u32) -> Result<()>) -> Result<()> {
        let mut first = 0;
        for kept in self.sheets.iter().flatten() {
            let piece = self.fetch(kept)?;
            visit(&piece, first)?;
            first += piece.own as u32;
        }
        Ok(())
    }

    /// Visits a sheet's pieces like [`Self::for_each`], with neighbours in memory together.
    pub(crate) fn for_each_batch(
        &self,
        sheet: usize,
        mut visit: impl FnMut(&[(Cow<'_, Piece>, u32)]) -> Result<()>,
    ) -> Result<()> {
        let mut first = self.first_vertex(sheet);
        let are_resident =
            |a: &Kept, b: &Kept| matches!([a, b], [Kept::Memory(_), Kept::Memory(_)]);
        for neighbours in self.sheets[sheet].chunk_by(are_resident) {
            let mut batch = Vec::new();
            for kept in neighbours {
                let piece = self.fetch(kept)?;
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
        let bytes = |(Kept::Memory(piece) | Kept::Disk(piece, _)): &Kept| piece.bytes();
        self.sheets[sheet].iter().map(bytes).sum()
    }

    /// Takes a sheet out, as one piece in memory. A sheet that is one already is not copied.
    pub fn take(&mut self, sheet: usize) -> Result<Piece> {
        let mut pieces = std::mem::take(&mut self.sheets[sheet]);
        let [vertices, triangles] = std::mem::take(&mut self.counts[sheet]).map(|n| n as usize);
        if let [Kept::Memory(_)] = pieces[..]
            && let Some(Kept::Memory(piece)) = pieces.pop()
        {
            return Ok(piece);
        }
        let mut whole =
            Piece::zeroed(sheet, [vertices, triangles], self.is_double, self.has_normals)?;
        let (mut first, mut rest) = (0, &mut whole.triangles[..]);
        for kept in pieces {
            let piece = self.fetch(&kept)?;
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

impl Piece {
    /// Room for so many vertices, all its own, and triangles.
    pub fn zeroed(
        sheet: usize,
        [vertices, triangles]: [usize; 2],
        is_double: bool,
        has_normals: bool,
    ) -> Result<Self> {
        use octweave_base::pages::zeroed;
        validate(vertices as u64)?;
        Ok(Self {
            sheet,
            points: match is_double {
                true => Points::Double(zeroed(vertices)?),
                false => Points::Single(zeroed(vertices)?),
            },
            own: vertices,
            normals: zeroed(if has_normals { vertices } else { 0 })?,
            triangles: zeroed(triangles)?,
        })
    }
}

fn validate(vertices: u64) -> Result<()> {
    if vertices <= u32::MAX.into() {
        return Ok(());
    }
    let most = grouped(u32::MAX.into());
    Err(Error::limit(format!(
        "the surface has more than {most} vertices, which no format can hold"
    ))
    .with_hint(message!["extract it in parts with ", option("box")]))
}
