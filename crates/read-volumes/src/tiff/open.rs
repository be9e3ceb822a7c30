//! Lists the images of a TIFF stack, and opens one frame of it as a volume.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use octweave_base::{Context, Error, Job, Result, message, option};
use octweave_volume::{Description, Placement};

use super::directory::TiffFile;
use super::page::{Page, PixelFormat};
use super::stack::StackMetadata;
use crate::detect::{VolumeFormat, by_name};
use crate::flat::FlatSamples;
use crate::header::checked_product;
use crate::slices::{SliceSource, sorted_entries};
use crate::stream::ByteStream;
use crate::{VolumeFile, VolumeOptions};

/// The images of a stack.
#[derive(Default)]
struct ImageList {
    /// For each image, the index of its file and the offset of its directory.
    places: Vec<(usize, u64)>,
    memory: u64,
}

impl ImageList {
    /// Adds a file's images, without thumbnails and masks.
    fn add(&mut self, number: usize, path: &Path, format: PixelFormat, job: &Job) -> Result<()> {
        let (tiff, mut seen) = (TiffFile::open(path)?, HashSet::new());
        let (mut at, progress) = (tiff.first, job.progress("scan", 1));
        while at != 0 {
            if !seen.insert(at) {
                return Err(Error::input("the directories form a loop"));
            }
            // Images may share a small table, but sharing large ones makes the scan quadratic.
            if tiff.read.get() > (64 << 20) + 8 * tiff.length {
                return Err(Error::limit("the directories overlap, or share long tables"));
            }
            let tags = tiff.directory(at)?;
            if tags.number(254, 0)? & 0b101 == 0 {
                let page = Page::new(&tags)?;
                if page.format != format {
                    let show = |f: PixelFormat| {
                        format!("{} × {} × {} {}", f.size[0], f.size[1], f.samples, f.kind)
                    };
                    let (image, this, first) = (self.places.len(), show(page.format), show(format));
                    return Err(Error::input(format!(
                        "image {image} is {this}, but the first is {first}"
                    )));
                }
                self.memory = self.memory.max(page.memory());
                self.places.push((number, at));
            }
            at = tags.next;
            progress.add(0)?;
        }
        Ok(())
    }
}

fn describe(format: PixelFormat, stack: &StackMetadata) -> Description {
    let spacing = stack.spacing.unwrap_or([1.0; 3]);
    Description {
        placement: Placement::aligned(
            [0, 1, 2].map(|a| 0.0 - stack.origin[a] * spacing[a]),
            spacing,
        ),
        units: stack.units.clone(),
        ..Description::new([format.size[0], format.size[1], stack.slices], format.kind)
    }
}

/// The first image, the stack's metadata, whether the file is big-endian, and whether it has only
/// one directory.
fn first_image(path: &Path) -> Result<(Page, StackMetadata, bool, bool)> {
    let tiff = TiffFile::open(path)?;
    let tags = tiff.directory(tiff.first)?;
    let page = Page::new(&tags)?;
    let stack = StackMetadata::new(&tags, page.format)?;
    Ok((page, stack, tiff.big_endian, tags.next == 0))
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let mut files = if path.is_dir() { sorted_entries(path)? } else { vec![path.to_owned()] };
    files.retain(|file| file == path || by_name(file) == Some(VolumeFormat::Tiff));
    let (page, mut stack, big_endian, has_one_directory) =
        first_image(&files[0]).in_file(&files[0])?;
    let format = page.format;
    let bytes =
        checked_product(&[format.size[0], format.size[1], format.samples, format.kind.size()])?
            as u64;
    // ImageJ writes one directory for a large stack, and the other images follow the first.
    let contiguous_start = page
        .contiguous_start()
        .filter(|_| has_one_directory && files.len() == 1 && stack.images > 1);
    let mut images = ImageList::default();
    for (number, file) in files.iter().enumerate() {
        images.add(number, file, format, job).in_file(file)?;
    }
    let (found, mut warnings) = (images.places.len(), Vec::new());
    if let Some(start) = contiguous_start {
        ByteStream::new(&files[0], start)
            .require(bytes.saturating_mul(stack.images as u64), job)?;
    } else if stack.images > found && files.len() == 1 {
        let due = stack.images;
        return Err(Error::input(format!("the file has {found} of its stack's {due} images"))
            .with_hint("if the others are in files beside it, name their folder"));
    } else if stack.images > 1 && found.is_multiple_of(stack.images) && stack.images > stack.slices
    {
        // Several hyperstacks in a row count as further frames.
        stack.images = found;
    } else {
        (stack.images, stack.slices, stack.stride) = (found, found, 1);
    }
    if stack.spacing.is_none() && options.spacing.is_none() {
        warnings.push(message![
            "the stack has no spacing, so it is 1; ",
            option("spacing"),
            " gives another"
        ]);
    }
    let description = describe(format, &stack);
    Description::new(description.shape, format.kind).check()?;
    let frames = checked_product(&[stack.images / stack.slices, format.samples])?;
    let frame = options.chosen_frame(frames)?;
    let (sample, set, StackMetadata { slices, stride, .. }) =
        (frame % format.samples, frame / format.samples, stack);
    let image = move |z: usize| set % stride + stride * (z + slices * (set / stride));
    let (memory, paths): (u64, Vec<PathBuf>) = (images.memory, files.clone());
    let read = move |z: usize, plane: &mut [u8]| match contiguous_start {
        Some(start) => {
            let stream = ByteStream::new(&paths[0], start + image(z) as u64 * bytes);
            FlatSamples { channels: format.samples, ..FlatSamples::new(stream, big_endian) }
                .read_plane(format.kind, sample, plane)
        }
        None => {
            let (file, at) = images.places[image(z)];
            let read = |tiff: TiffFile| Page::new(&tiff.directory(at)?)?.read(&tiff, sample, plane);
            let outcome = TiffFile::open(&paths[file]).and_then(read);
            outcome.map_err(|error| error.at(format_args!("slice {z}"))).in_file(&paths[file])
        }
    };
    let source = SliceSource::new(&description, memory, job, Box::new(read));
    Ok(VolumeFile { frames, warnings, files, ..VolumeFile::new("TIFF", description, source) })
}
