//! Chooses an image and a frame of a TIFF file or folder, and opens it as a volume.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use octweave_base::{Context, Error, Job, Message, Result};
use octweave_volume::{Description, Scaling};

use super::image::Image;
use super::page::PixelFormat;
use super::planes::Plane;
use super::stack::Files;
use crate::detect::{VolumeFormat, by_name};
use crate::header::checked_product;
use crate::slices::{SliceSource, gap_in_numbers, has_two_counters, sorted_entries};
use crate::{VolumeFile, VolumeOptions};

/// The images' own names if those tell them apart, and else their numbers.
fn names(images: &[Image]) -> Vec<String> {
    let own: Vec<_> = images.iter().map(|image| image.name.clone()).collect();
    let distinct: HashSet<_> = own.iter().filter(|name| !name.is_empty()).collect();
    if distinct.len() == own.len() { own } else { (0..own.len()).map(|n| n.to_string()).collect() }
}

fn files_of(image: &Image) -> impl Iterator<Item = &PathBuf> {
    image.runs.iter().flatten().map(|run| &run.file)
}

/// Reads the image with the number `chosen` from each of some files that describe only themselves.
fn image_of_each(paths: &[PathBuf], chosen: usize, files: &mut Files) -> Result<Vec<Image>> {
    let mut parts: Vec<Image> = Vec::new();
    for path in paths {
        let image = files.images(path).in_file(path)?.into_iter().nth(chosen);
        let mut image = image
            .ok_or_else(|| Error::input("it has fewer images than the first file"))
            .in_file(path)?;
        if image.runs.is_none() {
            files.take_all(&mut image, std::slice::from_ref(path)).in_file(path)?;
        }
        let first = parts.first().unwrap_or(&image);
        let differs = match image.axes.frames() {
            frames if frames != first.axes.frames() => Some("channels and time steps differ"),
            2.. if image.axes.slices() != first.axes.slices() => Some("slices differ"),
            _ => (image.calibration.scaling != first.calibration.scaling)
                .then_some("calibrated values differ"),
        };
        if let Some(what) = differs {
            return Err(Error::input(format!("its {what} from those of the folder's first file"))
                .in_file(path));
        }
        parts.push(image);
    }
    Ok(parts)
}

/// The chosen image, as one part or as a part from each file of a folder.
fn parts(
    mut image: Image,
    chosen: usize,
    paths: &[PathBuf],
    files: &mut Files,
    warnings: &mut Vec<Message>,
) -> Result<Vec<Image>> {
    let first = &paths[0];
    if files_of(&image).any(|file| file != first) {
        let own: HashSet<_> = files_of(&image).collect();
        let others = paths.iter().filter(|path| !own.contains(path)).count();
        if others > 0 && paths.len() > 1 {
            warnings
                .push(format!("the OME image does not use {others} of the folder's files").into());
        }
    } else if paths.len() > 1 && image.axes.planes() <= files.plane_count(first)? {
        return image_of_each(paths, chosen, files);
    } else if image.runs.is_none() || paths.len() > 1 {
        files.take_all(&mut image, paths)?;
    }
    image.axes.ensure_slices(&mut image.warnings);
    Ok(vec![image])
}

/// Fails unless all planes have one format.
fn check_formats(planes: &[(PathBuf, Plane)]) -> Result<()> {
    let first = planes[0].1.format;
    let Some(slice) = planes.iter().position(|(_, plane)| plane.format != first) else {
        return Ok(());
    };
    let show = |f: PixelFormat| format!("{} × {} × {} {}", f.size[0], f.size[1], f.samples, f.kind);
    let (path, plane) = &planes[slice];
    Err(Error::input(format!(
        "image {slice} is {}, but the first is {}",
        show(plane.format),
        show(first)
    ))
    .in_file(path))
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let mut paths = if path.is_dir() { sorted_entries(path)? } else { vec![path.to_owned()] };
    paths.retain(|file| file == path || by_name(file) == Some(VolumeFormat::Tiff));
    let (mut files, mut warnings) = (Files::new(job), Vec::new());
    warnings.extend(gap_in_numbers(&paths).map(Into::into));
    let mut images = files.images(&paths[0]).in_file(&paths[0])?;
    let inputs = BTreeSet::from_iter(paths.iter().chain(images.iter().flat_map(files_of)).cloned());
    let names = names(&images);
    let by_number = options.variable.as_ref().and_then(|text| text.parse().ok());
    let chosen = match names.len() {
        1 => 0,
        count => options
            .chosen_variable(&names, 0)
            .or_else(|error| by_number.filter(|n| *n < count).ok_or(error))?,
    };
    let parts = parts(images.swap_remove(chosen), chosen, &paths, &mut files, &mut warnings)
        .in_file(&paths[0])?;

    // Files with both slices and frames follow each other in time. Any others follow along z.
    let (first, count) = (&parts[0], parts.len());
    let are_frames = first.axes.slices() > 1 && first.axes.frames() > 1;
    if count > 1 && !are_frames && parts.iter().any(|part| part.axes.slices() > 1) {
        warnings.push(
            "the folder's files are stacks, and are joined along z; name one file to read it alone"
                .into(),
        );
    } else if count > 1 && has_two_counters(&paths) {
        warnings.push("the files' names count along two axes, but nothing in the files says which is z, so all are read in the order of their names".into());
    }
    if parts.iter().any(|part| part.calibration != first.calibration) {
        warnings.push(
            "the files differ in their spacing or origin, and the first file's are used".into(),
        );
    }
    let samples = files.plane(first, 0, 0)?.1.format.samples;
    let frames =
        checked_product(&[samples, first.axes.frames(), if are_frames { count } else { 1 }])?;
    let frame = options.chosen_frame(frames)?;
    let (sample, frame) = (frame % samples, frame / samples);
    let mut planes = Vec::new();
    for part in if are_frames { &parts[frame / first.axes.frames()..][..1] } else { &parts[..] } {
        for slice in 0..part.axes.slices().min(Description::MAX_SIDE + 1) {
            planes.push(files.plane(part, frame % first.axes.frames(), slice)?);
        }
    }
    check_formats(&planes)?;
    let (format, calibration) = (planes[0].1.format, &first.calibration);
    if format.samples != samples {
        return Err(Error::input("the frames differ in their samples a pixel"));
    }
    let description = Description {
        placement: calibration.placement(),
        units: calibration.units.clone(),
        scaling: calibration.scaling.unwrap_or(Scaling::NONE),
        ..Description::new([format.size[0], format.size[1], planes.len()], format.kind)
    };
    description.check()?;
    warnings.extend(first.warnings.iter().cloned());
    warnings.extend(calibration.unknown_steps(planes.len()).filter(|_| options.spacing.is_none()));

    let memory = planes.iter().map(|(_, plane)| plane.memory).max().unwrap_or(0);
    let read = move |z: usize, out: &mut [u8]| {
        let (path, plane) = &planes[z];
        plane
            .read(path, sample, out)
            .map_err(|error| error.at(format_args!("slice {z}")))
            .in_file(path)
    };
    let source = SliceSource::new(&description, memory, job, Box::new(read));
    let files = inputs.into_iter().collect();
    let file =
        VolumeFile { frames, warnings, files, ..VolumeFile::new("TIFF", description, source) };
    Ok(if names.len() > 1 { file.with_variables(names, chosen) } else { file })
}
