//! Turns the frames of one DICOM file into slices, each with its position and scaling.

use std::io::Read;

use octweave_base::text::quoted;
use octweave_base::vector::{Vector, add, cross, scale};
use octweave_base::{Error, Result};
use octweave_volume::{Description, Scaling};

use super::parse::{Dataset, Elements, MAX_FRAMES, MODALITY_LUT, Span, text};
use super::pixels::{PixelEncoding, PixelFormat, Pixels};
use crate::errors::{read_error, too_short, unsupported};
use crate::header::{AXES, BinaryFields, checked_product, parse_numbers};

const FRAME_OFFSETS: u32 = 0x3004_000c;
/// The slice of each frame of a nuclear medicine image, from 1.
const SLICE_VECTOR: u32 = 0x0054_0080;

/// What the slices of one volume have in common.
#[derive(Clone, PartialEq)]
pub(super) struct Series {
    pub uid: String,
    pub number: String,
    pub description: String,
    /// The segment of a segmentation, or 0.
    pub segment: usize,
}

/// One 2D image: a whole file, or one frame of it.
pub(super) struct Slice {
    pub series: Series,
    /// The SOP instance UID, and the frame's number in that file.
    pub identity: (String, usize),
    /// Orders slices that share a position: time, echo, acquisition and instance.
    pub order: [i64; 4],
    pub position: Option<Vector>,
    /// The directions along a row and down a column.
    pub directions: [Vector; 2],
    /// The pixel spacing along those directions.
    pub spacing: Option<[f64; 2]>,
    /// The step to the next slice, as far as the header knows.
    pub thickness: f64,
    /// Whether its position rests on a step that no element gives.
    pub is_step_assumed: bool,
    pub scaling: Scaling,
    /// Whether a table, which is not applied, gives its physical values.
    pub has_value_table: bool,
    /// Why the slice cannot be read, if so. It is reported only if its series is chosen.
    pub unsupported: Option<Error>,
    pub pixels: Pixels,
}

/// Looks a tag up among one frame's elements, and then among the file's.
struct FrameElements<'a>(&'a Dataset, Option<&'a Elements>);

