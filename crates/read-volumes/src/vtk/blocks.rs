//! Decodes the compressed arrays of VTK's XML files: a table of block sizes, then the blocks.

use std::io::{self, Read};

use crate::codec::Codec;
use crate::header::BinaryFields;
use crate::input::{ChunkDecoder, SkipRead};

/// The compression, header width and byte order of all binary arrays in a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BinaryFormat {
    pub codec: Codec,
    /// Whether lengths have 64 bits.
    pub is_wide: bool,
    pub big_endian: bool,
}

impl BinaryFormat {
    pub fn number(self, input: &mut dyn SkipRead) -> io::Result<u64> {
        let mut bytes = [0; 8];
        input.read_exact(&mut bytes[..if self.is_wide { 8 } else { 4 }])?;
        let fields = BinaryFields { bytes: &bytes, big_endian: self.big_endian };
        Ok(if self.is_wide { fields.get(0) } else { fields.get::<u32>(0).into() })
    }
}

/// The blocks of a compressed array.
pub(crate) struct VtkBlocks {
    input: Box<dyn SkipRead>,
    codec: Codec,
    /// The packed and unpacked size of each remaining block, in reverse order.
    pub sizes: Vec<[u64; 2]>,
    packed: Vec<u8>,
}

impl VtkBlocks {
    pub fn new(mut input: Box<dyn SkipRead>, binary_format: BinaryFormat) -> io::Result<Self> {
        let mut number = || binary_format.number(&mut *input);
        let (count, full, last, mut sizes) = (number()?, number()?, number()?, Vec::new());
        for block in 1..=count {
            let (packed, size) = (number()?, if block == count && last > 0 { last } else { full });
            if size == 0 || size > binary_format.codec.max_unpacked(packed) || packed >> 40 > 0 {
                return Err(io::Error::other("a compressed block has an impossible size"));
            }
            sizes.push([packed, size]);
        }
        sizes.reverse();
        Ok(Self { input, codec: binary_format.codec, sizes, packed: Vec::new() })
    }
}

impl ChunkDecoder for VtkBlocks {
    fn next(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let Some([packed, size]) = self.sizes.pop() else { return Ok(()) };
        self.packed.resize(packed as usize, 0);
        self.input.read_exact(&mut self.packed)?;
        out.resize(size as usize, 0);
        self.codec.unpack(&self.packed, out)
    }
}
