//! Decompresses blocks whose unpacked size is known in advance.

use std::io::{self, Read};

use crate::lossless_jpeg;

/// The highest compression ratio that deflate can reach.
pub(crate) const DEFLATE_RATIO: u64 = 1040;

/// How a block is compressed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Codec {
    Stored,
    Zlib,
    Lz4,
    Xz,
    Zstd,
    /// TIFF's variant of LZW.
    Lzw,
    PackBits,
}

impl Codec {
    /// An upper bound on the unpacked size of `packed` bytes, for checking a header's claims.
    pub fn max_unpacked(self, packed: u64) -> u64 {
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

    /// Decompresses into `out`, and fails unless that is filled.
    pub fn unpack(self, mut packed: &[u8], out: &mut [u8]) -> io::Result<()> {
        let wanted = out.len();
        let whole = |count| {
            if count == wanted { Ok(()) } else { Err(io::Error::other("a block is too short")) }
        };
        match self {
            Self::Stored => packed.read_exact(out),
            Self::Zlib => read_with_checksum(flate2::bufread::ZlibDecoder::new(packed), out),
            Self::Xz => {
                read_with_checksum(lzma_rust2::XzReader::new_mem_limit(packed, false, 1 << 17), out)
            }
            Self::Zstd => {
                read_with_checksum(zstd::Decoder::with_buffer(packed)?.single_frame(), out)
            }
            Self::Lz4 => whole(lz4_flex::decompress_into(packed, out).map_err(io::Error::other)?),
            Self::Lzw => whole(lzw(packed, out)?),
            Self::PackBits => whole(pack_bits(packed, out)),
        }
    }
}

/// Fills `out`, then reads once more so that the decoder verifies its checksum.
fn read_with_checksum(mut decoder: impl Read, out: &mut [u8]) -> io::Result<()> {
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

/// Decodes PackBits, the run-length code of TIFF and DICOM. Returns the bytes filled.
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

/// Decodes a baseline, progressive or lossless JPEG of known size, in this machine's byte order.
pub(crate) fn decode_jpeg(packed: &[u8], size: [usize; 2], is_rgb: bool) -> io::Result<Vec<u8>> {
    if lossless_jpeg::is_lossless(packed) {
        return lossless_jpeg::decode(packed, size);
    }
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
