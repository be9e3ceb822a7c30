//! The PNG writer.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::{Context, Result};

/// What a picture shows, which decides how it is best compressed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PngContent {
    /// Areas of one colour. They repeat as they are, which PNG's filters would hide.
    Flat,
    /// Smooth shading in sRGB, which the filters suit.
    Shaded,
}

/// Writes a draft of a shaded picture from its red, green and blue bytes, row by row from the top.
pub fn draft_shaded(size: [u32; 2], pixels: &[u8], path: &Path) -> Result<Draft> {
    let draft = Draft::file(path)?;
    let write = || {
        let mut file = BufWriter::new(File::create(draft.path())?);
        encode(size, pixels, PngContent::Shaded, &mut file)?;
        file.into_inner()?.sync_all()
    };
    write().in_file(path).map(|()| draft)
}

pub(crate) fn encode(
    [width, height]: [u32; 2],
    pixels: &[u8],
    content: PngContent,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut encoder = png::Encoder::new(out, width, height);
    encoder.set_color(png::ColorType::Rgb);
    match content {
        PngContent::Flat => encoder.set_filter(png::Filter::NoFilter),
        PngContent::Shaded => {
            encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
            encoder.set_deflate_compression(png::DeflateCompression::Level(2));
            encoder.set_filter(png::Filter::Paeth);
        }
    }
    let mut writer = encoder.write_header()?;
    if content == PngContent::Flat {
        writer.write_image_data(pixels)?;
    } else {
        // These pictures may be huge, and a stream holds no compressed copy.
        let mut rows = writer.stream_writer_with_size(1 << 16)?;
        rows.write_all(pixels)?;
        rows.finish()?;
    }
    Ok(writer.finish()?)
}
