//! Finds the DICOM files, chooses a series and a frame, and opens them as a volume.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use octweave_base::output::Draft;
use octweave_base::{Context, Error, Job, Result};
use octweave_volume::{Anatomy, Description, SampleType, Scaling};

use super::slice::Slice;
use super::{parse, series, slice};
use crate::errors::read_error;
use crate::samples::{to_numbers, write_samples};
use crate::slices::{SliceSource, sorted_entries};
use crate::stream::{ByteStream, Encoding};
use crate::{VolumeFile, VolumeOptions};

/// Whether a file starts as DICOM does.
pub(crate) fn is_dicom(path: &Path) -> bool {
    matches!(parse::start(path), Ok(Some(_)))
}

/// Whether this is a table of contents: the standard's, or that of Philips.
fn is_dicomdir(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
    name.starts_with("DICOMDIR") || name == "DIRFILE"
}

/// The DICOM files that have been read, and their slices.
#[derive(Default)]
struct Found {
    files: Vec<PathBuf>,
    slices: Vec<Slice>,
}

impl Found {
    /// Reads a file's header, and says whether it is DICOM.
    fn add_file(&mut self, file: &Path) -> Result<bool> {
        let Some(start) = parse::start(file)? else { return Ok(false) };
        self.slices.extend(slice::slices(&parse::read(file, start)?)?);
        self.files.push(file.to_owned());
        Ok(true)
    }

    /// Reads a folder's files. If they hold no image, its subfolders are searched, as on a disc.
    fn add_folder(&mut self, folder: &Path, depth: usize, job: &Job) -> Result<()> {
        let (entries, before) = (sorted_entries(folder).in_file(folder)?, self.slices.len());
        let progress = job.progress("scan", entries.len() as u64);
        for entry in entries.iter().filter(|entry| entry.is_file() && !is_dicomdir(entry)) {
            let is_named = entry.extension().is_some_and(|end| end.eq_ignore_ascii_case("dcm"));
            if !self.add_file(entry).in_file(entry)? && is_named {
                return Err(
                    Error::input("this is not a DICOM file, or it is cut short").in_file(entry)
                );
            }
            progress.add(1)?;
        }
        if self.slices.len() == before && depth < 5 {
            let mut below = entries.iter().filter(|entry| entry.is_dir() && !entry.is_symlink());
            below.try_for_each(|entry| self.add_folder(entry, depth + 1, job))?;
        }
        Ok(())
    }
}

/// Reads the headers of all files.
fn scan(path: &Path, job: &Job) -> Result<Found> {
    let mut found = Found::default();
    if path.is_dir() {
        found.add_folder(path, 0, job)?;
    } else if is_dicomdir(path) {
        found.add_folder(&path.with_file_name("."), 0, job)?;
    } else if !found.add_file(path)? {
        return Err(Error::input("this is not a DICOM file"));
    }
    match found.slices.is_empty() {
        true if path.is_dir() => {
            Err(Error::input("this folder has no DICOM or TIFF images, and no PNG or BMP slices"))
        }
        true => Err(Error::input("this DICOM file has no image")),
        false => Ok(found),
    }
}

/// Inflates each deflated file of many frames into a temporary copy. Otherwise it would be inflated
/// again for each frame.
fn inflated_copies(slices: &[Slice], job: &Job) -> Result<HashMap<PathBuf, Draft>> {
    let mut copies = HashMap::new();
    for stream in slices.iter().filter(|slice| slice.identity.1 >= 4).map(|s| &s.pixels.stream) {
        if stream.encoding != Encoding::Plain && !copies.contains_key(&stream.path) {
            let copy = job.scratch_file()?;
            let copied = io::copy(&mut stream.open()?, &mut File::create(copy.path())?);
            copied.map_err(read_error).in_file(&stream.path)?;
            copies.insert(stream.path.clone(), copy);
        }
    }
    Ok(copies)
}

/// The plane source for channel `sample`. It sets the description's type and scaling: if the slices
/// are scaled differently, they are converted to floats.
fn slice_source(
    slices: Vec<Slice>,
    sample: usize,
    description: &mut Description,
    job: &Job,
) -> Result<SliceSource> {
    let copies = inflated_copies(&slices, job)?;
    let (stored, scaling) = (description.kind, slices[0].scaling);
    let is_uniform = slices.iter().all(|slice| slice.scaling == scaling);
    (description.kind, description.scaling) = match stored.size() {
        _ if is_uniform => (stored, scaling),
        1 | 2 => (SampleType::F32, Scaling::NONE),
        _ => (SampleType::F64, Scaling::NONE),
    };
    let (kind, memory) = (description.kind, slices.iter().map(|slice| slice.pixels.memory()).max());
    let read = move |z: usize, plane: &mut [u8]| {
        let Slice { pixels, scaling, .. } = &slices[z];
        let copy = copies.get(&pixels.stream.path).map(|copy| ByteStream::new(copy.path(), 0));
        let stream = copy.as_ref().unwrap_or(&pixels.stream);
        if is_uniform {
            return pixels.read(stream, sample, plane).in_file(&pixels.stream.path);
        }
        let bytes = &mut plane[..pixels.format.pixels() * stored.size()];
        pixels.read(stream, sample, bytes).in_file(&pixels.stream.path)?;
        write_samples(to_numbers(bytes, stored).into_iter().map(|x| scaling.value(x)), kind, plane);
        Ok(())
    };
    Ok(SliceSource::new(description, memory.unwrap_or(0), job, Box::new(read)))
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let Found { files, slices } = scan(path, job)?;
    let ((names, mut volumes), mut warnings) = (series::volumes(slices)?, Vec::new());
    let longest = |among: &dyn Fn(&slice::Series) -> bool| {
        (0..volumes.len())
            .rev()
            .filter(|n| among(&volumes[*n][0].series))
            .max_by_key(|n| volumes[*n].len())
    };
    let chosen =
        options.chosen_variable(&names, longest(&|_| true).unwrap_or(0)).or_else(|error| {
            let is_wanted = |name: &String| Some(name) == options.variable.as_ref();
            longest(&|s| [&s.uid, &s.description, &s.number].into_iter().any(is_wanted))
                .ok_or(error)
        })?;
    let levels = series::stack(volumes.swap_remove(chosen), &mut warnings);
    let format = levels[0][0].pixels.format;
    for slice in levels.iter().flatten() {
        slice.unsupported.clone().map_or(Ok(()), Err).in_file(&slice.pixels.stream.path)?;
    }
    if levels.len() == 1 && path.is_file() {
        warnings.push("this is one slice; to read its series, name the folder".into());
    }
    if levels[0][0].has_value_table {
        warnings.push("the modality LUT is not applied, so the values are those stored".into());
    }
    let frames = levels[0].len() * format.samples;
    let frame = options.chosen_frame(frames)?;
    let slices: Vec<_> =
        levels.into_iter().map(|mut all| all.swap_remove(frame / format.samples)).collect();
    let mut description = Description {
        placement: series::placement(&slices, &mut warnings)?,
        space: Some(Anatomy::Lps),
        units: slices[0].spacing.map(|_| "mm".to_owned()),
        ..Description::new([format.size[0], format.size[1], slices.len()], format.kind)
    };
    let source = slice_source(slices, frame % format.samples, &mut description, job)?;
    Ok(VolumeFile { frames, warnings, files, ..VolumeFile::new("DICOM", description, source) }
        .with_variables(names, chosen))
}
