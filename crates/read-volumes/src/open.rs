//! Opens a volume in any format.

use std::path::Path;

use octweave_base::{Context, Error, Job, Result, message, option};

use crate::chunked::{hdf5, zarr};
use crate::detect::VolumeFormat;
use crate::{
    VolumeFile, VolumeOptions, detect, dicom, metaimage, mrc, nifti, npy, nrrd, pictures, plot3d,
    raw, scanco, tiff, vtk,
};

/// Reads the header of a file, or the headers in a folder of slices.
pub fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let mut file = read(path, options, job).in_file(path)?;
    options.apply(&mut file).in_file(path)?;
    file.description.check().in_file(path)?;
    if path.is_file() && !file.files.iter().any(|known| known == path) {
        file.files.insert(0, path.to_owned());
    }
    Ok(file)
}

fn read(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let format = detect::format(path, options)?;
    if format != VolumeFormat::Raw && options.is_raw() {
        return Err(Error::argument(message![
            option("shape"),
            ", ",
            option("dtype"),
            ", ",
            option("big_endian"),
            " and ",
            option("offset"),
            " are for raw files, and this has a header"
        ])
        .with_hint(message![
            "to read it as raw all the same, give ",
            option("shape"),
            ", ",
            option("dtype"),
            " and the ",
            option("offset"),
            " of its samples"
        ]));
    }
    if format != VolumeFormat::Plot3d && options.grid.is_some() {
        return Err(Error::argument(message![
            option("grid"),
            " is for PLOT3D solutions, and this is not one"
        ]));
    }
    match format {
        VolumeFormat::Raw => raw::open(path, options, job),
        VolumeFormat::Npy => npy::open(path, options, job),
        VolumeFormat::Nifti => nifti::open(path, options, job),
        VolumeFormat::Mrc => mrc::open(path, options, job),
        VolumeFormat::Nrrd => nrrd::open(path, options, job),
        VolumeFormat::MetaImage => metaimage::open(path, options, job),
        VolumeFormat::Dicom => dicom::open(path, options, job),
        VolumeFormat::Tiff => tiff::open(path, options, job),
        VolumeFormat::Pictures => pictures::open(path, options, job),
        VolumeFormat::Scanco => scanco::open(path, options, job),
        VolumeFormat::Vtk => vtk::legacy::open(path, options, job),
        VolumeFormat::VtkXml => vtk::xml::open(path, options, job),
        VolumeFormat::Plot3d => plot3d::open(path, options, job),
        VolumeFormat::NetCdf => match hdf5::open(path, options, job)? {
            Some(file) => Ok(file),
            None => crate::netcdf::NetCdf::open(path)?.volume(options, job),
        },
        VolumeFormat::Zarr => zarr::open(path, options, job),
    }
}
