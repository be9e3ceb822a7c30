//! Matches a file's description with its planes, and finds the planes of one frame.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use octweave_base::text::rounded;
use octweave_base::{Context, Error, Job, Result};

use super::axes::Axes;
use super::directory::{Directory, TiffFile};
use super::image::{Image, PlaneRun, Start};
use super::planes::{Plane, PlaneList, description};
use super::{imagej, ome, shaped};

/// The files that have been scanned.
pub(super) struct Files<'a> {
    lists: HashMap<PathBuf, PlaneList>,
    job: &'a Job,
}

/// Warnings about the tags that say how to show an image, which are not applied.
fn unused_tags(tags: &Directory, image: &mut Image) -> Result<()> {
    if tags.number(274, 1)? > 1 {
        image
            .warnings
            .push("the orientation tag is not applied: rows are read as they are stored".into());
    }
    // Most writers put 72 dots an inch here whatever the image, but centimetres are meant.
    if let (3, None, Some(x)) =
        (tags.number(296, 2)?, &image.calibration.units, tags.pixel_size(282)?)
    {
        let fact = format!("the resolution tag gives pixels of {} cm", rounded(x, 6));
        image.warnings.push(format!("{fact} and no z step, so it is not applied").into());
    }
    Ok(())
}

impl<'a> Files<'a> {
    pub fn new(job: &'a Job) -> Self {
        Self { lists: HashMap::new(), job }
    }

    fn list(&mut self, path: &Path) -> Result<&mut PlaneList> {
        if !self.lists.contains_key(path) {
            self.lists.insert(path.to_owned(), PlaneList::scan(path, self.job).in_file(path)?);
        }
        Ok(self.lists.get_mut(path).expect("it has been scanned"))
    }

    pub fn plane_count(&mut self, path: &Path) -> Result<usize> {
        Ok(self.list(path)?.count())
    }

    /// The images that a file describes. There is at least one.
    pub fn images(&mut self, path: &Path) -> Result<Vec<Image>> {
        let (list, tiff) = (self.list(path)?, TiffFile::open(path)?);
        let (tags, format) = (list.tags(&tiff, 0)?, list.get(0).expect("a list has planes").format);
        let text = description(&tags)?;
        let mut images = if text.starts_with("ImageJ=") || text.starts_with("SCIFIO=") {
            let image = imagej::image(&text, &tags, format.kind)?;
            list.add_bare_planes(image.axes.planes())?;
            vec![image]
        } else if ome::is_ome(&text) {
            ome::images(&text, path, format.samples)?
        } else if let Some(json) = shaped::parse(&text) {
            shaped::images(json, &tiff, list)?
        } else {
            vec![Image::new(Axes::stack(1))]
        };
        let own =
            images.iter().flat_map(|image| &image.runs).flatten().filter(|run| run.file == path);
        let (used, all) =
            (own.fold(0usize, |sum, run| sum.saturating_add(run.count)), list.count());
        for image in &mut images {
            unused_tags(&tags, image)?;
            if image.runs.is_some() && used < all {
                let warning =
                    format!("the file has {all} images, but its description uses only {used}");
                image.warnings.push(warning.into());
            }
        }
        Ok(images)
    }

    /// Gives an image all planes of these files, in order.
    pub fn take_all(&mut self, image: &mut Image, paths: &[PathBuf]) -> Result<()> {
        let (mut runs, mut found) = (Vec::new(), 0);
        for path in paths {
            let count = self.plane_count(path)?;
            runs.push(PlaneRun { first: found, count, file: path.clone(), start: Start::Plane(0) });
            found += count;
        }
        let due = image.axes.planes();
        if paths.len() == 1 && found < due {
            return Err(Error::input(format!("the file has {found} of its stack's {due} images"))
                .with_hint(
                    "it may be cut short; if the others are in files beside it, name their folder",
                ));
        }
        image.axes = image.axes.clone().fitted(found, &mut image.warnings)?;
        image.runs = Some(runs);
        Ok(())
    }

    /// One slice of a frame, and its file.
    pub fn plane(&mut self, image: &Image, frame: usize, slice: usize) -> Result<(PathBuf, Plane)> {
        let (runs, number) =
            (image.runs.as_deref().unwrap_or_default(), image.axes.plane(frame, slice));
        let missing =
            || Error::input(format!("the description lists slice {slice}, but no image holds it"));
        let run = runs[..runs.partition_point(|run| run.first <= number)].last();
        let run = run.filter(|run| number - run.first < run.count).ok_or_else(missing)?;
        let list = self.list(&run.file).map_err(|error| match run.file.exists() {
            true => error,
            false => error.with_hint(
                "it is part of an OME-TIFF set, whose files must stay together under their names",
            ),
        })?;
        let start = match run.start {
            Start::Plane(plane) => plane,
            Start::Directory(directory) => list.first_in_directory(directory),
        };
        let plane = list.get(start + number - run.first).ok_or_else(missing).in_file(&run.file)?;
        match (image.size, plane.format.size) {
            (Some([x, y]), [width, height]) if [x, y] != [width, height] => {
                let conflict = format!(
                    "the description says {x} × {y} pixels, but an image has {width} × {height}"
                );
                Err(Error::input(conflict).in_file(&run.file))
            }
            _ => Ok((run.file.clone(), plane)),
        }
    }
}