impl FrameElements<'_> {
    fn bytes(&self, tag: u32) -> &[u8] {
        self.1
            .and_then(|own| own.get(&tag))
            .or(self.0.elements.get(&tag))
            .map_or(&[], Vec::as_slice)
    }

    fn text(&self, tag: u32) -> String {
        // Values are cut at 256 bytes: none that a frame needs is longer, and each frame keeps a
        // copy.
        let bytes = self.bytes(tag);
        text(if tag == FRAME_OFFSETS { bytes } else { &bytes[..bytes.len().min(256)] })
    }

    fn short(&self, tag: u32) -> usize {
        BinaryFields { bytes: self.bytes(tag), big_endian: self.0.big_endian }.get::<u16>(0).into()
    }

    fn decimals(&self, tag: u32) -> Result<Vec<f64>> {
        let name = format!("the element ({:04X},{:04X})", tag >> 16, tag & 0xffff);
        // Some scanners write a decimal comma.
        parse_numbers(&name, &self.text(tag).replace(',', ".").replace('\\', " "))
    }

    fn array<const N: usize>(&self, tag: u32) -> Result<Option<[f64; N]>> {
        Ok(self.decimals(tag)?.first_chunk().copied())
    }

    /// The first nonzero number among these elements.
    fn first(&self, tags: &[u32]) -> Result<Option<f64>> {
        let all = tags.iter().map(|tag| self.array::<1>(*tag)).collect::<Result<Vec<_>>>()?;
        Ok(all.into_iter().flatten().flatten().find(|x| *x != 0.0))
    }

    fn format(&self) -> Result<(PixelFormat, [u32; 2])> {
        let (allocated, stored, high) =
            (self.short(0x0028_0100), self.short(0x0028_0101), self.short(0x0028_0102));
        let letter = if self.0.is_float {
            'f'
        } else if self.short(0x0028_0103) == 1 {
            'i'
        } else {
            'u'
        };
        let name = format!("{letter}{}", if allocated == 1 { 8 } else { allocated });
        let kind = name.parse().map_err(|_| unsupported("pixel type", &name))?;
        let format = PixelFormat {
            size: [self.short(0x0028_0011), self.short(0x0028_0010)],
            kind,
            samples: self.short(0x0028_0002).max(1),
        };
        Description::new([format.size[0], format.size[1], 1], kind).check()?;
        let stored = if (1..=allocated).contains(&stored) { stored } else { allocated };
        let below = if high < allocated && !self.0.is_encapsulated {
            (high + 1).saturating_sub(stored)
        } else {
            0
        };
        Ok((format, [stored as u32, below as u32]))
    }

    fn why_unsupported(&self) -> Option<Error> {
        let (Dataset { syntax, is_encapsulated, .. }, colours) = (self.0, self.text(0x0028_0004));
        if self.text(0x0008_0008).contains("MOSAIC") {
            Some(Error::input("this is a Siemens mosaic").with_hint("convert it with dcm2niix"))
        } else if *is_encapsulated && PixelEncoding::of(syntax, false) == PixelEncoding::Unknown {
            Some(
                unsupported("transfer syntax", syntax)
                    .with_hint("decompress it, as with gdcmconv --raw"),
            )
        } else {
            (!is_encapsulated && colours.ends_with("_422"))
                .then(|| unsupported("colour model", &colours))
        }
    }

    /// The spans and the encoding of each frame.
    fn frames(&self, format: PixelFormat, count: usize) -> Result<Vec<(Vec<Span>, PixelEncoding)>> {
        let (&[[start, length], ..], colours) = (&self.0.spans[..], self.text(0x0028_0004)) else {
            return Ok(Vec::new());
        };
        if self.why_unsupported().is_some() {
            return Ok(vec![(Vec::new(), PixelEncoding::Unknown)]);
        }
        if self.0.is_encapsulated {
            let encoding = match PixelEncoding::of(&self.0.syntax, colours == "RGB") {
                PixelEncoding::Rle if self.short(0x0028_0100) == 1 => PixelEncoding::RleBits,
                other => other,
            };
            let frames = self.fragments_by_frame(count)?;
            let least = frames
                .iter()
                .map(|spans| spans.iter().map(|span| span[1]).sum::<u64>())
                .min()
                .unwrap_or(0);
            let most = match encoding {
                PixelEncoding::Rle => 64 * least,
                PixelEncoding::RleBits => 512 * least,
                _ => (16 << 20) + 1000 * least,
            };
            if format.bytes() as u64 > most {
                return Err(too_short(format.bytes() as u64, least));
            }
            return Ok(frames.into_iter().map(|spans| (spans, encoding)).collect());
        }
        let is_bits = self.short(0x0028_0100) == 1;
        let bits = if is_bits { format.pixels() } else { 8 * format.bytes() } as u64;
        let needed = checked_product(&[bits as usize, count])?.div_ceil(8) as u64;
        if needed > length {
            return Err(too_short(needed, length));
        }
        let native = PixelEncoding::Native {
            big_endian: self.0.big_endian,
            is_planar: self.short(0x0028_0006) == 1,
        };
        let frame = |n: u64| {
            let (first, encoding) = (
                n * bits,
                if is_bits { PixelEncoding::Bits((n * bits % 8) as usize) } else { native },
            );
            (vec![[start + first / 8, (first % 8 + bits).div_ceil(8)]], encoding)
        };
        Ok((0..count as u64).map(frame).collect())
    }

    /// Groups fragments into frames. If there are more fragments than frames, a start-of-image
    /// marker begins each frame.
    fn fragments_by_frame(&self, count: usize) -> Result<Vec<Vec<Span>>> {
        let (spans, mut frames) = (&self.0.spans, Vec::<Vec<Span>>::new());
        for span in spans {
            let mut magic = [0; 4];
            if count > 1 && spans.len() > count {
                self.0
                    .stream
                    .clone()
                    .skipping(span[0])
                    .open()?
                    .read_exact(&mut magic)
                    .map_err(read_error)?;
            }
            let is_start =
                matches!(magic, [0xff, 0xd8, 0xff, _] | [0xff, 0x4f, 0xff, 0x51] | [0, 0, 0, 12]);
            match frames.last_mut() {
                Some(frame) if spans.len() > count && !is_start => frame.push(*span),
                _ => frames.push(vec![*span]),
            }
        }
        if frames.len() != count {
            return Err(Error::input(format!(
                "there are {} frames, but the header says {count}",
                frames.len()
            )));
        }
        Ok(frames)
    }

    /// Describes one frame. `along` is its offset along the normal, if the file lists offsets.
    fn slice(&self, frame: usize, along: Option<f64>, pixels: Pixels) -> Result<Slice> {
        let cosines = self.array::<6>(0x0020_0037)?.filter(|all| *all != [0.0; 6]);
        let directions =
            cosines.map_or([AXES[0], AXES[1]], |[a, b, c, d, e, f]| [[a, b, c], [d, e, f]]);
        let step = self.first(&[0x0018_0088, 0x0018_0050])?;
        let thickness = step.unwrap_or(1.0);
        let has_own = self.1.is_some_and(|own| own.contains_key(&0x0020_0032));
        let slice_numbers =
            BinaryFields { bytes: self.bytes(SLICE_VECTOR), big_endian: self.0.big_endian };
        let number = slice_numbers.get::<u16>(2 * frame).checked_sub(1).map(usize::from);
        let is_placed = has_own || along.is_some();
        // The frames of a film, or a camera's projections, do not lie one behind another.
        let is_sequence = frame > 0
            && !is_placed
            && number.is_none()
            && (self.text(0x0008_0060) == "NM" || !self.bytes(0x0018_1063).is_empty());
        let along =
            if has_own { 0.0 } else { along.unwrap_or(number.unwrap_or(frame) as f64 * thickness) };
        let shift = scale(cross(directions[0], directions[1]), along);
        let spacing = self.array(0x0028_0030)?.or(self.array(0x0018_1164)?);
        let order = [0x0020_0100, 0x0018_0086, 0x0020_0012, 0x0020_0013];
        Ok(Slice {
            series: Series {
                uid: self.text(0x0020_000e),
                number: self.text(0x0020_0011),
                description: self.text(0x0008_103e),
                segment: self.short(0x0062_000b),
            },
            identity: (self.text(0x0008_0018), frame),
            order: order.map(|tag| self.text(tag).parse().unwrap_or(0)),
            position: self
                .array(0x0020_0032)?
                .filter(|_| !is_sequence)
                .map(|position| add(position, shift)),
            directions,
            spacing: spacing
                .filter(|both| !both.contains(&0.0))
                .map(|[rows, columns]| [columns, rows]),
            thickness: thickness.abs(),
            is_step_assumed: step.is_none() && !is_placed && frame > 0,
            has_value_table: self.0.elements.contains_key(&MODALITY_LUT),
            scaling: Scaling {
                slope: self.first(&[0x3004_000e, 0x0028_1053])?.unwrap_or(1.0),
                intercept: self.first(&[0x0028_1052])?.unwrap_or(0.0),
            },
            unsupported: self.why_unsupported(),
            pixels,
        })
    }
}

