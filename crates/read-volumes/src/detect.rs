//! Tells which format a volume is in.

use std::path::Path;

use octweave_base::{Error, Result, message, option};

use crate::npy::NPY_MAGIC;
use crate::stream::read_start;
use crate::{VolumeOptions, nifti};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Raw,
    Npy,
    Nifti,
    Mrc,
    Nrrd,
    MetaImage,
    Dicom,
    Tiff,
    Vtk,
    VtkXml,
    Plot3d,
    NetCdf,
}

fn by_signature(bytes: &[u8]) -> Option<Format> {
    let has = |at: usize, magic: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_start();
    let is_nifti = has(344, b"n+1\0") || has(344, b"ni1\0") || has(4, b"n+2\0") || has(4, b"ni2\0");
    Some(match bytes {
        _ if has(128, b"DICM") => Format::Dicom,
        [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => Format::NetCdf,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Format::Tiff,
        _ if has(0, NPY_MAGIC) => Format::Npy,
        _ if text.starts_with("NRRD000") => Format::Nrrd,
        _ if text.to_lowercase().starts_with("# vtk datafile") => Format::Vtk,
        _ if text.starts_with('<') && text.contains("<VTKFile") => Format::VtkXml,
        _ if text.starts_with("ObjectType") || text.starts_with("NDims") => Format::MetaImage,
        _ if is_nifti && nifti::fields(bytes).is_some() => Format::Nifti,
        _ if has(208, b"MAP ") => Format::Mrc,
        _ => return None,
    })
}

pub(crate) fn by_name(path: &Path) -> Option<Format> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    Some(match name.trim_end_matches(".gz").trim_end_matches(".bz2").rsplit_once('.')?.1 {
        "img" if nifti::partner(path, "img", "hdr").is_some() => Format::Nifti,
        "nii" | "hdr" => Format::Nifti,
        "npy" => Format::Npy,
        "mrc" | "mrcs" | "map" | "ccp4" | "rec" | "st" | "ali" => Format::Mrc,
        "nrrd" | "nhdr" => Format::Nrrd,
        "mha" | "mhd" => Format::MetaImage,
        "dcm" | "ima" | "dicom" => Format::Dicom,
        "tif" | "tiff" => Format::Tiff,
        "vtk" => Format::Vtk,
        "vti" | "vtr" | "vts" => Format::VtkXml,
        "nc" | "nc4" | "cdf" => Format::NetCdf,
        "q" | "xyz" | "x" | "g" | "p3d" | "fun" => Format::Plot3d,
        "raw" | "img" | "bin" | "dat" | "vol" => Format::Raw,
        _ => return None,
    })
}

/// Goes by the first bytes, then by what the user says, then by the extension.
pub(super) fn format(path: &Path, options: &VolumeOptions) -> Result<Format> {
    let about = path.metadata()?;
    if about.is_dir() {
        let entries = crate::slices::entries(path)?;
        let count =
            |wanted: &dyn Fn(&Path) -> bool| entries.iter().filter(|path| wanted(path)).count();
        let images = count(&|path| by_name(path) == Some(Format::Tiff));
        let is_tiff = images > 0
            && count(&|path| by_name(path) != Some(Format::Tiff) && crate::dicom::is_dicom(path))
                < images;
        return Ok(if is_tiff { Format::Tiff } else { Format::Dicom });
    }
    if !about.is_file() || about.len() == 0 {
        let what = if about.is_file() { "the file is empty" } else { "this is not a plain file" };
        return Err(Error::input(what));
    }
    let is_described = options.shape.is_some() && options.dtype.is_some();
    let signature = match read_start(path, 1024) {
        Ok((bytes, _)) => by_signature(&bytes),
        Err(_) if is_described => None,
        Err(error) => return Err(error),
    };
    match signature {
        _ if is_described && options.offset > 0 => Ok(Format::Raw),
        Some(
            Format::Nrrd
            | Format::MetaImage
            | Format::Dicom
            | Format::Tiff
            | Format::Vtk
            | Format::VtkXml
            | Format::NetCdf,
        ) if read_start(path, 0)?.1.has_checksum() => {
            Err(Error::input("this format cannot be read while the whole file is compressed")
                .with_hint("unpack it first"))
        }
        Some(format) => Ok(format),
        None if options.grid.is_some() => Ok(Format::Plot3d),
        None if options.is_raw() => Ok(Format::Raw),
        None => by_name(path).ok_or_else(|| {
            Error::input("this is not a kind of volume that octweave reads").with_hint(message![
                "a raw file needs ",
                option("shape"),
                " and ",
                option("dtype"),
                ", and a PLOT3D solution needs ",
                option("grid")
            ])
        }),
    }
}

/// Whether a file looks like a volume.
pub fn is_volume(path: &Path) -> bool {
    let is_signed = |(bytes, _): (Vec<u8>, _)| by_signature(&bytes).is_some();
    by_name(path).is_some() || read_start(path, 1024).is_ok_and(is_signed)
}
