//! Tells which format a volume is in.

use std::path::Path;

use octweave_base::{Error, Result, message, option};

use crate::npy::NPY_MAGIC;
use crate::stream::read_start;
use crate::{VolumeOptions, nifti};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VolumeFormat {
    Raw,
    Npy,
    Nifti,
    Mrc,
    Nrrd,
    MetaImage,
    Dicom,
    Tiff,
    /// A folder of PNG or BMP slices.
    Pictures,
    Scanco,
    Vtk,
    VtkXml,
    Plot3d,
    /// Or any other HDF5 file.
    NetCdf,
    Zarr,
}

fn by_signature(bytes: &[u8]) -> Option<VolumeFormat> {
    let has = |at: usize, magic: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_start();
    let is_nifti = has(344, b"n+1\0") || has(344, b"ni1\0") || has(4, b"n+2\0") || has(4, b"ni2\0");
    Some(match bytes {
        _ if has(128, b"DICM") => VolumeFormat::Dicom,
        [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => VolumeFormat::NetCdf,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => VolumeFormat::Tiff,
        _ if crate::scanco::is_scanco(bytes) => VolumeFormat::Scanco,
        _ if has(0, NPY_MAGIC) => VolumeFormat::Npy,
        _ if text.starts_with("NRRD000") => VolumeFormat::Nrrd,
        _ if text.to_lowercase().starts_with("# vtk datafile") => VolumeFormat::Vtk,
        _ if text.starts_with('<') && text.contains("<VTKFile") => VolumeFormat::VtkXml,
        _ if text.starts_with("ObjectType") || text.starts_with("NDims") => VolumeFormat::MetaImage,
        _ if is_nifti && nifti::header_fields(bytes).is_some() => VolumeFormat::Nifti,
        _ if has(208, b"MAP ") => VolumeFormat::Mrc,
        _ => return None,
    })
}

/// The format that a file's extension suggests, ignoring `.gz` and `.bz2`.
pub(crate) fn by_name(path: &Path) -> Option<VolumeFormat> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    Some(match name.trim_end_matches(".gz").trim_end_matches(".bz2").rsplit_once('.')?.1 {
        "img" if nifti::paired_file(path, "img", "hdr").is_some() => VolumeFormat::Nifti,
        "nii" | "hdr" => VolumeFormat::Nifti,
        "npy" => VolumeFormat::Npy,
        "mrc" | "mrcs" | "map" | "ccp4" | "rec" | "st" | "ali" => VolumeFormat::Mrc,
        "nrrd" | "nhdr" => VolumeFormat::Nrrd,
        "mha" | "mhd" => VolumeFormat::MetaImage,
        "dcm" | "ima" | "dicom" => VolumeFormat::Dicom,
        "tif" | "tiff" => VolumeFormat::Tiff,
        "isq" | "aim" => VolumeFormat::Scanco,
        "vtk" => VolumeFormat::Vtk,
        "vti" | "vtr" | "vts" => VolumeFormat::VtkXml,
        "nc" | "nc4" | "cdf" | "h5" | "hdf5" | "hdf" => VolumeFormat::NetCdf,
        "q" | "xyz" | "x" | "g" | "p3d" | "fun" => VolumeFormat::Plot3d,
        "raw" | "img" | "bin" | "dat" | "vol" => VolumeFormat::Raw,
        _ => return None,
    })
}

/// Whether a path is a DICOM file, or has one at most so many folders down.
fn holds_dicom(path: &Path, depth: u32) -> bool {
    match path.is_dir() {
        true => {
            depth > 0
                && crate::slices::sorted_entries(path)
                    .is_ok_and(|all| all.iter().any(|path| holds_dicom(path, depth - 1)))
        }
        false => crate::dicom::is_dicom(path),
    }
}

/// Detects the format from the signature, then from the options, then from the extension.
pub(super) fn format(path: &Path, options: &VolumeOptions) -> Result<VolumeFormat> {
    octweave_base::input::refuse_address(path)?;
    let metadata = path.metadata()?;
    if crate::chunked::zarr::is_zarr(path) {
        return Ok(VolumeFormat::Zarr);
    } else if metadata.is_dir() {
        let entries = crate::slices::sorted_entries(path)?;
        let count =
            |wanted: &dyn Fn(&Path) -> bool| entries.iter().filter(|path| wanted(path)).count();
        let images = count(&|path| by_name(path) == Some(VolumeFormat::Tiff));
        let is_tiff = images > 0
            && count(&|path| {
                by_name(path) != Some(VolumeFormat::Tiff) && crate::dicom::is_dicom(path)
            }) < images;
        return Ok(match is_tiff {
            true => VolumeFormat::Tiff,
            false if count(&crate::pictures::is_picture) > 0 && !holds_dicom(path, 6) => {
                VolumeFormat::Pictures
            }
            false => VolumeFormat::Dicom,
        });
    }
    if !metadata.is_file() || metadata.len() == 0 {
        let what =
            if metadata.is_file() { "the file is empty" } else { "this is not a plain file" };
        return Err(Error::input(what));
    }
    let is_described = options.shape.is_some() && options.dtype.is_some();
    let signature = match read_start(path, 1024) {
        Ok((bytes, _)) => by_signature(&bytes),
        Err(_) if is_described => None,
        Err(error) => return Err(error),
    };
    match signature {
        _ if is_described && options.offset > 0 => Ok(VolumeFormat::Raw),
        Some(
            VolumeFormat::Nrrd
            | VolumeFormat::MetaImage
            | VolumeFormat::Dicom
            | VolumeFormat::Tiff
            | VolumeFormat::Vtk
            | VolumeFormat::VtkXml
            | VolumeFormat::NetCdf,
        ) if read_start(path, 0)?.1.has_checksum() => {
            Err(Error::input("this format cannot be read while the whole file is compressed")
                .with_hint("unpack it first"))
        }
        Some(format) => Ok(format),
        None if options.grid.is_some() => Ok(VolumeFormat::Plot3d),
        None if options.is_raw() => Ok(VolumeFormat::Raw),
        None if ["zip", "ozx"].contains(&&*octweave_base::input::extension(path)) => {
            Err(Error::input("this is a compressed archive")
                .with_hint("unpack it, and name what it holds"))
        }
        None if crate::pictures::is_picture(path) => {
            Err(Error::input("this is one picture, and no volume")
                .with_hint("name the folder that has all the slices"))
        }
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
    let has_signature = |(bytes, _): (Vec<u8>, _)| by_signature(&bytes).is_some();
    by_name(path).is_some()
        || crate::chunked::zarr::is_zarr(path)
        || read_start(path, 1024).is_ok_and(has_signature)
}