/// The slices in a file. A report or a directory has none.
pub(super) fn slices(dataset: &Dataset) -> Result<Vec<Slice>> {
    let file = FrameElements(dataset, None);
    if dataset.spans.is_empty() {
        // The SOP classes of CT, MR and PET images, which must have pixels.
        let class = file.text(0x0002_0002);
        let number = class.strip_prefix("1.2.840.10008.5.1.4.1.1.").unwrap_or_default();
        let is_image = ["2", "2.1", "4", "4.1", "128"].contains(&number);
        return if is_image {
            Err(Error::input("the file is cut short: it has no pixels"))
        } else {
            Ok(Vec::new())
        };
    }
    let ((format, bits), count) = (file.format()?, file.text(0x0028_0008));
    let count = match count.parse::<usize>() {
        _ if count.is_empty() => 1,
        Ok(count @ 0..=MAX_FRAMES) => count.max(1),
        _ => {
            return Err(Error::input(format!("the number of frames cannot be {}", quoted(&count))));
        }
    };
    let is_swapped = dataset.big_endian && dataset.is_in_words && format.kind.size() == 1;
    let offsets = file.decimals(FRAME_OFFSETS)?;
    let slice = |(n, (spans, encoding))| {
        let pixels =
            Pixels { format, stream: dataset.stream.clone(), spans, encoding, bits, is_swapped };
        FrameElements(dataset, dataset.frames.get(n)).slice(
            n,
            offsets.get(n).map(|at: &f64| at - offsets[0]),
            pixels,
        )
    };
    file.frames(format, count)?.into_iter().enumerate().map(slice).collect()
}
