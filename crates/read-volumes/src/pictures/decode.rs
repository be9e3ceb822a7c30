//! One PNG or BMP file as a plane of samples.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use embedded_graphics_core::pixelcolor::RgbColor;
use octweave_base::input::file_start;
use octweave_base::pages::zeroed;
use octweave_base::{Error, Result};
use octweave_volume::SampleType;
use tinybmp::{CompressionMethod, RawBmp};

use crate::header::BinaryFields;
use crate::slices::catch_panics;

/// Deflate packs no tighter than this.
const MOST_COMPRESSION: u64 = 1032;

/// What all slices of a volume must have in common.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    pub size: [usize; 2],
    pub kind: SampleType,
    /// 1, or 3 for red, green and blue. Transparency is ignored.
    pub channels: usize,
}

fn is_bmp(start: &[u8]) -> bool {
    start.starts_with(b"BM")
}

fn damaged(error: png::DecodingError) -> io::Error {
    match error {
        png::DecodingError::IoError(error) => error,
        other => io::Error::other(other),
    }
}

fn open_png(path: &Path) -> Result<png::Reader<BufReader<File>>> {
    let limits = png::Limits { bytes: 1 << 30 };
    let mut decoder = png::Decoder::new_with_limits(BufReader::new(File::open(path)?), limits);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    catch_panics(|| decoder.read_info().map_err(damaged))
}

/// What each index stands for: its grey if the whole palette is grey, and otherwise itself, as a label.
fn palette_values(colours: &[[u8; 3]]) -> [u8; 256] {
    let is_grey = colours.iter().all(|[red, green, blue]| red == green && green == blue);
    std::array::from_fn(|index| {
        colours.get(index).filter(|_| is_grey).map_or(index as u8, |grey| grey[0])
    })
}

impl Shape {
    /// Reads a file's header.
    pub fn of(path: &Path) -> Result<Self> {
        let start = file_start(path, 34)?;
        let (size, bits, channels, packing) = if is_bmp(&start) {
            let fields = BinaryFields { bytes: &start, big_endian: false };
            let (size, bits) =
                (fields.array::<i32, 2>(18).map(i32::unsigned_abs), fields.get::<u16>(28));
            if ![1, 4, 8, 24, 32].contains(&bits) || ![0, 3].contains(&fields.get::<u32>(30)) {
                return Err(Error::input(
                    "a BMP file must be uncompressed, with 1, 4, 8, 24 or 32 bits a pixel",
                ));
            }
            (size, bits.min(8) as u8, if bits > 8 { 3 } else { 1 }, 1)
        } else {
            let reader = open_png(path)?;
            let info = reader.info();
            let channels = if info.color_type.samples() >= 3 { 3 } else { 1 };
            ([info.width, info.height], info.bit_depth as u8, channels, MOST_COMPRESSION)
        };
        let bytes = u64::from(size[0]) * u64::from(size[1]) / 8 * u64::from(bits).min(8);
        if bytes / packing > path.metadata()?.len() {
            return Err(Error::input("the file is cut short, or its header is wrong"));
        }
        let kind = if bits == 16 { SampleType::U16 } else { SampleType::U8 };
        Ok(Self { size: size.map(|n| n as usize), kind, channels })
    }

    /// The most memory that decoding takes.
    pub fn memory(&self) -> u64 {
        (1 << 20) + (self.size[0] * self.size[1] * (self.channels + 1) * self.kind.size()) as u64
    }

    /// Decodes one channel of a file that has this shape. The first row is the picture's top.
    pub fn read(&self, path: &Path, channel: usize, plane: &mut [u8]) -> Result<()> {
        if Self::of(path)? != *self {
            return Err(Error::input("the file has changed since it was opened"));
        }
        match is_bmp(&file_start(path, 2)?) {
            true => self.read_bmp(&std::fs::read(path)?, channel, plane),
            false => self.read_png(path, channel, plane),
        }
    }

    fn read_bmp(&self, bytes: &[u8], channel: usize, plane: &mut [u8]) -> Result<()> {
        catch_panics(|| {
            let picture = RawBmp::from_slice(bytes)
                .map_err(|error| io::Error::other(format!("{error:?}")))?;
            let (header, table) = (picture.header(), picture.color_table());
            let colour =
                |index| table?.get(index).map(|colour| [colour.r(), colour.g(), colour.b()]);
            let values = palette_values(&Vec::from_iter((0..256).map_while(colour)));
            let masks = header
                .channel_masks
                .filter(|_| header.compression_method == CompressionMethod::Bitfields);
            let shift = masks.map_or(16 - 8 * channel as u32, |masks| {
                [masks.red, masks.green, masks.blue][channel].trailing_zeros()
            });
            let mut count = 0;
            // The colours come from the top row down.
            for (to, colour) in plane.iter_mut().zip(picture.colors()) {
                *to = match self.channels {
                    1 => values[colour as usize % 256],
                    _ => (colour >> shift) as u8,
                };
                count += 1;
            }
            if count == plane.len() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
        })
    }

    fn read_png(&self, path: &Path, channel: usize, plane: &mut [u8]) -> Result<()> {
        let mut reader = open_png(path)?;
        let mut rows = zeroed::<u8>(reader.output_buffer_size().unwrap_or(0))?;
        let frame = catch_panics(|| reader.next_frame(&mut rows).map_err(damaged))?;
        let palette = reader
            .info()
            .palette
            .as_deref()
            .filter(|_| frame.color_type == png::ColorType::Indexed);
        let values = palette_values(palette.unwrap_or_default().as_chunks().0);
        let (bits, samples) = (frame.bit_depth as usize, frame.color_type.samples());
        for (row, out) in
            rows.chunks(frame.line_size).zip(plane.chunks_mut(self.size[0] * self.kind.size()))
        {
            if bits == 16 {
                let wanted = row.as_chunks().0.iter().skip(channel).step_by(samples);
                for (to, from) in out.as_chunks_mut().0.iter_mut().zip(wanted) {
                    *to = u16::from_be_bytes(*from).to_ne_bytes();
                }
                continue;
            }
            for (x, to) in out.iter_mut().enumerate() {
                let bit = (x * samples + channel) * bits;
                *to = values[usize::from(row[bit / 8] << (bit % 8) >> (8 - bits))];
            }
        }
        Ok(())
    }
}
