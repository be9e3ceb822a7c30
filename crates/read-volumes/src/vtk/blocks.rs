//! Binary arrays in VTK's XML files: a length or a table of blocks, then the bytes.

use std::io::{self, Read};

use crate::codec::Codec;
use crate::header::Fields;
use crate::input::{Input, Pieces};

/// How a file keeps all its binary arrays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Framing {
    pub codec: Codec,
    /// Whether lengths have 64 bits.
    pub is_wide: bool,
    pub big_endian: bool,
}

impl Framing {
    pub fn number(self, input: &mut dyn Input) -> io::Result<u64> {
        let mut bytes = [0; 8];
        input.read_exact(&mut bytes[..if self.is_wide { 8 } else { 4 }])?;
        let fields = Fields { bytes: &bytes, big_endian: self.big_endian };
        Ok(if self.is_wide { fields.get(0) } else { fields.get::<u32>(0).into() })
    }
}

/// The blocks of a compressed array.
pub(crate) struct Blocks {
    input: Box<dyn Input>,
    codec: Codec,
    /// The packed and unpacked size of each block to come, the last first.
    pub sizes: Vec<[u64; 2]>,
    packed: Vec<u8>,
}

impl Blocks {
    pub fn new(mut input: Box<dyn Input>, framing: Framing) -> io::Result<Self> {
        let mut number = || framing.number(&mut *input);
        let (count, full, last, mut sizes) = (number()?, number()?, number()?, Vec::new());
        for block in 1..=count {
            let (packed, size) = (number()?, if block == count && last > 0 { last } else { full });
            if size == 0 || size > framing.codec.most(packed) || packed >> 40 > 0 {
                return Err(io::Error::other("a compressed block has an impossible size"));
            }
            sizes.push([packed, size]);
        }
        sizes.reverse();
        Ok(Self { input, codec: framing.codec, sizes, packed: Vec::new() })
    }
}

impl Pieces for Blocks {
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let Some([packed, size]) = self.sizes.pop() else { return Ok(()) };
        self.packed.resize(packed as usize, 0);
        self.input.read_exact(&mut self.packed)?;
        out.resize(size as usize, 0);
        self.codec.unpack(&self.packed, out)
    }
}
