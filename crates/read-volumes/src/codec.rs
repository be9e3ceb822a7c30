//! Compressed blocks whose size is known.

use std::io::{self, Read};

/// The most that deflate shrinks anything.
pub(crate) const DEFLATE_RATIO: u64 = 1040;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Codec {
    Stored,
    Zlib,
    Lz4,
    Xz,
    Zstd,
    /// As TIFF has it.
    Lzw,
    PackBits,
}

impl Codec {
    /// The most that so many bytes can unpack to.
    pub fn most(self, packed: u64) -> u64 {
        packed.saturating_mul(match self {
            Self::Stored => 1,
            Self::PackBits => 64,
            Self::Lz4 => 256,
            Self::Zlib => DEFLATE_RATIO,
            Self::Lzw => 2800,
            Self::Xz => 8000,
            Self::Zstd => 1 << 15,
        })
    }

    /// Fills `out`.
    pub fn unpack(self, mut packed: &[u8], out: &mut [u8]) -> io::Result<()> {
        let wanted = out.len();
        let whole = |count| {
            if count == wanted { Ok(()) } else { Err(io::Error::other("a block is too short")) }
        };
        match self {
            Self::Stored => packed.read_exact(out),
            Self::Zlib => checked(flate2::bufread::ZlibDecoder::new(packed), out),
            Self::Xz => checked(lzma_rust2::XzReader::new_mem_limit(packed, false, 1 << 17), out),
            Self::Zstd => checked(zstd::Decoder::with_buffer(packed)?.single_frame(), out),
            Self::Lz4 => whole(lz4_flex::decompress_into(packed, out).map_err(io::Error::other)?),
            Self::Lzw => whole(lzw(packed, out)?),
            Self::PackBits => whole(pack_bits(packed, out)),
        }
    }
}

/// One more read reaches the checksum.
fn checked(mut decoder: impl Read, out: &mut [u8]) -> io::Result<()> {
    decoder.read_exact(out)?;
    decoder.read(&mut [0]).map(|_| ())
}

fn lzw(mut packed: &[u8], out: &mut [u8]) -> io::Result<usize> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let mut filled = 0;
    loop {
        let step = decoder.decode_bytes(packed, &mut out[filled..]);
        (packed, filled) = (&packed[step.consumed_in..], filled + step.consumed_out);
        if filled == out.len()
            || !matches!(step.status.map_err(io::Error::other)?, weezl::LzwStatus::Ok)
        {
            return Ok(filled);
        }
    }
}

/// Runs and literals, as in TIFF and in DICOM's RLE. Returns the bytes filled.
fn pack_bits(mut packed: &[u8], out: &mut [u8]) -> usize {
    let mut filled = 0;
    while let ([code, rest @ ..], room @ [_, ..]) = (packed, &mut out[filled..]) {
        let (code, left) = (usize::from(*code), room.len());
        let (used, made) = match rest {
            _ if code == 128 => (0, 0),
            [byte, ..] if code > 128 => {
                room[..left.min(257 - code)].fill(*byte);
                (1, left.min(257 - code))
            }
            _ => {
                let count = (code + 1).min(left).min(rest.len());
                room[..count].copy_from_slice(&rest[..count]);
                (count, count)
            }
        };
        (packed, filled) = (&rest[used..], filled + made);
    }
    filled
}

/// A baseline, progressive or lossless JPEG of known size, in this machine's byte order.
pub(crate) fn jpeg(packed: &[u8], size: [usize; 2], is_rgb: bool) -> io::Result<Vec<u8>> {
    let mut decoder = jpeg_decoder::Decoder::new(packed);
    decoder.read_info().map_err(io::Error::other)?;
    if decoder.info().map(|info| [info.width, info.height].map(usize::from)) != Some(size) {
        return Err(io::Error::other("a JPEG image does not have the size that the header says"));
    }
    if is_rgb {
        decoder.set_color_transform(jpeg_decoder::ColorTransform::RGB);
    }
    decoder.decode().map_err(io::Error::other)
}
