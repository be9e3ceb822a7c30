//! Well-known binary, in the forms of ISO and of PostGIS. Heights and measures are passed over.

use octweave_base::{Error, Result};
use octweave_volume::SampleType;

use crate::binary::{cut_short, number, take};
use crate::collector::Collector;
use crate::plane::ChainRole;

/// The most collections within each other.
const MAX_DEPTH: usize = 32;

/// What follows a geometry's type.
struct Body<'a, 'b> {
    bytes: &'a mut &'b [u8],
    is_big_endian: bool,
    /// The numbers in a point.
    width: usize,
}

impl Body<'_, '_> {
    fn word(&mut self) -> Result<u32> {
        number(self.bytes, SampleType::U32, self.is_big_endian).map(|word| word as u32)
    }

    fn point(&mut self) -> Result<[f64; 2]> {
        let mut own = take(self.bytes, 8 * self.width)?;
        Ok([
            number(&mut own, SampleType::F64, self.is_big_endian)?,
            number(&mut own, SampleType::F64, self.is_big_endian)?,
        ])
    }

    fn chain(&mut self, role: ChainRole, out: &mut Collector) -> Result<()> {
        let count = Some(self.word()? as usize)
            .filter(|count| *count <= self.bytes.len() / 16)
            .ok_or_else(cut_short)?;
        out.add_chain(&(0..count).map(|_| self.point()).collect::<Result<Vec<_>>>()?, role)
    }
}

/// Adds the geometry at the start of some bytes, and moves past it.
pub(crate) fn add(bytes: &mut &[u8], depth: usize, out: &mut Collector) -> Result<()> {
    let mut body = Body { is_big_endian: take(bytes, 1)? == [0], bytes, width: 2 };
    // ISO adds 1000 for a height and 2000 for a measure. PostGIS sets the top bits for those, and the third for a system.
    let word = body.word()?;
    let code = word & 0x1fff_ffff;
    body.width += ((code / 1000) | word >> 30).count_ones() as usize;
    if word >> 29 & 1 == 1 {
        body.word()?;
    }
    match code % 1000 {
        _ if code >= 4000 => Err(Error::input(format!("{code} is no type of geometry"))),
        _ if depth > MAX_DEPTH => Err(Error::limit("its collections are nested more than 32 deep")),
        1 => match body.point()? {
            [x, y] if x.is_nan() && y.is_nan() => Ok(()),
            point => out.add_chain(&[point], ChainRole::Line),
        },
        2 => body.chain(ChainRole::Line, out),
        3 | 17 => {
            (0..body.word()?).try_for_each(|ring| body.chain(ChainRole::of_ring(ring == 0), out))
        }
        // Curved types hold straight parts too, as cadastres often do. A compound curve is then a run of lines.
        4..=7 | 9 | 11 | 12 => (0..body.word()?).try_for_each(|_| add(body.bytes, depth + 1, out)),
        8 | 10 | 15 | 16 => Err(Error::input("curves and surfaces in space are not supported")
            .with_hint("convert them, as ogr2ogr -nlt CONVERT_TO_LINEAR does")),
        _ => Err(Error::input(format!("{code} is no type of geometry"))),
    }
}
