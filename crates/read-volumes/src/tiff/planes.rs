//! Lists the planes that a TIFF file holds, whatever they mean.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use octweave_base::{Error, Job, Result};
use octweave_text::decode;

use super::directory::{Directory, TiffFile};
use super::page::{Page, PixelFormat};
use crate::flat::FlatSamples;
use crate::header::checked_product;
use crate::stream::ByteStream;

/// Where one plane of pixels is in its file.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub format: PixelFormat,
    /// The memory that decoding it needs.
    pub memory: u64,
    place: Place,
}

#[derive(Clone, Copy)]
enum Place {
    /// The offset of a directory, and the layer within its `ImageDepth`.
    Page(u64, usize),
    /// Bare samples, which no directory describes.
    Bare { offset: u64, big_endian: bool },
}

impl Plane {
    /// Reads channel `sample` of every pixel.
    pub fn read(&self, path: &Path, sample: usize, out: &mut [u8]) -> Result<()> {
        match self.place {
            Place::Page(at, layer) => {
                let tiff = TiffFile::open(path)?;
                Page::new(&tiff.directory(at)?)?.read(&tiff, sample, layer, out)
            }
            Place::Bare { offset, big_endian } => {
                let samples = FlatSamples::new(ByteStream::new(path, offset), big_endian);
                let channels = self.format.samples;
                FlatSamples { channels, ..samples }.read_plane(self.format.kind, sample, out)
            }
        }
    }
}

/// The text of a directory's `ImageDescription`.
pub(super) fn description(tags: &Directory) -> Result<String> {
    Ok(decode(&tags.bytes(270)?.0).replace('\0', ""))
}

/// The planes of one file, without thumbnails and masks.
pub(super) struct PlaneList {
    pub path: PathBuf,
    planes: Vec<Plane>,
    /// For each directory in the file, the number of planes before it.
    directories: Vec<usize>,
    /// The planes in all, including bare ones after the first.
    count: usize,
    /// Where the first plane's samples are, if they are bare.
    bare: Option<Place>,
}

impl PlaneList {
    pub fn scan(path: &Path, job: &Job) -> Result<Self> {
        let (tiff, mut seen) = (TiffFile::open(path)?, HashSet::new());
        let (mut planes, mut directories, mut bare) = (Vec::new(), Vec::new(), None);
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
            directories.push(planes.len());
            if tags.number(254, 0)? & 0b101 == 0 {
                let page = Page::new(&tags)?;
                if (planes.len() + page.depth) as u64 > tiff.length {
                    return Err(Error::input("the file is too short for its images' depth"));
                }
                let (format, memory, big_endian) = (page.format, page.memory(), tiff.big_endian);
                let layer = |layer| Plane { format, memory, place: Place::Page(at, layer) };
                planes.extend((0..page.depth).map(layer));
                bare = page.contiguous_start().map(|offset| Place::Bare { offset, big_endian });
            }
            at = tags.next;
            progress.add(0)?;
        }
        if planes.is_empty() {
            return Err(Error::input("the file has no image, other than thumbnails"));
        }
        let (count, bare) = (planes.len(), bare.filter(|_| planes.len() == 1));
        Ok(Self { path: path.to_owned(), planes, directories, count, bare })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of a directory's first plane, or the count of planes if there is no such directory.
    pub fn first_in_directory(&self, directory: usize) -> usize {
        self.directories.get(directory).copied().unwrap_or(self.count)
    }

    /// The directory that describes a plane.
    pub fn tags<'a>(&self, tiff: &'a TiffFile, plane: usize) -> Result<Directory<'a>> {
        match self.planes.get(plane).map(|plane| plane.place) {
            Some(Place::Page(at, _)) => tiff.directory(at),
            _ => tiff.directory(tiff.first),
        }
    }

    fn plane_bytes(&self) -> Result<u64> {
        let PixelFormat { size: [width, height], kind, samples } = self.planes[0].format;
        Ok(checked_product(&[width, height, samples, kind.size()])? as u64)
    }

    /// ImageJ and tifffile write one directory for a large stack, and the other planes follow the
    /// first. This counts them in, if the file is long enough for `count`.
    pub fn add_bare_planes(&mut self, count: usize) -> Result<()> {
        if let Some(Place::Bare { offset, .. }) = self.bare {
            let room = self.path.metadata()?.len().saturating_sub(offset);
            if room / self.plane_bytes()? >= count as u64 {
                self.count = self.count.max(count);
            }
        }
        Ok(())
    }

    pub fn get(&self, plane: usize) -> Option<Plane> {
        match self.bare {
            Some(Place::Bare { offset, big_endian }) if (1..self.count).contains(&plane) => {
                let offset = offset + plane as u64 * self.plane_bytes().ok()?;
                Some(Plane { place: Place::Bare { offset, big_endian }, ..self.planes[0] })
            }
            _ => self.planes.get(plane).copied(),
        }
    }
}
