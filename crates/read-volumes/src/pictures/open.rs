//! Chooses a folder's slices, and opens them as a volume.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use octweave_base::input::extension;
use octweave_base::text::{counted, quoted};
use octweave_base::{Context, Error, Job, Message, Result, message, option};
use octweave_volume::Description;

use super::decode::Shape;
use crate::slices::{SliceSource, gap_in_numbers, has_two_counters, sorted_entries};
use crate::{VolumeFile, VolumeOptions};

/// Whether a file is named as a PNG or a BMP.
pub(crate) fn is_picture(path: &Path) -> bool {
    matches!(&*extension(path), "png" | "bmp") && path.is_file()
}

/// Keeps the files whose names differ in their digits alone, if those are most. Scanners put previews beside them.
fn keep_series(paths: &mut Vec<PathBuf>) -> Option<Message> {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let pattern =
        |path: &Path| name(path).to_lowercase().replace(|letter: char| letter.is_ascii_digit(), "");
    let mut counts = BTreeMap::new();
    paths.iter().for_each(|path| *counts.entry(pattern(path)).or_insert(0) += 1);
    let (series, _) = counts.into_iter().find(|(_, count)| 2 * count > paths.len())?;
    let others = Vec::from_iter(paths.extract_if(.., |path| pattern(path) != series));
    let (count, first) = (counted(others.len() as u64, "picture"), quoted(&name(others.first()?)));
    Some(format!("left out as not named like the slices: {count}, such as {first}").into())
}

pub(crate) fn open(folder: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let mut paths = sorted_entries(folder)?;
    paths.retain(|path| is_picture(path));
    let (files, mut warnings) = (paths.clone(), Vec::from_iter(keep_series(&mut paths)));
    warnings.extend(gap_in_numbers(&paths).map(Into::into));
    if has_two_counters(&paths) {
        warnings.push(
            "the files' names count along two axes, and all are read in the order of their names"
                .into(),
        );
    }
    if options.spacing.is_none() {
        warnings.push(message![
            "the stack has no spacing, so it is 1; ",
            option("spacing"),
            " gives another"
        ]);
    }
    let (shape, progress) =
        (Shape::of(&paths[0]).in_file(&paths[0])?, job.progress("scan", paths.len() as u64));
    for path in &paths {
        let (own, show) = (Shape::of(path).in_file(path)?, |it: Shape| {
            format!("{} × {} × {} {}", it.size[0], it.size[1], it.channels, it.kind)
        });
        if own != shape {
            return Err(Error::input(format!(
                "this slice is {}, but the first is {}",
                show(own),
                show(shape)
            ))
            .in_file(path));
        }
        progress.add(1)?;
    }
    let description = Description::new([shape.size[0], shape.size[1], paths.len()], shape.kind);
    description.check()?;
    let (channel, format) = (
        options.chosen_frame(shape.channels)?,
        if extension(&paths[0]) == "bmp" { "BMP" } else { "PNG" },
    );
    if shape.channels == 3 && options.frame.is_none() {
        warnings.push("the slices are in colour, and their frames are red, green and blue".into());
    }
    let read =
        move |z: usize, plane: &mut [u8]| shape.read(&paths[z], channel, plane).in_file(&paths[z]);
    let source = SliceSource::new(&description, shape.memory(), job, Box::new(read));
    Ok(VolumeFile {
        frames: shape.channels,
        warnings,
        files,
        ..VolumeFile::new(format, description, source)
    })
}
